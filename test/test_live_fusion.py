"""The fusion node over DDS: alone, fed by the test, and in closed loop with the simulator."""

import os
import signal

import numpy as np
import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from live import Diagnostics, since_today, today
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from slalom_core import (
    Edge,
    Frames,
    Origin,
    Transform,
    edge_from_message,
    transform_from_pose,
)
from slalom_core.nodes import edge_to_message, message_type, stamp_from_seconds
from slalom_localization import Fix, ImuSample, LocalProjection, WheelSpeed
from slalom_msgs.msg import Trajectory
from slalom_sim import Mounts, load_track
from slalom_sim.output.sensor_messages import TOPICS, to_message

NODE = "gps_imu_fusion"
SPEED, YAW, TICK_S = 5.0, 2.0, 0.05
REFERENCE_FROM_ODOM = Transform.from_xy_yaw(3, -4, 0.5)


def stamp(message):
    return since_today(message.header.stamp)


def true_pose(time):
    return Transform.from_xy_yaw(0, 0, YAW) @ Transform.from_xyz([SPEED * time, 0, 0])


class StraightDrive:
    """Publishes a cruising car's sensors, its odometry and the clock, a tick at a time."""

    def __init__(self, graph):
        self.now, self.gps_clock_lead = 10.0, 0.0
        self._graph, self._projection = graph, LocalProjection(Origin())
        self._topics = {
            kind: graph.publisher(message_type(TOPICS[kind][1]), TOPICS[kind][0])
            for kind in (Fix, ImuSample, WheelSpeed)
        }
        self._clock, self._tf = graph.publisher(Clock, "/clock"), graph.publisher(TFMessage, "/tf")

    def mount_sensors(self):
        edges = [edge_to_message(e, stamp_from_seconds(0)) for e in Mounts().edges(Frames())]
        publisher = self._graph.publisher(TFMessage, "/tf_static", latched=True)
        publisher.publish(TFMessage(transforms=edges))

    def until(self, condition):
        self._graph.wait_for(condition, self._tick, period_s=0.02)

    def _tick(self):
        now = self.now = self.now + TICK_S
        odometry = Edge("odom", "base_link", REFERENCE_FROM_ODOM.inverse() @ true_pose(now))
        self._tf.publish(TFMessage(transforms=[edge_to_message(odometry, today(now))]))
        antenna = true_pose(now - 0.1).apply(Mounts().antenna_xyz)[:2]
        degrees = self._projection.to_lat_lon(antenna).tolist()
        for measurement in (
            ImuSample(now, np.zeros(3), np.array([0, 0, 9.81]), "chassis_imu"),
            Fix(now - 0.1 + self.gps_clock_lead, *degrees, 0.02**2, frame="gps"),
            WheelSpeed(now, SPEED),
        ):
            message = to_message(measurement, lambda name: message_type(name)())
            message.header.stamp = today(measurement.stamp)
            self._topics[type(measurement)].publish(message)
        self._clock.publish(Clock(clock=today(now)))


def test_publishes_odometry_and_the_odom_edge_and_says_what_is_wrong(graph):
    diagnostics, moving = Diagnostics(graph), graph.collect(TFMessage, "/tf")
    poses = graph.collect(Odometry, "/odometry/fused")
    graph.run("slalom_localization", NODE, use_sim_time=True, use_odom=True)
    drive = StraightDrive(graph)

    def corrections():
        edges = (edge_from_message(message.transforms[0]) for message in moving)
        return [edge for edge in edges if edge.parent == "reference"]

    drive.until(lambda: "TF does not join 'chassis_imu'" in diagnostics.latest(NODE))
    assert not poses
    drive.mount_sensors()
    drive.until(lambda: len(poses) > 30 and len(corrections()) > 30)

    message, edge = poses[-1], corrections()[-1]
    assert (message.header.frame_id, message.child_frame_id) == ("reference", "base_link")
    error = true_pose(since_today(message.header.stamp)).inverse() @ transform_from_pose(
        message.pose.pose
    )
    assert max(error.distance, error.angle) < 0.02
    assert message.twist.twist.linear.x == pytest.approx(SPEED, abs=0.05)
    covariance = np.reshape(message.pose.covariance, (6, 6))
    assert np.linalg.eigvalsh(covariance).min() > 0
    assert covariance.diagonal()[[0, 1, 5]].max() < 0.5**2 < covariance[2, 2]
    assert {edge.child for edge in corrections()} == {"odom"}
    assert edge.parent_from_child.as_xy_yaw() == pytest.approx((3, -4, 0.5), abs=0.05)

    statuses = graph.collect(DiagnosticArray, "/diagnostics")
    drive.gps_clock_lead = 18.0
    drive.until(lambda: "ahead of the IMU's" in diagnostics.latest(NODE))
    drive.until(lambda: statuses and statuses[-1].status[0].level == DiagnosticStatus.ERROR)


def launch_without_global_yaw(graph, walking_speed, **arguments):
    parameters = {
        "/**/simulator": {"ros__parameters": {"heading_rate": 0.0, "patience": 1e4}},
        "/**/reference_path_planning": {"ros__parameters": {"walking_speed": walking_speed}},
    }
    (file := graph.folder / "parameters.yaml").write_text(yaml.dump(parameters))
    return graph.simulate(params_file=file, **arguments)


def is_racing(poses):
    return poses and poses[-1].twist.twist.linear.x > 5


def test_with_no_heading_the_car_walks_until_motion_gives_one(graph):
    plans, diagnostics = graph.collect(Trajectory, "/trajectory"), Diagnostics(graph)
    poses = graph.collect(Odometry, "/odometry/fused")
    launch_without_global_yaw(graph, walking_speed=1.5)
    graph.wait_for(lambda: is_racing(poses))

    blind = [plan for plan in plans if stamp(plan) < stamp(poses[0]) - 0.1 and len(plan.speed)]
    assert blind
    assert all(max(plan.speed) <= 1.5 and "walking speed" in plan.reason for plan in blind)
    assert any("no heading" in text for _, name, text in diagnostics if name == NODE)
    assert 0.3 < poses[0].twist.twist.linear.x < 1.8
    place = transform_from_pose(poses[-1].pose.pose).translation[:2]
    assert np.linalg.norm(load_track().route.xy - place, axis=1).min() < 1.5


def test_initial_yaw_starts_a_car_that_may_not_walk_and_is_not_used_after_a_restart(graph):
    poses, yaw = graph.collect(Odometry, "/odometry/fused"), load_track().start[2]
    graph.avoid_shared_memory()
    launch = launch_without_global_yaw(graph, walking_speed=0.0, initial_yaw=yaw)
    graph.wait_for(lambda: is_racing(poses))
    assert transform_from_pose(poses[0].pose.pose).as_xy_yaw()[2] == pytest.approx(yaw, abs=0.05)

    assert "not initial_yaw" not in launch.output
    os.kill(launch.pids_of(NODE)[0], signal.SIGKILL)
    graph.wait_for(lambda: "not initial_yaw" in launch.output)
