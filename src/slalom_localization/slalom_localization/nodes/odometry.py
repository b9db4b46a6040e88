"""The vehicle's motion in `odom`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
from tf2_ros import TransformBroadcaster

from slalom_core import Edge, ExactStamp, Frames, InputError, Parameters, parameter
from slalom_core.nodes import (
    SlalomNode,
    TransformReader,
    edge_to_message,
    header,
    latest_only,
    stamp_from_seconds,
)
from slalom_localization.fusion.estimator import Estimate
from slalom_localization.measurements import Fix, ImuSample, WheelSpeed
from slalom_localization.odometry.odometer import SILENCE_S, Odometer, OdometryParameters

CHECK_PERIOD_S = 0.1


@dataclass(frozen=True)
class OdometryOutputs(Parameters):
    publish_odom_tf: bool = parameter(
        False, "Publish the edge from `odom_frame` to the vehicle; no other node may then do so"
    )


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


class OdometryNode(SlalomNode):
    """Integrates the vehicle's motion into a pose that drifts but never jumps, for the controller.

    - In: `imu/data` (Imu, with gravity) and its mounting from TF, with a speed from the first of
      these that is alive: `odom` (Odometry, for its forward speed), `odometry/fused` (Odometry) and
      `ublox_gps_node/fix` (NavSatFix). With no IMU it follows `odometry/fused`, or else TF from
      `reference_frame` to `vehicle_frame`.
    - Out: `odometry/local` (Odometry in `odom_frame`, planar, with no covariance) at the IMU's rate
      and stamps, and with `publish_odom_tf` the same pose on TF. Nothing is published while the
      speed is unknown.
    - Diagnostics: there is no odometry, and why, which is an error once there has been some; it
      goes on without the IMU or the wheels; the wheels slip; a measurement is not finite or is out
      of order; TF lacks the IMU's mounting; the IMU does not read gravity upward.
    """

    NAME = "odometry"
    PARAMETERS = (OdometryOutputs, OdometryParameters, Frames)

    def __init__(self) -> None:
        super().__init__()
        parameters, self._frames = self.read(OdometryParameters), self.read(Frames)
        self._odom_frame = parameters.odom_frame
        self._fused_at, self._tf_stamp = -math.inf, 0.0
        self._moving = None
        if self.read(OdometryOutputs).publish_odom_tf:
            self._moving = TransformBroadcaster(self)
        self._transforms = TransformReader(self, self.guarded("tf", self._on_tf))
        self._odometer = Odometer(
            lambda frame: self._transforms.find(self._frames.vehicle_frame, frame),
            parameters,
            self._frames,
        )
        self._publisher = self.create_publisher(Odometry, "odometry/local", 10)
        self.subscribe(Imu, "imu/data", self._on_imu, latest_only(200))
        self.subscribe(NavSatFix, "ublox_gps_node/fix", self._on_fix, latest_only(20))
        self.subscribe(Odometry, "odom", self._on_wheels, latest_only(10))
        self.subscribe(Odometry, "odometry/fused", self._on_fused, latest_only())
        self.every(CHECK_PERIOD_S, self._check)

    def _on_imu(self, message: Imu) -> None:
        if estimate := self._odometer.add(ImuSample.from_message(message), self.now()):
            self._publish(estimate._replace(stamp=ExactStamp.from_message(message.header.stamp)))

    def _on_fix(self, message: NavSatFix) -> None:
        self._odometer.add(Fix.from_message(message), self.now())

    def _on_wheels(self, message: Odometry) -> None:
        self._odometer.add(WheelSpeed.from_message(message), self.now())

    def _on_fused(self, message: Odometry) -> None:
        if message.child_frame_id.lstrip("/") != self._frames.vehicle_frame:
            raise InputError(f"its child_frame_id is not '{self._frames.vehicle_frame}'")
        self._fused_at = self.now()
        self._add_localised(estimate_from_message(message))

    def _on_tf(self) -> None:
        # A pose that passes through this node's own edge would only repeat what it has said.
        if self._moving or abs(self.now() - self._fused_at) < SILENCE_S:
            return
        frames = self._frames.reference_frame, self._frames.vehicle_frame
        stamp = self._transforms.latest_stamp(*frames)
        if stamp and stamp != self._tf_stamp and (pose := self._transforms.find(*frames, stamp)):
            self._tf_stamp = stamp
            self._add_localised(Estimate(stamp, *pose.as_xy_yaw(), math.nan, math.nan, math.nan))

    def _add_localised(self, localised: Estimate) -> None:
        if estimate := self._odometer.add_localised(localised, self.now()):
            self._publish(estimate)

    def _publish(self, estimate: Estimate) -> None:
        stamp, vehicle = stamp_from_seconds(estimate.stamp), self._frames.vehicle_frame
        message = Odometry(header=header(self._odom_frame, stamp), child_frame_id=vehicle)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = estimate.x, estimate.y
        pose.orientation.z = math.sin(estimate.yaw / 2)
        pose.orientation.w = math.cos(estimate.yaw / 2)
        twist.linear.x, twist.linear.y = estimate.speed, estimate.lateral_speed
        twist.angular.z = estimate.yaw_rate
        self._publisher.publish(message)
        if self._moving:
            edge = Edge(self._odom_frame, vehicle, estimate.reference_from_vehicle)
            self._moving.sendTransform(edge_to_message(edge, stamp))

    def _check(self) -> None:
        self.health.show(self._odometer.diagnostics(self.now()))


main = OdometryNode.main
