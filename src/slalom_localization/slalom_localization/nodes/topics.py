"""The motion sensors' topics and the estimates' messages, for whichever node runs the stages."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Float32

from slalom_core import ExactStamp, Floats
from slalom_core.nodes import SlalomNode, header, latest_only, stamp_from_seconds
from slalom_localization.fusion.estimator import Estimate
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed

PLANAR = np.ix_([0, 1, 5], [0, 1, 5])  # x, y and yaw among a message's six axes
UNMEASURED_VARIANCE = 1e6


def subscribe_to_motion(
    node: SlalomNode,
    add: Callable[[Fix | Heading | ImuSample | WheelSpeed, float], None],
    *,
    with_heading: bool = True,
) -> None:
    """`add` gets each measurement and the time, once the clock runs. An IMU's stamp is exact."""

    def on(
        decode: Callable[[Any], Fix | Heading | ImuSample | WheelSpeed],
    ) -> Callable[[Any], None]:
        def on_message(message: Any) -> None:
            if now := node.now():  # 0 until /clock is heard
                add(decode(message), now)

        return on_message

    node.subscribe(Imu, "imu/data", on(_imu_sample), latest_only(200))
    node.subscribe(NavSatFix, "ublox_gps_node/fix", on(Fix.from_message), latest_only(20))
    node.subscribe(Odometry, "odom", on(WheelSpeed.from_message), latest_only(10))
    if with_heading:
        on_heading = on(lambda message: Heading(node.now(), message.data))
        node.subscribe(Float32, "global_yaw", on_heading, latest_only())


def estimate_to_message(
    estimate: Estimate, frame: str, vehicle_frame: str, covariance: Floats | None = None
) -> Odometry:
    """`covariance` is (6, 6): x, y, yaw, speed, lateral speed and yaw rate."""
    stamped = header(frame, stamp_from_seconds(estimate.stamp))
    message = Odometry(header=stamped, child_frame_id=vehicle_frame)
    pose, twist = message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y = estimate.x, estimate.y
    pose.orientation.z, pose.orientation.w = math.sin(estimate.yaw / 2), math.cos(estimate.yaw / 2)
    twist.linear.x, twist.linear.y = estimate.speed, estimate.lateral_speed
    twist.angular.z = estimate.yaw_rate
    if covariance is not None:
        for part, planar in (message.pose, covariance[:3, :3]), (message.twist, covariance[3:, 3:]):
            full = UNMEASURED_VARIANCE * np.eye(6)
            full[PLANAR] = planar
            part.covariance = full.ravel()
    return message


def estimate_from_message(message: Any) -> Estimate:
    """From nav_msgs/Odometry, in the plane. Values that are not finite pass through."""
    place, q = message.pose.pose.position, message.pose.pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)
    twist = message.twist.twist
    return Estimate(
        stamp=ExactStamp.from_message(message.header.stamp),
        x=place.x,
        y=place.y,
        yaw=yaw if q.x or q.y or q.z or q.w else math.nan,
        speed=twist.linear.x,
        lateral_speed=twist.linear.y,
        yaw_rate=twist.angular.z,
    )


def _imu_sample(message: Imu) -> ImuSample:
    stamp = ExactStamp.from_message(message.header.stamp)
    return replace(ImuSample.from_message(message), stamp=stamp)
