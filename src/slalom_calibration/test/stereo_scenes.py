"""Known cameras, and what they see."""

import functools

import numpy as np

from slalom_calibration import Board, Camera, Views, render_board, spread_board_poses
from slalom_core import Transform

SIZE = (640, 480)
CHESSBOARD = Board(9, 6, 0.03)
CHARUCO = Board.charuco(8, 6, 0.035, 0.025, "DICT_4X4_50")
RIGHT_FROM_LEFT = Transform.from_xyz_rpy([-0.06, 0.001, -0.002], [0.01, -0.02, 0.015])
LENSES = {
    "plumb_bob": (520, [-0.25, 0.09, 0.002, -0.001, 0.0]),
    "rational_polynomial": (290, [2.2, 0.5, 0.003, -0.002, 0.01, 2.55, 1.15, 0.08]),
    "equidistant": (215, [-0.03, 0.006, -0.001, 0.0]),
}


@functools.cache
def cameras(model):
    focal, distortion = LENSES[model]
    return (
        Camera.from_focal(SIZE, (focal, focal * 1.01), (325, 235), model, distortion),
        Camera.from_focal(SIZE, focal * 0.99, (312, 246), model, distortion),
    )


@functools.cache
def poses(model, count, board=CHESSBOARD):
    left, right = cameras(model)
    return spread_board_poses(left, board, count, others=[(right, RIGHT_FROM_LEFT)])


def render_pair(model, pose, board=CHESSBOARD):
    left, right = cameras(model)
    return render_board(left, board, pose), render_board(
        right, board, RIGHT_FROM_LEFT @ pose, seed=1
    )


def project_views(
    model, left_poses, right_poses=None, board=CHESSBOARD, points=None, noise_px=0.05
):
    """Corners with noise, and no images. `right_poses` are in the left frame too."""
    left, right = cameras(model)
    points = board.points if points is None else points
    seen = np.array(
        [
            [left.project(pose.apply(points)) for pose in left_poses],
            [right.project((RIGHT_FROM_LEFT @ p).apply(points)) for p in right_poses or left_poses],
        ]
    )
    seen += np.random.default_rng(0).normal(0, noise_px, seen.shape)
    return Views(board, SIZE, tuple(map(str, range(len(left_poses)))), seen)
