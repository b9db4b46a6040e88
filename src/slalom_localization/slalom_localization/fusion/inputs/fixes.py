"""Fixes in metres, with the noise that they state and the noise that they show."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import NamedTuple

MIN_FIX_NOISE_M = 0.01  # the antenna sways by this much, whatever the receiver claims
WINDOW_FIXES, MIN_FIXES = 30, 10
REVIEW_FIXES = 5  # the noise is measured again after this many
EVIDENT_WANDER = 0.4  # the scatter is measured too roughly to trust a smaller shortfall
# Some drivers state the same variance for RTK float as for RTK fixed. The track then shows it.
EVIDENT_EXCESS, MAX_FLOAT_SCATTER_M, RECENT_FIXES = 6.0, 0.25, 7
MAX_SCATTER_PERIOD_S = 0.25  # between slower fixes, the vehicle's own motion looks like noise
# For white noise of unit standard deviation on each axis:
MEDIAN_THIRD_DIFFERENCE = math.sqrt(20 * 2 * math.log(2))  # the length of a 2D one
MEDIAN_PERIOD_ERROR = 0.6745 * math.sqrt(2)


class Position(NamedTuple):
    """Of the antenna."""

    stamp: float
    xy: complex  # east + i north
    variance: float  # along each axis, as stated, unless the track shows more
    scatter: float  # the part of it that changes from fix to fix; the rest wanders slowly
    timing_variance: float  # s², of the stamp

    @property
    def wander(self) -> float:
        """The variance that no filter can average away."""
        is_evident = self.scatter < EVIDENT_WANDER * self.variance
        return self.variance - self.scatter if is_evident else 0.0


class FixNoise:
    """Third differences cancel a vehicle's smooth motion, and leave the noise. A receiver measures
    at a steady rate, so uneven stamps are the driver's doing, and are noise too."""

    def __init__(self) -> None:
        self._last: deque[tuple[float, complex]] = deque(maxlen=4)
        self._periods: deque[float] = deque(maxlen=WINDOW_FIXES)
        self._scatters: deque[float] = deque(maxlen=WINDOW_FIXES)  # m, each from one difference
        self._recent = deque([0.0] * RECENT_FIXES, maxlen=RECENT_FIXES)  # those that span no jump
        self._scatter, self._timing_variance, self._count = math.inf, 0.0, 0

    def position(self, stamp: float, xy: complex, variance: float) -> Position:
        self._last.append((stamp, xy))
        if len(self._last) == self._last.maxlen:
            self._measure()
        variance = max(variance, MIN_FIX_NOISE_M**2)
        if (shown := statistics.median(self._recent) ** 2) > EVIDENT_EXCESS * variance:
            return Position(stamp, xy, shown, shown, self._timing_variance)
        return Position(stamp, xy, variance, min(self._scatter, variance), self._timing_variance)

    def _measure(self) -> None:
        (first, a), (_, b), (before, c), (stamp, d) = self._last
        scatter = abs(d - 3 * c + 3 * b - a) / MEDIAN_THIRD_DIFFERENCE
        self._periods.append(stamp - before)
        self._scatters.append(scatter)
        if scatter < MAX_FLOAT_SCATTER_M and stamp - first < 3 * MAX_SCATTER_PERIOD_S:
            self._recent.append(scatter)
        self._count += 1
        if self._count % REVIEW_FIXES == 0 and self._count >= MIN_FIXES:
            period = statistics.median(self._periods)
            unevenness = statistics.median([abs(each - period) for each in self._periods])
            self._timing_variance = (unevenness / MEDIAN_PERIOD_ERROR) ** 2
            self._scatter = statistics.median(self._scatters) ** 2
