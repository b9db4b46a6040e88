"""Arrays and transforms to ROS messages."""

from __future__ import annotations

import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PoseStamped, TransformStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from slalom_core.arrays import Floats
from slalom_core.clock import ExactStamp
from slalom_core.errors import InputError
from slalom_core.transform import Edge


def message_type(name: str) -> Any:
    """The class for `package/Type` or `package/msg/Type`."""
    package, _, kind = name.replace("/msg/", "/").partition("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError, TypeError, ValueError):
        raise InputError(
            f"there is no message type '{name}'; write package/msg/Type, and source that package"
        ) from None


def stamp_from_seconds(seconds: float) -> Time:
    if isinstance(seconds, ExactStamp):
        sec, nanosec = divmod(seconds.nanoseconds, 10**9)
        return Time(sec=sec, nanosec=nanosec)
    whole = math.floor(seconds)
    carry, nanosec = divmod(round((seconds - whole) * 1e9), 10**9)
    return Time(sec=whole + carry, nanosec=nanosec)


def header(frame: str, stamp: Time) -> Header:
    return Header(frame_id=frame, stamp=stamp)


def edge_to_message(edge: Edge, stamp: Time) -> TransformStamped:
    message = TransformStamped(header=header(edge.parent, stamp), child_frame_id=edge.child)
    p, q = message.transform.translation, message.transform.rotation
    p.x, p.y, p.z = edge.parent_from_child.translation.tolist()
    q.x, q.y, q.z, q.w = edge.parent_from_child.as_xyzw().tolist()
    return message


def points_to_message(points: Floats) -> list[Point]:
    """From (N, 3), or from (N, 2) at z = 0."""
    return [Point(x=p[0], y=p[1], z=p[2] if len(p) > 2 else 0.0) for p in points.tolist()]


def points_from_message(points: Sequence[Point]) -> Floats:
    """To (N, 3)."""
    return np.array([(p.x, p.y, p.z) for p in points], float).reshape(-1, 3)


def path_message(
    stamped: Header, points: Floats, headings: Floats, pool: list[PoseStamped] | None = None
) -> Path:
    """From (N, 3), or from (N, 2) at z = 0.

    Making the poses takes most of the time. A caller that publishes each path before it makes the
    next can keep one list as `pool`, whose poses are then overwritten.
    """
    pool = [] if pool is None else pool
    pool += [PoseStamped() for _ in range(len(points) - len(pool))]
    path = Path(header=stamped, poses=pool[: len(points)])
    rows = zip(path.poses, points.tolist(), headings.tolist(), strict=True)
    for pose, (x, y, *height), heading in rows:
        pose.header = stamped
        p, q = pose.pose.position, pose.pose.orientation
        p.x, p.y, p.z = x, y, height[0] if height else 0.0
        q.z, q.w = math.sin(heading / 2), math.cos(heading / 2)
    return path


def marker(
    stamped: Header,
    namespace: str,
    shape: int,
    size_m: float,
    rgba: tuple[float, float, float, float],
    number: int = 0,
) -> Marker:
    message = Marker(header=stamped, ns=namespace, id=number, type=shape, action=Marker.ADD)
    message.scale.x = size_m
    if shape not in (Marker.LINE_STRIP, Marker.LINE_LIST):  # RViz warns of a line's y and z
        message.scale.y = message.scale.z = size_m
    message.color.r, message.color.g, message.color.b, message.color.a = rgba
    return message
