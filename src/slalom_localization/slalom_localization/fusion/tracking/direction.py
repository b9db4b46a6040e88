"""Driving or reversing? A course fits both, so the IMU's evidence is weighed against the odds."""

from __future__ import annotations

import math

from slalom_core import wrap_angle
from slalom_localization.fusion.filter.inertial_filter import InertialFilter

# Costs are chi-squared values: twice the negative logarithm of a likelihood.
UNEXPECTED_COST = 6.0  # odds of 20 to 1
BEATEN_COST = 40.0
USUAL_COST_PER_FIX = 4.0  # two axes, and the wheels' constraints between fixes
USUAL_REVERSE_SPEED, MAX_REVERSE_SPEED = 1.5, 7.0  # m/s
MIN_REVERSE_SPEED = 0.1  # m/s; the sign of a lower speed means nothing
MAX_BRAKING = 5.0  # m/s², on average over a stop and a start the other way
SPEED_MEMORY_S = 2.0


class Travel:
    """What the GPS has confirmed of the vehicle's direction. It outlives the filter."""

    def __init__(self, max_reverse_distance: float) -> None:
        self._max_reverse_distance = max_reverse_distance
        self._stamp, self._certain_speed, self._mean_speed = -math.inf, 0.0, 0.0
        self._net_m = 0.0  # forwards, since the start

    def confirm(self, inertial: InertialFilter, is_certain: bool) -> bool:
        """Return False, once, if the filter has reversed so far that it must be wrong."""
        seconds, self._stamp = min(inertial.stamp - self._stamp, 1.0), inertial.stamp
        self._certain_speed = inertial.speed if is_certain else 0.0
        self._mean_speed += (self._certain_speed - self._mean_speed) * seconds / SPEED_MEMORY_S
        if self._has_reversed_too_far:
            return True
        self._net_m += inertial.speed * seconds
        return not self._has_reversed_too_far

    def recent_speed(self, stamp: float) -> float:
        return self._mean_speed * math.exp((self._stamp - stamp) / SPEED_MEMORY_S)

    def allows(self, candidate: InertialFilter) -> bool:
        """Whether a new filter may go the way that it does: reversing takes time to begin."""
        if candidate.speed >= 0:
            return True
        speed, change = self._certain_speed, MAX_BRAKING * (candidate.stamp - self._stamp)
        is_sudden = speed > 0 and speed - candidate.speed > change
        return not (is_sudden or self._has_reversed_too_far or candidate.speed < -MAX_REVERSE_SPEED)

    @property
    def _has_reversed_too_far(self) -> bool:
        return self._net_m < -self._max_reverse_distance


def turn_between(yaw: float, candidate: InertialFilter) -> float:
    return abs(wrap_angle(candidate.yaw - yaw))


def is_unexpected(candidate: InertialFilter, yaw: float | None, speed: float) -> bool:
    """By the expected heading if there is one, and otherwise by the expected speed."""
    if yaw is None:
        return (candidate.speed < 0) != (speed < -MIN_REVERSE_SPEED)
    return turn_between(yaw, candidate) > math.pi / 2


def ranked(filters: list[InertialFilter], unexpected: list[InertialFilter]) -> list[InertialFilter]:
    """Those that are still possible, the likeliest first."""
    filters = [each for each in filters if each.speed > -MAX_REVERSE_SPEED]
    if len(filters) < 2:
        return filters
    # Where neither fits, the fixes are worse than they claim, and their evidence counts for less.
    excess = min(each.chi_squared / (USUAL_COST_PER_FIX * each.fix_count) for each in filters)

    def cost(candidate: InertialFilter) -> float:
        reversing = (min(candidate.speed, 0.0) / USUAL_REVERSE_SPEED) ** 2
        odds = UNEXPECTED_COST if candidate in unexpected else 0.0
        return candidate.chi_squared / max(excess, 1.0) + reversing + odds

    best, rival = sorted(filters, key=cost)
    return [best] if cost(rival) - cost(best) > BEATEN_COST else [best, rival]
