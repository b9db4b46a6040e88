"""The vehicle's motion as the GPS alone shows it, beside what the other sensors read then."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple

from slalom_localization.fusion.inputs.fixes import Position
from slalom_localization.fusion.inputs.readings import Block

MIN_CHORD_S, MAX_CHORD_S = 0.45, 15.0
MIN_CHORD_M = 1.0
SCATTER_SIGMAS, STATED_SIGMAS = 15.0, 3.0  # a chord's length; its course is then good to 5°
SLOWEST_SPEED = 0.4  # m/s; a slower vehicle ends its chord by time
MAX_FIX_GAP_S = 1.6
MAX_TURN = math.radians(100)  # between chords; more is a change between driving and reversing
MAX_ACCELERATION = 25.0  # m/s²; more is a jump of the GPS
FRESH_S = 0.5


class Comparison(NamedTuple):
    """Over two successive chords of the GPS track. What is not known is NaN."""

    stamp: float  # where they meet
    duration: float  # from the middle of one to the middle of the other
    speed: float  # by the GPS, like the next three; it has no sign
    course: float
    turn_rate: float
    acceleration: float  # along the track
    course_deviation: float  # by the fixes' stated variance
    imu: tuple[float, ...]  # the mean reading, in the vehicle's axes
    wheel_speed: float
    heading: float
    leg_m: float  # driven since the vehicle may last have changed between driving and reversing


class Chord(NamedTuple):
    start: float
    end: float
    speed: float
    course: float  # NaN if it is too short to have one
    course_deviation: float


class Comparer:
    """Differences of fixes are means over time, so the other sensors are averaged to match."""

    def __init__(self) -> None:
        self.wheels = self.heading = (-math.inf, math.nan)  # the latest stamp and value
        # The stamp of each block's middle, then its duration, reading, wheel speed and heading.
        self._blocks: deque[tuple[float, ...]] = deque(maxlen=round(25 * MAX_CHORD_S))
        self._knot: Position | None = None
        self._chord: Chord | None = None
        self._last_fix, self._last_course, self._leg_m = -math.inf, math.nan, 0.0

    def add_block(self, stamp: float, block: Block) -> None:
        reading = block.mean if block.is_measured else [math.nan] * 6
        others = [
            v if abs(stamp - t) < FRESH_S else math.nan for t, v in (self.wheels, self.heading)
        ]
        self._blocks.append((stamp - block.duration / 2, block.duration, *reading, *others))

    def add_position(self, position: Position) -> Comparison | None:
        gap, self._last_fix = position.stamp - self._last_fix, position.stamp
        if self._knot is None or gap > MAX_FIX_GAP_S:
            self._knot, self._chord = position, None
            self._last_course, self._leg_m = math.nan, 0.0
            return None
        chord, before = _chord(self._knot, position), self._chord
        if chord is None:
            return None
        self._knot, self._chord = position, chord
        if abs(math.remainder(chord.course - self._last_course, math.tau)) > MAX_TURN:
            self._leg_m, before = 0.0, None
        if not math.isnan(chord.course):
            self._last_course = chord.course
            self._leg_m += chord.speed * (chord.end - chord.start)
        return self._compare(before, chord) if before else None

    def _compare(self, first: Chord, second: Chord) -> Comparison | None:
        duration = (second.end - first.start) / 2
        turn = math.remainder(second.course - first.course, math.tau)
        acceleration = (second.speed - first.speed) / duration
        weights, rows = self._weighted_blocks(first.start, first.end, second.end)
        if abs(acceleration) > MAX_ACCELERATION or not rows:
            return None
        total, columns = sum(weights), list(zip(*rows, strict=True))
        *imu, wheel_speed = [sum(map(float.__mul__, weights, c)) / total for c in columns[2:-1]]
        share = (first.end - first.start) / (2 * duration)
        return Comparison(
            stamp=first.end,
            duration=duration,
            speed=share * first.speed + (1 - share) * second.speed,
            course=first.course + share * turn,
            turn_rate=turn / duration,
            acceleration=acceleration,
            course_deviation=max(first.course_deviation, second.course_deviation),
            imu=tuple(imu),
            wheel_speed=wheel_speed,
            heading=columns[-1][weights.index(max(weights))],
            leg_m=self._leg_m,
        )

    def _weighted_blocks(
        self, start: float, middle: float, end: float
    ) -> tuple[list[float], list[tuple[float, ...]]]:
        """The change of a mean from one chord to the next weights its rate by a triangle."""
        weights, rows = [], []
        for row in reversed(self._blocks):
            stamp, duration = row[:2]
            if stamp <= start:
                break
            if stamp < end:
                height = min((stamp - start) / (middle - start), (end - stamp) / (end - middle))
                weights.append(float(height * duration))
                rows.append(row)
        return weights, rows


def _chord(first: Position, last: Position) -> Chord | None:
    """None while it is too short to rise above the fixes' noise."""
    duration, step = last.stamp - first.stamp, last.xy - first.xy
    if duration < MIN_CHORD_S:
        return None
    scatter, variance = max(first.scatter, last.scatter), max(first.variance, last.variance)
    wanted_m = max(MIN_CHORD_M, SCATTER_SIGMAS * scatter**0.5, STATED_SIGMAS * variance**0.5)
    if abs(step) < wanted_m and duration < min(wanted_m / SLOWEST_SPEED, MAX_CHORD_S):
        return None
    course = cmath.phase(step) if abs(step) > wanted_m / 2 else math.nan
    deviation = math.sqrt(2 * variance) / max(abs(step), wanted_m / 2)
    return Chord(first.stamp, last.stamp, abs(step) / duration, course, deviation)
