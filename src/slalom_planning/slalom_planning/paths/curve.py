"""A path as evenly spaced points with their headings and curvatures."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slalom_core import Floats
from slalom_planning.plane import Points

# Paths are shaped, checked and given speeds at this step, whatever `spacing` is. It is a fifth of
# a car's length, so that successive outlines overlap.
STEP_M = 0.5


class Curve(NamedTuple):
    points: Points
    heading: Floats  # unwrapped, so that it can be interpolated
    curvature: Floats

    @classmethod
    def through(cls, points: Points) -> Curve:
        """Measure the headings and curvatures of two or more distinct points."""
        steps = points[1:] - points[:-1]
        steps = np.concatenate([steps[:1], steps, steps[-1:]])
        turns, lengths = np.angle(steps[1:] * steps[:-1].conj()), abs(steps)
        heading = np.angle(steps[0]) + turns.cumsum() - turns / 2
        curvature = 2 * turns / np.maximum(lengths[1:] + lengths[:-1], 1e-9)
        curvature[0], curvature[-1] = curvature[1], curvature[-2]
        return cls(points, heading, curvature)

    def first(self, count: int) -> Curve:
        return self.part(0, count)

    def part(self, start: int, stop: int) -> Curve:
        return Curve(self.points[start:stop], self.heading[start:stop], self.curvature[start:stop])

    def at(self, wanted: Floats, along: Floats) -> Curve:
        """Resample at the distances `wanted`, where `along` holds the present points' distances.

        The new points lie on arcs. On chords, close ones would show a kink at each old one.
        """
        place = np.interp(wanted, along, np.arange(len(along)))
        index = np.minimum(place.astype(int), len(along) - 2)
        share, chord = place - index, self.points[index + 1] - self.points[index]
        turn = self.heading[index + 1] - self.heading[index]
        points = self.points[index] + chord * share * (1 - 0.5j * turn * (1 - share))
        heading = self.heading[index] + share * turn
        return Curve(points, heading, np.interp(wanted, along, self.curvature))

    def shifted(self, offsets: Floats) -> Curve:
        """Move each point to its left by its offset."""
        before = Curve.through(self.points)
        after = Curve.through(self.points + 1j * np.exp(1j * self.heading) * offsets)
        turned = np.angle(np.exp(1j * (after.heading - before.heading)))
        bent = after.curvature - before.curvature
        return Curve(after.points, self.heading + turned, self.curvature + bent)

    def with_run_up(self, count: int) -> Curve:
        """Put `count` points before the first, on the arc that the curve begins with."""
        behind = np.arange(-count, 0) * STEP_M
        turned = behind * self.curvature[0]
        chords = (
            behind * np.sinc(turned / (2 * np.pi)) * np.exp(1j * (self.heading[0] + turned / 2))
        )
        return Curve(
            np.concatenate([self.points[0] + chords, self.points]),
            np.concatenate([self.heading[0] + turned, self.heading]),
            np.concatenate([np.full(count, self.curvature[0]), self.curvature]),
        )


def distances_along(line: Points) -> Floats:
    along = np.zeros(len(line))
    abs(line[1:] - line[:-1]).cumsum(out=along[1:])
    return along


def even_distances(length_m: float, step_m: float) -> Floats:
    """From 0, for as many whole steps as fit. The slack forgives chords for being short of arcs."""
    return np.arange(int(length_m / step_m + 1e-3) + 1) * step_m
