"""Finding the car on the map when the predicted pose has failed, and doubting what was found."""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Floats
from slalom_localization.mapping.plane import Points, Pose
from slalom_localization.mapping.tracking.matching import (
    GATE,
    PATTERN_SIZE,
    Fit,
    compare,
    find_pattern,
)

# How far from the predicted pose the search reaches, in metres and radians.
LEAST_SLACK = np.array([1.0, 0.1])
START_SLACK = np.array([2.0, 0.3])  # the car is put at the start of a loaded map by hand
SLACK_PER_M = np.array([0.04, 0.001])  # driven since the last scan that fitted
BLIND_SLACK = np.array([5.0, 1.5])  # how far a car strays in one second with no odometry
SLACK_GROWTH = 1.3  # after each search that fails
MAX_SLACK = np.array([1e4, math.pi])
WIDE_SLACK_M = 4.0  # a cone's spacing: a search that is wider than this finds chance fits

# What a pattern must explain: a number of cones, and a share of the nearest detections.
NARROW_EVIDENCE, WIDE_EVIDENCE = (4, 0.5), (7, 0.7)
MAPPED_DEVIATION_M = 0.07  # of a cone against its neighbours

# A bend can resemble another closely enough for most of its cones to pass the usual gate.
CLOSE_GATE = 4.6  # nine true pairs in ten are inside this one
FAILING_SHARE, SOUND_SHARE = 0.55, 0.7  # of the cones due
LEAST_DUE, MEMORY_DUE = 15, 50  # cones before there is a judgement, and that it rests on


class Search:
    """Its reach grows for as long as no scan fits."""

    def __init__(self, slack: Floats = LEAST_SLACK) -> None:
        self._slack = slack

    @property
    def is_wide(self) -> bool:
        return bool(self._slack[0] > WIDE_SLACK_M)

    def allow_for(self, distance: float, slack: Floats | float) -> None:
        self._slack = np.minimum(self._slack + slack + SLACK_PER_M * distance, MAX_SLACK)

    def widen(self) -> None:
        self._slack = np.minimum(self._slack * SLACK_GROWTH, MAX_SLACK)

    def find(
        self, seen: Points, noise: Floats, cones: Points, guess: Pose, *, least: int, anywhere: bool
    ) -> Fit | None:
        """The pose that lays the scan on `cones`, near the `guess` or else `anywhere`."""
        seen, noise = seen[:PATTERN_SIZE], noise[:PATTERN_SIZE]
        order = np.argsort(abs(cones - guess.place))
        metres, radians = MAX_SLACK if anywhere else self._slack
        reach = metres + radians * abs(seen)
        allowed = abs(guess.apply(seen)[:, None] - cones[order]) < reach[:, None]
        count, share = WIDE_EVIDENCE if self.is_wide else NARROW_EVIDENCE
        needed = max(min(least, len(seen) - 1), count, math.ceil(share * len(seen)))
        fit = find_pattern(seen, noise, cones[order], allowed, needed)
        if fit is None:
            return None
        rows, matched = fit.pairs.detections, order[fit.pairs.cones]
        expected = fit.cones_from_seen.inverse().apply(cones[matched])
        covariance = np.tile(MAPPED_DEVIATION_M**2 * np.eye(2), (len(rows), 1, 1))
        distances = compare(seen[rows], expected, covariance, noise[rows]).distance.diagonal()
        if (distances < GATE).sum() < needed:
            return None
        return fit._replace(pairs=fit.pairs._replace(cones=matched))


class Closeness:
    """How closely the recent scans have fitted a complete map."""

    def __init__(self) -> None:
        self._close = self._due = 0.0

    def count(self, distances: Floats, due: float) -> None:
        """Of a scan's pairs, before they have moved the pose."""
        kept = math.exp(-due / MEMORY_DUE)
        self._close = kept * self._close + int((distances < CLOSE_GATE).sum())
        self._due = kept * self._due + due

    @property
    def is_sound(self) -> bool:
        return self._close >= SOUND_SHARE * self._due

    @property
    def has_failed(self) -> bool:
        return self._due >= LEAST_DUE and self._close < FAILING_SHARE * self._due
