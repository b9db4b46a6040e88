"""Where the right camera is, by the vote of the pairs; and the mistakes that this vote shows."""

from __future__ import annotations

import math

import numpy as np

from slalom_calibration.boards.board import Board
from slalom_calibration.cameras.camera import Camera
from slalom_core import Bools, Floats, InputError, Transform

AGREEMENT = 0.025  # of the image's width; each camera's own calibration is still rough here
MAX_VOTERS = 30


class SwappedSidesError(InputError):
    """The images that were given as the left camera's are the right camera's."""


def in_same_order(board: Board, poses: Floats, seen: Floats) -> tuple[Floats, Floats]:
    """Renumber the right corners of a symmetric board, so that the cameras are rolled alike.

    `poses` is (2, views, 4, 4) camera_from_board. Both arrays are returned renumbered.
    """
    poses, seen = poses.copy(), seen.copy()
    ids, middle = np.arange(len(board.points)).reshape(board.rows, -1), board.points.mean(axis=0)
    step = 4 if not board.is_symmetric else 1 if board.rows == board.columns else 2
    for view in np.flatnonzero(np.isfinite(poses).all(axis=(0, 2, 3))):
        relative = poses[1, view, :3, :3].T @ poses[0, view, :3, :3]
        quarters = step * round(math.atan2(relative[1, 0], relative[0, 0]) / (step * math.pi / 2))
        turn = Transform.from_xy_yaw(0, 0, quarters * math.pi / 2)
        about_middle = Transform.from_xyz(middle) @ turn @ Transform.from_xyz(-middle)
        poses[1, view] = poses[1, view] @ about_middle.as_matrix()
        seen[1, view] = seen[1, view, np.rot90(ids, quarters).ravel()]
    return poses, seen


def agree_on_pair(
    right: Camera, board: Board, poses: Floats, seen: Floats
) -> tuple[Transform, Bools]:
    """right_from_left, and the views that contradict it."""
    right_from_left, misses = _vote(right, board, poses[0], poses[1], seen[1])
    limit = AGREEMENT * right.width
    agreeing, pairs = (misses <= limit).sum(), (~np.isnan(misses)).sum()
    if agreeing > pairs / 2:
        return right_from_left, misses > limit

    remedy = (
        "Both images of a pair must be taken at one moment, and have the same key in their names"
    )
    for shift in (1, -1, 2, -2):
        moved = np.roll(poses, -shift, axis=1)[1], np.roll(seen, -shift, axis=1)[1]
        if (_vote(right, board, poses[0], *moved)[1] <= limit).sum() > pairs / 2:
            where = f"{abs(shift)} {'after' if shift > 0 else 'before'}"
            remedy = f"Each left image goes with the right image {where} its namesake; rename them"
    raise InputError(
        f"the images are mispaired or not synchronised: only {agreeing} of {pairs} pairs agree on "
        f"where the cameras are. {remedy}"
    )


def check_sides(right_from_left: Transform, board: Board) -> None:
    x, y, z = right_from_left.inverse().translation
    if right_from_left.distance < 0.01 * board.square_m:
        raise InputError("the left and right images are the same, or come from one camera")
    if abs(z) > math.hypot(x, y):
        raise InputError(
            "one camera is ahead of the other, not beside it, so they cannot be rectified; "
            "or both folders come from one camera, at different moments"
        )
    if x < -abs(y):
        raise SwappedSidesError(
            f"left and right are swapped: the 'right' camera is {-1000 * x:.0f} mm to the left of "
            "the other. Give them in the other order; left is as seen from behind the cameras"
        )


def _vote(
    right: Camera, board: Board, lefts: Floats, rights: Floats, seen: Floats
) -> tuple[Transform, Floats]:
    """The one pair's right_from_left that suits the others best, and by how many pixels it misses
    each view's right corners: NaN for a view that one camera lacks."""
    pairs = np.flatnonzero(np.isfinite(lefts + rights).all(axis=(1, 2)))
    in_left = board.points @ lefts[pairs, :3, :3].transpose(0, 2, 1) + lefts[pairs, None, :3, 3]
    best, least, misses = Transform.identity(), math.inf, np.full(len(lefts), np.nan)
    for view in pairs[:: 1 + len(pairs) // MAX_VOTERS]:
        candidate = Transform.from_matrix(rights[view] @ np.linalg.inv(lefts[view]))
        predicted = np.nan_to_num(right.project(candidate.apply(in_left)), nan=1e6)
        each = np.nanmedian(np.linalg.norm(predicted - seen[pairs], axis=-1), axis=1)
        if (cost := np.minimum(each, AGREEMENT * right.width).sum()) < least:
            best, least, misses[pairs] = candidate, cost, each
    return best, misses
