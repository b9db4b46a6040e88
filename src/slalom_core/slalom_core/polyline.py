"""Lines in the plane, as (N, 2) points."""

from __future__ import annotations

import numpy as np

from slalom_core.arrays import Floats


def arc_lengths(points: Floats) -> Floats:
    """The distance along the line to each point."""
    along = np.zeros(len(points))
    steps = points[1:] - points[:-1]
    np.cumsum(np.hypot(steps[:, 0], steps[:, 1]), out=along[1:])
    return along


def resample(points: Floats, spacing: float) -> Floats:
    """Points `spacing` apart along the line, from its start."""
    along = arc_lengths(points)
    at = np.arange(0.0, along[-1] + 1e-9, spacing)
    return np.column_stack([np.interp(at, along, points[:, 0]), np.interp(at, along, points[:, 1])])


def cross(a: Floats, b: Floats) -> Floats:
    """The z of a x b for (..., 2) vectors: positive where `b` points to the left of `a`."""
    z: Floats = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return z
