"""Rigid transforms. `a_from_b` maps points given in `b` to `a`; as a TF edge, `a` is the parent."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slalom_core.arrays import Floats
from slalom_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Transform:
    """A rotation followed by a translation: `a_from_b @ b_from_c` is `a_from_c`."""

    rotation: Floats  # (3, 3)
    translation: Floats  # (3,), metres

    @classmethod
    def identity(cls) -> Transform:
        return cls(np.eye(3), np.zeros(3))

    @classmethod
    def from_xyz(cls, xyz: ArrayLike) -> Transform:
        return cls(np.eye(3), np.array(xyz, float))

    @classmethod
    def from_xyz_xyzw(cls, xyz: ArrayLike, xyzw: ArrayLike) -> Transform:
        """The quaternion is normalised. Zero and non-finite ones are refused."""
        translation, quaternion = np.array(xyz, float), np.array(xyzw, float)
        length = math.hypot(*quaternion.tolist())
        if not (np.isfinite(translation).all() and 1e-6 < length < math.inf):
            raise InputError(f"xyz {translation} and xyzw {quaternion} are not a rigid transform")
        return cls(_matrix_from_quaternion(*(quaternion / length).tolist()), translation)

    @classmethod
    def from_xyz_rpy(cls, xyz: ArrayLike, rpy_radians: ArrayLike) -> Transform:
        """Roll, pitch and yaw about the fixed x, y and z axes, as in URDF."""
        halves = np.array(rpy_radians, float) / 2
        (sin_x, sin_y, sin_z), (cos_x, cos_y, cos_z) = np.sin(halves), np.cos(halves)
        roll = _matrix_from_quaternion(sin_x, 0.0, 0.0, cos_x)
        pitch = _matrix_from_quaternion(0.0, sin_y, 0.0, cos_y)
        yaw = _matrix_from_quaternion(0.0, 0.0, sin_z, cos_z)
        return cls(yaw @ pitch @ roll, np.array(xyz, float))

    @classmethod
    def from_xy_yaw(cls, x: float, y: float, yaw: float) -> Transform:
        cos, sin = math.cos(yaw), math.sin(yaw)
        rotation = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        return cls(rotation, np.array([x, y, 0.0]))

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Transform:
        homogeneous = np.array(matrix, float)
        return cls(homogeneous[:3, :3], homogeneous[:3, 3])

    def __matmul__(self, other: Transform) -> Transform:
        return Transform(self.rotation @ other.rotation, self.apply(other.translation))

    def inverse(self) -> Transform:
        return Transform(self.rotation.T, -self.rotation.T @ self.translation)

    def apply(self, points: ArrayLike) -> Floats:
        """Map (..., 3) points."""
        moved: Floats = np.asarray(points, float) @ self.rotation.T + self.translation
        return moved

    def apply_xy(self, points: ArrayLike) -> Floats:
        """Map (..., 2) points that lie at z = 0, and drop the result's z."""
        moved: Floats = np.asarray(points, float) @ self.rotation[:2, :2].T + self.translation[:2]
        return moved

    def interpolate(self, other: Transform, share: float) -> Transform:
        """The transform `share` of the way to `other`, along the shortest turn."""
        x, y, z, w = _quaternion_from_matrix(self.rotation.T @ other.rotation).tolist()
        sine = math.hypot(x, y, z)  # of half the turn
        half_part = share * math.atan2(sine, w)
        scale = math.sin(half_part) / sine if sine else 0.0
        part = _matrix_from_quaternion(scale * x, scale * y, scale * z, math.cos(half_part))
        return Transform(
            self.rotation @ part,
            self.translation + share * (other.translation - self.translation),
        )

    def as_matrix(self) -> Floats:
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self.rotation, self.translation
        return matrix

    def as_xyzw(self) -> Floats:
        """The unit quaternion whose w is not negative."""
        return _quaternion_from_matrix(self.rotation)

    def as_rpy(self) -> Floats:
        """Roll, pitch and yaw in radians. At a pitch of ±90° the roll is given as 0."""
        r = self.rotation
        level = math.hypot(r[0, 0], r[1, 0])
        pitch = math.atan2(-r[2, 0], level)
        if level < 1e-8:
            return np.array([0.0, pitch, math.atan2(-r[0, 1], r[1, 1])])
        return np.array([math.atan2(r[2, 1], r[2, 2]), pitch, math.atan2(r[1, 0], r[0, 0])])

    def as_xy_yaw(self) -> tuple[float, float, float]:
        yaw = math.atan2(self.rotation[1, 0], self.rotation[0, 0])
        return float(self.translation[0]), float(self.translation[1]), yaw

    @property
    def angle(self) -> float:
        """How far it turns, in radians."""
        x, y, z, w = self.as_xyzw().tolist()
        return 2 * math.atan2(math.hypot(x, y, z), w)

    @property
    def distance(self) -> float:
        """How far it moves the origin, in metres."""
        return float(np.linalg.norm(self.translation))


# Body axes are x forward, y left, z up. Optical axes are x right, y down, z forward (REP 103).
BODY_FROM_OPTICAL = Transform(np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]]), np.zeros(3))


@dataclass(frozen=True)
class Edge:
    """One edge of a frame tree."""

    parent: str
    child: str
    parent_from_child: Transform

    def as_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        return {
            "parent": self.parent,
            "child": self.child,
            "xyz": self.parent_from_child.translation.tolist(),
            "xyzw": self.parent_from_child.as_xyzw().tolist(),
        }


# Every TF message passes through these two. scipy's take ten times as long for one rotation, and
# importing them would double the start-up time of the nodes that need nothing else of scipy.
def _matrix_from_quaternion(x: float, y: float, z: float, w: float) -> Floats:
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )


def _quaternion_from_matrix(rotation: Floats) -> Floats:
    """Each row below is a multiple of the quaternion. The longest is the most accurate."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    rows = (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )
    length, row = max((math.hypot(*row), row) for row in rows)
    xyzw: Floats = np.array(row) / (-length if row[3] < 0 else length)
    return xyzw


def wrap_angle(radians: float) -> float:
    """The same direction, between -pi and pi."""
    return math.remainder(radians, math.tau)
