"""The vehicle's pose from GPS and an IMU."""

from __future__ import annotations

from dataclasses import dataclass

from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from tf2_ros import TransformBroadcaster

from slalom_core import Edge, Frames, Origin, Parameters, parameter
from slalom_core.nodes import (
    SlalomNode,
    TransformReader,
    edge_to_message,
    stamp_from_seconds,
)
from slalom_localization.fusion.estimator import Estimate, Fusion
from slalom_localization.fusion.parameters import FusionParameters
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed
from slalom_localization.nodes.respawn import without_stale_yaw
from slalom_localization.nodes.topics import estimate_to_message, subscribe_to_motion
from slalom_localization.odom import OdomCorrection

CHECK_PERIOD_S = 0.1


@dataclass(frozen=True)
class FusionOutputs(Parameters):
    publish_tf: bool = parameter(
        True, "Publish the pose on TF; with false, another node must do so"
    )
    use_odom: bool = parameter(
        False, "Publish TF to `odom_frame`, and leave the rest to the odometry"
    )
    odom_frame: str = parameter("odom", "The frame of the vehicle's own odometry")


class FusionNode(SlalomNode):
    """Fuses GPS, an IMU and wheel speed into the vehicle's pose, at the IMU's rate and stamps.

    - In: `ublox_gps_node/fix` (NavSatFix), `imu/data` (Imu, with gravity), and the mounting of
      both from TF. Optional: `odom` (Odometry, for its forward speed) and `global_yaw` (Float32,
      radians counter-clockwise from east, which gives only the initial heading).
    - Out: `odometry/fused` (Odometry with covariance) and TF from `reference_frame` to
      `vehicle_frame`, or with `use_odom` to `odom_frame`. Both are planar. Nothing is published
      before there is a heading, once the pose is too uncertain, or while the set-up is wrong.
    - Warnings: there is no pose, and why; the receiver has no fix; a fix or a wheel speed was
      rejected; the IMU is faulty; an input has been silent for 0.3 s and 1.5 of its periods; a
      stamp is over 0.2 s ahead of the ROS clock or 0.5 s behind; TF lacks a mounting or the
      odometry; the clock jumped.
    - Errors: the sensors contradict each other, because of a wrong unit, sign, axis, mounting,
      clock or origin, or a second publisher of fixes. Each names its remedy.
    - `initial_yaw` applies only to a vehicle at rest, and not when a launch restarts the node.
    """

    NAME = "gps_imu_fusion"
    PARAMETERS = (FusionOutputs, FusionParameters, Origin, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._outputs, self._frames = self.read(FusionOutputs), self.read(Frames)
        parameters = without_stale_yaw(self.read(FusionParameters), self)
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
        subscribe_to_motion(self, self._add)
        self.every(CHECK_PERIOD_S, self._check)

    def _add(self, measurement: Fix | Heading | ImuSample | WheelSpeed, now: float) -> None:
        estimate, frames = self._fusion.add(measurement, now), self._frames
        if estimate is None:
            return
        estimate = estimate._replace(stamp=measurement.stamp)
        stamp = stamp_from_seconds(estimate.stamp)
        if self._moving and (edge := self._moving_edge(estimate, stamp)):
            self._moving.sendTransform(edge_to_message(edge, stamp))
        if self._odometry.get_subscription_count():
            names = frames.reference_frame, frames.vehicle_frame
            self._odometry.publish(estimate_to_message(estimate, *names, self._fusion.covariance()))
        if not self._outputs.use_odom:  # the mounts are known by now
            self._transforms.ignore_moving_edges()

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

    def _check(self) -> None:
        self.health.values.update({f"fixes {k}": n for k, n in self._fusion.counts.items()})
        self.health.show(self._fusion.diagnostics(self.now()))


main = FusionNode.main
