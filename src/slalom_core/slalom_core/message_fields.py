"""Read ROS messages by their fields alone, so that rclpy's and a bag's are treated alike."""

from __future__ import annotations

from typing import Any

from slalom_core.transform import Edge, Transform


def seconds_from_stamp(stamp: Any) -> float:
    """From builtin_interfaces/Time."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def transform_from_pose(pose: Any) -> Transform:
    """From geometry_msgs/Pose."""
    return _transform(pose.position, pose.orientation)


def edge_from_message(message: Any) -> Edge:
    """From geometry_msgs/TransformStamped. Like tf2, it drops ROS 1's leading slash."""
    return Edge(
        message.header.frame_id.lstrip("/"),
        message.child_frame_id.lstrip("/"),
        _transform(message.transform.translation, message.transform.rotation),
    )


def _transform(p: Any, q: Any) -> Transform:
    return Transform.from_xyz_xyzw((p.x, p.y, p.z), (q.x, q.y, q.z, q.w))
