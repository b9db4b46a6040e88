"""An evenly spaced line, open or closed, for the car's guide point to follow."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from slalom_core import Floats, Transform
from slalom_planning.paths.curve import Curve, distances_along
from slalom_planning.plane import Points, place_and_heading


@dataclass(frozen=True)
class Line:
    points: Points  # a closed line does not repeat its first point
    tangents: Points  # of length 1
    curvature: Floats  # positive to the left
    step: float  # metres between points
    closed: bool

    @classmethod
    def through(cls, points: Points, step: float, *, closed: bool) -> Line:
        """Resample three or more distinct points, as near to `step` apart as fits evenly."""
        if closed:
            around = Curve.through(np.concatenate([points[-1:], points, points[:2]]))
            curve = Curve(around.points[1:-1], around.heading[1:-1], around.curvature[1:-1])
        else:
            curve = Curve.through(points)
        along = distances_along(curve.points)
        steps = max(round(along[-1] / step), 2)
        step = float(along[-1] / steps)
        curve = curve.at(np.arange(steps if closed else steps + 1) * step, along)
        return cls(curve.points, np.exp(1j * curve.heading), curve.curvature, step, closed)

    def transformed(self, new_from_old: Transform) -> Line:
        origin, turn = place_and_heading(new_from_old.as_xy_yaw())
        return replace(self, points=origin + turn * self.points, tangents=turn * self.tangents)

    def as_curve(self) -> Curve:
        return Curve(self.points, np.unwrap(np.angle(self.tangents)), self.curvature)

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
