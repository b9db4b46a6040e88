"""When a sensor of unknown rate counts as silent."""

from __future__ import annotations

import statistics
from collections import deque

SLOWEST_PERIOD_S = 1.0  # assumed until the rate has shown itself
MISSED_PERIODS = 1.5


class Cadence:
    """Learns a sensor's period from the times of its last few messages."""

    def __init__(self, min_timeout: float) -> None:
        self.last: float | None = None
        self._min_timeout = min_timeout
        self._periods: deque[float] = deque(maxlen=5)

    def tick(self, time: float) -> None:
        if self.last is not None and time > self.last:
            self._periods.append(time - self.last)
        self.last = time

    @property
    def period(self) -> float:
        return min(statistics.median_low(self._periods or [SLOWEST_PERIOD_S]), SLOWEST_PERIOD_S)

    @property
    def timeout(self) -> float:
        return max(self._min_timeout, MISSED_PERIODS * self.period)

    def is_overdue(self, now: float) -> bool:
        """False before the first message."""
        return self.last is not None and now - self.last > self.timeout
