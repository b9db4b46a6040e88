"""The optional inputs against the GPS: the wheel speed, and the heading from outside."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Callable

from slalom_localization.fusion.checks.comparison import Comparison
from slalom_localization.fusion.checks.imu_checks import is_near

MIN_SPEED = 0.3  # m/s
MAX_TURN = 0.7  # rad between chords; more cuts the corner
MAX_CURVATURE = 0.15  # 1/m; in a tighter bend the antenna's course is not the vehicle's heading
MIN_WRONG, MAX_WRONG = 6, 20  # comparisons in a row; each that was right asks for one more
WHEEL_RATIOS = 0.7, 1.4  # wheelspin and a soft tyre stay within these for seconds on end
MAX_HEADING_ERROR = math.radians(25)
MAX_READING_SCATTER = math.radians(15)  # for another reading of the heading to be named

WHEEL_UNITS = {3.6: "km/h", 2.237: "miles an hour", 100.0: "cm/s", 1000.0: "mm/s"}
HEADING_READINGS: dict[str, Callable[[float], float]] = {
    "is a compass heading, clockwise from north": lambda value: math.pi / 2 - value,
    "is a compass heading in degrees": lambda value: math.pi / 2 - math.radians(value),
    "is in degrees": math.radians,
    "is measured from north": lambda value: math.pi / 2 + value,
    "turns clockwise": lambda value: -value,
}


class Streak:
    """The latest comparisons, for as long as they are wrong. As many right ones acquit."""

    def __init__(self) -> None:
        self.wrong: deque[Comparison] = deque(maxlen=MAX_WRONG)
        self.is_refuted = False
        self._right = 0

    def add(self, row: Comparison, is_right: bool) -> None:
        if not is_right:
            self.wrong.append(row)
            self.is_refuted |= len(self.wrong) >= min(MIN_WRONG + self._right, MAX_WRONG)
        elif self.is_refuted:
            self.wrong.popleft()
            self.is_refuted = bool(self.wrong)
        else:
            self._right += 1
            self.wrong.clear()


class WheelCheck:
    def __init__(self) -> None:
        self.mistake: str | None = None
        self._streak = Streak()

    def add(self, row: Comparison, is_forwards: bool) -> None:
        """`is_forwards` is false where the vehicle may be reversing."""
        is_straight = abs(row.turn_rate * row.duration) < MAX_TURN
        if not (is_straight and row.speed > MIN_SPEED and math.isfinite(row.wheel_speed)):
            return
        (low, high), ratio = WHEEL_RATIOS, row.wheel_speed / row.speed
        if low < -ratio < high and not is_forwards:
            return
        self._streak.add(row, is_right=low < ratio < high)
        if not self._streak.is_refuted:
            self.mistake = None
        elif not low < ratio < high:
            ratios = [each.wheel_speed / each.speed for each in self._streak.wrong]
            self.mistake = _name_wheels(statistics.median(ratios))


def _name_wheels(ratio: float) -> str:
    reads = f"the wheel speed is {ratio:.2f} times the GPS speed, and is not used"
    if units := [unit for factor, unit in WHEEL_UNITS.items() if is_near(abs(ratio), factor)]:
        return f"{reads}: it is in {units[0]}, so publish m/s"
    if is_near(ratio, -1):
        return f"{reads}: its sign is reversed, so make it positive when driving forwards"
    if ratio == 0:
        return f"{reads}: check the encoder, and that the speed is in twist.twist.linear.x"
    return f"{reads}: check its unit (m/s), the wheel's radius and the gear ratio"


class HeadingCheck:
    """A compass heading is right along one diagonal, so a misreading that explains every
    comparison is refuted even if some of them are right."""

    def __init__(self) -> None:
        self.mistake: str | None = None
        self._streak = Streak()
        self._recent: deque[Comparison] = deque(maxlen=2 * MAX_WRONG)

    def add(self, row: Comparison, is_forwards: bool) -> None:
        """`is_forwards` is false where the vehicle may be reversing."""
        is_straight = abs(row.turn_rate) < min(MAX_TURN / row.duration, MAX_CURVATURE * row.speed)
        if not (is_straight and row.speed > MIN_SPEED and math.isfinite(row.heading)):
            return
        if _error(row) > math.pi - MAX_HEADING_ERROR and not is_forwards:
            return
        is_right = _error(row) < MAX_HEADING_ERROR
        self._streak.add(row, is_right)
        self._recent.append(row)
        if is_right and not self.mistake:
            return
        wrong = [each for each in self._recent if _error(each) >= MAX_HEADING_ERROR]
        causes = [
            name
            for name, read in HEADING_READINGS.items()
            if statistics.fmean(_error(each, read) for each in self._recent) < MAX_READING_SCATTER
        ]
        is_misread = bool(causes) and len(wrong) >= max(MIN_WRONG, len(self._recent) / 3)
        if not (self._streak.is_refuted or is_misread or (causes and self.mistake)):
            self.mistake = None
        elif not is_right:
            degrees = math.degrees(statistics.median(map(_error, wrong)))
            cause = f"it {' or '.join(causes)}, so " if causes else ""
            self.mistake = (
                f"global_yaw is {degrees:.0f}° from the GPS course, and is not used: "
                f"{cause}publish radians, counter-clockwise from east"
            )


def _error(row: Comparison, read: Callable[[float], float] = float) -> float:
    return abs(math.remainder(read(row.heading) - row.course, math.tau))
