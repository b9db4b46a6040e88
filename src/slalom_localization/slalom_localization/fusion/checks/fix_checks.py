"""Mistakes that the fixes show by themselves: a far origin, and a second publisher."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

from slalom_localization.measurements import Fix
from slalom_localization.projection import LocalProjection

MIN_FAR_FIXES = 3  # in a row; a receiver that starts up may send a wild one
MIN_LEAP_M, LEAP_SIGMAS = 0.5, 6.0
SAME_PLACE_M = 0.1
MIN_REPEATS, MIN_ALTERNATIONS = 3, 12
MEMORY_S = 20.0
ALTERNATION_TOLERANCE = 0.25  # of a leap's length, from one to the next
REMEDY = "two nodes publish on the fix topic, so stop one (see `ros2 topic info --verbose`)"


class OriginCheck:
    def __init__(self, projection: LocalProjection) -> None:
        self.mistake: str | None = None
        self._projection, self._far_fixes = projection, 0

    def admits(self, fix: Fix) -> bool:
        mistake = self._projection.origin_mistake(fix.latitude, fix.longitude)
        if mistake is None:
            self.mistake, self._far_fixes = None, 0
        elif fix.latitude or fix.longitude:  # some drivers send 0, 0 until they have a fix
            self._far_fixes += 1
            self.mistake = mistake if self._far_fixes >= MIN_FAR_FIXES else None
        return mistake is None


class PublisherCheck:
    """Looks for fixes that leap away and come straight back, to one place or along one track."""

    def __init__(self) -> None:
        self.mistake: str | None = None
        self._places: deque[complex] = deque(maxlen=3)  # the last that differ
        self._leaps: deque[tuple[float, complex, float]] = deque(maxlen=50)  # when, where, how far
        self._seen_at = -math.inf

    def add(self, xy: complex, variance: float, now: float) -> None:
        if not 0 <= now - self._seen_at < MEMORY_S:
            self.mistake = None
        if self._places and xy == self._places[-1]:
            return
        self._places.append(xy)
        if len(self._places) < 3:
            return
        before, tip, after = self._places
        leap = min(abs(tip - before), abs(tip - after))
        is_back = ((tip - before) * (after - tip).conjugate()).real < 0
        if is_back and leap > max(MIN_LEAP_M, LEAP_SIGMAS * math.sqrt(variance)):
            self._leaps.append((now, tip, leap))
            if mistake := self._judge(now):
                self.mistake, self._seen_at = mistake, now

    def _judge(self, now: float) -> str | None:
        recent = [(tip, leap) for when, tip, leap in self._leaps if 0 <= now - when < MEMORY_S]
        place, leap = recent[-1]
        if sum(abs(tip - place) < SAME_PLACE_M for tip, _ in recent) >= MIN_REPEATS:
            return f"the fixes keep returning to one old position, {leap:.1f} m away: {REMEDY}"
        leaps = [each for _, each in recent[-MIN_ALTERNATIONS:]]
        is_even = all(abs(a - b) < ALTERNATION_TOLERANCE * b for a, b in pairwise(leaps))
        if self.mistake is None and len(leaps) == MIN_ALTERNATIONS and is_even:
            return f"the fixes alternate between two tracks, {leap:.1f} m apart: {REMEDY}"
        return self.mistake if is_even else None
