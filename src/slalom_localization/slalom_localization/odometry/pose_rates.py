"""Speeds from a stream of poses, for a vehicle with no IMU."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from slalom_core import wrap_angle
from slalom_localization.fusion.estimator import Estimate

# In rad/s. A pose predicted from fixes steps by centimetres at each fix, which must be smoothed;
# the heading is cleaner, and the steering needs it sooner.
POSITION_BANDWIDTH, YAW_BANDWIDTH = 5.0, 32.0
MAX_GAP_S = 0.25
MAX_STEP_M, MAX_STEP_RAD = 1.0, 0.3  # a pose further than this from the expected one has jumped
START_S = 0.1  # the first speed is measured over this long


class Step(NamedTuple):
    moved: complex  # forward + i·leftward, in the vehicle's frame before the step
    turn: float


class PoseRates:
    """Tracks the poses with a smooth one, whose speeds it reports. A jump does not reach them."""

    def __init__(self) -> None:
        self._stamp = -math.inf
        self._place, self._yaw = 0j, 0.0
        self._velocity, self._acceleration, self._yaw_rate = 0j, 0.0, 0.0  # in the vehicle's frame
        self._first: Estimate | None = None  # until there is a speed
        self.step: Step | None = None  # the smooth pose's last, unless the poses jumped

    def add(self, pose: Estimate) -> tuple[float, float, float] | None:
        """Return the speed, the lateral speed and the yaw rate, once they are known."""
        dt, place = pose.stamp - self._stamp, complex(pose.x, pose.y)
        self._stamp, self.step, place_before, yaw_before = pose.stamp, None, self._place, self._yaw
        if not 0 < dt < MAX_GAP_S:
            self._first = pose
        if self._first:
            return self._start(self._first, pose)
        self._place += self._velocity * cmath.rect(dt, self._yaw + self._yaw_rate * dt / 2)
        self._yaw += self._yaw_rate * dt
        self._velocity += self._acceleration * dt
        miss = (place - self._place) * cmath.rect(1, -self._yaw)
        turn = wrap_angle(pose.yaw - self._yaw)
        if abs(miss) > MAX_STEP_M or abs(turn) > MAX_STEP_RAD:
            self._place, self._yaw = place, pose.yaw
        else:
            self._correct(miss, turn, dt)
            moved = (self._place - place_before) * cmath.rect(1, -yaw_before)
            self.step = Step(moved, self._yaw - yaw_before)
        return self._velocity.real, self._velocity.imag, self._yaw_rate

    def _start(self, first: Estimate, pose: Estimate) -> tuple[float, float, float] | None:
        elapsed, turn = pose.stamp - first.stamp, wrap_angle(pose.yaw - first.yaw)
        if elapsed < START_S:
            return None
        self._first, self._place, self._yaw = None, complex(pose.x, pose.y), pose.yaw
        moved = (self._place - complex(first.x, first.y)) * cmath.rect(1, -first.yaw - turn / 2)
        self._velocity, self._acceleration = complex(moved.real / elapsed), 0.0
        self._yaw_rate = turn / elapsed
        return self._velocity.real, 0.0, self._yaw_rate

    def _correct(self, miss: complex, turn: float, dt: float) -> None:
        """Critically damped: of third order along the vehicle, and of second order otherwise."""
        kept = math.exp(-POSITION_BANDWIDTH * dt)
        share = 1 - kept
        moved = complex(miss.real * (1 - kept**3), miss.imag * (1 - kept**2))
        self._place += moved * cmath.rect(1, self._yaw)
        self._velocity += complex(miss.real * 1.5 * (1 + kept), miss.imag) * share**2 / dt
        self._acceleration += miss.real * share**3 / dt**2
        kept = math.exp(-YAW_BANDWIDTH * dt)
        self._yaw += turn * (1 - kept**2)
        self._yaw_rate += turn * (1 - kept) ** 2 / dt
