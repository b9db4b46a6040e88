import functools
from dataclasses import replace

import cv2
import numpy as np
import pytest
from stereo_scenes import CHARUCO, CHESSBOARD, LENSES, cameras, poses

from slalom_calibration import Board, detect_corners, find_views, render_board
from slalom_calibration.boards.options import BoardParameters, parse_length
from slalom_calibration.corners.board_search import find_other_board
from slalom_calibration.corners.subpixel import refine_corners
from slalom_calibration.imaging.images import write_png
from slalom_core import InputError, Transform

CAMERA = cameras("plumb_bob")[0]


def facing(board, roll=0.0, x=0.0, distance=0.6):
    centred = Transform.from_xyz(-board.points.mean(axis=0))
    return Transform.from_xyz_rpy([x, 0, distance], [0.2, 0.1, roll]) @ centred


@functools.cache
def clean_picture(board, roll=0.0):
    """Without noise, in which OpenCV takes ten times as long to find that a board is not there."""
    return render_board(CAMERA, board, facing(board, roll), noise=0)


def worst_error(detection, board, pose, camera=CAMERA):
    truth = camera.project(pose.apply(board.points[detection.ids]))
    return np.linalg.norm(detection.pixels - truth, axis=1).max()


@pytest.mark.parametrize("model", LENSES)
def test_chessboard_corners_are_found_to_a_tenth_of_a_pixel(model):
    camera = cameras(model)[0]
    for pose in poses(model, 14)[:3]:
        detection = detect_corners(render_board(camera, CHESSBOARD, pose, noise=3), CHESSBOARD)
        assert len(detection.ids) == 54
        assert worst_error(detection, CHESSBOARD, pose, camera) < 0.1


@pytest.mark.parametrize("board", [CHESSBOARD, Board(6, 9, 0.03), CHARUCO], ids=str)
@pytest.mark.parametrize("roll", [0.0, 1.5, 3.0, -1.7])
def test_a_corner_keeps_its_id_however_the_board_is_turned(board, roll):
    pose = facing(board, roll)
    assert worst_error(detect_corners(render_board(CAMERA, board, pose), board), board, pose) < 0.1


def test_uneven_light_and_gamma_do_not_move_the_corners():
    pose = facing(CHESSBOARD)
    lit = render_board(CAMERA, CHESSBOARD, pose) / 255 * np.linspace(0.25, 1, 640)
    detection = detect_corners((lit**0.45 * 65535).astype(np.uint16), CHESSBOARD)
    assert worst_error(detection, CHESSBOARD, pose) < 0.1


def test_a_charuco_board_may_be_half_out_of_the_image():
    pose = facing(CHARUCO, x=0.33, distance=0.5)
    detection = detect_corners(render_board(CAMERA, CHARUCO, pose), CHARUCO)
    assert 8 <= len(detection.ids) <= 20
    assert worst_error(detection, CHARUCO, pose) < 0.15


@pytest.mark.parametrize("legacy", [False, True])
def test_opencvs_own_charuco_boards_are_read_in_both_layouts(legacy):
    markers = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    if hasattr(cv2.aruco, "CharucoDetector"):
        drawn = cv2.aruco.CharucoBoard((8, 6), 0.035, 0.025, markers)
        drawn.setLegacyPattern(legacy)
        image = drawn.generateImage((560, 420))
    else:  # each of these versions has one layout
        image = cv2.aruco.CharucoBoard_create(8, 6, 0.035, 0.025, markers).draw((560, 420))
    detection = detect_corners(np.pad(image, 40, constant_values=255), CHARUCO)
    assert detection.pixels == pytest.approx(CHARUCO.points[:, :2] * 2000 + 39.5, abs=0.05)


@pytest.mark.parametrize("legacy", [False, True])
def test_a_view_of_only_the_boards_middle_takes_its_layout_from_the_others(tmp_path, legacy):
    board = Board.charuco(11, 6, 0.03, 0.022, "DICT_4X4_50")  # the layouts differ by a shift
    views = [facing(board, x=x, distance=z) for x, z in ((0, 0.16), (0.15, 0.35), (-0.15, 0.35))]
    files = [[tmp_path / f"{number}.png"] for number in range(len(views))]
    images = [render_board(CAMERA, replace(board, legacy_layout=legacy), pose) for pose in views]
    for (file,), image in zip(files, images, strict=True):
        write_png(file, image)
    assert detect_corners(images[0], board).legacy_layout is None
    for seen, pose in zip(find_views(files, board).seen[0], views, strict=True):
        errors = np.linalg.norm(seen - CAMERA.project(pose.apply(board.points)), axis=1)
        assert np.isfinite(errors).sum() >= 15
        assert np.nanmax(errors) < 0.5


def test_a_corner_that_was_guessed_half_a_square_off_is_found_from_its_neighbours():
    truth = CAMERA.project(facing(CHESSBOARD).apply(CHESSBOARD.points))
    guesses = truth.copy()
    guesses[0], guesses[53] = (truth[0] + truth[10]) / 2, (truth[53] + truth[52]) / 2
    pixels, is_good = refine_corners(clean_picture(CHESSBOARD), CHESSBOARD.cells, guesses, 0.3)
    assert is_good.all()
    assert pixels == pytest.approx(truth, abs=0.1)


def test_a_hidden_corner_is_left_out():
    pose = facing(CHARUCO)
    image = render_board(CAMERA, CHARUCO, pose)
    x, y = CAMERA.project(pose.apply(CHARUCO.points[17])).astype(int).tolist()
    cv2.circle(image, (x + 2, y + 2), 7, 140, -1)
    detection = detect_corners(image, CHARUCO)
    assert len(detection.ids) > 25
    assert 17 not in detection.ids


@pytest.mark.parametrize("part", [Board(8, 6, 0.03), Board(9, 5, 0.03), Board(7, 4, 0.03)], ids=str)
def test_part_of_a_larger_chessboard_is_no_board(part):
    assert detect_corners(clean_picture(CHESSBOARD), part) is None


@pytest.mark.parametrize("board", [CHESSBOARD, CHARUCO], ids=str)
def test_an_empty_image_has_no_board(board):
    assert detect_corners(np.full((120, 160), 90, np.uint8), board) is None
    assert detect_corners(np.zeros((1, 1), np.uint8), board) is None


@pytest.mark.parametrize(
    ("real", "given", "remedy"),
    [
        (
            CHESSBOARD,
            Board(10, 7, 0.03),
            "counts its squares, not its inner corners; use --board 9x6",
        ),
        (
            CHESSBOARD,
            Board(7, 10, 0.03),
            "counts its squares, not its inner corners; use --board 6x9",
        ),
        (CHESSBOARD, Board(7, 5, 0.03), "use --board 9x6"),
        (CHESSBOARD, CHARUCO, "--board 9x6 and no --marker"),
        (CHARUCO, CHESSBOARD, "it is a ChArUco board"),
        (CHARUCO, Board.charuco(8, 6, 0.035, 0.025, "DICT_6X6_50"), "--dictionary DICT_4X4_"),
        (CHARUCO, Board.charuco(6, 8, 0.035, 0.025, "DICT_4X4_50"), "use --board 8x6"),
        (CHARUCO, Board.charuco(7, 5, 0.035, 0.025, "DICT_4X4_50"), "use --board 8x6"),
    ],
)
def test_the_board_that_is_really_there_is_suggested(real, given, remedy):
    images = [clean_picture(real, roll) for roll in (0, 0.3)]
    assert remedy in find_other_board(images, given)


@pytest.mark.parametrize("text", ["25.4mm", "25,4 MM", "2.54cm", "0.0254m", ".0254 m", "1in"])
def test_lengths_take_a_unit(text):
    assert parse_length(text) == pytest.approx(0.0254)


@pytest.mark.parametrize(
    ("description", "complaint"),
    [
        ({"square": "25"}, "with a unit"),
        ({"square": "25m"}, "check its unit"),
        ({"board": "9"}, "like 9x6"),
        ({"board": "2x6"}, "3 to 50"),
        ({"marker": "25mm"}, "as wide as a square"),
        ({"marker": "18mm", "dictionary": "6x6_25"}, "did you mean 'DICT_6X6_250'"),
        ({"board": "20x20", "marker": "18mm", "dictionary": "4x4_50"}, "200 markers"),
    ],
)
def test_an_impossible_board_is_refused(description, complaint):
    with pytest.raises(InputError, match=complaint):
        BoardParameters(**description).as_board()
