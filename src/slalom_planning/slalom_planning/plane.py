"""Points as complex numbers, x + iy: dividing by a direction turns a vector into its frame."""

from __future__ import annotations

import cmath
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from slalom_core import Floats

Points: TypeAlias = "NDArray[np.complexfloating[Any, Any]]"
Pose: TypeAlias = tuple[float, float, float]  # x, y, yaw


def as_points(xy: Floats) -> Points:
    """From (..., 2)."""
    return np.ascontiguousarray(xy, float).view(complex)[..., 0]


def as_xy(points: Points) -> Floats:
    """To (N, 2)."""
    return np.ascontiguousarray(points, complex).view(float).reshape(-1, 2)


def place_and_heading(pose: Pose) -> tuple[complex, complex]:
    """The heading has length 1."""
    return complex(pose[0], pose[1]), cmath.rect(1.0, pose[2])
