"""The vehicle's pose from GPS and an IMU."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Float32
from tf2_ros import TransformBroadcaster

from slalom_core import Edge, Frames, Origin, Parameters, parameter
from slalom_core.nodes import (
    SlalomNode,
    TransformReader,
    edge_to_message,
    header,
    latest_only,
)
from slalom_localization.fusion.estimator import Estimate, Fusion, FusionParameters
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed
from slalom_localization.nodes.respawn import is_respawn
from slalom_localization.odom import OdomCorrection

CHECK_PERIOD_S = 0.1
PLANAR = np.ix_([0, 1, 5], [0, 1, 5])  # x, y and yaw among a message's six axes
UNMEASURED_VARIANCE = 1e6


@dataclass(frozen=True)
class FusionOutputs(Parameters):
    publish_tf: bool = parameter(True, "Publish the moving edge; false leaves it to another node")
    use_odom: bool = parameter(False, "Publish the edge to `odom_frame`, not that to the vehicle")
    odom_frame: str = parameter("odom", "The frame of the vehicle's own odometry")


class FusionNode(SlalomNode):
    """Fuses GPS, an IMU and wheel speed into the vehicle's pose, at the IMU's rate and stamps.

    - In: `ublox_gps_node/fix` (NavSatFix), `imu/data` (Imu, with gravity), and the mounting of
      both from TF. Optional: `odom` (Odometry, for its forward speed) and `global_yaw` (Float32,
      radians from east, which only seeds the heading).
    - Out: `odometry/fused` (Odometry with covariance) and TF from `reference_frame` to
      `vehicle_frame`, or with `use_odom` to `odom_frame`. Both are planar. Nothing is published
      before there is a heading, or once the pose is too uncertain.
    - Diagnostics: there is no pose, and why; the receiver has no fix; a fix or a wheel speed was
      rejected; an input has been silent for 0.3 s and 1.5 of its periods; the GPS clock is over
      0.2 s ahead of the ROS clock or 0.5 s behind; TF lacks a mounting or the odometry; the IMU
      does not read gravity upward; the clock jumped.
    - `initial_yaw` applies only to a vehicle at rest, and not when a launch restarts the node.
    """

    NAME = "gps_imu_fusion"
    PARAMETERS = (FusionOutputs, FusionParameters, Origin, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._outputs, self._frames = self.read(FusionOutputs), self.read(Frames)
        parameters = self.read(FusionParameters)
        if not math.isnan(parameters.initial_yaw) and is_respawn(self.get_fully_qualified_name()):
            self.get_logger().info("restarted, so the heading comes from motion, not initial_yaw")
            parameters = replace(parameters, initial_yaw=math.nan)
        self._transforms = TransformReader(self)
        self._fusion = Fusion(
            self.read(Origin),
            lambda frame: self._transforms.find(self._frames.vehicle_frame, frame),
            parameters,
            self._frames,
        )
        self._correction: OdomCorrection[Time] = OdomCorrection(
            lambda stamp: self._transforms.find(
                self._outputs.odom_frame, self._frames.vehicle_frame, stamp
            )
        )
        self._odometry = self.create_publisher(Odometry, "odometry/fused", 10)
        self._moving = TransformBroadcaster(self) if self._outputs.publish_tf else None
        self.subscribe(Imu, "imu/data", self._on_imu, latest_only(200))
        self.subscribe(NavSatFix, "ublox_gps_node/fix", self._on_fix, latest_only(20))
        self.subscribe(Odometry, "odom", self._on_wheels, latest_only(10))
        self.subscribe(Float32, "global_yaw", self._on_yaw, latest_only())
        self.every(CHECK_PERIOD_S, self._check)

    def _add(self, measurement: Fix | Heading | ImuSample | WheelSpeed) -> Estimate | None:
        now = self.now()
        return self._fusion.add(measurement, now) if now else None  # 0 until /clock is heard

    def _on_fix(self, message: NavSatFix) -> None:
        self._add(Fix.from_message(message))

    def _on_wheels(self, message: Odometry) -> None:
        self._add(WheelSpeed.from_message(message))

    def _on_yaw(self, message: Float32) -> None:
        self._add(Heading(self.now(), message.data))

    def _on_imu(self, message: Imu) -> None:
        estimate = self._add(ImuSample.from_message(message))
        if estimate is None:
            return
        if self._moving and (edge := self._moving_edge(estimate, message.header.stamp)):
            self._moving.sendTransform(edge_to_message(edge, message.header.stamp))
        if self._odometry.get_subscription_count():
            self._odometry.publish(self._odometry_message(estimate, message.header.stamp))

    def _moving_edge(self, estimate: Estimate, stamp: Time) -> Edge | None:
        frames, odom = self._frames, self._outputs.odom_frame
        if not self._outputs.use_odom:
            return Edge(
                frames.reference_frame, frames.vehicle_frame, estimate.reference_from_vehicle
            )
        newest = self._transforms.latest_stamp(odom, frames.vehicle_frame)
        correction = self._correction.update(estimate, stamp, newest)
        lack = f"no pose: TF has no fresh transform from '{odom}' to '{frames.vehicle_frame}'"
        self.health.warn_if("odom edge", None if correction else lack)
        return Edge(frames.reference_frame, odom, correction) if correction else None

    def _odometry_message(self, estimate: Estimate, stamp: Time) -> Odometry:
        message = Odometry(
            header=header(self._frames.reference_frame, stamp),
            child_frame_id=self._frames.vehicle_frame,
        )
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = estimate.x, estimate.y
        pose.orientation.z = math.sin(estimate.yaw / 2)
        pose.orientation.w = math.cos(estimate.yaw / 2)
        twist.linear.x, twist.linear.y = estimate.speed, estimate.lateral_speed
        twist.angular.z = estimate.yaw_rate
        covariance = self._fusion.covariance()
        for part, planar in (
            (message.pose, covariance[:3, :3]),
            (message.twist, covariance[3:, 3:]),
        ):
            full = UNMEASURED_VARIANCE * np.eye(6)
            full[PLANAR] = planar
            part.covariance = full.ravel()
        return message

    def _check(self) -> None:
        self.health.values.update({f"fixes {k}": n for k, n in self._fusion.counts.items()})
        self.health.show(self._fusion.diagnostics(self.now()))


main = FusionNode.main
