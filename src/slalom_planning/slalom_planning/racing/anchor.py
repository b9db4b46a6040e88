"""Ties a racing line to the cones that it was planned between.

A map goes on being corrected, and a correction may move a whole part of it by a metre, together
with the car's pose. A line that stayed at its coordinates would then jump sideways. So the line
keeps its own copy of the cones, and that copy is fitted to the present map round the car.
"""

from __future__ import annotations

import cmath

import numpy as np
from scipy.spatial.distance import cdist

from slalom_core import Floats, Transform
from slalom_planning.plane import Points, as_points, as_xy

REACH_M = 15.0  # a cone's weight falls to zero at this distance from the car
SAME_CONE_M = 0.7  # below half the spacing of the closest cones
MIN_CONES, MIN_SHARE = 3, 0.6  # that must be recognised, of those within reach


class Anchor:
    def __init__(self, cones: Floats) -> None:
        """`cones` are (N, 2) in the line's frame, which is the map's as it was then."""
        self._cones = as_points(cones)
        self._last: Transform | None = None

    def line_from_lane(
        self, cones: Floats, map_from_lane: Transform, car: complex
    ) -> Transform | None:
        """`cones` are the map's. None if they have changed too much round the car."""
        points = as_points(map_from_lane.inverse().apply_xy(cones))
        weights = 1 - (abs(points - car) / REACH_M) ** 2
        points, weights = points[weights > 0], weights[weights > 0]
        # The first guess is right unless the map has moved; the second, unless the odometry has.
        guesses = (map_from_lane, self._last or map_from_lane)
        distances = min(
            (self._distances(points, guess) for guess in guesses),
            key=lambda each: each.min(axis=1).clip(0, SAME_CONE_M).sum(),
        )
        self._last = self._fit(points, weights, distances)
        return self._last

    def _distances(self, points: Points, line_from_lane: Transform) -> Floats:
        distances: Floats = cdist(line_from_lane.apply_xy(as_xy(points)), as_xy(self._cones))
        return distances

    def _fit(self, points: Points, weights: Floats, distances: Floats) -> Transform | None:
        is_known = distances.min(axis=1) < SAME_CONE_M
        if is_known.sum() < max(MIN_CONES, MIN_SHARE * len(points)):
            return None
        shares = weights[is_known] / weights[is_known].sum()
        old, new = self._cones[distances.argmin(axis=1)[is_known]], points[is_known]
        old_centre, new_centre = (shares * old).sum(), (shares * new).sum()
        yaw = cmath.phase(np.vdot(shares * (new - new_centre), old - old_centre))
        origin = old_centre - cmath.rect(1, yaw) * new_centre
        return Transform.from_xy_yaw(origin.real, origin.imag, yaw)
