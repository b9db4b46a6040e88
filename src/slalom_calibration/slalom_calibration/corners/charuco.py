"""From a ChArUco board's markers to first guesses at the corners between them."""

from __future__ import annotations

import cv2
import numpy as np

from slalom_calibration.boards.board import Board
from slalom_core import Floats, Ints

MAX_DISAGREEMENT_SQUARES = 0.25  # between where two neighbouring markers put their shared corner
MIN_AGREEING_SHARE = 0.7  # with fewer, the markers are not laid out as this board's are
_UNIT_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])  # in the order of a marker's corners


def guess_charuco_corners(
    board: Board, starts_white: bool, markers: Ints, outlines: Floats
) -> tuple[Ints, Floats]:
    """Ids (N,) and pixels (N, 2) of the corners next to the markers, in one layout."""
    squares = board.marker_squares(starts_white)
    share = (board.marker_m or 0) / board.square_m
    votes: dict[int, list[Floats]] = {}
    is_usable = (markers < len(squares)) & (np.bincount(markers)[markers] == 1)
    for marker, outline in zip(markers[is_usable], outlines[is_usable], strict=True):
        warp = cv2.getPerspectiveTransform(
            *(a.astype(np.float32) for a in (_UNIT_SQUARE * share, outline))
        )
        around = cv2.perspectiveTransform(_UNIT_SQUARE[None].astype(float), warp).reshape(4, 2)
        for (column, row), pixel in zip(
            squares[marker] + (_UNIT_SQUARE - 1) // 2, around, strict=True
        ):
            if 0 <= column < board.columns and 0 <= row < board.rows:
                votes.setdefault(row * board.columns + column, []).append(pixel)

    shared = {corner: pixels for corner, pixels in votes.items() if len(pixels) == 2}
    if shared:
        square_px = np.median(np.linalg.norm(np.diff(outlines[is_usable], axis=1), axis=2)) / share
        limit = MAX_DISAGREEMENT_SQUARES * square_px
        disputed = {corner for corner, (a, b) in shared.items() if np.linalg.norm(a - b) > limit}
        if len(disputed) <= (1 - MIN_AGREEING_SHARE) * len(shared):
            ids = sorted(votes.keys() - disputed)
            return np.array(ids), np.array([np.mean(votes[corner], axis=0) for corner in ids])
    return np.zeros(0, int), np.zeros((0, 2))
