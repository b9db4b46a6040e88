"""What the cone sensor sees and how well, learned from the scans. Points are in their frame."""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Bools, Floats, Ints
from slalom_localization.mapping.plane import Points

RING_M = 2.5
SECTORS = 24
MEMORY = 200  # sightings in a ring or a cell, after which old ones fade
PRIOR_SIGHTINGS = 3  # the weight of the first guess at the noise
MAX_SURPRISE = 9.0  # three standard deviations: an outlier counts for no more
MAX_NOISE_M = 0.8
MIN_NOISE_M, MIN_NOISE_PER_M = 0.025, 0.002  # a real cone's centre shifts with the side seen
VIEW_MARGIN_M, VIEW_MARGIN_RAD = 1.5, 0.2


class SensorModel:
    def __init__(self, max_range: float) -> None:
        self._ranges = RING_M * (np.arange(int(max_range / RING_M) + 2) + 0.5)
        # The first guess is a stereo camera, whose depth is worse than any lidar's.
        along = np.minimum(0.05 + 0.002 * self._ranges**2, 0.3)
        self._variance = np.column_stack([along, 0.05 + 0.004 * self._ranges]) ** 2
        self._least = (MIN_NOISE_M + MIN_NOISE_PER_M * self._ranges[:, None]) ** 2
        self._sightings = np.full(len(self._ranges), float(PRIOR_SIGHTINGS))
        self._chances = np.zeros((len(self._ranges), SECTORS))
        self._detections = np.zeros_like(self._chances)
        self._reach = self._bearing = 0.0

    def noise(self, points: Points) -> Floats:
        """(N, 2) variances along and across the ray."""
        ranges = abs(points)
        return np.column_stack([np.interp(ranges, self._ranges, v) for v in self._variance.T])

    def learn_noise(self, points: Points, surprise: Floats) -> None:
        """`surprise` is each squared residual over its variance, which should average 1."""
        rings, _ = self._cells(points)
        counts = np.bincount(rings, minlength=len(self._ranges))
        excess = np.zeros_like(self._variance)
        np.add.at(excess, rings, np.minimum(surprise, MAX_SURPRISE) - 1)
        self._sightings = np.minimum(self._sightings, MEMORY) + counts
        self._variance *= 1 + excess / self._sightings[:, None]
        self._variance = np.clip(self._variance, self._least, MAX_NOISE_M**2)

    def widen_view(self, seen: Points) -> None:
        self._reach = float(abs(seen).max(initial=self._reach))
        self._bearing = float(abs(np.angle(seen)).max(initial=self._bearing))

    def may_see(self, points: Points) -> Bools:
        """Whether each is in or near the range and the angle within which anything was seen."""
        ranges = abs(points)
        beyond = abs(np.angle(points)) - self._bearing - VIEW_MARGIN_RAD
        near: Bools = (ranges < self._reach + VIEW_MARGIN_M) & (beyond * ranges < VIEW_MARGIN_M)
        return near

    def learn_view(self, points: Points, detected: Bools) -> None:
        """Of cones that are known to stand there."""
        cells = self._cells(points)
        np.add.at(self._chances, cells, 1.0)
        np.add.at(self._detections, cells, detected)
        fade = MEMORY / np.maximum(self._chances, MEMORY)
        self._chances *= fade
        self._detections *= fade

    def detection_rate(self, points: Points) -> Floats:
        """The chance that a scan holds each cone; 0 where nothing is known."""
        cells = self._cells(points)
        rate: Floats = self._detections[cells] / (self._chances[cells] + 1)
        return rate

    def least_detection_rate(self, points: Points) -> Floats:
        """The lowest rate around each cone, which is low near every edge of the view."""
        turn = np.exp(1j * math.pi / SECTORS)
        step = RING_M / 2 * np.exp(1j * np.angle(points))
        around = np.array([points * turn, points / turn, points + step, points - step])
        least: Floats = self.detection_rate(around).min(axis=0)
        return least

    def _cells(self, points: Points) -> tuple[Ints, Ints]:
        rings = np.minimum(abs(points) / RING_M, len(self._ranges) - 1).astype(int)
        return rings, np.floor(np.angle(points) * SECTORS / math.tau).astype(int) % SECTORS
