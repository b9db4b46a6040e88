"""The stages that tell where the car is, joined as their nodes are."""

from __future__ import annotations

import math
from typing import NamedTuple

from slalom_core import (
    Diagnostic,
    Diagnostics,
    Edge,
    Frames,
    Origin,
    Transform,
    TransformLog,
    warnings_from,
)
from slalom_driving.configuration import Configuration
from slalom_localization import (
    Broadcaster,
    BroadcasterParameters,
    Estimate,
    Fix,
    Fusion,
    FusionParameters,
    Heading,
    ImuSample,
    LocalProjection,
    Odometer,
    OdometryParameters,
    PredictorParameters,
    WheelSpeed,
)

MotionMeasurement = Fix | Heading | ImuSample | WheelSpeed
TIMER_SLACK_S = 1e-3  # so that a caller at exactly the broadcaster's rate is never too early


class Poses(NamedTuple):
    """What one measurement, or one moment, yields."""

    localised: Estimate | None = None  # in the reference frame, from the GPS or else the cone map
    odometry: Estimate | None = None  # in the odometry's frame, which never jumps


class Localisation:
    """It keeps the transforms that the later stages look up, as TF does for the nodes."""

    def __init__(self, configuration: Configuration, *, needs_odometry: bool = True) -> None:
        read, frames = configuration.read, configuration.read(Frames)
        self.transforms = TransformLog(configuration.mounts)
        self._frames, self._plans_in_odom = frames, configuration.is_mapping
        self.odom_frame = read(OdometryParameters).odom_frame
        self.lane_frame = self.odom_frame if self._plans_in_odom else frames.reference_frame
        self.fusion: Fusion | None = None
        self.odometer: Odometer | None = None
        self._broadcaster: Broadcaster | None = None
        if configuration.uses_gps and configuration.localization == "fusion":
            self.fusion = Fusion(read(Origin), self.find_mount, read(FusionParameters), frames)
        elif configuration.uses_gps:
            self._broadcaster = Broadcaster(self.find_mount, read(PredictorParameters), frames)
        if needs_odometry or self._plans_in_odom:
            self.odometer = Odometer(self.find_mount, read(OdometryParameters), frames)
        self._projection = LocalProjection(read(Origin))
        self._period_s = 1 / read(BroadcasterParameters).rate - TIMER_SLACK_S
        self._broadcast_at = -math.inf
        self._fix_diagnostics: Diagnostics = {}

    def find_mount(self, frame: str) -> Transform | None:
        return self.transforms.find(self._frames.vehicle_frame, frame)

    def add(self, measurement: MotionMeasurement, now: float) -> Poses:
        if isinstance(measurement, Fix) and not (self.fusion or self._broadcaster):
            return Poses()
        if self._broadcaster:
            self._feed_broadcaster(self._broadcaster, measurement, now)
        odometry = self.odometer.add(measurement, now) if self.odometer else None
        localised = self.fusion.add(measurement, now) if self.fusion else None
        return self._share(localised, odometry, now)

    def tick(self, now: float) -> Poses:
        """The broadcaster's timer. Fusion has none: it keeps time by the IMU."""
        if self._broadcaster is None or 0 <= now - self._broadcast_at < self._period_s:
            return Poses()
        self._broadcast_at, pose = now, self._broadcaster.pose_at(now)
        if pose is None:
            return Poses()
        unmeasured = math.nan, math.nan, math.nan
        return self._share(Estimate(now, *pose.as_xy_yaw(), *unmeasured), None, now)

    def diagnostics(self, now: float) -> dict[str, Diagnostics]:
        """By the name of each stage's node."""
        stages = {
            "gps_imu_fusion": self.fusion,
            "vehicle_tf_broadcaster": self._broadcaster,
            "odometry": self.odometer,
        }
        found = {node: stage.diagnostics(now) for node, stage in stages.items() if stage}
        if self._broadcaster:
            found["gps_to_local_cartesian"] = self._fix_diagnostics
        return found

    def _share(self, localised: Estimate | None, odometry: Estimate | None, now: float) -> Poses:
        if localised and self.odometer:
            odometry = self.odometer.add_localised(localised, now) or odometry
        if planned_from := odometry if self._plans_in_odom else localised:
            pose = planned_from.reference_from_vehicle
            edge = Edge(self.lane_frame, self._frames.vehicle_frame, pose)
            self.transforms.add(edge, planned_from.stamp)
        return Poses(localised, odometry)

    def _feed_broadcaster(
        self, broadcaster: Broadcaster, measurement: MotionMeasurement, now: float
    ) -> None:
        match measurement:
            case Heading(yaw=yaw):
                broadcaster.add_yaw(now, yaw)
            case Fix() if measurement.defect:
                self._fix_diagnostics = warnings_from(fix=measurement.defect)
            case Fix(stamp, latitude, longitude):
                mistake = self._projection.origin_mistake(latitude, longitude)
                self._fix_diagnostics = {"origin": Diagnostic(mistake, True)} if mistake else {}
                if not mistake:
                    xy = self._projection.to_xy(latitude, longitude)
                    broadcaster.add_position(stamp, xy, self._frames.reference_frame)
