"""Each mistake is named, and degenerate samples never give a confident answer."""

import numpy as np
import pytest
from known_arm import MODES, point_pairs, pose_pairs
from numpy.linalg import inv
from scipy.spatial.transform import Rotation

from slalom_calibration.hand_eye import PointPairs, PosePairs, calibrate_hand_eye
from slalom_core import InputError


def scaled(poses, factor):
    poses = poses.copy()
    poses[:, :3, 3] *= factor
    return poses


def rolled(poses, shift=1):
    poses = poses.copy()
    xyzw = Rotation.from_matrix(poses[:, :3, :3]).as_quat()
    poses[:, :3, :3] = Rotation.from_quat(np.roll(xyzw, shift, axis=1)).as_matrix()
    return poses


def conjugated(poses):
    poses = poses.copy()
    poses[:, :3, :3] = inv(poses[:, :3, :3])
    return poses


MISTAKES = {
    "hand positions look like millimetres": lambda h, t: (scaled(h, 1000), t),
    "target positions look like millimetres": lambda h, t: (h, scaled(t, 1000)),
    "hand and target positions look like mil": lambda h, t: (scaled(h, 1000), scaled(t, 1000)),
    "arm's look like inches": lambda h, t: (scaled(h, 1 / 0.0254), t),
    "the hand quaternions are written w, x": lambda h, t: (rolled(h), t),
    "the target quaternions are written w, x": lambda h, t: (h, rolled(t)),
    "hand and target quaternions are written x": lambda h, t: (rolled(h, -1), rolled(t, -1)),
    "hand poses look inverted": lambda h, t: (inv(h), t),
    "target poses look inverted": lambda h, t: (h, inv(t)),
    "hand's rotations are inverted": lambda h, t: (conjugated(h), t),
    "hand pose of the previous sample": lambda h, t: (h[1:], t[:-1]),
    "too few samples: 3 poses": lambda h, t: (h[:3], t[:3]),
    "3 different poses among 9": lambda h, t: (h[[0, 1, 2] * 3], t[[0, 1, 2] * 3]),
}


@pytest.mark.parametrize("message", MISTAKES)
@pytest.mark.parametrize("mode", MODES)
def test_a_mistake_in_poses_is_named(mode, message):
    poses = pose_pairs(mode, count=10)
    mistaken = PosePairs(*MISTAKES[message](poses.base_from_hand, poses.camera_from_target))
    with pytest.raises(InputError, match=message):
        calibrate_hand_eye(mistaken, mode)


@pytest.mark.parametrize(("mode", "given"), [MODES, MODES[::-1]])
def test_the_wrong_mode_is_named_with_the_right_one(mode, given):
    with pytest.raises(InputError, match=f"wrong mode.*use --mode {mode}"):
        calibrate_hand_eye(pose_pairs(mode), given)


@pytest.mark.parametrize(
    ("invert_hand", "invert_target", "mode", "side"),
    [(True, False, None, "hand"), (False, True, None, "target"), (True, True, MODES[0], "target")],
)
def test_inverted_poses_that_fit_perfectly_still_fail(invert_hand, invert_target, mode, side):
    poses = pose_pairs(noise=0)
    hands, targets = poses.base_from_hand, poses.camera_from_target
    mistaken = PosePairs(
        inv(hands) if invert_hand else hands, inv(targets) if invert_target else targets
    )
    result = calibrate_hand_eye(mistaken, mode)
    assert result.held_out_m < 1e-5
    assert f"{side} poses look inverted" in result.problems[0]


def test_shuffled_rows_fail_without_a_wrong_accusation():
    poses = pose_pairs()
    order = np.random.default_rng(0).permutation(len(poses))
    result = calibrate_hand_eye(PosePairs(poses.base_from_hand, poses.camera_from_target[order]))
    assert "no rigid transform explains" in result.problems[0]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("turns", "message"), [((0.01, 0.01, 1.5), "one axis only"), ((0, 0, 0), "almost no rotation")]
)
def test_too_little_turning_is_refused(mode, turns, message):
    with pytest.raises(InputError, match=message):
        calibrate_hand_eye(pose_pairs(mode, turns=turns), mode)


def test_a_good_fit_to_slight_tilts_fails_on_its_uncertainty():
    result = calibrate_hand_eye(pose_pairs(count=8, noise=3, turns=(0.07, 0.07, 1.5)), MODES[0])
    assert result.held_out_m < 0.005
    assert "uncertain" in result.problems[0]


def test_points_on_a_line_are_refused_even_beside_a_wild_one():
    points = point_pairs(half_size=(0.2, 0.002, 0))
    with pytest.raises(InputError, match="on a line"):
        calibrate_hand_eye(points)
    points.in_base[4, 2] += 0.3
    points.in_camera[4, 1] += 0.1
    with pytest.raises(InputError, match=r"after rejecting 1 .* on a line"):
        calibrate_hand_eye(points)


def test_points_near_a_line_fail_on_their_uncertainty():
    result = calibrate_hand_eye(point_pairs(10, half_size=(0.1, 0.012, 0)))
    assert result.held_out_m < 0.005
    assert "uncertain" in result.problems[0]


def test_a_wrong_scale_that_is_no_unit_fails_the_result():
    poses, points = pose_pairs(), point_pairs()
    for stretched in (
        PosePairs(poses.base_from_hand, scaled(poses.camera_from_target, 1.2)),
        PointPairs(points.in_camera * 1.2, points.in_base),
    ):
        assert "lengths are 1.2 times the arm's" in calibrate_hand_eye(stretched).problems[0]


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        (1000, "camera positions look like millimetres"),
        (0.01, "centimetres"),
        ([1, -1, 1], "mirror"),
    ],
)
def test_a_mistake_in_points_is_named(factors, message):
    points = point_pairs()
    with pytest.raises(InputError, match=message):
        calibrate_hand_eye(PointPairs(points.in_camera * factors, points.in_base))


def test_points_need_a_fixed_camera_and_four_of_them():
    with pytest.raises(InputError, match="wrong mode"):
        calibrate_hand_eye(point_pairs(), "eye-in-hand")
    with pytest.raises(InputError, match="too few samples: 3 points"):
        calibrate_hand_eye(point_pairs(3))
