"""Everything that was heard of one edge on one topic."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slalom_core import Bools, Edge, Floats, Transform

QUATERNION_TOLERANCE = 0.01  # of the squared norm; tf2 drops a transform beyond it
SAME = 1e-3  # metres and radians; 1.57 for a quarter turn is the same, a calibration is not


@dataclass(frozen=True, eq=False)
class Track:
    """Samples in their order of arrival."""

    parent: str
    child: str
    is_static: bool
    heard_at: Floats  # (N,), on the listener's or the recorder's clock
    stamps: Floats  # (N,)
    poses: Floats  # (N, 7): xyz and xyzw, as they were sent
    publishers: Floats | None = None  # (N,): a number for each; 0 where the source does not tell
    batches: Floats | None = None  # (N,): static samples share one if they came with the same edges

    def __str__(self) -> str:
        return f"'{self.parent}' -> '{self.child}'"

    @cached_property
    def is_finite(self) -> Bools:
        return np.asarray(np.isfinite(self.poses).all(axis=1))

    @cached_property
    def is_valid(self) -> Bools:
        with np.errstate(invalid="ignore", over="ignore"):
            error = np.abs((self.poses[:, 3:] ** 2).sum(axis=1) - 1)
        return np.asarray(self.is_finite & (error <= QUATERNION_TOLERANCE))

    @cached_property
    def valid_poses(self) -> Floats:
        poses: Floats = self.poses[self.is_valid]
        poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
        return poses

    @cached_property
    def is_constant(self) -> bool:
        return bool((apart(self.valid_poses, self.valid_poses[:1]) <= SAME).all())

    @cached_property
    def period(self) -> float | None:
        """The usual time between stamps; None if they never advance."""
        steps = np.diff(self.stamps)
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else None

    @property
    def has_value(self) -> bool:
        return len(self.valid_poses) > 0

    def latest_edge(self) -> Edge:
        """With no valid value it only gives the tree its shape; ask `has_value` before use."""
        pose = as_transform(self.valid_poses[-1]) if self.has_value else Transform.identity()
        return Edge(self.parent, self.child, pose)


def as_transform(pose: Floats) -> Transform:
    return Transform.from_xyz_xyzw(pose[:3], pose[3:])


def turn_between(one: Floats, other: Floats) -> Floats:
    """The angles between two (N, 7) arrays of poses."""
    cosine = np.abs((one[:, 3:] * other[:, 3:]).sum(axis=1))
    return np.asarray(2 * np.arccos(np.minimum(cosine, 1)))


def apart(one: Floats, other: Floats) -> Floats:
    """One distance for position and rotation together, in which a radian counts as a metre."""
    shift = np.linalg.norm(one[:, :3] - other[:, :3], axis=1)
    return np.asarray(np.hypot(shift, turn_between(one, other)))


def describe_offset(offset: Transform) -> str:
    millimetres, degrees = offset.distance * 1000, np.degrees(offset.angle)
    if millimetres < 2 and degrees < 0.2:
        return f"{round(millimetres, 4):.2g} mm and {round(degrees, 5):.2g}°"
    return f"{millimetres:.0f} mm and {degrees:.1f}°"
