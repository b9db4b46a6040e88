"""What a hand-eye calibration is made from."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from slalom_core import Bools, Floats, InputError, Ints, Transform

MAX_SAMPLES = 10_000
MAX_COORDINATE = 1e9  # far past any unit mistake, and far short of overflow


class Mode(str, Enum):
    EYE_IN_HAND = "eye-in-hand"  # the hand carries the camera, and the target is fixed
    EYE_TO_HAND = "eye-to-hand"  # the camera is fixed, and the hand carries the target

    @property
    def other(self) -> Mode:
        return Mode.EYE_TO_HAND if self is Mode.EYE_IN_HAND else Mode.EYE_IN_HAND


@dataclass(frozen=True)
class FrameNames:
    base: str = "arm_base"
    hand: str = "hand"
    camera: str = "camera_optical"
    target: str = "target"

    def __post_init__(self) -> None:
        names = list(vars(self).values())
        for name in names:
            if not re.fullmatch(r"\w[\w/.:-]*", name) or names.count(name) > 1:
                raise InputError(f"{name!r} is not a frame's name, or is given for two frames")

    def parents(self, mode: Mode) -> tuple[str, str]:
        """The frames that the camera and the target are fixed to."""
        return (self.hand, self.base) if mode is Mode.EYE_IN_HAND else (self.base, self.hand)


@dataclass(frozen=True, eq=False)
class PosePairs:
    """The hand's pose, and the target's pose as the camera saw it at that moment."""

    base_from_hand: Floats  # (N, 4, 4)
    camera_from_target: Floats  # (N, 4, 4), in the camera's optical frame

    def __post_init__(self) -> None:
        _check_pairs(self, (4, 4))

    @classmethod
    def from_transforms(
        cls, base_from_hand: Iterable[Transform], camera_from_target: Iterable[Transform]
    ) -> PosePairs:
        hands, targets = (
            np.array([pose.as_matrix() for pose in poses]).reshape(-1, 4, 4)
            for poses in (base_from_hand, camera_from_target)
        )
        return cls(hands, targets)

    def __len__(self) -> int:
        return len(self.base_from_hand)

    def __getitem__(self, chosen: Ints | Bools | slice) -> PosePairs:
        return PosePairs(self.base_from_hand[chosen], self.camera_from_target[chosen])

    @property
    def in_camera(self) -> Floats:
        """(N, 3) the target's position."""
        return self.camera_from_target[:, :3, 3]

    @property
    def in_base(self) -> Floats:
        """(N, 3) the hand's position."""
        return self.base_from_hand[:, :3, 3]


@dataclass(frozen=True, eq=False)
class PointPairs:
    """Points that a fixed camera saw and the arm touched."""

    in_camera: Floats  # (N, 3), in the camera's optical frame
    in_base: Floats  # (N, 3)

    def __post_init__(self) -> None:
        _check_pairs(self, (3,))

    def __len__(self) -> int:
        return len(self.in_camera)

    def __getitem__(self, chosen: Ints | Bools | slice) -> PointPairs:
        return PointPairs(self.in_camera[chosen], self.in_base[chosen])


Samples: TypeAlias = "PosePairs | PointPairs"


def pose_matrices(rotations: Floats, translations: Floats) -> Floats:
    """(..., 4, 4) from (..., 3, 3) and (..., 3)."""
    poses = np.zeros((*translations.shape[:-1], 4, 4))
    poses[..., :3, :3], poses[..., :3, 3], poses[..., 3, 3] = rotations, translations, 1.0
    return poses


def quaternions(poses: Floats) -> Floats:
    """(N, 4) xyzw, from (N, 4, 4)."""
    xyzw: Floats = Rotation.from_matrix(poses[:, :3, :3]).as_quat()
    return xyzw


def _check_pairs(pairs: Samples, shape: tuple[int, ...]) -> None:
    for name, given in list(vars(pairs).items()):
        values = np.asarray(given, float)
        if values.shape[1:] != shape:
            raise InputError(f"{name} has the shape {values.shape}, where each must be {shape}")
        if not (np.abs(values) < MAX_COORDINATE).all():
            raise InputError(f"{name} holds a number that is not finite, or is far too large")
        object.__setattr__(pairs, name, values)
    first, second = (len(values) for values in vars(pairs).values())
    if first != second:
        raise InputError(f"{' and '.join(vars(pairs))} have {first} and {second} entries")
    if first > MAX_SAMPLES:
        raise InputError(f"{first:,} samples are more than the limit of {MAX_SAMPLES:,}")
