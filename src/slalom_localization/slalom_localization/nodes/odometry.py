"""The vehicle's motion in `odom`."""

from __future__ import annotations

import math
from dataclasses import dataclass

from nav_msgs.msg import Odometry
from tf2_ros import TransformBroadcaster

from slalom_core import Edge, Frames, InputError, Parameters, parameter
from slalom_core.nodes import (
    SlalomNode,
    TransformReader,
    edge_to_message,
    latest_only,
    stamp_from_seconds,
)
from slalom_localization.fusion.estimator import Estimate
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed
from slalom_localization.nodes.topics import (
    estimate_from_message,
    estimate_to_message,
    subscribe_to_motion,
)
from slalom_localization.odometry.odometer import SILENCE_S, Odometer, OdometryParameters

CHECK_PERIOD_S = 0.1


@dataclass(frozen=True)
class OdometryOutputs(Parameters):
    publish_odom_tf: bool = parameter(
        False, "Publish the edge from `odom_frame` to the vehicle; no other node may then do so"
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
        subscribe_to_motion(self, self._add, with_heading=False)
        self.subscribe(Odometry, "odometry/fused", self._on_fused, latest_only())
        self.every(CHECK_PERIOD_S, self._check)

    def _add(self, measurement: Fix | Heading | ImuSample | WheelSpeed, now: float) -> None:
        if estimate := self._odometer.add(measurement, now):
            self._publish(estimate._replace(stamp=measurement.stamp))
            if self._moving or abs(now - self._fused_at) < SILENCE_S:  # TF is for the mounts alone
                self._transforms.ignore_moving_edges()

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
        self._publisher.publish(estimate_to_message(estimate, self._odom_frame, vehicle))
        if self._moving:
            edge = Edge(self._odom_frame, vehicle, estimate.reference_from_vehicle)
            self._moving.sendTransform(edge_to_message(edge, stamp))

    def _check(self) -> None:
        self.health.show(self._odometer.diagnostics(self.now()))


main = OdometryNode.main
