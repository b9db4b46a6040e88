"""One scan of cones, and the messages that carry one. Messages are read by their fields alone."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from slalom_core import ExactStamp, Floats, InputError, Ints, Parameters, Transform, parameter

SCAN_TYPE = "slalom_msgs/msg/ModifiedFloat32MultiArray"
SCAN_DEFINITION = """\
std_msgs/Header header
string[] class_names
std_msgs/MultiArrayLayout layout
float32[] data
"""
MAX_CONES = 10_000  # a scan; more is a raw point cloud on the wrong topic
MAX_UNCHECKED_POINTS = 300  # a cloud with more is a raw sweep if its points lie too close together
MIN_CONE_SPACING_M = 0.15  # a cone is 0.23 m wide
RAW_SWEEP_REMEDY = (
    "give raw sweeps to the detector, with points_topic:=TOPIC in a launch or --points-topic TOPIC "
    "in `slalom replay`"
)
_POINT_FIELD_TYPES = {7: "f4", 8: "f8"}  # sensor_msgs/PointField's FLOAT32 and FLOAT64


class Color(IntEnum):
    UNKNOWN = 0
    BLUE = 1
    YELLOW = 2
    ORANGE = 3
    BIG_ORANGE = 4


@dataclass(frozen=True)
class Scan:
    stamp: float
    frame: str
    points: Floats  # (N, 3)
    colors: Ints  # (N,) of Color


@dataclass(frozen=True)
class ScanCorrection:
    """The errors of the sensor's described mount and of its stamps, as the cone map shows them."""

    mount: Transform  # moves a cone, in the vehicle's frame, to where it really is
    time_offset: float = 0.0  # seconds to add to a stamp


@dataclass(frozen=True)
class ScanTiming(Parameters):
    pose_timeout: float = parameter(
        0.25,
        "Plan without a pose if a scan's stamp is this much later than the newest pose",
        "s",
        0,
        10,
    )
    scan_timeout: float = parameter(
        0.25, "Warn when a scan is this late, or when none has come for this long", "s", 0.01, 60
    )
    scan_time_offset: float = parameter(
        0.0, "Add this to each scan's stamp; `slalom calibrate mount` measures it", "s", -1, 1
    )


def color_from_name(name: str) -> Color:
    """From names such as "blue cone", "Blue cone", "big-orange" and "Unknown"."""
    name = name.lower()
    if "orange" in name:
        return Color.BIG_ORANGE if "big" in name or "large" in name else Color.ORANGE
    return Color.BLUE if "blue" in name else Color.YELLOW if "yellow" in name else Color.UNKNOWN


def decode_scan(message: Any) -> Scan:
    """From a ModifiedFloat32MultiArray, PointCloud2 or PoseArray. Drops non-finite cones."""
    if hasattr(message, "layout"):
        points = _from_multi_array(message)
    elif hasattr(message, "point_step"):
        if is_raw_sweep(message):
            raise InputError(
                f"the scan is a raw sweep: its {message.height * message.width:,} points cannot be "
                f"cone centres (the limit is {MAX_CONES:,}, well apart); {RAW_SWEEP_REMEDY}"
            )
        points = _from_point_cloud(message)
    elif hasattr(message, "poses"):
        _check_count(len(message.poses))
        points = np.array([(p.position.x, p.position.y, p.position.z) for p in message.poses])
    else:
        raise InputError(f"{type(message).__name__} does not hold a scan of cones")
    points = points.reshape(-1, 3)
    names = getattr(message, "class_names", [])
    colors = np.array(
        [color_from_name(name) for name in names] or [Color.UNKNOWN] * len(points), int
    )
    stamp, frame = (
        ExactStamp.from_message(message.header.stamp),
        message.header.frame_id.lstrip("/"),
    )
    return usable_scan(Scan(stamp, frame, points, colors))


def usable_scan(scan: Scan, time_offset: float = 0.0) -> Scan:
    """The scan with `time_offset` added to its stamp and its non-finite cones dropped.

    Raises `InputError` if it is malformed.
    """
    points, colors = np.asarray(scan.points, float), np.asarray(scan.colors, int)
    if points.size and points.shape[1:] != (3,):
        raise InputError(f"the scan is malformed: its points are {points.shape}, not (N, 3)")
    points = points.reshape(-1, 3)
    _check_count(len(points))
    if colors.shape != (len(points),):
        raise InputError(f"the scan is malformed: {len(points)} cones, {colors.size} class names")
    if not math.isfinite(scan.stamp):
        raise InputError("the scan is malformed: its stamp is not finite")
    finite = np.isfinite(points).all(axis=1)
    stamp = scan.stamp + time_offset if time_offset else scan.stamp  # an exact stamp stays exact
    return Scan(stamp, scan.frame, points[finite], colors[finite])


def is_raw_sweep(cloud: Any) -> bool:
    """Whether a PointCloud2 holds a lidar's returns, and not one point for each cone."""
    count = cloud.height * cloud.width
    if not MAX_UNCHECKED_POINTS < count <= MAX_CONES:
        return bool(count > MAX_CONES)
    points = _from_point_cloud(cloud).reshape(-1, 3)
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    if len(points) <= MAX_UNCHECKED_POINTS:
        return False
    return bool(np.median(cKDTree(points).query(points[::10], k=2)[0][:, 1]) < MIN_CONE_SPACING_M)


def _check_count(count: int) -> None:
    if count > MAX_CONES:
        raise InputError(f"the scan has {count:,} cones; the limit is {MAX_CONES:,}")


def _from_multi_array(message: Any) -> Floats:
    data = np.asarray(message.data, float)[message.layout.data_offset :]
    sizes = [dimension.size for dimension in message.layout.dim]
    if not len(data) and 0 in (sizes or [0]):
        return np.empty((0, 3))
    if len(sizes) > 1:
        count, width = sizes[:2]
    else:
        count = len(message.class_names) or (sizes[0] if sizes else 0)
        width = len(data) // max(count, 1)
    if width not in (2, 3) or count * width != len(data):
        raise InputError(
            f"the scan is malformed: layout {sizes} does not cut {len(data)} numbers "
            "into x,y or x,y,z; set dim[0].size to the cones and dim[1].size to 2 or 3"
        )
    _check_count(count)
    points = np.zeros((count, 3))
    points[:, :width] = data.reshape(count, width)
    return points


def _from_point_cloud(message: Any) -> Floats:
    points = np.zeros((message.height, message.width, 3))
    if not points.size:
        return points
    fields = {field.name: field for field in message.fields}
    order, strides = ">" if message.is_bigendian else "<", (message.row_step, message.point_step)
    try:
        for axis, name in enumerate("xyz" if "z" in fields else "xy"):
            kind, offset = order + _POINT_FIELD_TYPES[fields[name].datatype], fields[name].offset
            points[..., axis] = np.ndarray(points.shape[:2], kind, message.data, offset, strides)
    except (KeyError, TypeError, ValueError):
        raise InputError("the scan is malformed: it needs float x and y for each point") from None
    return points
