"""A route as its file lists it, and the checks that every format shares."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from slalom_core import Bools, Floats, InputError, Ints

METRES_PER_DEGREE = 111_000.0  # near enough to judge a step by
# A step past both a length and a multiple of the usual step is worth a note, or is a wrong number.
GAP_M, GAP_STEPS = 50.0, 100
JUMP_M, JUMP_STEPS = 100_000.0, 1000


@dataclass(frozen=True)
class Points:
    path: Path
    values: Floats  # (N, 2): latitude and longitude, or local x and y; NaN where there is none
    lines: Ints  # (N,), in the file
    in_degrees: bool = True
    variance: Floats | None = None
    notes: tuple[str, ...] = ()
    has_lines: bool = True  # false where `lines` only counts the points, as in JSON

    def noting(self, note: str) -> Points:
        return replace(self, notes=(*self.notes, note))

    @property
    def is_missing(self) -> Bools:
        return ~(np.isfinite(self.values[:, 0]) & np.isfinite(self.values[:, 1]))

    def with_fixes_only(self, may_skip: bool) -> Points:
        """Refuse, or leave out, what a receiver logs while it has no fix."""
        no_fix = self.is_missing
        if self.in_degrees and np.any(abs(self.values) > 1):  # else the route is at 0°, 0°
            no_fix |= np.all(self.values == 0, axis=1)
        if not may_skip:
            self.refuse_any(
                no_fix, "is no position; correct it, or leave it out with --skip-no-fix"
            )
        if not no_fix.any():
            return self
        if no_fix.all():
            raise InputError("has no point with a position", self.path)
        note = f"left out {no_fix.sum()} points with no fix, from {self._place(no_fix.argmax())} on"
        return replace(
            self,
            values=self.values[~no_fix],
            lines=self.lines[~no_fix],
            variance=None if self.variance is None else self.variance[~no_fix],
            notes=(*self.notes, note),
        )

    def check(self) -> None:
        if self.in_degrees:
            self.check_on_earth()
            jumps = self._long_steps(JUMP_M, JUMP_STEPS)
            self.refuse_any(jumps > 0, f"lies {jumps.max() / 1000:,.0f} km from the point before")

    def check_on_earth(self) -> None:
        latitude, longitude = abs(self.values.T)
        if np.all(latitude > 90) and np.all(latitude <= 180) and np.all(longitude <= 90):
            remedy = "swap them in the file, or for a table give --columns LAT,LON"
            self.refuse_any(latitude > 90, f"has latitude and longitude exchanged; {remedy}")
        off_earth = ~((latitude <= 90) & (longitude <= 360))
        self.refuse_any(off_earth, "is not a latitude and longitude in decimal degrees")

    def gap_notes(self) -> tuple[str, ...]:
        gaps = self._long_steps(GAP_M, GAP_STEPS)
        if not gaps.any():
            return ()
        place = self._place(gaps.argmax())
        return (f"a straight line bridges a gap of {gaps.max():,.0f} m before {place}",)

    def refuse_any(self, is_wrong: Bools, why: str) -> None:
        for index in np.flatnonzero(is_wrong):
            first, second = self.values[index]
            message = f"the point {first:.10g}, {second:.10g} {why}"
            raise InputError(message, f"{self.path}, {self._place(index)}")

    def _place(self, index: int | np.integer[Any]) -> str:
        return f"{'line' if self.has_lines else 'position'} {self.lines[index]}"

    def _long_steps(self, least_m: float, least_steps: float) -> Floats:
        """The distance to each point from the one before, where that is unusual; else 0."""
        steps = np.diff(self.values, axis=0, prepend=self.values[:1])
        if self.in_degrees:
            steps[:, 1] = ((steps[:, 1] + 180) % 360 - 180) * np.cos(np.radians(self.values[:, 0]))
            steps *= METRES_PER_DEGREE
        lengths = np.hypot(*steps.T)
        moving = np.sort(lengths[lengths > 1e-3])
        usual = moving[(len(moving) - 1) // 3] if len(moving) else 0.0  # a stray makes two steps
        return np.where(lengths > max(least_m, least_steps * usual), lengths, 0.0)
