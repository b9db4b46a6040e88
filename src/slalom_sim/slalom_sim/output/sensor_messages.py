"""Measurements as the messages of a real car's drivers, for rclpy and for bags alike."""

from __future__ import annotations

import array
from collections.abc import Callable
from typing import Any

import numpy as np

from slalom_driving import Measurement
from slalom_localization import Fix, Heading, ImuSample, WheelSpeed
from slalom_perception import Sweep
from slalom_planning import SCAN_TYPE, Scan

CLASS_NAMES = ("Unknown", "Blue cone", "Yellow cone", "Orange cone", "Big orange cone")  # by Color
NO_FIX, GBAS_FIX, DIAGONAL_KNOWN = -1, 2, 2  # of NavSatStatus and NavSatFix
FLOAT32 = 7  # of PointField

TOPICS: dict[type, tuple[str, str]] = {  # the name and the type
    Fix: ("ublox_gps_node/fix", "sensor_msgs/msg/NavSatFix"),
    Heading: ("global_yaw", "std_msgs/msg/Float32"),
    ImuSample: ("imu/data", "sensor_msgs/msg/Imu"),
    WheelSpeed: ("odom", "nav_msgs/msg/Odometry"),
    Scan: ("sorted_cones_time", SCAN_TYPE),
    Sweep: ("points", "sensor_msgs/msg/PointCloud2"),
}


def to_message(measurement: Measurement, blank: Callable[[str], Any]) -> Any:
    """`blank` makes an empty message of a named type."""
    message = blank(TOPICS[type(measurement)][1])
    if isinstance(measurement, Heading):
        message.data = measurement.yaw
        return message
    stamp = message.header.stamp
    stamp.sec, stamp.nanosec = divmod(round(measurement.stamp * 1e9), 10**9)
    if isinstance(measurement, WheelSpeed):
        message.twist.twist.linear.x = measurement.speed
        return message
    message.header.frame_id = measurement.frame
    match measurement:
        case Fix():
            _fill_fix(message, measurement)
        case ImuSample():
            _fill_imu(message, measurement)
        case Scan():
            _fill_scan(message, measurement, blank)
        case Sweep():
            _fill_sweep(message, measurement, blank)
    return message


def _fill_fix(message: Any, fix: Fix) -> None:
    message.status.status = GBAS_FIX if fix.has_fix else NO_FIX
    message.latitude, message.longitude = fix.latitude, fix.longitude
    if fix.variance is not None:
        message.position_covariance[::4] = fix.variance
        message.position_covariance_type = DIAGONAL_KNOWN


def _fill_imu(message: Any, sample: ImuSample) -> None:
    message.orientation_covariance[0] = -1.0  # there is no orientation
    turn, push = message.angular_velocity, message.linear_acceleration
    turn.x, turn.y, turn.z = sample.angular_velocity.tolist()
    push.x, push.y, push.z = sample.acceleration.tolist()


def _fill_sweep(message: Any, sweep: Sweep, blank: Callable[[str], Any]) -> None:
    """As a Velodyne's: only the rays that returned, each with its time in seconds."""
    times = np.zeros(len(sweep.points)) if sweep.times is None else sweep.times
    rows = np.column_stack([sweep.points, times]).astype("<f4")
    rows = rows[np.isfinite(rows[:, 0])]
    for column, name in enumerate(("x", "y", "z", "time")):
        field = blank("sensor_msgs/msg/PointField")
        field.name, field.offset, field.datatype, field.count = name, 4 * column, FLOAT32, 1
        message.fields.append(field)
    message.height, message.width, message.is_dense = 1, len(rows), True
    message.point_step, message.row_step = 16, rows.nbytes
    message.data = array.array("B", rows.tobytes())


def _fill_scan(message: Any, scan: Scan, blank: Callable[[str], Any]) -> None:
    message.class_names = [CLASS_NAMES[color] for color in scan.colors]
    message.data = scan.points.ravel().tolist()
    for label, size, stride in (("cones", len(scan.points), scan.points.size), ("xyz", 3, 3)):
        dimension = blank("std_msgs/msg/MultiArrayDimension")
        dimension.label, dimension.size, dimension.stride = label, size, stride
        message.layout.dim.append(dimension)
