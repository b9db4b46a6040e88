"""The car's outline, carried along a path."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slalom_core import Bools, Floats, Vehicle
from slalom_planning.paths.curve import STEP_M, Curve
from slalom_planning.plane import Points

CONE_RADIUS_M = 0.11  # of a Formula Student cone's base
GUIDE_SHARE = 0.5  # of the nose: with this point on the path, the car sweeps both sides alike
STEERING_LOCK = 0.5  # rad at the front wheels, which nearly any car can reach


class Sweep(NamedTuple):
    """Each array has a row for each of the path's points, and a column for each cone."""

    local: Points  # the cone as the car sees it: ahead of the guide point, and to its left
    overshoot: Floats  # how far it lies ahead of the nose or behind the tail; 0 if alongside
    clearance: Floats  # from the outline to its base; negative where they touch


class Outline:
    def __init__(self, vehicle: Vehicle) -> None:
        self.guide_m = GUIDE_SHARE * vehicle.nose  # ahead of the rear axle
        self.front_m = vehicle.nose - self.guide_m
        self.half_width = vehicle.width / 2
        self.max_curvature = math.tan(STEERING_LOCK) / vehicle.wheelbase
        self._nose, self._tail = vehicle.nose, vehicle.tail
        self._half_length = (vehicle.nose + vehicle.tail) / 2
        self._middle = vehicle.nose - self._half_length - self.guide_m  # ahead of the guide point

    def sweep(self, curve: Curve, cones: Points) -> Sweep:
        """The rear axle trails the guide point, so the car points as the path did at that axle."""
        along = np.arange(len(curve.points)) * STEP_M
        axle = along - self.guide_m
        yaw = np.interp(axle, along, curve.heading) + np.minimum(axle, 0) * curve.curvature[0]
        local = (cones - curve.points[:, None]) * np.exp(-1j * yaw)[:, None]
        overshoot = np.maximum(abs(local.real - self._middle) - self._half_length, 0)
        beside = np.maximum(abs(local.imag) - self.half_width, 0)
        return Sweep(local, overshoot, np.sqrt(overshoot**2 + beside**2) - CONE_RADIUS_M)

    def is_beneath(self, cones: Points) -> Bools:
        """Which cones, in the vehicle's frame, lie well inside the car, behind its guide point."""
        is_between_sides = abs(cones.imag) < self.half_width - CONE_RADIUS_M
        beneath: Bools = is_between_sides & (-self._tail < cones.real) & (cones.real < self.guide_m)
        return beneath

    def curvature_to_miss(self, cone: complex, side: float, radius: float) -> float:
        """How hard the car must steer from now on to leave a cone on its left (`side` 1) or on its
        right (-1). The cone is in the vehicle's frame, ahead of the rear axle.
        """
        overlap = self.half_width + radius - side * cone.imag
        if overlap <= 0:
            return 0.0
        # The front corner passes the cone if it is no further than the cone from the turn's centre.
        spare = abs(cone) ** 2 - self._nose**2 - (self.half_width + radius) ** 2
        return 2 * overlap / spare if cone.real > self._nose and spare > 0 else math.inf
