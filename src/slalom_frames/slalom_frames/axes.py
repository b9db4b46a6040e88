"""Telling optical axes (z forward, x right, y down) from body axes (x forward, y left, z up)."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from slalom_core import BODY_FROM_OPTICAL, Floats, Transform
from slalom_frames import names
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout

# Far above a calibration's correction or a built-in tilt, and far below a mistaken quarter turn.
TOLERANCE = math.radians(25)
STEEPEST_PITCH = math.radians(65)  # a steeper optical frame is much like an upside-down body frame
_UPRIGHT_WORDS = {"base", "chassis", "body", "trunk", "world", "map", "odom"}


def is_optical_turn(parent_from_child: Transform) -> bool:
    """Is it the turn from a body frame to its optical frame?"""
    return (BODY_FROM_OPTICAL.inverse() @ parent_from_child).angle < TOLERANCE


def stands_like_optical(upright_from_frame: Transform) -> bool:
    """Is x level and y down, as for a camera of any yaw? Body axes keep y level instead."""
    x_up, y_up, _ = upright_from_frame.rotation[2]
    return bool(abs(x_up) < math.sin(TOLERANCE) and -y_up > math.cos(STEEPEST_PITCH))


def looks_down(upright_from_frame: Transform) -> bool:
    """A camera that does has no wrong roll."""
    return bool(upright_from_frame.rotation[2, 2] < -math.sqrt(0.5))


def upright_pose(layout: Layout, frame: str, max_moving: int = 0) -> Transform | None:
    """The frame's pose in an ancestor that has z up, if few enough edges between them move."""
    upright, moving, child = None, 0, frame
    for ancestor in layout.ancestors(frame):
        moving += child in layout.moving
        if moving > max_moving:
            break
        is_lone_camera = layout.parent(ancestor) is None and _is_camera_body(ancestor)
        if is_lone_camera or _is_upright(ancestor):
            upright = ancestor
        if names.local_name(ancestor) == "base_link":
            break
        child = ancestor
    return None if upright is None else layout.lookup(upright, frame)


def misturned_optical_frames(layout: Layout, max_moving: int = 0) -> Iterator[Finding]:
    """Frames that are named optical and are not. `max_moving` is as for `upright_pose`."""
    for frame in layout.frames:
        parent = layout.parent(frame)
        if parent is None or frame in layout.moving or not names.is_optical(frame):
            continue
        if not _may_be_optical(layout, parent, frame, max_moving):
            yield Finding(
                "optical-axes",
                frame,
                f"'{frame}' is named optical, but in '{parent}' it has "
                f"{describe(layout.edges[frame].parent_from_child)}; "
                "an optical frame has z forward, x right, y down",
            )


def describe(body_from_frame: Transform) -> str:
    """Such as 'z up, x forward, y left'."""
    x, y, z = (_direction(axis) for axis in body_from_frame.rotation.T)
    return f"z {z}, x {x}, y {y}"


def _may_be_optical(layout: Layout, parent: str, frame: str, max_moving: int) -> bool:
    turn = layout.edges[frame].parent_from_child
    pose = upright_pose(layout, frame, max_moving)
    if names.is_optical(parent):
        if turn.angle < TOLERANCE:
            return True  # if both are wrong, the parent has the finding
    elif is_optical_turn(turn):
        return True
    elif _is_camera_body(parent) or (
        turn.angle < TOLERANCE and names.is_optical_frame_of(parent, frame)
    ):
        # The body says where the camera looks, unless it has CAD's axes or optical ones itself.
        if pose is None:
            above = layout.edges.get(parent)
            return bool(above and is_optical_turn(above.parent_from_child @ turn))
        body_pose = pose @ turn.inverse()
        body_is_on_its_side = abs(body_pose.rotation[2, 1]) > math.sin(TOLERANCE)
        return is_optical_turn(pose) or (body_is_on_its_side and stands_like_optical(pose))
    return pose is None or stands_like_optical(pose) or looks_down(pose)


def _is_camera_body(frame: str) -> bool:
    is_other = names.is_optical(frame) or names.is_mount(frame) or names.may_carry_a_sensor(frame)
    return names.sensor_kind(frame) == names.CAMERA and not is_other


def _is_upright(frame: str) -> bool:
    return bool(_UPRIGHT_WORDS.intersection(names.words(frame))) and not names.is_optical(frame)


def _direction(axis: Floats) -> str:
    nearest = int(np.argmax(np.abs(axis)))
    opposites = (("forward", "back"), ("left", "right"), ("up", "down"))[nearest]
    return opposites[int(axis[nearest] < 0)]
