"""Known cameras are recovered, bad samples do no harm, and the stated errors are honest."""

import cv2
import numpy as np
import pytest
from known_arm import FIXED, MODES, gap, point_pairs, pose_pairs, truth
from scipy.spatial.transform import Rotation

from slalom_calibration.hand_eye import PointPairs, PosePairs, calibrate_hand_eye, read_samples
from slalom_core import InputError, Transform

HALF_TURN = Transform.from_xyz_rpy([0, 0, 0], [0, 0, np.pi])
HALF_TURN_ABOUT_THE_MIDDLE = Transform.from_xyz([0.2, 0.12, 0]) @ HALF_TURN


def spoil(poses, rows, change):
    seen = poses.camera_from_target.copy()
    seen[rows] = seen[rows] @ change.as_matrix()
    return PosePairs(poses.base_from_hand, seen)


@pytest.mark.parametrize("mode", MODES)
def test_exact_samples_give_both_transforms_and_the_mode(mode):
    result = calibrate_hand_eye(pose_pairs(mode, count=5, noise=0))
    assert (result.mode, result.rejected, result.passed) == (mode, [], True)
    for found, expected in zip((result.camera, result.target), truth(mode), strict=True):
        assert gap(found, expected).max() < 1e-4
    parents = ("hand", "arm_base") if mode == "eye-in-hand" else ("arm_base", "hand")
    assert (result.camera.parent, result.target.parent) == parents


@pytest.mark.parametrize("mode", MODES)
def test_held_out_error_is_the_noise_and_uncertainty_is_the_true_error(mode):
    results = [calibrate_hand_eye(pose_pairs(mode, seed=seed), mode) for seed in range(12)]
    assert all(result.passed and not result.rejected for result in results)
    # A little over the noise, since each fit has an error of its own.
    assert 1.0 < np.mean([r.held_out_m for r in results]) / (0.0007 * np.sqrt(3)) < 1.25
    assert 0.95 < np.mean([r.held_out_radians for r in results]) / (0.0035 * np.sqrt(3)) < 1.2
    stated = [
        (1000 * r.camera_uncertainty.metres, np.degrees(r.camera_uncertainty.radians))
        for r in results
    ]
    ratios = np.array([gap(r.camera, truth(mode)[0]) for r in results]) / stated
    # An error in three dimensions is 1 to 1.73 times its largest standard deviation, RMS.
    assert np.sqrt(np.mean(ratios**2, axis=0)) == pytest.approx([1.3, 1.3], abs=0.55)


@pytest.mark.parametrize("count", [7, 15])
@pytest.mark.parametrize("mode", MODES)
def test_a_flipped_target_is_rejected_and_its_good_position_is_kept(mode, count):
    poses = pose_pairs(mode, count)
    clean = calibrate_hand_eye(poses).camera.parent_from_child
    for change, kept in ((HALF_TURN, [True, False]), (HALF_TURN_ABOUT_THE_MIDDLE, [False, False])):
        result = calibrate_hand_eye(spoil(poses, [3], change))
        assert (result.rejected, result.kept[3].tolist(), result.passed) == ([3], kept, True)
        assert gap(result.camera, clean)[0] < 2


def test_a_third_of_the_samples_may_be_bad_but_more_fail_the_result():
    poses, shift = pose_pairs(count=21), Transform.from_xyz([0.03, 0, 0])
    result = calibrate_hand_eye(spoil(poses, slice(0, 7), HALF_TURN_ABOUT_THE_MIDDLE))
    assert (result.rejected, result.passed) == (list(range(7)), True)
    assert gap(result.camera, truth("eye-in-hand")[0])[0] < 2
    slipped = calibrate_hand_eye(spoil(poses, slice(0, 8), shift), "eye-in-hand")
    assert "8 of 21 samples disagree" in slipped.problems[0]


@pytest.mark.parametrize("mode", MODES)
def test_small_noisy_sets_keep_every_sample_and_are_accused_of_nothing(mode):
    for seed in range(10):
        result = calibrate_hand_eye(pose_pairs(mode, 7, noise=10, seed=seed))
        assert (result.mode, result.rejected) == (mode, [])
        assert [problem[:18] for problem in result.problems] == ["the held-out error"]


def test_repeats_are_held_out_together():
    poses = pose_pairs(count=6)
    once, thrice = (calibrate_hand_eye(poses[np.tile(np.arange(6), n)]) for n in (1, 3))
    assert thrice.held_out_m == pytest.approx(once.held_out_m, rel=0.15)


@pytest.mark.skipif(not hasattr(cv2, "calibrateHandEye"), reason="this OpenCV has no such solver")
def test_agrees_with_opencv():
    poses = pose_pairs(noise=0.1)
    sides = poses.base_from_hand, poses.camera_from_target
    parts = [list(part.copy()) for side in sides for part in (side[:, :3, :3], side[:, :3, 3])]
    rotation, translation = cv2.calibrateHandEye(*parts, method=cv2.CALIB_HAND_EYE_PARK)
    assert (
        gap(calibrate_hand_eye(poses).camera, Transform(rotation, translation.ravel()))
        < [0.5, 0.05]
    ).all()


def test_points_give_the_least_squares_rotation():
    points = point_pairs()
    centred = (cloud - cloud.mean(0) for cloud in (points.in_base, points.in_camera))
    expected = Rotation.align_vectors(*centred)[0].as_matrix()
    result = calibrate_hand_eye(points)
    assert result.camera.parent_from_child.rotation == pytest.approx(expected, abs=1e-9)
    assert (result.camera.parent, result.target, result.passed) == ("arm_base", None, True)
    assert (gap(result.camera, FIXED) < [5, 0.5]).all()


def test_points_on_a_plane_never_give_a_reflection():
    for seed in range(10):
        result = calibrate_hand_eye(point_pairs(10, seed=seed, half_size=(0.2, 0.15, 0)))
        assert np.linalg.det(result.camera.parent_from_child.rotation) == pytest.approx(1)
        assert gap(result.camera, FIXED)[1] < 1


def test_a_point_with_no_depth_and_a_mistyped_one_are_rejected():
    points = point_pairs(12)
    points.in_camera[2] = 0
    points.in_base[7, 1] += 0.03
    result = calibrate_hand_eye(points)
    assert (result.rejected, result.passed) == ([2, 7], True)


@pytest.mark.parametrize(
    "arrays", [(np.zeros((5, 2)),) * 2, (np.zeros((5, 3)), np.zeros((4, 3))), ([[np.nan] * 3],) * 2]
)
def test_malformed_arrays_are_refused(arrays):
    with pytest.raises(InputError, match="in_camera"):
        PointPairs(*arrays)


@pytest.mark.parametrize(
    "name", ["ethz_arm_eye_in_hand", "charuco_eye_to_hand", "circles_eye_in_hand"]
)
def test_real_arms_and_their_subsets_are_accused_of_nothing(shared_data, name):
    poses = read_samples(shared_data / "hand_eye" / f"{name}.csv").samples
    for subset in (poses, poses[::2], poses[1::2], poses[-7:]):
        result = calibrate_hand_eye(subset, max_error_m=0.03)
        assert (result.mode, result.problems) == (name[-11:].replace("_", "-"), ())
        assert len(result.rejected) <= 1
