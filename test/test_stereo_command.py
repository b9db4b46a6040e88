"""`slalom calibrate stereo`, `mono` and `board`, from image files to results."""

import re
import shutil
import zlib

import cv2
import numpy as np
import pytest

from slalom_bringup.cli import main
from slalom_calibration import (
    Board,
    Camera,
    detect_corners,
    read_calibration,
    read_camera_info,
    read_image,
    render_board,
    spread_board_poses,
)
from slalom_core import Transform

BOARD, OPTIONS = Board(9, 6, 0.03), ("--board", "9x6", "--square", "30mm")
CAMERA = Camera.from_focal((640, 480), 230, (325, 236), "equidistant", [-0.02, 0.004, 0, 0])
RIGHT_FROM_LEFT = Transform.from_xyz_rpy([-0.06, 0, 0], [0.01, 0.02, 0])
POSES = spread_board_poses(CAMERA, BOARD, 10, others=[(CAMERA, RIGHT_FROM_LEFT)])


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fisheye")
    for side, offset in (("left", Transform.identity()), ("right", RIGHT_FROM_LEFT)):
        (folder / side).mkdir()
        for number, pose in enumerate(POSES):
            image = render_board(CAMERA, BOARD, offset @ pose)
            cv2.imwrite(str(folder / side / f"{side}{number}.png"), image)
    return folder


@pytest.fixture
def folders(rendered, tmp_path):
    return [
        shutil.copytree(rendered / side, tmp_path / f"{side} 사진") for side in ("left", "right")
    ]


def test_a_fisheye_set_with_a_missing_a_corrupt_and_an_empty_image(
    slalom, folders, tmp_path, open_report
):
    left, right = folders
    (right / "right2.png").unlink()
    (left / "left4.png").write_bytes((left / "left4.png").read_bytes()[:5000])
    cv2.imwrite(str(right / "right6.png"), np.zeros((480, 640), np.uint8))
    (left / "left3.png").rename(left / "left3 <$_$>.png")
    status, result = slalom("calibrate", "stereo", *folders, *OPTIONS, "--name", "front")
    assert (status, result["model"], result["views_used"]) == (0, "equidistant", 7)
    assert result["unpaired"] == [str(left / "left2.png")]
    assert "left4.png: is corrupt" in result["skipped_images"][1]
    assert "right6.png: no board found" in result["skipped_images"][2]
    assert result["transforms"][0]["xyz"] == pytest.approx([0, 0.03, 0], abs=1e-4)

    out = tmp_path / "out" / "stereo"
    assert read_calibration(out / "stereo_calib.yaml").baseline_m == pytest.approx(0.06, rel=1e-3)
    for side in ("left", "right"):
        assert read_camera_info(out / f"{side}.yaml").matrix == pytest.approx(
            CAMERA.matrix, abs=0.3
        )
    page = open_report(out / "report.html")
    assert page.execute_script("return document.images.length") == 3
    assert "left2.png: unpaired" in page.execute_script("return document.body.innerText")


def test_swapped_halves_of_side_by_side_images_are_noticed(slalom, rendered, tmp_path):
    (tmp_path / "both").mkdir()
    for number in range(7):
        sides = [read_image(rendered / side / f"{side}{number}.png") for side in ("right", "left")]
        cv2.imwrite(str(tmp_path / "both" / f"{number}.png"), np.hstack(sides))
    status, result = slalom("calibrate", "stereo", tmp_path / "both", *OPTIONS)
    assert (status, result["halves_swapped"], result["views_used"]) == (0, True, 7)
    assert "right half of each image is the left camera's" in result["advice"][0]
    pair = read_calibration(tmp_path / "out" / "stereo" / "stereo_calib.yaml")
    assert pair.right_from_left.as_matrix() == pytest.approx(RIGHT_FROM_LEFT.as_matrix(), abs=2e-3)


def test_a_failed_result_never_replaces_a_good_one(slalom, folders, tmp_path, capsys):
    command, file = (
        ("calibrate", "mono", folders[0], *OPTIONS, "--out", "."),
        tmp_path / "camera.yaml",
    )
    assert slalom(*command, "--model", "plumb_bob")[0] == 1
    assert "passed: false" in file.read_text()
    assert slalom(*command, "--alpha", 1)[0] == 0
    assert read_calibration(file).raw.focal == pytest.approx(230, abs=0.3)

    good = file.read_bytes(), (tmp_path / "report.html").read_bytes()
    assert main([*map(str, command), "--model", "plumb_bob"]) == 1
    assert "suits this lens badly" in capsys.readouterr().out
    assert (file.read_bytes(), (tmp_path / "report.html").read_bytes()) == good
    assert read_camera_info(tmp_path / "failed" / "camera.yaml").model == "plumb_bob"


def test_mistakes_end_with_their_name_and_write_nothing(slalom, folders, tmp_path):
    def complaint(*arguments):
        status, result = slalom("calibrate", "stereo", *OPTIONS, *arguments)
        assert status == 2
        assert not (tmp_path / "out").exists()
        return result["error"]

    assert "swapped" in complaint(*folders[::-1])
    # In noise, OpenCV takes ten times as long to find that a board is not there.
    (tmp_path / "clean").mkdir()
    for side, pose in zip(("left", "right"), POSES, strict=False):
        cv2.imwrite(f"clean/{side}1.png", render_board(CAMERA, BOARD, pose, noise=0))
    assert "use --board 9x6" in complaint("clean", "--board", "10x7")
    assert "with a unit" in complaint(*folders, "--square", "30")
    assert "0 to 1" in complaint(*folders, "--alpha", "2")
    assert "nowhere: cannot be read" in complaint(folders[0], "nowhere")
    cv2.imwrite(str(folders[1] / "right7.png"), np.zeros((120, 160), np.uint8))
    assert "right7.png: mixed image sizes" in complaint(*folders)
    for file in tmp_path.glob("*/*.png"):
        cv2.imwrite(str(file), np.zeros((60, 80), np.uint8))
    assert "no board found in any" in complaint(*folders)
    assert "give RIGHT_DIR too" in complaint(folders[0])


def test_the_printed_board_is_true_to_size_and_is_found_again(slalom, tmp_path):
    status, result = slalom(
        "calibrate", "board", "--board", "5x7", "--square", "35mm", "--marker", "25mm"
    )
    assert (status, result["paper"]) == (0, "A4")
    pdf = (tmp_path / result["file"]).read_bytes()
    points_per_mm = 72 / 25.4
    sheet = re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+) \]", pdf).groups()
    assert np.array(sheet, float) / points_per_mm == pytest.approx([210, 297])

    drawing = zlib.decompress(re.search(rb"stream\n(.*?)\nendstream", pdf, re.DOTALL)[1]).decode()
    page = np.full((297 * 4, 210 * 4), 255, np.uint8)
    for outline in re.findall(
        r"(\S+) (\S+) m\s+\S+ \S+ l\s+(\S+) (\S+) l\s+\S+ \S+ l\s+h", drawing
    )[1:]:
        left, top, right, bottom = np.rint(4 * np.array(outline, float) / points_per_mm).astype(int)
        page[len(page) - top : len(page) - bottom, left:right] = 0
    board = Board.charuco(5, 7, 0.035, 0.025)
    pixels = detect_corners(page, board).pixels
    assert pixels - pixels[0] == pytest.approx(4 * 35 * board.cells, abs=0.1)


def test_a_real_pair_gets_its_published_baseline(slalom, shared_data):
    images = shared_data / "stereo" / "wide_angle"
    status, result = slalom(
        "calibrate",
        "stereo",
        images / "left",
        images / "right",
        "--board",
        "11x8",
        "--square",
        "0.1m",
    )
    assert (status, result["views_used"]) == (0, 18)
    assert result["baseline_m"] == pytest.approx(0.06983, rel=0.003)
    assert result["held_out_row_error_px"] < 0.135
