"""IMU samples as steps to integrate, with the noise that the samples themselves show."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slalom_core import Floats
from slalom_localization.fusion.motion import Reading

BLOCK_S = 0.095  # ten samples at 100 Hz, whatever their jitter
NOISE_MEMORY_S = 0.5
NOISE_SHARE = 0.5  # of the scatter between samples; the rest is vibration, which integrates away
MIN_GAP_S = 0.03
# How far a vehicle's rates and accelerations may stray in a second that the IMU has missed.
UNSEEN_CHANGE = np.array([0.2, 0.2, 1.0, 8.0, 8.0, 2.0])


@dataclass(frozen=True)
class Block:
    """About a tenth of a second of readings."""

    duration: float
    mean: Reading
    variance: Floats  # (6,), of one sample
    density: Floats  # (6,), the variance that integrating for a second gathers


class Step(NamedTuple):
    """From one IMU sample to the next."""

    stamp: float  # of the later
    dt: float
    reading: Reading  # the later
    mean: Reading  # of the two
    block: Block  # the last that is complete


class Stepper:
    """Measures the noise as it goes: vibration differs tenfold between cars and between roads,
    and the covariances in Imu messages are a datasheet's, or zero."""

    def __init__(self, stamp: float, reading: Reading) -> None:
        self.last = Step(
            stamp, 0.0, reading, reading, Block(0.0, reading, np.zeros(6), np.zeros(6))
        )
        self._rows = [(stamp, *reading)]

    def step(self, stamp: float, reading: Reading) -> Step:
        last = self.last
        self._rows.append((stamp, *reading))
        block = self._close_block() if stamp - self._rows[0][0] >= BLOCK_S else last.block
        mean = [(a + b) / 2 for a, b in zip(last.reading, reading, strict=True)]
        self.last = Step(stamp, stamp - last.stamp, reading, mean, block)
        return self.last

    def _close_block(self) -> Block:
        rows, before = np.array(self._rows), self.last.block
        del self._rows[:-1]
        changes = rows[1:] - rows[:-1]
        duration, count = float(rows[-1, 0] - rows[0, 0]), len(changes)
        weight = min(duration / NOISE_MEMORY_S, 1.0) if before.duration else 1.0
        variance = (changes[:, 1:] ** 2).sum(axis=0) / (2 * count)
        variance = before.variance + weight * (variance - before.variance)
        density = NOISE_SHARE * variance * duration / count
        density += UNSEEN_CHANGE**2 * max(changes[:, 0].max() - MIN_GAP_S, 0.0) ** 3
        return Block(duration, (rows[1:, 1:].sum(axis=0) / count).tolist(), variance, density)
