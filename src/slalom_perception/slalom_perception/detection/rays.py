"""How many of the lidar's rays would hit a cone, learnt from the sweep itself.

Every point is a ray, so the points around a direction give the density of rays there, for any beam
pattern. Rays that returned nothing are not counted, which makes the figure a lower bound.
"""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Floats, Ints
from slalom_perception.detection.ground import spread_sample

CONE_HEIGHT_M, FOOT_RADIUS_M, TOP_RADIUS_M = 0.325, 0.085, 0.02  # a small competition cone
SAMPLE_POINTS = 20_000
SECTORS = 32  # narrow enough that a few degrees of tilt do not blur the beams together
SLOPE_STEP, MAX_SLOPE = 0.002, 1.0  # of a ray, as rise over run; a step is 4 cm at 20 m
SLICES = 6


def cone_radius(heights: Floats, cone_height_m: Floats | float = CONE_HEIGHT_M) -> Floats:
    """Of a cone, at heights above its foot. A big cone tapers as a small one does."""
    taper = (FOOT_RADIUS_M - TOP_RADIUS_M) / CONE_HEIGHT_M
    return TOP_RADIUS_M + taper * np.maximum(cone_height_m - heights, 0)


class RayDensity:
    def __init__(self, x: Floats, y: Floats, z: Floats) -> None:
        some = spread_sample(len(x), SAMPLE_POINTS)
        rays_a_sample = len(x) / len(some)
        x, y, z = x[some], y[some], z[some]
        levels = round(2 * MAX_SLOPE / SLOPE_STEP) + 1
        bins = _sector(x, y) * levels + _level(z / np.sqrt(x * x + y * y + 1e-6))
        counts = np.bincount(bins, minlength=SECTORS * levels).reshape(SECTORS, levels)
        self._rays_below = counts.cumsum(axis=1)
        self._per_radian = rays_a_sample * SECTORS / math.tau

    def on_cones(self, feet: Floats, low_m: Floats | float, high_m: Floats | float) -> Floats:
        """The rays on small cones at (K, 3) `feet`, between two heights above the foot."""
        x, y, z = feet.T
        reach = np.hypot(x, y)
        edges = low_m + np.linspace(0, 1, SLICES + 1)[:, None] * np.maximum(high_m - low_m, 0)
        rays = np.diff(self._rays_below[_sector(x, y), _level((z + edges) / reach)], axis=0)
        widths = 2 * cone_radius((edges[1:] + edges[:-1]) / 2) / reach  # radians
        hits: Floats = (rays * widths).sum(axis=0) * self._per_radian
        return hits


def _sector(x: Floats, y: Floats) -> Ints:
    turns = np.arctan2(y, x) / math.tau + 0.5
    return np.minimum((turns * SECTORS).astype(np.int32), SECTORS - 1)


def _level(slopes: Floats) -> Ints:
    return ((np.clip(slopes, -MAX_SLOPE, MAX_SLOPE) + MAX_SLOPE) / SLOPE_STEP).astype(np.int32)
