"""Which cones bound the lane, and on which side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slalom_core import Bools, Floats, Ints, Parameters, parameter
from slalom_core.polyline import cross, resample
from slalom_planning.lane import Lane, Pose, triangulate_sides
from slalom_planning.scans import Color

ROUTE_STEP_M = 0.5
ROUTE_BEHIND_M = 5.0


@dataclass(frozen=True)
class ClassifierParameters(Parameters):
    horizon: float = parameter(30.0, "How far ahead the lane is followed", "m", 5, 200)
    max_lane_width: float = parameter(8.0, "The widest lane", "m", 1, 30)


class ConeClassifier:
    def __init__(
        self, route: Floats | None = None, parameters: ClassifierParameters | None = None
    ) -> None:
        self._parameters = parameters or ClassifierParameters()
        self.set_route(route)

    def set_route(self, route: Floats | None) -> None:
        self._route = None if route is None else resample(np.asarray(route, float), ROUTE_STEP_M)

    def update(self, cones: Floats, pose: Pose, colors: Ints, stamp: float) -> Lane:
        """`cones` and `pose` are in the route's frame."""
        if self._route is None or len(self._route) < 2:
            left, right = colors == Color.BLUE, colors == Color.YELLOW
        else:
            left, right = self._sides_of_route(self._route, cones, pose)
        return triangulate_sides(cones[left], cones[right], pose)

    def _sides_of_route(self, route: Floats, cones: Floats, pose: Pose) -> tuple[Bools, Bools]:
        """Judge against the stretch that the car is on and heading along."""
        steps = np.gradient(route, axis=0)
        against = steps @ [np.cos(pose[2]), np.sin(pose[2])] <= 0
        here = np.where(against, np.inf, np.linalg.norm(route - pose[:2], axis=1)).argmin()
        reach = np.arange(-ROUTE_BEHIND_M, self._parameters.horizon, ROUTE_STEP_M) / ROUTE_STEP_M
        stretch = (here + reach.astype(int)) % len(route)
        offsets = cones[:, None] - route[stretch]
        nearest = np.linalg.norm(offsets, axis=2).argmin(axis=1)
        offset = offsets[np.arange(len(cones)), nearest]
        side = cross(steps[stretch][nearest], offset)
        near = np.linalg.norm(offset, axis=1) < self._parameters.max_lane_width / 2
        return near & (side > 0), near & (side < 0)
