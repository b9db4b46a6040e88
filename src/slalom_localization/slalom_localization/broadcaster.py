"""The stage that gives the vehicle's pose from local positions and a heading, with no IMU."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slalom_core import (
    Diagnostics,
    Edge,
    Floats,
    Frames,
    Parameters,
    Transform,
    parameter,
    warnings_from,
)
from slalom_localization.predictor import PosePredictor, PredictorParameters


@dataclass(frozen=True)
class BroadcasterParameters(Parameters):
    publish_tf: bool = parameter(
        True, "Publish the pose on TF; with false, another node must do so"
    )
    rate: float = parameter(50.0, "How often the moving edge is published", "Hz", 20, 1000)
    publish_sensor_tf: bool = parameter(False, "Publish antenna to sensor, for a car with no URDF")
    sensor_offset_z: float = parameter(-0.1, "The sensor's height over the antenna", "m", -10, 10)

    def fixed_edges(self, frames: Frames) -> list[Edge]:
        mount = Transform.from_xyz([0, 0, self.sensor_offset_z])
        edge = Edge(frames.antenna_frame, frames.sensor_frame, mount)
        return [edge] if self.publish_sensor_tf else []


class Broadcaster:
    """`find_mount` gives vehicle_from_frame for a frame's name, or None while that is unknown."""

    def __init__(
        self,
        find_mount: Callable[[str], Transform | None],
        parameters: PredictorParameters,
        frames: Frames,
    ) -> None:
        self._find_mount, self._parameters, self._frames = find_mount, parameters, frames
        self._predictor: PosePredictor | None = None
        self._warnings: dict[str, str | None] = {}  # about the last input of each kind

    def add_position(self, stamp: float, antenna_xy: Floats, frame: str) -> None:
        problem, predictor = None, self._ready_predictor()
        if not np.isfinite(antenna_xy).all():
            problem = "the position is not finite"
        elif frame != self._frames.reference_frame:
            problem = f"the position is not in '{self._frames.reference_frame}'"
        elif predictor and not predictor.add_position(stamp, antenna_xy):
            problem = "rejected a GPS fix that jumps or is out of order"
        self._warnings["position"] = problem

    def add_yaw(self, now: float, yaw: float) -> None:
        self._warnings["heading"] = None if math.isfinite(yaw) else "the heading is not finite"
        if math.isfinite(yaw) and (predictor := self._ready_predictor()):
            predictor.add_yaw(now, yaw)

    def pose_at(self, now: float) -> Transform | None:
        """reference_from_vehicle, or None with the reason in `diagnostics`."""
        predictor = self._ready_predictor()
        return predictor.pose_at(now) if predictor else None

    def diagnostics(self, now: float) -> Diagnostics:
        frames, predictor = self._frames, self._ready_predictor()
        unplaced = f"TF does not join '{frames.antenna_frame}' to '{frames.vehicle_frame}'"
        lack = predictor.why_no_pose(now) if predictor else unplaced
        return warnings_from(pose=lack, **self._warnings)

    def _ready_predictor(self) -> PosePredictor | None:
        """There is none until TF says where the antenna is mounted."""
        if self._predictor is None and (mount := self._find_mount(self._frames.antenna_frame)):
            self._predictor = PosePredictor(mount, self._parameters)
        return self._predictor
