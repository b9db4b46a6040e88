"""IMU samples as steps to integrate, with the noise that the samples themselves show."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slalom_core import Floats
from slalom_localization.fusion.inputs.imu_screen import (
    ACCELEROMETER,
    GYRO,
    Condition,
    Screen,
    Triple,
)

Reading = Sequence[float]  # rates about x, y and z, then accelerations, in the vehicle's axes
Channels = frozenset[int]  # places in a reading
TURN_CHANNEL, FORWARD_CHANNEL, LEFT_CHANNEL, UP_CHANNEL = range(2, 6)
NO_CHANNELS: Channels = frozenset()
ALL_CHANNELS: Channels = frozenset(range(6))
SOUND = Condition.SOUND, Condition.SOUND

BLOCK_S = 0.095  # ten samples at 100 Hz, whatever their jitter
NOISE_MEMORY_S = 0.5
NOISE_SHARE = 0.5  # of the scatter between samples; the rest is vibration, which integrates away
MIN_GAP_S, MAX_INTERPOLATED_GAP_S = 0.03, 0.25
# How far a vehicle's rates and accelerations may stray in a second that the IMU has missed.
UNSEEN_CHANGE = np.array([0.2, 0.2, 1.0, 8.0, 8.0, 2.0])
AGILITY_BLOCKS, AGILITY_MEMORY_S = 10, 5.0
MIN_AXIS_SHARE = 0.4  # of a vehicle's axis in a faulty one of the IMU, for it to be unknown too


class Block(NamedTuple):
    """About a tenth of a second of readings."""

    duration: float
    mean: Reading
    variance: Sequence[float]  # (6,), of one sample
    density: Floats  # (6,), the variance that integrating for a second gathers
    agility: Sequence[float]  # (6,), the mean square of the change over a second
    is_measured: bool  # none of its readings stands in for a faulty one


class Step(NamedTuple):
    """From one IMU sample to the next."""

    stamp: float  # of the later
    dt: float
    reading: Reading  # the later
    mean: Reading  # of the two
    block: Block  # the last that is complete
    unknown: Channels  # those that hold a guess


class Stepper:
    """Measures the noise as it goes: vibration differs tenfold between cars and between roads,
    and the covariances in Imu messages are a datasheet's, or zero."""

    def __init__(self, vehicle_from_imu: Floats, stamp: float, turn: Triple, push: Triple) -> None:
        self._rotation: list[list[float]] = vehicle_from_imu.tolist()
        self._gyro, self._accelerometer = Screen(GYRO), Screen(ACCELEROMETER)
        reading = self._rotated(self._gyro.add(stamp, turn), self._accelerometer.add(stamp, push))
        block = Block(0.0, reading, [0.0] * 6, np.zeros(6), [0.0] * 6, is_measured=True)
        self.last = Step(stamp, 0.0, reading, reading, block, NO_CHANNELS)
        self._open = [self.last]  # the last step of the block before, then this block's
        self.fault: str | None = None  # the latest, for the reader to clear
        self._filled_at = -math.inf
        self._means: deque[Reading] = deque(maxlen=AGILITY_BLOCKS)

    def steps(self, stamp: float, turn: Triple, push: Triple) -> list[Step]:
        """One step; after a gap, also those that bridge it. The values are in the IMU's axes."""
        steps = self._bridge(stamp) if stamp - self.last.stamp > MAX_INTERPOLATED_GAP_S else []
        reading = self._rotated(self._gyro.add(stamp, turn), self._accelerometer.add(stamp, push))
        conditions = self._gyro.condition, self._accelerometer.condition
        if conditions == SOUND:
            return [*steps, self._step(stamp, reading, NO_CHANNELS)]
        if Condition.FILLED in conditions:
            self._filled_at = stamp
        self.fault = self._gyro.fault or self._accelerometer.fault
        step = self._step(stamp, reading, self._unknown())
        excess = self._rotated(self._gyro.take_excess(), self._accelerometer.take_excess())
        return [*steps, step._replace(mean=np.subtract(step.mean, excess).tolist())]

    def _bridge(self, stamp: float) -> list[Step]:
        guess = self._rotated(self._gyro.stand_in(), self._accelerometer.stand_in())
        count = math.floor((stamp - self.last.stamp) / BLOCK_S)
        stamps = np.linspace(self.last.stamp, stamp - MIN_GAP_S / 3, count + 1)[1:].tolist()
        self.last, self._filled_at = self.last._replace(reading=guess), stamps[-1]
        return [self._step(each, guess, ALL_CHANNELS) for each in stamps]

    def _rotated(self, turn: Triple, push: Triple) -> Reading:
        ((a, b, c), (d, e, f), (g, h, i)), (p, q, r), (x, y, z) = self._rotation, turn, push
        return (
            a * p + b * q + c * r,
            d * p + e * q + f * r,
            g * p + h * q + i * r,
            a * x + b * y + c * z,
            d * x + e * y + f * z,
            g * x + h * y + i * z,
        )

    def _unknown(self) -> Channels:
        return frozenset(
            first + axis
            for first, screen in ((0, self._gyro), (3, self._accelerometer))
            for axis, row in enumerate(self._rotation)
            if any(abs(row[own]) > MIN_AXIS_SHARE for own in screen.unknown_axes)
        )

    def _step(self, stamp: float, reading: Reading, unknown: Channels) -> Step:
        last = self.last
        (p, q, r, x, y, z), (p0, q0, r0, x0, y0, z0) = reading, last.reading
        mean = (p + p0) / 2, (q + q0) / 2, (r + r0) / 2, (x + x0) / 2, (y + y0) / 2, (z + z0) / 2
        step = Step(stamp, stamp - last.stamp, reading, mean, last.block, unknown)
        self._open.append(step)
        if stamp - self._open[0].stamp >= BLOCK_S:
            step = Step(stamp, step.dt, reading, mean, self._close_block(), unknown)
            self._open = [step]
        self.last = step
        return step

    def _close_block(self) -> Block:
        stamps, dts, readings, _, _, unknown = zip(*self._open, strict=True)
        before, duration, count = self.last.block, stamps[-1] - stamps[0], len(stamps) - 1
        columns = list(zip(*readings, strict=True))
        mean = [sum(column[1:]) / count for column in columns]
        if self._filled_at >= stamps[0]:  # a run of guesses says nothing of the noise
            self._means.clear()
            return before._replace(duration=duration, mean=mean, is_measured=False)
        weight = min(duration / NOISE_MEMORY_S, 1.0) if before.duration else 1.0
        variance = [
            old + weight * (math.dist(column[1:], column[:-1]) ** 2 / (2 * count) - old)
            for column, old in zip(columns, before.variance, strict=True)
        ]
        density = np.array(variance) * (NOISE_SHARE * duration / count)
        if (gap := max(dts[1:]) - MIN_GAP_S) > 0:
            density += UNSEEN_CHANGE**2 * gap**3
        agility = self._agility(mean, before.agility, duration)
        return Block(duration, mean, variance, density, agility, is_measured=not any(unknown))

    def _agility(self, mean: Reading, before: Sequence[float], duration: float) -> list[float]:
        earlier, weight = self._means[0] if self._means else mean, duration / AGILITY_MEMORY_S
        self._means.append(mean)
        return [
            old + weight * ((now - then) ** 2 - old)
            for now, then, old in zip(mean, earlier, before, strict=True)
        ]
