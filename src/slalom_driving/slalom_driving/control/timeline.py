"""The recent past of a few numbers."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence

MEMORY_S = 3.0  # longer than any trajectory is of use


class Timeline:
    def __init__(self) -> None:
        self._stamps: list[float] = []
        self._rows: list[Sequence[float]] = []

    def add(self, stamp: float, row: Sequence[float]) -> None:
        """Rows at or after `stamp` are replaced."""
        stamps, rows = self._stamps, self._rows
        while stamps and stamps[-1] >= stamp:
            del stamps[-1], rows[-1]
        stamps.append(stamp)
        rows.append(row)
        if stamp - stamps[0] > 2 * MEMORY_S:
            old = bisect_left(stamps, stamp - MEMORY_S) - 1
            del stamps[:old], rows[:old]

    def covers(self, stamp: float) -> bool:
        return bool(self._stamps) and self._stamps[0] <= stamp <= self._stamps[-1]

    def at(self, stamp: float) -> Sequence[float]:
        """Interpolated, and held constant beyond the first row and the last."""
        stamps, rows = self._stamps, self._rows
        after = bisect_left(stamps, stamp)
        if after in (0, len(stamps)):
            return rows[min(after, len(stamps) - 1)]
        share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        return [a + share * (b - a) for a, b in zip(rows[after - 1], rows[after], strict=True)]
