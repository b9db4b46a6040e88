"""The speed law: as fast as the path allows, within the grip that the bend leaves."""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Floats
from slalom_driving.control.model import STEP_S
from slalom_driving.control.path import Path
from slalom_planning import PathParameters

SPEED_GAIN = 5.0  # 1/s
MAX_GAIN_TIMES_DELAY = 0.9  # a later pedal, or a later measurement of speed, needs a lower gain
SLOPE_S = 0.1  # the limit's slope is measured over the distance driven in this time,
MIN_SLOPE_M = 0.2  # and over no less than this
ANTICIPATION_S, ANTICIPATION_SLACK = 0.1, 2.0  # and m/s² that can be made up for in that time
# Multiples of the grip ellipse. A plan may use all of it, so catching up with one takes more.
DRIVING_RESERVE, BRAKING_RESERVE = 1.03, 1.12
MIN_BRAKING_SHARE = 0.35  # a car that is too fast for its bend must still slow down
STOP_SHORT_M = 0.25  # the pedal's delay makes a stop this uncertain
CREEP_SPEED, MIN_MOVE_M = 0.5, 1.0  # a car at rest does not chase the jitter of a path's end


class Pace:
    def __init__(self, limits: PathParameters) -> None:
        self._limits = limits

    def hardest_braking(self, lateral: float) -> float:
        """The acceleration, which is negative, that is left beside this lateral one."""
        share = max(self._spare(lateral, BRAKING_RESERVE), MIN_BRAKING_SHARE)
        return -self._limits.max_braking * share

    def wanted(
        self, path: Path, along: float, *, speed: float, lateral: float, delay: float
    ) -> tuple[float, float]:
        """The speed limit and the acceleration, for a car that is at `along` when they act."""
        braking, room = self.hardest_braking(lateral), path.distance_to_stop(along) - STOP_SHORT_M
        if room <= 0 or (speed < CREEP_SPEED and room < MIN_MOVE_M):
            return 0.0, braking
        span = max(speed * SLOPE_S, MIN_SLOPE_M) / 2
        behind, limit, ahead = (path.speed_at(along + offset) for offset in (-span, 0.0, span))
        slope = (ahead**2 - behind**2) / (4 * span)
        slope *= min(speed / max(limit, CREEP_SPEED), 1.5) if slope < 0 else 1.0
        wanted = slope + min(SPEED_GAIN, MAX_GAIN_TIMES_DELAY / delay) * (limit - speed)
        # A pedal takes time to swing, so it starts early for a limit that is about to fall.
        far = along + 2 * span + speed * ANTICIPATION_S
        on_average = (path.speed_at(far) ** 2 - speed**2) / (2 * (far - along))
        wanted = min(wanted, on_average + ANTICIPATION_SLACK)
        stopping = speed**2 / (2 * room)
        if stopping > self._limits.max_braking:
            wanted = min(wanted, -stopping)
        driving = self._limits.max_acceleration * min(self._spare(lateral, DRIVING_RESERVE), 1.0)
        return limit, min(max(wanted, braking), driving)

    def forecast(
        self, path: Path, along: float, speed: float, is_braking: bool, steps: int
    ) -> Floats:
        """The speeds of the coming steps, roughly."""
        limits, times = self._limits, STEP_S * np.arange(steps)
        slowest = np.maximum(speed - limits.max_braking * times, 0.0)
        if is_braking:
            return slowest
        fastest = speed + limits.max_acceleration * times
        allowed = np.minimum(path.speed(along + speed * times), fastest)
        allowed = path.speed(along + times * (speed + allowed) / 2)
        # The present departure from the limit dies away as the speed law makes it.
        allowed = allowed + (speed - allowed[0]) * np.exp(-SPEED_GAIN * times)
        speeds: Floats = np.maximum(np.minimum(allowed, fastest), slowest)
        return speeds

    def _spare(self, lateral: float, reserve: float) -> float:
        used = lateral / self._limits.max_lateral_acceleration
        return math.sqrt(max(reserve**2 - used**2, 0.0))
