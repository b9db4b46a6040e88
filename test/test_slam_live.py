"""The SLAM pose bridge over DDS."""

import itertools

import numpy as np
import pytest
import tf2_ros
from geometry_msgs.msg import PoseStamped
from live import Diagnostics, since_today, today
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from slalom_core import (
    BODY_FROM_OPTICAL,
    Edge,
    FrameTree,
    Transform,
    edge_from_message,
    seconds_from_stamp,
    transform_from_pose,
)
from slalom_core.nodes import edge_to_message, header

NODE = "slam_pose_bridge"
BASE_FROM_IMAGE = Transform.from_xyz_rpy([1, 0.2, 0.8], [0, 0.3, 0.1]) @ BODY_FROM_OPTICAL


def true_pose(t):
    return Transform.from_xy_yaw(10 * np.sin(t / 5), 10 - 10 * np.cos(t / 5), t / 5)


def drifting_odometry(t):
    return Transform.from_xy_yaw(3, -2, 0.02 * t) @ true_pose(1.1 * t)


def slam_pose(t):
    return BASE_FROM_IMAGE.inverse() @ true_pose(t) @ BASE_FROM_IMAGE


def tf_message(parent, child, pose, t):
    return TFMessage(transforms=[edge_to_message(Edge(parent, child, pose), today(t))])


def pose_message(pose, t, frame="optical"):
    message = PoseStamped(header=header(frame, today(t)))
    p, q = message.pose.position, message.pose.orientation
    p.x, p.y, p.z = pose.translation.tolist()
    q.x, q.y, q.z, q.w = pose.as_xyzw().tolist()
    return message


def assert_same(one, other):
    np.testing.assert_allclose(one.as_matrix(), other.as_matrix(), atol=1e-6)


class Robot:
    """The bridge's surroundings, in simulated time."""

    def __init__(self, graph, **arguments):
        self._graph, self._ticks = graph, itertools.count(1)
        self._heard = graph.collect(TFMessage, "/tf")
        self._diagnostics = Diagnostics(graph)
        self.base_poses = graph.collect(PoseStamped, "/slam/base_pose")
        self._mount = graph.publisher(TFMessage, "/tf_static", latched=True, subscribers=0)
        self._mount.publish(tf_message("base_link", "optical", BASE_FROM_IMAGE, 0))
        graph.launch("slam_bridge.launch.xml", use_sim_time="true", **arguments)
        self._clock = graph.publisher(Clock, "/clock")
        self.tf = graph.publisher(TFMessage, "/tf", subscribers=3)

    def run(self, step, until):
        def tick():
            t = next(self._ticks) / 4
            self._clock.publish(Clock(clock=today(t)))
            step(t)

        self._graph.wait_for(until, tick, period_s=0.03)

    def advance(self, t):
        """Set the clock, and wait until the bridge has read it."""
        self._graph.wait_for(
            lambda: any(at > seconds_from_stamp(today(t)) - 0.01 for at, _, _ in self._diagnostics),
            lambda: self._clock.publish(Clock(clock=today(t))),
        )

    def published(self, parent, child):
        edges = (transform for message in self._heard for transform in message.transforms)
        return [e for e in edges if (e.header.frame_id, e.child_frame_id) == (parent, child)]

    def says(self, words):
        return words in self._diagnostics.latest(NODE)


def test_the_chain_is_true_while_odometry_drifts_and_lags(graph):
    file = graph.folder / "parameters.yaml"
    file.write_text("/**:\n  ros__parameters:\n    transform_tolerance: 0.0\n")
    robot = Robot(graph, pose_topic="/orb/pose", params_file=file)
    poses = graph.publisher(PoseStamped, "/orb/pose")
    odometry = FrameTree(history_s=1e6)

    def step(t):
        # Each pose lies between two stamps of odometry, and comes before the later one.
        poses.publish(pose_message(slam_pose(t + 0.1), t + 0.1))
        robot.tf.publish(tf_message("odom", "base_link", drifting_odometry(t), t))
        odometry.add(Edge("odom", "base_link", drifting_odometry(t)), t)

    robot.run(step, until=lambda: len(robot.published("map", "odom")) > 40)
    starts, corrections = [], []
    for message in robot.published("map", "odom"):
        t = since_today(message.header.stamp)
        corrections.append(edge_from_message(message).parent_from_child)
        map_from_base = corrections[-1] @ odometry.lookup("odom", "base_link", t)
        starts.append(true_pose(t) @ map_from_base.inverse())
        assert_same(starts[-1], starts[0])
    assert starts[0].rotation[2, 2] == pytest.approx(1)  # the map is level
    assert (corrections[0].inverse() @ corrections[-1]).distance > 0.5
    assert not robot.published("map", "base_link")


def test_by_default_the_present_can_be_looked_up_behind_a_slow_and_late_slam(graph):
    period, delay, tick = 1.0, 0.75, 0.25
    robot, buffer = Robot(graph), tf2_ros.Buffer()
    _listener = tf2_ros.TransformListener(buffer, graph.node)
    poses = graph.publisher(PoseStamped, "/slam/pose")

    def can_look_up(target, t):
        try:
            return buffer.lookup_transform(target, "base_link", Time.from_msg(today(t)))
        except tf2_ros.TransformException:
            return None

    def is_answered(stamp):
        answered = [pose.header.stamp for pose in robot.base_poses]  # with SLAM's own stamps
        return today(stamp) in answered and len(robot.published("map", "odom")) >= len(answered)

    def step(t, has_slam):
        """Returns map_from_base at the present, as it was just before any new pose."""
        odometry = tf_message("odom", "base_link", true_pose(t), t)
        graph.wait_for(lambda: can_look_up("odom", t), lambda: robot.tf.publish(odometry))
        robot.advance(t)
        found = can_look_up("map", t)
        if has_slam and t > period and (stamp := t - delay) % period == 0:
            pose = pose_message(slam_pose(stamp), stamp)
            graph.wait_for(lambda: is_answered(stamp), lambda: poses.publish(pose), period_s=2)
        return found

    found = {t: step(t, has_slam=t < 10) for t in np.arange(tick, 14, tick).tolist()}
    for t in np.arange(4, 10, tick).tolist():
        map_from_base = edge_from_message(found[t]).parent_from_child
        assert_same(map_from_base, true_pose(1).inverse() @ true_pose(t))
    assert not any(found[t] for t in found if t > 12)
    assert robot.says("no pose")


def test_it_waits_for_the_edge_to_be_free_and_outlives_bad_poses(graph):
    robot = Robot(graph, use_odom="false", pose_convention="image_from_world")
    poses = graph.publisher(Odometry, "/slam/odometry")

    def send(t, pose=None, frame="optical"):
        message = Odometry(header=header("map", today(t)), child_frame_id=frame)
        message.pose.pose = pose or pose_message(slam_pose(t).inverse(), t).pose
        poses.publish(message)

    def rival(t):
        robot.tf.publish(tf_message("odom", "base_link", true_pose(t), t))

    robot.run(rival, until=lambda: robot.says("another node publishes 'odom' -> 'base_link'"))
    robot.run(lambda t: (rival(t), send(t, frame="")), until=lambda: robot.says("image_frame"))
    robot.run(lambda t: (rival(t), send(t)), until=lambda: not robot.says("image_frame"))
    assert not robot.published("map", "base_link")

    not_finite = pose_message(Transform.from_xyz([np.nan, 0, 0]), 0).pose
    robot.run(lambda t: send(t, not_finite), until=lambda: robot.says("not a rigid transform"))
    robot.run(lambda t: send(t, frame="typo"), until=lambda: robot.says("'typo'"))
    robot.run(send, until=lambda: len(robot.base_poses) > 10 and robot.says("ok"))
    first, last = robot.base_poses[0], robot.base_poses[-1]
    start, end = (true_pose(since_today(pose.header.stamp)) for pose in (first, last))
    assert_same(transform_from_pose(first.pose), Transform.identity())
    assert_same(transform_from_pose(last.pose), start.inverse() @ end)
    assert robot.published("map", "base_link")
