"""An evenly spaced line, open or closed, for the car's guide point to follow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from slalom_core import Floats
from slalom_planning.plane import Points


@dataclass(frozen=True)
class Line:
    points: Points  # a closed line does not repeat its first point
    tangents: Points  # of length 1
    curvature: Floats  # positive to the left
    step: float  # metres between points
    closed: bool

    @classmethod
    def through(cls, points: Points, step: float, *, closed: bool) -> Line:
        """Sample a cubic spline through distinct points, as near to `step` apart as fits."""
        knots = np.append(points, points[0]) if closed else points
        along = np.append(0.0, abs(np.diff(knots)).cumsum())
        spline = CubicSpline(
            along, np.c_[knots.real, knots.imag], bc_type="periodic" if closed else "not-a-knot"
        )
        steps = max(round(along[-1] / step), 2)
        at = np.linspace(0.0, along[-1], steps + 1)[: -1 if closed else None]
        places, first, second = (spline(at, order) @ [1, 1j] for order in range(3))
        curvature = (second / first).imag / abs(first)
        return cls(places, first / abs(first), curvature, float(along[-1] / steps), closed)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def along(self) -> Floats:
        """The distance from the first point to each."""
        return np.arange(len(self)) * self.step

    def shifted(self, offsets: Floats) -> Points:
        """Each point moved to the left by its offset."""
        points: Points = self.points + 1j * self.tangents * offsets
        return points

    def ahead(self, values: Floats, distance: float) -> Floats:
        """For each point, what `values` is that many metres further along."""
        places = np.arange(len(self))
        period = len(self) if self.closed else None
        later: Floats = np.interp(places + distance / self.step, places, values, period=period)
        return later

    def locate(self, points: Points) -> tuple[Floats, Floats]:
        """How far along the line each point lies, and how far to the left of it."""
        nearest = abs(points[:, None] - self.points).argmin(axis=1)
        local = (points - self.points[nearest]) / self.tangents[nearest]
        aside = local.imag - self.curvature[nearest] * local.real**2 / 2
        return nearest * self.step + local.real, aside
