"""Decide when the hand and the target have both come to rest."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slalom_calibration.hand_eye.samples import PosePairs
from slalom_calibration.hand_eye.solving.fitting import nearest_rotations
from slalom_core import Parameters, Transform, parameter

MIN_READINGS = 3


@dataclass(frozen=True)
class StillnessParameters(Parameters):
    still_time: float = parameter(
        0.5, "How long the hand and the target must be still together", "s", 0.05, 60
    )
    hand_distance: float = parameter(
        0.0005, "How far the hand may move and still count as at rest", "m", 1e-6, 0.1
    )
    hand_angle: float = parameter(
        0.003, "How far the hand may turn and still count as at rest", "rad", 1e-6, 0.5
    )
    target_distance: float = parameter(
        0.004, "How far the measured position of a target at rest may vary", "m", 1e-6, 0.1
    )
    target_angle: float = parameter(
        0.035, "How far the measured orientation of a target at rest may vary", "rad", 1e-6, 0.5
    )


class Rest:
    """The latest readings of one pose, back to when it last moved."""

    def __init__(self, distance: float, angle: float) -> None:
        self.stamps: list[float] = []
        self.has_moved = False
        self._poses: list[Transform] = []
        self._distance, self._angle = distance, angle

    def add(self, stamp: float, pose: Transform) -> None:
        if self.stamps:
            if stamp == self.stamps[-1]:
                return  # a publisher that has stopped is not a thing at rest
            change = self._poses[0].inverse() @ pose
            if (
                stamp < self.stamps[-1]
                or change.distance > self._distance
                or change.angle > self._angle
            ):
                self.stamps, self._poses, self.has_moved = [], [], True
        self.stamps.append(stamp)
        self._poses.append(pose)

    def mean_since(self, stamp: float) -> Transform:
        poses = [p.as_matrix() for t, p in zip(self.stamps, self._poses, strict=True) if t >= stamp]
        mean = np.mean(poses, axis=0)
        return Transform(nearest_rotations(mean[:3, :3]), mean[:3, 3])


class StillSample:
    """One sample in the making. It goes by the readings' stamps, so a late camera does no harm."""

    def __init__(self, parameters: StillnessParameters) -> None:
        self.hand = Rest(parameters.hand_distance, parameters.hand_angle)
        self.target = Rest(parameters.target_distance, parameters.target_angle)
        self._still_time = parameters.still_time

    def result(self) -> PosePairs | None:
        """The mean of each pose, once both have rested through the same stretch of time."""
        rests = self.hand, self.target
        if min(len(rest.stamps) for rest in rests) < MIN_READINGS:
            return None
        start = max(rest.stamps[0] for rest in rests)
        if min(rest.stamps[-1] for rest in rests) - start < self._still_time:
            return None
        return PosePairs.from_transforms(*([rest.mean_since(start)] for rest in rests))

    def why_not(self) -> str:
        for name, rest in (("hand", self.hand), ("target", self.target)):
            lasted = rest.stamps[-1] - rest.stamps[0] if rest.stamps else -math.inf
            if lasted < self._still_time or len(rest.stamps) < MIN_READINGS:
                return f"the {name} is moving" if rest.has_moved else f"no new {name} poses arrive"
        return "the hand's and the target's stamps do not overlap; check their clocks"
