"""Known cameras are recovered, and each mistake is named."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from stereo_scenes import (
    CHARUCO,
    CHESSBOARD,
    LENSES,
    RIGHT_FROM_LEFT,
    SIZE,
    cameras,
    poses,
    project_views,
    render_pair,
)

from slalom_calibration import Board, Views, calibrate, detect_corners
from slalom_calibration.fitting.board_shape import BoardShape
from slalom_calibration.fitting.bundle import Rig, adjust
from slalom_core import InputError, Transform

POSES = poses("plumb_bob", 14)


@pytest.fixture
def one_model(monkeypatch):
    """For tests in which the choice of lens model, most of the work, plays no part."""
    monkeypatch.setattr("slalom_calibration.cameras.lenses.MODELS", ("plumb_bob", "equidistant"))
    monkeypatch.setattr("slalom_calibration.fitting.solver.HOPELESS_RATIO", 1.0)


def assert_recovers(result, model, baseline_share=0.002):
    pair = result.calibration()
    assert result.passed
    assert pair.baseline_m == pytest.approx(RIGHT_FROM_LEFT.distance, rel=baseline_share)
    assert (pair.right_from_left @ RIGHT_FROM_LEFT.inverse()).angle < np.radians(0.15)
    for found, true in zip((pair.left, pair.right), cameras(model), strict=True):
        assert found.focal == pytest.approx(true.focal, rel=0.003)
        assert found.centre == pytest.approx(true.centre, abs=1.5)


@pytest.mark.parametrize("model", LENSES)
def test_rendered_boards_give_back_the_cameras_and_their_model(model):
    pairs = (render_pair(model, pose) for pose in poses(model, 14))
    found = [[detect_corners(image, CHESSBOARD) for image in pair] for pair in pairs]
    result = calibrate(Views.from_detections(CHESSBOARD, SIZE, found))
    assert_recovers(result, model, baseline_share=0.0005)
    assert (result.chosen.model, result.rejected) == (model, ())
    assert result.chosen.held_out_px < 0.05


@pytest.mark.usefixtures("one_model")
def test_partial_charuco_views_are_enough():
    nearer = [
        replace(p, translation=p.translation * [1, 1, 0.65])
        for p in poses("plumb_bob", 10, CHARUCO)
    ]
    pairs = (render_pair("plumb_bob", pose, CHARUCO) for pose in nearer)
    found = [[detect_corners(image, CHARUCO) for image in pair] for pair in pairs]
    assert sum(len(each.ids) < 35 for pair in found for each in pair if each) >= 10
    assert_recovers(calibrate(Views.from_detections(CHARUCO, SIZE, found)), "plumb_bob")


def test_six_pairs_do_and_the_uncertainty_covers_the_truth():
    result = calibrate(project_views("plumb_bob", POSES[:6]))
    pair, (focal_px, baseline_m) = result.calibration(), result.deviations
    assert result.passed
    assert "20 or more" in result.advice[0]
    assert abs(pair.baseline_m - RIGHT_FROM_LEFT.distance) < 3 * baseline_m < 0.001
    assert abs(pair.left.focal[0] - 520) < 3 * focal_px[0, 0] < 5


def test_a_bent_board_is_measured_and_does_no_harm():
    bent = CHESSBOARD.points
    bent[:, 2] = 0.002 * np.linspace(-1, 1, 9)[CHESSBOARD.cells[:, 0]] ** 2
    result = calibrate(project_views("plumb_bob", POSES, points=bent))
    assert_recovers(result, "plumb_bob")
    assert result.quality()["board_flex_m"] == pytest.approx(0.002, abs=1e-4)


@pytest.mark.parametrize(("board", "quarters"), [(Board(8, 6, 0.03), 2), (Board(6, 6, 0.03), 1)])
@pytest.mark.usefixtures("one_model")
def test_a_symmetric_boards_corners_are_put_in_the_same_order(board, quarters):
    views = project_views("plumb_bob", poses("plumb_bob", 10, board), board=board)
    turned = np.rot90(np.arange(len(board.points)).reshape(board.rows, -1), quarters).ravel()
    views.seen[1, ::2] = views.seen[1, ::2][:, turned]
    result = calibrate(views)
    assert_recovers(result, "plumb_bob")
    assert result.rejected == ()


def test_bad_pairs_and_corners_are_rejected_and_named():
    late = Transform.from_xyz([0.002, 0.002, 0])
    views = project_views("plumb_bob", POSES, [POSES[5], late @ POSES[1], *POSES[2:]])
    views.seen[:, 2] += np.random.default_rng(0).normal(0, 1, (2, 54, 2))
    views.seen[0, 7, 20] += 4
    views.seen[1, 8] = np.nan
    result = calibrate(views)
    assert_recovers(result, "plumb_bob")
    reasons = dict(result.rejected)
    assert sorted(reasons) == ["0", "1", "2"]
    assert "mispaired, or not synchronised" in reasons["0"]
    assert "mispaired, or not synchronised" in reasons["1"]
    assert "fit badly" in reasons["2"]
    assert (result.rejected_corners, result.view_count) == (1, 10)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda seen: seen[::-1], "left and right are swapped"),
        (lambda seen: seen[[0, 0]], "are the same"),
        (lambda seen: np.stack([seen[0], seen[1, ::-1]]), "mispaired or not synchronised"),
        (lambda seen: np.stack([seen[0], np.roll(seen[1], 1, 0)]), "1 after its namesake"),
        (lambda seen: seen[:, :5], "too few views: 5"),
        (lambda seen: seen[:, [0, 1] * 7], "too similar.* only 2 different"),
    ],
)
def test_mistakes_that_leave_nothing_to_judge_are_named(spoil, complaint):
    views = project_views("plumb_bob", POSES)
    with pytest.raises(InputError, match=complaint):
        calibrate(replace(views, seen=spoil(views.seen)))


def converging_views(degrees):
    """The left camera looks straight at boards 0.7 m away, and the right one is turned to them."""
    turn = np.radians(degrees)
    left_from_right = Transform.from_xyz_rpy([0.7 * np.tan(turn), 0, 0], [0, -turn, 0])
    middle = Transform.from_xyz(-CHESSBOARD.points.mean(axis=0))
    random = np.random.default_rng(0)
    boards = [
        Transform.from_xyz_rpy(
            random.uniform([-0.1, -0.1, 0.65], [0.1, 0.1, 0.75]),
            random.uniform(-0.4, 0.4, 3) - [0, turn / 2, 0],
        )
        @ middle
        for _ in range(8)
    ]
    moved = RIGHT_FROM_LEFT.inverse() @ left_from_right.inverse()
    return project_views("plumb_bob", boards, [moved @ board for board in boards])


@pytest.mark.usefixtures("one_model")
@pytest.mark.parametrize("degrees", [35, 60])
def test_the_rectified_images_of_converging_cameras_show_the_board(degrees):
    views = converging_views(degrees)
    result = calibrate(views)
    assert result.passed
    assert "converge" in result.advice[-1]
    for side, seen in zip(("left", "right"), views.seen, strict=True):
        pixels = result.calibration().rectify_pixels(seen, side)
        assert ((pixels >= 0) & (pixels < SIZE)).all(axis=-1).mean() > 0.9


@pytest.mark.usefixtures("one_model")
def test_cameras_that_converge_too_much_cannot_be_rectified():
    assert "cannot be rectified" in calibrate(converging_views(78)).problems[0]


def test_the_edge_of_the_image_is_not_given_up_where_the_model_is_a_little_wrong():
    camera = cameras("plumb_bob")[0]
    offsets = project_views("plumb_bob", POSES, noise_px=0.01).seen[:1] - camera.centre
    seen = camera.centre + offsets + 1.5 * (offsets[..., :1] / 320) ** 4  # no lens model has this
    shape, starts = BoardShape.flat(CHESSBOARD), np.array([pose.as_matrix() for pose in POSES])
    errors = adjust(Rig((camera,), Transform.identity(), shape, starts), seen).errors(seen)
    points, pixels = [CHESSBOARD.points.astype("f4")] * len(POSES), list(seen[0].astype("f4"))
    least_squares_px = cv2.calibrateCamera(points, pixels, SIZE, None, None)[0]
    assert np.sqrt(2 * np.mean(errors**2)) < 1.01 * least_squares_px


def test_a_camera_ahead_of_the_other_is_refused():
    behind = [Transform.from_xyz([0.06, 0, 0.1]) @ pose for pose in POSES]
    with pytest.raises(InputError, match="ahead of the other"):
        calibrate(project_views("plumb_bob", POSES, behind))


@pytest.mark.parametrize("directions", [[1, 1, 1], [1, 0, 0]], ids=["any way", "along the rows"])
def test_cameras_that_are_never_in_step_fail(directions):
    shifts = np.random.default_rng(0).normal(0, 0.003, (len(POSES), 3)) * directions
    moved = [Transform.from_xyz(shift) @ pose for shift, pose in zip(shifts, POSES, strict=True)]
    assert "not synchronised" in " ".join(
        calibrate(project_views("plumb_bob", POSES, moved)).problems
    )


def test_boards_that_all_face_the_camera_are_too_similar():
    flat = [Transform.from_xyz([x, y, 0.7]) for x in (-0.3, -0.2, -0.1) for y in (-0.2, 0)]
    with pytest.raises(InputError, match="too similar: the board's angle"):
        calibrate(project_views("plumb_bob", flat))


def test_a_far_board_fails_for_its_uncertainty_though_it_fits():
    far = [replace(pose, translation=pose.translation * [1, 1, 5]) for pose in POSES[:7]]
    result = calibrate(project_views("plumb_bob", far))
    assert result.chosen.held_out_px < 0.5
    assert "focal length is uncertain" in result.problems[0]


@pytest.mark.usefixtures("one_model")
def test_the_advice_names_the_regions_and_tilts_that_are_missing():
    right_edge_nearer = [Transform.from_xyz_rpy([-0.1, -0.07, 0.6], [0, 0.5, 0])]
    assert right_edge_nearer[0].apply([1, 0, 0])[2] < 0.6
    flat = [Transform.from_xyz([x, y, 0.7]) for x in (-0.3, -0.2, -0.1) for y in (-0.2, 0)]
    result = calibrate(project_views("plumb_bob", flat + right_edge_nearer))
    bare = set(result.advice[1].split("left image: ")[1].split(", "))
    assert bare >= {"top right", "right", "bottom right"}  # the boards end at two thirds
    assert not bare & {"left", "centre"}
    assert result.advice[-1].endswith("nearer: left, top, bottom")


def test_a_named_model_is_kept_even_where_it_fails():
    result = calibrate(project_views("equidistant", poses("equidistant", 14)), "plumb_bob")
    assert result.chosen.model == "plumb_bob"
    assert "plumb_bob suits this lens badly; equidistant" in result.problems[-1]
