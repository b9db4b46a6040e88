"""What Slalom relies on in tf2_ros. It runs against upstream's, or else the stand-in."""

import math

import pytest
import tf2_ros
from rclpy.time import Time

from slalom_core import Edge, Transform, edge_from_message
from slalom_core.nodes import edge_to_message, stamp_from_seconds


def message(parent, child, x, yaw=0.0, stamp=1.0):
    edge = Edge(parent, child, Transform.from_xy_yaw(x, 0, yaw))
    return edge_to_message(edge, stamp_from_seconds(stamp))


def pose(buffer, target, source, stamp):
    found = buffer.lookup_transform(target, source, Time(seconds=stamp))
    return edge_from_message(found).parent_from_child.as_xy_yaw()


@pytest.fixture
def buffer():
    buffer = tf2_ros.Buffer()
    buffer.set_transform_static(message("car", "lidar", 1), "test")
    buffer.set_transform_static(message("moon", "rover", 1), "test")
    buffer.set_transform(message("world", "car", 0, 0, stamp=1), "test")
    buffer.set_transform(message("world", "car", 10, math.pi / 2, stamp=2), "test")
    return buffer


def test_interpolates_position_and_heading(buffer):
    expected = (5 + math.sqrt(0.5), math.sqrt(0.5), math.pi / 4)
    assert pose(buffer, "world", "lidar", 1.5) == pytest.approx(expected)


def test_time_zero_gives_the_latest_stamp_or_zero_for_static_edges(buffer):
    assert buffer.lookup_transform("world", "lidar", Time()).header.stamp.sec == 2
    assert buffer.lookup_transform("car", "lidar", Time()).header.stamp.sec == 0


def test_stamps_of_today_are_compared_to_the_nanosecond(buffer):
    for step in range(200):
        nanoseconds = 1_800_000_000 * 10**9 + step * 12_345_679  # no float holds these exactly
        sent = message("world", "car", step)
        sent.header.stamp = Time(nanoseconds=nanoseconds).to_msg()
        buffer.set_transform(sent, "test")
        for asked in (Time(), Time(nanoseconds=nanoseconds)):
            assert buffer.lookup_transform("world", "car", asked).header.stamp == sent.header.stamp
        with pytest.raises(tf2_ros.ExtrapolationException):
            buffer.lookup_transform("world", "car", Time(nanoseconds=nanoseconds + 1))


def test_a_second_value_for_the_newest_stamp_replaces_the_first(buffer):
    buffer.set_transform(message("world", "car", 7, stamp=2), "test")
    assert pose(buffer, "world", "car", 2) == pytest.approx((7, 0, 0))


@pytest.mark.parametrize(
    ("source", "stamp", "error"),
    [
        ("lidar", 2.5, tf2_ros.ExtrapolationException),
        ("lidar", 0.5, tf2_ros.ExtrapolationException),
        ("rover", 1.5, tf2_ros.ConnectivityException),
        ("camera", 1.5, tf2_ros.LookupException),
        ("/lidar", 1.5, tf2_ros.InvalidArgumentException),
        ("", 1.5, tf2_ros.InvalidArgumentException),
    ],
)
def test_raises_a_transform_exception(buffer, source, stamp, error):
    assert issubclass(error, tf2_ros.TransformException)
    with pytest.raises(error):
        pose(buffer, "world", source, stamp)


def test_passes_over_nan(buffer):
    broken = message("world", "car", 0, stamp=3)
    broken.transform.translation.x = math.nan
    buffer.set_transform(broken, "test")
    assert pose(buffer, "world", "car", 0) == pytest.approx((10, 0, math.pi / 2))


def test_clear_keeps_static_edges(buffer):
    buffer.clear()
    assert pose(buffer, "car", "lidar", 1.5) == pytest.approx((1, 0, 0))
    with pytest.raises(tf2_ros.TransformException):
        pose(buffer, "world", "car", 1.5)


def test_a_late_listener_gets_static_edges_and_then_moving_ones(graph):
    static = tf2_ros.StaticTransformBroadcaster(graph.node)
    static.sendTransform([message("car", "lidar", 1)])
    moving, buffer = tf2_ros.TransformBroadcaster(graph.node), tf2_ros.Buffer()
    _listener = tf2_ros.TransformListener(buffer, graph.node)

    def lidar():
        try:
            return pose(buffer, "world", "lidar", 1)
        except tf2_ros.TransformException:
            return None

    found = graph.wait_for(lidar, lambda: moving.sendTransform(message("world", "car", 3)))
    assert found == pytest.approx((4, 0, 0))
