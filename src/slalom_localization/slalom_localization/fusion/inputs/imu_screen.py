"""Finds the IMU values that were never measured: held, interpolated, zeroed, clipped or spiking.

It works in the IMU's own axes, where a clipped or repeated number is still exactly that.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from operator import eq

import numpy as np

from slalom_core import Floats

Triple = Sequence[float]

HISTORY_SAMPLES = 100
MIN_HISTORY_SAMPLES = 8  # fewer do not show how noisy the sensor is
STAND_IN_S = 0.15  # values are replaced by the mean of this long before the fault
# Shorter runs come from drivers that publish faster than they read the sensor.
MIN_FILL_S, MIN_FILL_SAMPLES = 0.075, 3
FILL_QUIETNESS = 10.0  # no vehicle becomes this many times smoother from one sample to the next
SPIKE_RATIO = 10.0  # to the usual change between samples
MAX_SPIKE_S = 0.12  # a change that lasts longer is believed
MIN_CLIP_REPEATS = 3
CLIP_HOLD_S = 0.2  # vibration takes a clipped value off its limit now and then


@dataclass(frozen=True)
class Instrument:
    """The figures that differ between a gyro and an accelerometer, each in its own unit."""

    name: str
    rounding: float  # how far from a straight line interpolated values may lie
    max_jump: float  # between two samples; more is a spike
    max_slope: float  # in a second, on top of that
    min_range: float  # no sensor clips below this
    can_read_zero: bool  # on every axis at once


GYRO = Instrument("gyro", 3e-4, max_jump=2.0, max_slope=20.0, min_range=0.1, can_read_zero=True)
ACCELEROMETER = Instrument(
    "accelerometer", 3e-3, max_jump=20.0, max_slope=200.0, min_range=1.0, can_read_zero=False
)


class Condition(Enum):
    SOUND = auto()
    FILLED = auto()
    SPIKING = auto()
    CLIPPED = auto()


DESCRIPTIONS = {
    Condition.FILLED: "sends held, interpolated or zeroed values",
    Condition.SPIKING: "sent a spike",
    Condition.CLIPPED: "is at the end of its range",
}
ALL_AXES, NO_AXES = (0, 1, 2), ()
ZERO: Triple = (0.0, 0.0, 0.0)


class Screen:
    """For the three axes of one instrument.

    Each fault is judged against the noise that came just before it, so a simulator's noiseless
    IMU and a coarse one at rest raise no alarm.
    """

    def __init__(self, instrument: Instrument) -> None:
        self.instrument, self.condition = instrument, Condition.SOUND
        self.unknown_axes: tuple[int, ...] = NO_AXES
        self._history: deque[tuple[float, Triple]] = deque(maxlen=HISTORY_SAMPLES)  # as believed
        self._last: deque[tuple[float, Triple]] = deque(maxlen=2)  # as sent
        self._straight_run = 0  # samples in a row that lie on a straight line
        self._is_run_judged = False
        self._stand_in = self._excess = ZERO
        self._repeats, self._limits = [0, 0, 0], [math.nan] * 3
        self._clipped_until = [-math.inf] * 3

    @property
    def fault(self) -> str | None:
        description = DESCRIPTIONS.get(self.condition)
        return description and f"the {self.instrument.name} {description}"

    def add(self, stamp: float, values: Triple) -> Triple:
        """Return the values to integrate, and set `condition` and `unknown_axes`."""
        if len(self._last) < 2:
            self._last.append((stamp, values))
            self._history.append((stamp, values))
            return values
        is_straight, before = self._is_straight(stamp, values), self._last[1][1]
        self._last.append((stamp, values))
        if is_straight:
            self._straight_run += 1
            if self.condition is Condition.FILLED:
                return self._replace(Condition.FILLED)
            if not self._is_run_judged and self._proves_filled(stamp, values):
                return self._stand_in
        else:
            self._straight_run, self._is_run_judged = 0, False
        if not (any(values) or self.instrument.can_read_zero) and any(self._history[-1][1]):
            return self._replace(Condition.FILLED)
        if math.dist(values, self._history[-1][1]) > self.instrument.max_jump and self._is_spike(
            stamp, values
        ):
            return self._replace(Condition.SPIKING)
        self._history.append((stamp, values))
        is_sound = self.condition is Condition.SOUND
        if not is_sound or any(self._repeats) or any(map(eq, values, before)):
            self._watch_limits(stamp, values, before)
        return values

    def stand_in(self) -> Triple:
        """The best guess for values that are missing."""
        if self.condition in (Condition.FILLED, Condition.SPIKING):
            return self._stand_in
        since = self._history[-1][0] - STAND_IN_S
        mean: Triple = np.mean([v for t, v in self._history if t >= since], axis=0).tolist()
        return mean

    def take_excess(self) -> Triple:
        """The sum of the errors of the values that were passed on before a fault showed itself."""
        excess, self._excess = self._excess, ZERO
        return excess

    def _replace(self, condition: Condition) -> Triple:
        self._stand_in = self.stand_in()
        self.condition, self.unknown_axes = condition, ALL_AXES
        return self._stand_in

    def _is_straight(self, stamp: float, values: Triple) -> bool:
        """In line with the two samples before, by their count or by their stamps."""
        (first_stamp, first), (second_stamp, second) = self._last
        ratio = (stamp - second_stamp) / (second_stamp - first_stamp)
        rounding = self.instrument.rounding
        for axis in ALL_AXES:
            change, earlier = values[axis] - second[axis], second[axis] - first[axis]
            if abs(change - earlier) > rounding and abs(change - ratio * earlier) > rounding:
                return False
        return True

    def _proves_filled(self, stamp: float, values: Triple) -> bool:
        """Judge a straight run, once it is long enough."""
        history = list(self._history)
        count = self._straight_run + 1  # of its samples before this one
        if count < MIN_FILL_SAMPLES or stamp - history[-count:][0][0] < MIN_FILL_S:
            return False
        self._is_run_judged = True
        if len(history) < count + MIN_HISTORY_SAMPLES:
            return False
        run, earlier = history[-count:], history[-count - 2 * MIN_HISTORY_SAMPLES : -count]
        noise = np.median(abs(np.diff([v for _, v in earlier], 2, axis=0)), axis=0)
        if not (noise > FILL_QUIETNESS * _distance_from_line([*run, (stamp, values)])).all():
            return False
        for _ in run:
            self._history.pop()
        self._stand_in, self.condition = self.stand_in(), Condition.FILLED
        self.unknown_axes = NO_AXES  # until the next sample, so that the excess is taken back
        self._excess = (np.array([v for _, v in run]) - self._stand_in).sum(axis=0).tolist()
        return True

    def _is_spike(self, stamp: float, values: Triple) -> bool:
        last_stamp, last = self._history[-1]
        period = stamp - self._last[0][0]
        if len(self._history) < MIN_HISTORY_SAMPLES or stamp - last_stamp - period > MAX_SPIKE_S:
            return False
        changes = np.diff([v for _, v in self._history], axis=0)
        usual = float(np.median(np.linalg.norm(changes, axis=1)))
        possible = self.instrument.max_jump + self.instrument.max_slope * period
        return math.dist(values, last) > max(possible, SPIKE_RATIO * usual)

    def _watch_limits(self, stamp: float, values: Triple, before: Triple) -> None:
        """An axis is clipped if it stays at its extreme while the other axes change."""
        if values != before:
            for axis, value in enumerate(values):
                self._repeats[axis] = self._repeats[axis] + 1 if value == before[axis] else 0
                if self._repeats[axis] == MIN_CLIP_REPEATS and self._is_extreme(axis, value):
                    self._limits[axis] = value
                if value == self._limits[axis] and self._repeats[axis]:
                    self._clipped_until[axis] = stamp + CLIP_HOLD_S
        self.unknown_axes = tuple(a for a in ALL_AXES if stamp < self._clipped_until[a])
        self.condition = Condition.CLIPPED if self.unknown_axes else Condition.SOUND

    def _is_extreme(self, axis: int, value: float) -> bool:
        seen = [math.copysign(1, value) * values[axis] for _, values in self._history]
        swing = min(abs(value), abs(value) - min(seen))
        return abs(value) == max(seen) and swing > self.instrument.min_range


def _distance_from_line(samples: list[tuple[float, Triple]]) -> Floats:
    """(3,), the worst of each axis."""
    stamps, values = np.array([t for t, _ in samples]), np.array([v for _, v in samples])
    shares = np.linspace(0, 1, len(stamps)), (stamps - stamps[0]) / (stamps[-1] - stamps[0])
    lines = [values[0] + np.outer(share, values[-1] - values[0]) for share in shares]
    distance: Floats = abs(values - lines).max(axis=1).min(axis=0)
    return distance
