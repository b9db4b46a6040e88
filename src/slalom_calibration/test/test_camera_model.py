"""The lens models and the ROS file mean what OpenCV and ROS take them to mean."""

import cv2
import numpy as np
import pytest
import yaml
from stereo_scenes import CHESSBOARD, LENSES, cameras, poses

from slalom_calibration import Camera, Detection, locate_board, read_camera_info, write_camera_info
from slalom_core import InputError


@pytest.mark.parametrize("model", LENSES)
def test_projection_is_opencvs_and_unprojection_undoes_it(model):
    camera = cameras(model)[0]
    points = np.random.default_rng(0).uniform([-1, -1, 1.5], [1, 1, 3], (200, 3))
    points[0] = [0, 0, 1]
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    expected = project(points[None], np.zeros(3), np.zeros(3), camera.matrix, camera.distortion)[0]
    assert camera.project(points) == pytest.approx(expected.reshape(-1, 2), abs=1e-8)
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    assert camera.unproject(expected.reshape(-1, 2)) == pytest.approx(directions, abs=1e-8)


def test_a_fisheye_sees_past_ninety_degrees():
    camera = Camera.from_focal((640, 480), 150, model="equidistant")
    direction = [np.sin(2.0), 0, np.cos(2.0)]
    assert camera.project(direction) == pytest.approx([319.5 + 300, 239.5])
    assert camera.unproject([319.5 + 300, 239.5]) == pytest.approx(direction)


def test_what_the_model_cannot_see_is_nan_not_folded_back():
    camera = Camera.from_focal((640, 480), 300, distortion=[-0.3, 0, 0, 0, 0])
    assert np.isnan(camera.project([[0, 0, -1], [1.7, 0, 1]])).all()
    assert np.isnan(camera.unproject([[0, 0], [np.nan, 5]])).all()


@pytest.mark.parametrize("model", LENSES)
def test_a_board_is_located_through_any_lens(model):
    camera = cameras(model)[0]
    for pose in poses(model, 14):
        seen = Detection(np.arange(54), camera.project(pose.apply(CHESSBOARD.points)))
        found, error_px = locate_board(camera, CHESSBOARD, seen)
        assert found.as_matrix() == pytest.approx(pose.as_matrix(), abs=1e-5)
        assert error_px < 1e-3


@pytest.fixture
def camera_file(tmp_path):
    write_camera_info(tmp_path / "camera.yaml", cameras("equidistant")[0])
    return tmp_path / "camera.yaml"


def test_the_ros_file_reads_back(camera_file):
    camera = read_camera_info(camera_file)
    assert (camera.size, camera.model) == ((640, 480), "equidistant")
    assert camera.matrix.tolist() == [[215, 0, 325], [0, 215 * 1.01, 235], [0, 0, 1]]
    assert camera.distortion.tolist() == LENSES["equidistant"][1]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"camera_matrix": {"data": [1, 2]}}, "line 1: 'camera_matrix' must hold 9 finite numbers"),
        ({"camera_matrix": {"data": [0] * 9}}, "fx and fy above 0"),
        ({"camera_matrix": [500, 0, 0, 0, 500, 0, 320, 240, 1]}, r"\[fx, 0, cx"),
        ({"distortion_coefficients": {"data": ["a"] * 4}}, "finite numbers"),
        ({"distortion_model": "rational_polynomial"}, "8 coefficients, not 4"),
        ({"distortion_model": "equidistance"}, "did you mean 'equidistant'"),
        ({"distortion_model": None}, "'distortion_model' is missing"),
        ({"image_width": -1}, "image_width"),
    ],
)
def test_a_wrong_ros_file_is_refused_by_name(camera_file, change, complaint):
    camera_file.write_text(yaml.safe_dump({**yaml.safe_load(camera_file.read_text()), **change}))
    with pytest.raises(InputError, match=f"camera.yaml.*{complaint}"):
        read_camera_info(camera_file)
