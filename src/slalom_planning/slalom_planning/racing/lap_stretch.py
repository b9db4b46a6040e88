"""The stretch of a racing line that lies ahead of the car, and the change-over on to it."""

from __future__ import annotations

import numpy as np

from slalom_core import Floats, Transform
from slalom_planning.paths.curve import Curve
from slalom_planning.plane import Pose, place_and_heading
from slalom_planning.racing.anchor import Anchor
from slalom_planning.racing.last_path import easing
from slalom_planning.racing.line import Line

MAX_ASIDE_M = 2.5  # a car further from the line is not on its lap
EASING_M = 20.0  # at most; it ends where the line that is left ends
MAX_LAP_SHARE = 0.8
MAX_EASED_M = 2.0  # lines further apart than this are joined later, where they come closer


class LapStretch:
    """Call `place_car` before the other methods, whose lines are in the lane's frame."""

    def __init__(self, lap: Line, cones: Floats) -> None:
        """`lap` is closed, and was planned between `cones`."""
        self.lap, self._anchor = lap, Anchor(cones)
        self._lap_from_lane, self._first = Transform.identity(), 0  # and the point at the car
        self._eased_from = 0
        self._easing: Floats = np.empty(0)  # offsets of the points from `_eased_from` on

    def place_car(self, pose: Pose, cones: Floats, map_from_lane: Transform) -> bool:
        """Find the car on the lap, given the present map's cones. False if it is not there."""
        lap_from_lane = self._anchor.line_from_lane(cones, map_from_lane, complex(*pose[:2]))
        if lap_from_lane is None:
            return False
        car, heading = place_and_heading((lap_from_lane @ Transform.from_xy_yaw(*pose)).as_xy_yaw())
        runs_along = (self.lap.tangents / heading).real > 0  # the next lane may be nearer
        ranges = np.where(runs_along, abs(self.lap.points - car), np.inf)
        self._lap_from_lane, self._first = lap_from_lane, int(ranges.argmin())
        return bool(ranges.min() < MAX_ASIDE_M)

    def ease_from(self, kept: Line) -> bool:
        """Begin on the line `kept`, and blend into the lap. False if they cannot be joined here."""
        lap = self.lap
        points = lap.points.take(self._first + np.arange(round(EASING_M / lap.step)), mode="wrap")
        offsets = easing(kept.transformed(self._lap_from_lane), points, lap.step)
        if offsets is None or abs(offsets).max() > MAX_EASED_M:
            return False
        self._eased_from, self._easing = self._first, offsets
        return True

    def ahead(self, length: float) -> Curve:
        """`length` metres from the car onward, but never so far that the line meets itself."""
        first, count = self._first, len(self.lap)
        # A car that stands may seem to move back by a point.
        passed = (first - self._eased_from + 1) % count - 1
        if passed >= len(self._easing):
            self._easing = np.empty(0)
        steps = np.arange(round(min(length / self.lap.step, MAX_LAP_SHARE * count)) + 1)
        lap, indices = self.lap, (first + steps) % count
        line = Line(
            lap.points[indices],
            lap.tangents[indices],
            lap.curvature[indices],
            lap.step,
            closed=False,
        )
        curve = line.transformed(self._lap_from_lane.inverse()).as_curve()
        if not len(self._easing):
            return curve
        return curve.shifted(np.append(self._easing, 0.0).take(passed + steps, mode="clip"))
