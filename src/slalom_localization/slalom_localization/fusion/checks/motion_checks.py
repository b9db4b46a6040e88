"""The checks of the sensors against the motion, and a record of what they compared."""

from __future__ import annotations

from collections import deque

import numpy as np

from slalom_core import Floats
from slalom_localization.fusion.checks.aid_checks import HeadingCheck, WheelCheck
from slalom_localization.fusion.checks.clock_checks import ShiftCheck
from slalom_localization.fusion.checks.comparison import Comparer, Comparison
from slalom_localization.fusion.checks.imu_checks import (
    AccelerometerCheck,
    GravityCheck,
    GyroCheck,
)
from slalom_localization.fusion.filter.motion import GRAVITY
from slalom_localization.fusion.inputs.fixes import Position
from slalom_localization.fusion.inputs.readings import Block

KEPT_COMPARISONS, KEPT_BLOCKS = 3000, 3000  # about half an hour of each
BLOCKS_PER_RECORD = 5


class MotionChecks:
    """Their verdicts outlive a restart of the filter, as the set-up does."""

    def __init__(self, max_reverse_distance: float) -> None:
        self.gravity, self.gyro = GravityCheck(), GyroCheck()
        self.accelerometer = AccelerometerCheck(max_reverse_distance)
        self.wheels, self.heading = WheelCheck(), HeadingCheck()
        self.shift = ShiftCheck()
        self.comparer = Comparer()
        self._max_reverse_distance = max_reverse_distance
        self._comparisons: deque[Comparison] = deque(maxlen=KEPT_COMPARISONS)
        self._upward: deque[tuple[float, float]] = deque(maxlen=KEPT_BLOCKS)
        self._block_count = 0

    def add_block(self, stamp: float, block: Block) -> None:
        self.comparer.add_block(stamp, block)
        if block.is_measured:
            self.gravity.add(block)
            self._block_count += 1
            if self._block_count % BLOCKS_PER_RECORD == 0:
                self._upward.append((stamp, block.mean[5]))

    def add_position(self, position: Position) -> None:
        if row := self.comparer.add_position(position):
            self._comparisons.append(row)
            if self.gravity.is_plausible:  # or the axes mean nothing
                self.gyro.add(row)
                self.accelerometer.add(row)
                self.shift.add(row)
            is_forwards = self.accelerometer.is_forwards or row.leg_m > self._max_reverse_distance
            self.wheels.add(row, is_forwards)
            self.heading.add(row, is_forwards)

    def record(self) -> dict[str, Floats]:
        """By quantity, (N, 3) rows of a stamp, the expected value and the sensor's value."""
        rows = self._comparisons
        series = {
            "turn_rate": [(r.stamp, r.turn_rate, r.imu[2]) for r in rows],
            "forward_acceleration": [(r.stamp, r.acceleration, r.imu[3]) for r in rows],
            "leftward_acceleration": [(r.stamp, r.turn_rate * r.speed, r.imu[4]) for r in rows],
            "upward_acceleration": [(stamp, GRAVITY, value) for stamp, value in self._upward],
            "speed": [(r.stamp, r.speed, r.wheel_speed) for r in rows],
            "heading": [(r.stamp, r.course, r.heading) for r in rows],
        }
        return {name: np.reshape(values, (-1, 3)) for name, values in series.items()}
