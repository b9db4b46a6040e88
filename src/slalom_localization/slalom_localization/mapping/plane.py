"""Points and poses in the plane, as complex numbers."""

from __future__ import annotations

import cmath
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from slalom_core import Floats, Transform

Points: TypeAlias = "NDArray[np.complexfloating[Any, Any]]"


def to_points(xy: Floats) -> Points:
    points: Points = xy[..., 0] + 1j * xy[..., 1]
    return points


def to_xy(points: Points) -> Floats:
    xy: Floats = np.array(points, complex).reshape(-1, 1).view(float)
    return xy.reshape(*points.shape, 2)


class Pose(NamedTuple):
    """A `Transform` in the plane, at a tenth of its cost."""

    place: complex = 0j
    yaw: float = 0.0

    @property
    def heading(self) -> complex:
        return cmath.rect(1.0, self.yaw)

    def __matmul__(self, other: Pose) -> Pose:
        return Pose(self.place + self.heading * other.place, self.yaw + other.yaw)

    def inverse(self) -> Pose:
        return Pose(-self.place / self.heading, -self.yaw)

    def apply(self, points: Points) -> Points:
        return self.place + self.heading * points

    def as_transform(self) -> Transform:
        return Transform.from_xy_yaw(self.place.real, self.place.imag, self.yaw)
