"""The vehicle's present pose from its last few fixes, with no IMU."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from slalom_core import Floats, Parameters, Transform, parameter, wrap_angle
from slalom_localization.cadence import Cadence

FIT_SPAN_S = 0.65  # long enough to average noise, short enough to follow a bend
MIN_FIXES_FITTED = 3  # for a slow receiver
FIX_NOISE_M = 0.02  # with the next figure, how readily the fit believes in acceleration
TYPICAL_ACCELERATION = 3.0  # m/s²
MIN_TRAIL_M = 0.8  # a shorter baseline would turn the fixes' noise into degrees of heading
MIN_STEP_M = 0.15  # smaller moves are a standstill's jitter
JUMP_ALLOWANCE_M = 1.5  # for receivers without RTK


@dataclass(frozen=True)
class PredictorParameters(Parameters):
    fix_timeout: float = parameter(
        0.4,
        "Stop publishing the pose when the last fix is older than both this and 1.5 of "
        "the receiver's periods",
        "s",
        0.01,
        10,
    )
    yaw_timeout: float = parameter(
        0.3, "Take the heading from motion once `global_yaw` is this old", "s", 0.01, 1e6
    )
    jump_acceleration: float = parameter(
        20.0, "A fix that would need more than this to reach is a jump", "m/s²", 0.1, 1e6
    )


class PosePredictor:
    """Extrapolates the antenna's track. Heading from motion assumes that the car goes forward."""

    def __init__(
        self, vehicle_from_antenna: Transform, parameters: PredictorParameters | None = None
    ) -> None:
        self._antenna = vehicle_from_antenna.translation[:2]
        self._parameters = parameters or PredictorParameters()
        self._trail_m = max(float(self._antenna[0]), MIN_TRAIL_M)
        self._fixes: deque[tuple[float, Floats]] = deque()
        self._cadence = Cadence(self._parameters.fix_timeout)
        self._polynomial = np.zeros((3, 2))  # position, velocity and acceleration at the last fix
        self._measured_yaw: tuple[float, float] | None = None  # stamp, yaw
        self._anchor: Floats = np.zeros(2)  # where the antenna was when `_trailing_yaw` last moved
        self._trailing_yaw: float | None = None

    def add_yaw(self, stamp: float, yaw: float) -> None:
        self._measured_yaw = stamp, yaw

    def add_position(self, stamp: float, antenna_xy: Floats) -> bool:
        """Return whether the fix was taken. Jumps are refused until the last good fix is stale."""
        age = stamp - self._fixes[-1][0] if self._fixes else math.inf
        is_stale = abs(age) > self._cadence.timeout
        self._cadence.tick(stamp)
        if is_stale:
            self._fixes.clear()
            self._anchor, self._trailing_yaw = antenna_xy, None
        elif age <= 0 or self._is_jump(age, antenna_xy):
            return False
        self._fixes.append((stamp, antenna_xy))
        while len(self._fixes) > MIN_FIXES_FITTED and self._fixes[0][0] < stamp - FIT_SPAN_S:
            self._fixes.popleft()
        self._fit()
        moved = math.dist(antenna_xy, self._anchor)
        if moved > (self._trail_m if self._trailing_yaw is None else MIN_STEP_M):
            self._anchor, self._trailing_yaw = antenna_xy, self._yaw_after_moving_to(antenna_xy)
        return True

    def why_no_pose(self, now: float) -> str | None:
        if not self._fixes:
            return "no GPS fix yet"
        if abs(age := now - self._fixes[-1][0]) > self._cadence.timeout:
            return f"the last GPS fix is stale: its stamp is {age:.1f} s behind the clock"
        if len(self._fixes) < 2:
            return "one GPS fix does not tell the speed"
        if self._fresh_yaw(now) is None and self._trailing_yaw is None:
            return "no heading: none is published, and the car has not moved yet"
        return None

    def pose_at(self, now: float) -> Transform | None:
        """Return reference_from_vehicle, or None where `why_no_pose` has a reason."""
        if self.why_no_pose(now):
            return None
        antenna_xy = self._extrapolate(now - self._fixes[-1][0])
        yaw = self._fresh_yaw(now)
        if yaw is None:
            yaw = self._yaw_after_moving_to(antenna_xy)
        x, y = antenna_xy - Transform.from_xy_yaw(0, 0, yaw).apply_xy(self._antenna)
        return Transform.from_xy_yaw(x, y, yaw)

    def _fresh_yaw(self, now: float) -> float | None:
        if self._measured_yaw and abs(now - self._measured_yaw[0]) <= self._parameters.yaw_timeout:
            return self._measured_yaw[1]
        return None

    def _is_jump(self, age: float, antenna_xy: Floats) -> bool:
        reach = JUMP_ALLOWANCE_M + self._parameters.jump_acceleration * age**2 / 2
        return len(self._fixes) > 1 and math.dist(antenna_xy, self._extrapolate(age)) > reach

    def _fit(self) -> None:
        stamps, points = (np.array(column) for column in zip(*self._fixes, strict=True))
        ages = stamps - stamps[-1]
        design = np.column_stack([np.ones_like(ages), ages, ages**2 / 2])
        prior = np.diag([0.0, 1e-9, (FIX_NOISE_M / TYPICAL_ACCELERATION) ** 2])
        self._polynomial = np.linalg.solve(design.T @ design + prior, design.T @ points)

    def _extrapolate(self, age: float) -> Floats:
        position: Floats = np.array([1.0, age, age**2 / 2]) @ self._polynomial
        return position

    def _yaw_after_moving_to(self, antenna_xy: Floats) -> float:
        """The rear axle trails the antenna as a trailer does its hitch, along a tractrix."""
        east, north = antenna_xy - self._anchor
        course = math.atan2(north, east)
        if self._trailing_yaw is None:
            return course
        lag = wrap_angle(self._trailing_yaw - course)
        decay = math.exp(-math.hypot(east, north) / self._trail_m)
        return wrap_angle(course + 2 * math.atan(math.tan(lag / 2) * decay))
