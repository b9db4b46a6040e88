"""Refinement on reprojection error helps, and is dropped where it would not."""

import numpy as np
import pytest
from known_arm import MODES, gap, hand_that_shows, truth

from slalom_calibration import Board, Camera, Detection, locate_board, spread_board_poses
from slalom_calibration.hand_eye import PosePairs, calibrate_hand_eye
from slalom_calibration.hand_eye.solving.reprojection import SeenCorners
from slalom_core import Transform

CAMERA, BOARD = Camera.from_focal((640, 480), 600), Board(5, 4, 0.03)


def noisy_samples(mode, seed=0):
    """An exact arm, and a small board whose distance and tilt the images tell poorly."""
    views = [
        Transform.from_xyz([0, 0, 0.4]) @ view for view in spread_board_poses(CAMERA, BOARD, 10)
    ]
    pixels = np.array([CAMERA.project(view.apply(BOARD.points)) for view in views])
    pixels += np.random.default_rng(seed).normal(0, 0.4, pixels.shape)
    seen = [locate_board(CAMERA, BOARD, Detection(np.arange(20), each))[0] for each in pixels]
    poses = PosePairs.from_transforms([hand_that_shows(view, mode) for view in views], seen)
    return poses, SeenCorners(CAMERA, np.tile(BOARD.points, (len(views), 1, 1)), pixels)


@pytest.mark.parametrize("mode", MODES)
def test_refinement_brings_the_camera_nearer_to_the_truth_on_average(mode):
    misses = []
    for poses, corners in (noisy_samples(mode, seed) for seed in range(3)):
        plain, refined = (calibrate_hand_eye(poses, mode, corners=each) for each in (None, corners))
        assert refined.held_out_m <= plain.held_out_m == refined.refinement.before_m
        misses.append([gap(each.camera, truth(mode)[0]) for each in (plain, refined)])
    before, after = np.mean(misses, axis=0)
    assert (after < 0.85 * before).all()


def test_a_refinement_that_raises_the_held_out_error_changes_nothing():
    poses, corners = noisy_samples("eye-in-hand")
    shifted = SeenCorners(CAMERA, corners.points, corners.pixels * 1.02)
    plain, refined = (calibrate_hand_eye(poses, corners=each) for each in (None, shifted))
    assert not refined.refinement.is_kept
    assert refined.camera.as_dict() == plain.camera.as_dict()
