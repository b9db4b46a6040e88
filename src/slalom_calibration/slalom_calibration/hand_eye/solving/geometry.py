"""Whether samples can fix an answer at all. A good fit is no sign that they can."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slalom_calibration.hand_eye.samples import PointPairs, PosePairs, Samples
from slalom_core import Floats, InputError, Ints

# The mathematics needs three of either. The rest is for judging the result.
MIN_POSES, MIN_POINTS = 5, 4
ADVISED_SAMPLES = 10

MIN_TURN = math.radians(2.0)  # RMS; under this, a millimetre of noise moves the answer by 30
ADVISED_TURN = math.radians(10.0)
MIN_WIDTH_SHARE = 0.04  # of the points' length; narrower than this, they are a line
_SAME_PLACE_M, _SAME_TURN = 0.004, 0.02  # samples within one such cell are repeats


def require_enough(samples: Samples) -> None:
    is_poses = isinstance(samples, PosePairs)
    needed, kind = (MIN_POSES, "poses") if is_poses else (MIN_POINTS, "points")
    count = len(np.unique(places(samples)))
    if count < needed:
        repeats = f" different {kind} among {len(samples)}" if count < len(samples) else f" {kind}"
        raise InputError(
            f"too few samples: {count}{repeats}, and at least {needed} are needed; "
            f"record {ADVISED_SAMPLES} to 20"
        )


def require_spread(samples: Samples) -> None:
    """Refuse samples that leave part of the answer free."""
    if isinstance(samples, PosePairs):
        _require_two_axes(samples)
    else:
        _require_width(samples)


def places(samples: Samples) -> Ints:
    """(N,) for each sample, the first sample at which the arm stood in the same place."""
    cells = samples.in_base / _SAME_PLACE_M
    if isinstance(samples, PosePairs):
        cells = np.hstack([cells, samples.base_from_hand[:, :3, :3].reshape(-1, 9) / _SAME_TURN])
    first_in_cell: dict[tuple[float, ...], int] = {}
    keys = map(tuple, cells.round().tolist())
    return np.array([first_in_cell.setdefault(key, i) for i, key in enumerate(keys)], int)


def turn_spread(poses: PosePairs) -> tuple[Floats, Floats]:
    """The RMS swing of three axes of the hand in radians, least first, and the stillest axis."""
    axes, steadiness, _ = np.linalg.svd(poses.base_from_hand[:, :3, :3].mean(0))
    return np.sqrt(2 * np.maximum(1 - steadiness, 0)), axes[:, 0]


def angles_between(poses: Floats) -> Floats:
    """The angle between each two of (N, 4, 4) poses."""
    return _angles(poses, poses)[np.triu_indices(len(poses), 1)]


def without_turns(poses: PosePairs, symmetries: Sequence[Floats]) -> PosePairs:
    """Undo the (4, 4) turns of the target that a symmetric board hides.

    Between any two samples, the target turns through the same angle as the hand.
    """
    if not len(symmetries):
        return poses
    hands, targets = poses.base_from_hand, poses.camera_from_target.copy()
    for row in range(1, len(poses)):
        candidates = targets[row] @ np.array([np.eye(4), *symmetries])
        misses = abs(_angles(candidates, targets[:row]) - _angles(hands[[row]], hands[:row]))
        targets[row] = candidates[np.median(misses, axis=1).argmin()]
    return PosePairs(hands, targets)


def extents(points: Floats) -> Floats:
    """The RMS spread of (N, 3) points along their three main axes, longest first."""
    spread: Floats = np.linalg.svd(points - points.mean(0), compute_uv=False)
    return spread / math.sqrt(len(points))


def _angles(first: Floats, second: Floats) -> Floats:
    """(N, M) between (N, 4, 4) and (M, 4, 4) poses."""
    traces = first[:, :3, :3].reshape(-1, 9) @ second[:, :3, :3].reshape(-1, 9).T
    angles: Floats = np.arccos(np.clip((traces - 1) / 2, -1, 1))
    return angles


def _require_two_axes(poses: PosePairs) -> None:
    swings, axis = turn_spread(poses)
    remedy = "turn the hand by 20° or more about each of two axes between samples"
    if swings[2] < MIN_TURN:
        raise InputError(
            "degenerate samples: the hand has almost no rotation, about any axis, "
            f"so the camera's position is unknown; {remedy}"
        )
    if swings[0] < MIN_TURN:
        x, y, z = (axis * np.sign(axis[abs(axis).argmax()])).round(2) + 0.0
        raise InputError(
            "degenerate samples: the hand's rotation is about one axis only, "
            f"({x:g}, {y:g}, {z:g}) in the base's frame, so the camera's position along it is "
            f"unknown; {remedy}. For an arm that cannot, use point pairs"
        )


def _require_width(points: PointPairs) -> None:
    for cloud in (points.in_base, points.in_camera):
        length, width, _ = extents(cloud)
        if width <= MIN_WIDTH_SHARE * length:
            raise InputError(
                "degenerate samples: the points lie on a line (they are collinear), so the "
                "camera's rotation about it is unknown; spread them over the whole work area"
            )
