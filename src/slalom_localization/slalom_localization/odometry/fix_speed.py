"""A speed from GPS fixes alone, for the time before anything knows the heading."""

from __future__ import annotations

import math
from typing import NamedTuple

from slalom_localization.measurements import Fix

METRES_PER_DEGREE = 111_200.0  # within 0.6% anywhere on Earth
UNSTATED_VARIANCE, MIN_VARIANCE = 1.0, 1e-4  # m²
WANTED_SIGMA = 0.1  # m/s; the fixes are taken far enough apart in time to give this
MIN_BASELINE_S, MAX_BASELINE_S = 0.25, 2.0
# A receiver's stated error mostly wanders slowly, and so cancels between two nearby fixes.
MAX_CHORD_SIGMA_M = 0.6
CONFIRMING_SIGMAS = 4.0


class SpeedError(NamedTuple):
    too_slow_by: float  # m/s, of the odometry's mean speed between two fixes
    sigma: float
    is_confirmed: bool  # it is far beyond the noise, as was the last; a jump shows only once


class FixSpeed:
    """Compares how far the antenna has moved by its fixes with how far it has by the odometry."""

    def __init__(self) -> None:
        self._anchor: tuple[Fix, complex] | None = None
        self._last_error = 0.0

    def add(self, fix: Fix, antenna_in_odom: complex) -> SpeedError | None:
        first, start = self._anchor or (fix, antenna_in_odom)
        elapsed = fix.stamp - first.stamp
        if not 0 < elapsed < 2 * MAX_BASELINE_S:
            self._anchor = fix, antenna_in_odom
            return None
        stated = fix.variance or math.nan
        variance = max(stated, MIN_VARIANCE) if 0 < stated < math.inf else UNSTATED_VARIANCE
        sigma = min(math.sqrt(2 * variance), MAX_CHORD_SIGMA_M)
        if elapsed < min(max(sigma / WANTED_SIGMA, MIN_BASELINE_S), MAX_BASELINE_S):
            return None
        self._anchor = fix, antenna_in_odom
        east = math.remainder(fix.longitude - first.longitude, 360)
        east *= math.cos(math.radians(fix.latitude))
        chord = METRES_PER_DEGREE * math.hypot(east, fix.latitude - first.latitude)
        chord = math.sqrt(max(chord**2 - 2 * sigma**2, 0.0))  # noise alone has a length too
        error, sigma = (chord - abs(antenna_in_odom - start)) / elapsed, sigma / elapsed
        is_repeated = abs(error - self._last_error) < abs(error) / 2
        is_confirmed = is_repeated and abs(error) > CONFIRMING_SIGMAS * sigma
        self._last_error = error
        return SpeedError(error, sigma, is_confirmed)
