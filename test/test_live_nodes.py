"""The driving nodes one by one, fed by the test, which also holds the clock."""

import math
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import Point, PointStamped, Pose, PoseArray
from live import Diagnostics, since_today, today
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix, NavSatStatus, PointCloud2, PointField
from std_msgs.msg import Float32, MultiArrayDimension
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from slalom_core import Edge, Transform, edge_from_message, seconds_from_stamp
from slalom_core.nodes import (
    edge_to_message,
    header,
    points_from_message,
    points_to_message,
)
from slalom_msgs.msg import Lane, ModifiedFloat32MultiArray, Trajectory

CONFIG = Path(__file__).resolve().parent.parent / "config"
LEFT = np.array([(x, 2.0) for x in range(1, 20, 3)])
RIGHT = LEFT * (1, -1) + (0.1, 0)
SENSOR = Edge("base_link", "os_sensor", Transform.from_xyz((1, 0, 1)))


def at(frame, seconds):
    return header(frame, today(seconds))


def stamp(message):
    return since_today(message.header.stamp)


def tf(edge, seconds):
    return TFMessage(transforms=[edge_to_message(edge, today(seconds))])


def pose(seconds, x, y, yaw):
    return tf(Edge("reference", "base_link", Transform.from_xy_yaw(x, y, yaw)), seconds)


def fix(seconds, latitude, longitude, status=NavSatStatus.STATUS_FIX):
    message = NavSatFix(header=at("gps_antenna", seconds), altitude=math.nan)
    message.latitude, message.longitude, message.status.status = latitude, longitude, status
    return message


def straight_scan(seconds):
    scan = ModifiedFloat32MultiArray(header=at("os_sensor", seconds))
    scan.class_names = ["Blue cone"] * len(LEFT) + ["yellow cone"] * len(RIGHT)
    scan.layout.dim = [MultiArrayDimension(size=2 * len(LEFT)), MultiArrayDimension(size=2)]
    scan.data = np.vstack([LEFT, RIGHT]).ravel().tolist()
    return scan


@pytest.mark.parametrize(
    ("projection", "north"),
    [("enu", 110.988), ("equirectangular", 111.319)],  # a thousandth of a degree at 37.54° north
)
def test_fixes_become_local_points_and_bad_ones_are_dropped(graph, projection, north):
    points = graph.collect(PointStamped, "/elsewhere")
    remap = ("-r", "/local_xy:=/elsewhere")
    graph.run("slalom_localization", "gps_to_local_cartesian", *remap, projection=projection)
    fixes = graph.publisher(NavSatFix, "/ublox_gps_node/fix")

    def publish():
        fixes.publish(fix(1, 37.5, 127.0, NavSatStatus.STATUS_NO_FIX))
        fixes.publish(fix(2, math.nan, 127.0))
        fixes.publish(fix(3, 95.0, 127.0))
        fixes.publish(fix(4, 37.541190, 127.076488))

    graph.wait_for(lambda: len(points) > 1, publish)
    for message in points:
        assert message.header == at("reference", 4)
        assert points_from_message([message.point])[0] == pytest.approx((0, north, 0), abs=0.002)


def test_without_a_urdf_the_broadcaster_predicts_the_antenna_until_fixes_go_stale(graph):
    diagnostics = Diagnostics(graph)
    moving, fixed = graph.collect(TFMessage, "/tf"), graph.collect(TFMessage, "/tf_static", True)
    options = ("--params-file", CONFIG / "no_urdf.yaml")
    graph.run("slalom_localization", "vehicle_tf_broadcaster", *options, use_sim_time=True)
    clock, yaws = graph.publisher(Clock, "/clock"), graph.publisher(Float32, "/global_yaw")
    positions = graph.publisher(PointStamped, "/local_xy")
    ticks = iter(range(500, 100_000))

    def tick(with_fixes):
        now = next(ticks) / 50
        if with_fixes:  # north at 10 m/s, each 0.1 s late
            late = PointStamped(header=at("reference", now - 0.1), point=Point(y=10 * (now - 0.1)))
            positions.publish(late)
        yaws.publish(Float32(data=math.pi / 2))
        clock.publish(Clock(clock=today(now)))

    def says(words):
        return lambda: words in diagnostics.latest("vehicle_tf_broadcaster")

    graph.wait_for(says("no GPS fix"), lambda: tick(False))
    assert not moving
    graph.wait_for(lambda: len(moving) > 4, lambda: tick(True))
    graph.wait_for(says("stale"), lambda: tick(False), period_s=0.02)

    for message in moving:
        edge, now = edge_from_message(message.transforms[0]), stamp(message.transforms[0])
        assert (edge.parent, edge.child) == ("reference", "gps_antenna")
        expected = (0, 10 * now, math.pi / 2)
        assert edge.parent_from_child.as_xy_yaw() == pytest.approx(expected, abs=0.01)
    went_stale = min(t for t, _, said in diagnostics if "stale" in said)
    assert seconds_from_stamp(moving[-1].transforms[0].header.stamp) < went_stale
    mount = edge_from_message(graph.wait_for(lambda: fixed)[0].transforms[0])
    assert (mount.parent, mount.child) == ("gps_antenna", "os_sensor")
    assert mount.parent_from_child.translation == pytest.approx((0, 0, -0.1))


def test_an_outside_filter_can_own_the_moving_edge(graph):
    fixed = graph.collect(TFMessage, "/tf_static", latched=True)
    options = ("--params-file", CONFIG / "no_urdf.yaml")
    graph.run("slalom_localization", "vehicle_tf_broadcaster", *options, publish_tf=False)
    diagnostics = Diagnostics(graph)
    graph.wait_for(lambda: fixed and len(list(diagnostics)) > 3)
    assert graph.node.count_publishers("/tf") == 0


@pytest.mark.parametrize("kind", ["sensor_msgs/PointCloud2", "geometry_msgs/msg/PoseArray"])
def test_a_parameter_names_the_scan_type(graph, kind):
    cones = np.array([(1, 2, 3), (4, 5, 6)], "<f4")
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    scan = PoseArray(poses=[Pose(position=point) for point in points_to_message(cones)])
    if "PointCloud2" in kind:
        scan = PointCloud2(height=1, width=2, point_step=12, row_step=24, fields=fields)
        scan.data = cones.tobytes()
    scan.header = at("lidar", 5)
    arrays = graph.collect(MarkerArray, "/cones_marker_array")
    graph.run("slalom_planning", "visualize_cones", scan_type=kind)
    scans = graph.publisher(type(scan), "/sorted_cones_time")

    spheres = graph.wait_for(lambda: arrays, lambda: scans.publish(scan))[0].markers[1:]
    assert points_from_message([sphere.pose.position for sphere in spheres]) == pytest.approx(cones)
    assert spheres[0].header == scan.header


class Classifier:
    """The node, once it is known to hear scans and poses. The car faces north from (100, 0)."""

    def __init__(self, graph):
        self.lanes = graph.collect(Lane, "/lane")
        self.process = graph.run("slalom_planning", "classify_cones_by_side", use_sim_time=True)
        graph.publisher(TFMessage, "/tf_static", latched=True).publish(tf(SENSOR, 0))
        self.poses = graph.publisher(TFMessage, "/tf")
        self.scans = graph.publisher(ModifiedFloat32MultiArray, "/sorted_cones_time")
        self.now = 10.0
        graph.wait_for(self._has_answered_the_last_scan, self._stand)

    def _stand(self):
        self.now += 0.125
        self.poses.publish(pose(self.now, 100, 0, math.pi / 2))
        self.scans.publish(straight_scan(self.now))

    def _has_answered_the_last_scan(self):
        lanes = [lane for lane in self.lanes if stamp(lane) == self.now]
        return lanes and lanes[0].left and not lanes[0].pose_missing


def test_a_scan_waits_for_the_pose_at_its_own_stamp(graph):
    node = Classifier(graph)
    node.scans.publish(straight_scan(node.now + 0.0625))
    node.poses.publish(pose(node.now + 0.125, 100, 0, math.pi / 2))
    node.poses.publish(pose(node.now + 0.25, 105, 5, 0))  # the latest pose would be far out
    graph.wait_for(lambda: stamp(node.lanes[-1]) > node.now)

    lane = node.lanes[-1]
    assert lane.header == at("reference", node.now + 0.0625)
    for found, cones in ((lane.left, LEFT), (lane.right, RIGHT)):
        expected = [(100 - y, x + 1) for x, y in cones[:6]]  # the lane may end before the seventh
        assert points_from_message(found)[:6, :2] == pytest.approx(np.array(expected), abs=1e-3)


def test_a_flood_of_scans_is_dropped_and_not_queued(graph):
    node = Classifier(graph)
    stamps = node.now + np.arange(1, 41) / 256
    node.poses.publish(pose(node.now + 1, 100, 0, math.pi / 2))
    node.process.send(signal.SIGSTOP)  # as if it were busy for that long
    for seconds in stamps:
        node.scans.publish(straight_scan(seconds))
    node.process.send(signal.SIGCONT)
    graph.wait_for(
        lambda: stamp(node.lanes[-1]) == stamps[-1],
        lambda: node.scans.publish(straight_scan(stamps[-1])),
    )
    assert sum(stamp(lane) > node.now for lane in node.lanes) < len(stamps) / 2


def test_the_planner_can_read_two_unordered_markers_paired_by_stamp(graph):
    plans = graph.collect(Trajectory, "/trajectory")
    graph.run("slalom_planning", "reference_path_planning", lane_input="markers", use_sim_time=True)
    graph.publisher(TFMessage, "/tf_static", latched=True).publish(tf(SENSOR, 0))
    poses = graph.publisher(TFMessage, "/tf")
    left, right = (graph.publisher(Marker, f"/{side}_cone_marker") for side in ("left", "right"))

    def publish():
        poses.publish(pose(5, 6, 0, 0))  # cones behind the car are in view too
        left.publish(Marker(header=at("reference", 5), points=points_to_message(LEFT[::-1])))
        right.publish(Marker(header=at("reference", 5), points=points_to_message(RIGHT)))

    plan = graph.wait_for(lambda: plans, publish)[0]
    assert (plan.header, plan.status) == (at("os_sensor", 5), Trajectory.STATUS_OK)
    assert np.diff(plan.x) == pytest.approx(0.5, abs=0.01)
    assert np.array(plan.y) == pytest.approx(0, abs=0.05)
    assert plan.x[0] == pytest.approx(-1, abs=0.3)
    assert 9 < plan.x[-1] <= 12.1 + 0.6  # the last cone, and the run-out past it
    assert not any(speed for x, speed in zip(plan.x, plan.speed, strict=True) if x > 12.1 - 2.2)


@pytest.mark.parametrize(
    ("parameters", "remedy"),
    [({"max_sped": 3}, "did you mean 'max_speed'"), ({"max_speed": -3}, "0.1 to 100 m/s")],
)
def test_a_bad_parameter_is_refused_with_the_remedy(graph, parameters, remedy):
    node = graph.run("slalom_planning", "reference_path_planning", **parameters)
    graph.wait_for(lambda: node.has_ended)
    assert node.popen.returncode == 2
    assert remedy in node.output


def test_the_manuals_scan_publisher_is_understood(graph):
    page = (CONFIG.parent / "docs/your_car.md").read_text(encoding="utf-8")
    (graph.folder / "detector.py").write_text(page.split("```python\n")[1].split("```")[0])
    lanes = graph.collect(Lane, "/lane")
    graph.avoid_shared_memory()
    graph.run("slalom_planning", "classify_cones_by_side")
    graph.publisher(TFMessage, "/tf_static", latched=True).publish(tf(SENSOR, 0))
    detector = graph.start(sys.executable, "detector.py")
    lane = graph.wait_for(lambda: [lane for lane in lanes if lane.left])[0]
    detector.send(signal.SIGKILL)
    assert points_from_message(lane.left)[:, :2].tolist() == [[4, 2], [7, 2], [10, 2]]
