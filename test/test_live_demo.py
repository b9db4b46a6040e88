"""The start of a lap of sim.launch.xml, watched from outside. test_live_race.py has whole runs."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped
from live import Graph, since_today
from nav_msgs.msg import Path
from scipy.spatial import cKDTree
from sensor_msgs.msg import NavSatFix
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from slalom_core import Transform, edge_from_message, transform_from_pose
from slalom_core.nodes import points_from_message
from slalom_core.polyline import cross
from slalom_msgs.msg import Trajectory
from slalom_sim import Mounts, load_track

TOPICS = {
    "/ublox_gps_node/fix": NavSatFix,
    "/local_xy": PointStamped,
    "/tf": TFMessage,
    "/left_cone_marker": Marker,
    "/right_cone_marker": Marker,
    "/cones_marker_array": MarkerArray,
    "/trajectory": Trajectory,
    "/local_planned_path": Path,
    "/final_waypoints": MarkerArray,
    "/waypoint_speed_bars": MarkerArray,
    "/delaunay_internal_lines": Marker,
    "/delaunay_internal_midpoints": Marker,
}
LATCHED_TOPICS = {"/tf_static": TFMessage, "/global_path_marker": Marker, "/global_path": Path}
UNDER_WAY_S = 4.0
WATCHED_UNTIL_S = 12.0


@pytest.fixture(scope="module")
def lap(tmp_path_factory):
    graph = Graph(tmp_path_factory.mktemp("lap"))
    try:
        heard = {topic: graph.collect(kind, topic) for topic, kind in TOPICS.items()}
        heard |= {t: graph.collect(kind, t, latched=True) for t, kind in LATCHED_TOPICS.items()}
        launch = graph.simulate(out="out")
        plans = heard["/trajectory"]
        graph.wait_for(lambda: launch.has_ended or (plans and stamp(plans[-1]) > WATCHED_UNTIL_S))
        launch.interrupt()
    finally:
        graph.close()
    trace = np.loadtxt(graph.folder / "out/trace.csv", delimiter=",", skiprows=1)
    trace[:, 3] = np.unwrap(trace[:, 3])

    def true_pose(at):
        return Transform.from_xy_yaw(*(np.interp(at, trace[:, 0], trace[:, i]) for i in (1, 2, 3)))

    def under_way(topic):
        messages = [message for message in heard[topic] if stamp(message) > UNDER_WAY_S]
        assert len(messages) > 20, topic
        return messages

    return SimpleNamespace(
        heard=heard,
        under_way=under_way,
        true_pose=true_pose,
        true_sensor=lambda at: true_pose(at) @ Transform.from_xyz(Mounts().sensor_xyz),
        track=load_track(),
        launch=launch,
        out=graph.folder / "out",
    )


def stamp(message):
    inner = getattr(message, "markers", None) or getattr(message, "transforms", None)
    return since_today((inner[0] if inner else message).header.stamp)


def rgba(color):
    return color.r, color.g, color.b, color.a


def drawn(array):
    assert array.markers[0].action == Marker.DELETEALL
    return array.markers[1:]


def test_an_interrupted_run_leaves_its_summary_and_report(lap, open_report):
    summary = json.loads((lap.out / "summary.json").read_text())
    assert (summary["ending"], summary["cones_hit"]) == ("the run was interrupted", 0)
    assert summary["mean_speed_mps"] > 5
    assert lap.launch.deaths == []
    assert "touched no cone" in open_report(lap.out / "report.html").page_source


def test_the_urdf_has_the_sensors_where_the_simulator_does(lap):
    edges = [edge_from_message(t) for m in lap.heard["/tf_static"] for t in m.transforms]
    at = {e.child: e.parent_from_child.translation for e in edges if e.parent == "base_link"}
    assert at["gps_antenna"] == pytest.approx(Mounts().antenna_xyz)
    assert at["chassis_imu"] == pytest.approx(Mounts().imu_xyz)
    assert at["os_sensor"] == pytest.approx(Mounts().sensor_xyz)
    assert at["gps_antenna"] - at["os_sensor"] == pytest.approx((0, 0, 0.1))


def test_local_xy_is_the_antenna_at_the_stamp_of_its_fix(lap):
    fix_stamps = {stamp(fix) for fix in lap.heard["/ublox_gps_node/fix"]}
    for message in lap.under_way("/local_xy")[:-20]:
        x, y, _ = lap.true_pose(stamp(message)).apply(Mounts().antenna_xyz)
        assert (message.point.x, message.point.y) == pytest.approx((x, y), abs=0.1)
        assert (message.header.frame_id, message.point.z) == ("reference", 0)
        assert stamp(message) in fix_stamps


def test_tf_follows_the_true_pose_at_20_hz_or_more(lap):
    messages = lap.under_way("/tf")
    assert np.median(np.diff([stamp(message) for message in messages])) <= 0.05
    for message in messages:
        edge = edge_from_message(message.transforms[0])
        error = lap.true_pose(stamp(message)).inverse() @ edge.parent_from_child
        assert (edge.parent, edge.child) == ("reference", "base_link")
        assert error.distance < 0.3
        assert error.angle < 0.03


def test_the_route_is_red_only_where_gps_was_poor(lap):
    line, path = lap.heard["/global_path_marker"][0], lap.heard["/global_path"][0]
    assert (line.type, line.header.frame_id) == (Marker.LINE_STRIP, "reference")
    assert points_from_message(line.points)[:, :2] == pytest.approx(lap.track.route.xy, abs=1e-3)
    expected = [(1, 0, 0, 1) if v > 0.0025 else (0, 1, 0, 1) for v in lap.track.route.variance]
    assert [rgba(color) for color in line.colors] == expected
    assert len(set(expected)) == 2
    assert [pose.pose.position for pose in path.poses] == list(line.points)


def test_scans_are_drawn_as_grey_spheres_in_their_own_frame(lap):
    for array in lap.under_way("/cones_marker_array"):
        spheres = drawn(array)
        assert {(m.type, m.header.frame_id, rgba(m.color)) for m in spheres} == {
            (Marker.SPHERE, "os_sensor", (0.5, 0.5, 0.5, 1))
        }
        seen = lap.true_sensor(stamp(array)).apply(
            points_from_message([m.pose.position for m in spheres])
        )
        assert cKDTree(lap.track.cones).query(seen[:, :2])[0].max() < 0.6


@pytest.mark.parametrize(
    ("topic", "sign", "color"),
    [("/left_cone_marker", 1, (0, 0, 1, 1)), ("/right_cone_marker", -1, (1, 1, 0, 1))],
)
def test_cones_are_on_their_side_of_the_route(lap, topic, sign, color):
    route = lap.track.route.xy
    for side in lap.under_way(topic):
        assert (side.type, side.header.frame_id) == (Marker.SPHERE_LIST, "reference")
        assert rgba(side.color) == color
        cones = points_from_message(side.points)[:, :2]
        nearest = cKDTree(route).query(cones)[1]
        assert len(cones) >= 2
        assert (sign * cross(np.gradient(route, axis=0)[nearest], cones - route[nearest]) > 0).all()


def test_the_path_runs_down_the_lane_from_the_car_in_half_metre_steps(lap):
    for path in lap.under_way("/local_planned_path"):
        assert path.header.frame_id == "os_sensor"
        x, y, yaw = np.transpose([transform_from_pose(p.pose).as_xy_yaw() for p in path.poses])
        assert np.hypot(np.diff(x), np.diff(y)) == pytest.approx(0.5, abs=0.02)
        chords = np.exp(1j * yaw[:-1]).conj() * (np.diff(x) + 1j * np.diff(y))
        assert np.angle(chords) == pytest.approx(0, abs=0.15)
        assert np.hypot(x[0], y[0]) < 2 < np.hypot(x[-1], y[-1])
        world = lap.true_sensor(stamp(path)).apply_xy(np.column_stack([x, y]))
        assert cKDTree(lap.track.route.xy).query(world)[0].max() < 1.3


def test_speeds_keep_the_limits_and_end_at_rest(lap):
    for trajectory in lap.under_way("/trajectory"):
        speed = np.array(trajectory.speed)
        assert (trajectory.status, trajectory.header.frame_id) == (
            Trajectory.STATUS_OK,
            "os_sensor",
        )
        assert speed[-1] == 0 < speed.max() <= 12
        assert (speed**2 * np.abs(trajectory.curvature)).max() <= 6.001
        assert np.diff(speed**2).min() / (2 * 0.5) >= -5.05


def test_pictures_show_the_trajectory(lap):
    def at_one_stamp(topic):
        return next(m for m in lap.heard[topic] if stamp(m) == stamp(trajectory))

    trajectory = lap.under_way("/trajectory")[10]
    waypoints, bars = (drawn(at_one_stamp(t)) for t in ("/final_waypoints", "/waypoint_speed_bars"))
    assert {(m.ns, m.type, rgba(m.color)) for m in waypoints} == {
        ("final_wp", Marker.SPHERE, (1, 0, 1, 1))
    }
    assert [m.pose.position.x for m in waypoints] == pytest.approx(list(trajectory.x))
    assert {rgba(m.color) for m in bars} == {(0, 1, 0, 0.5)}
    assert np.corrcoef([m.scale.z for m in bars], trajectory.speed)[0, 1] > 0.999

    ends = points_from_message(at_one_stamp("/delaunay_internal_lines").points)
    middles = points_from_message(at_one_stamp("/delaunay_internal_midpoints").points)
    assert len(middles) > 3
    assert middles == pytest.approx((ends[::2] + ends[1::2]) / 2)
