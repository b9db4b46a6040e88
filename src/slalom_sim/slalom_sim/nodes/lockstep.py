"""Holds simulated time until the pipeline has caught up, so a busy machine changes nothing."""

from __future__ import annotations

import math
import time

STAMP_TOLERANCE_S = 1e-6


class Barrier:
    """Waits for one kind of answer. Once that has failed to come, not again until one does."""

    def __init__(self, timeout_s: float, expected: bool) -> None:
        self._timeout_s, self._expected = timeout_s, expected
        self._answered = self._wanted = -math.inf  # stamps
        self._asked_at = 0.0  # wall time

    def ask(self, stamp: float) -> None:
        self._wanted, self._asked_at = stamp, time.monotonic()

    def answer(self, stamp: float) -> None:
        if stamp > self._answered:
            self._answered, self._expected = stamp, True

    @property
    def waited_s(self) -> float:
        return time.monotonic() - self._asked_at

    def is_open(self) -> bool:
        if self._answered >= self._wanted - STAMP_TOLERANCE_S:
            return True
        if self.waited_s > self._timeout_s:
            self._expected = False
        return not self._expected
