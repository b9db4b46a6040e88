"""The stretch of a racing line that lies ahead of the car, and the change-over on to it."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Polynomial

from slalom_core import Floats
from slalom_planning.paths.curve import Curve
from slalom_planning.racing.line import Line

MAX_ASIDE_M = 2.5  # a car further from the line is not on its lap
EASING_M = 20.0  # at most; it ends where the line that is left ends
MIN_EASING_M = 8.0
MAX_EASED_M = 2.0  # lines further apart than this are joined later, where they come closer
EASING_DEGREE = 5  # of the polynomial that smooths the gap between the lines


class LapStretch:
    """All points are in the frame of `lap`, a closed line."""

    def __init__(self, lap: Line) -> None:
        self.lap = lap
        self._eased_from = 0
        self._easing: Floats = np.empty(0)  # offsets of the points from `_eased_from` on

    def ease_from(self, kept: Line, car: complex, heading: complex) -> bool:
        """Begin on the line `kept`, and blend into the lap. False if they cannot be joined here.

        A blend of two lines that pass between the same cones passes between them too.
        """
        first = self._nearest(car, heading)
        if first is None:
            return False
        indices = (first + np.arange(round(EASING_M / self.lap.step))) % len(self.lap)
        along, aside = kept.locate(self.lap.points[indices])
        abreast = along < kept.along[-1]
        gap = -aside[: np.append(abreast, False).argmin()]
        if len(gap) * self.lap.step < MIN_EASING_M or len(gap) <= EASING_DEGREE:
            return False
        share = np.linspace(0.0, 1.0, len(gap))
        blend = 1 - share**3 * (10 - 15 * share + 6 * share**2)  # keeps the curvature continuous
        self._eased_from = first
        self._easing = Polynomial.fit(share, gap, EASING_DEGREE)(share) * blend
        return bool(abs(self._easing).max() < MAX_EASED_M)

    def ahead(self, car: complex, heading: complex, length: float) -> Curve | None:
        """`length` metres from the car onward; None if the car is not on the lap."""
        first, count = self._nearest(car, heading), len(self.lap)
        if first is None:
            return None
        # A car that stands may seem to move back by a point.
        passed = (first - self._eased_from + 1) % count - 1
        if passed >= len(self._easing):
            self._easing = np.empty(0)
        steps = np.arange(round(length / self.lap.step) + 1)
        lap, indices = self.lap, (first + steps) % count
        headings = np.unwrap(np.angle(lap.tangents[indices]))
        curve = Curve(lap.points[indices], headings, lap.curvature[indices])
        if not len(self._easing):
            return curve
        return curve.shifted(np.append(self._easing, 0.0).take(passed + steps, mode="clip"))

    def _nearest(self, car: complex, heading: complex) -> int | None:
        """A stretch that runs the other way is passed over, however near it is."""
        ranges = np.where(
            (self.lap.tangents / heading).real > 0, abs(self.lap.points - car), np.inf
        )
        return int(ranges.argmin()) if ranges.min() < MAX_ASIDE_M + self.lap.step else None
