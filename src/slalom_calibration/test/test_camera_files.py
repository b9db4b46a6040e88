"""Camera files as ROS, OpenCV and drivers write them."""

import cv2
import numpy as np
import pytest
import yaml

from slalom_calibration import read_calibration, read_camera_info
from slalom_core import InputError

K = np.array([[610.5, 0, 322.25], [0, 612.0, 236.5], [0, 0, 1]])
D = [0.21, -0.43, 0.002, -0.001, 0.17, 0.35, -0.2, 0.06, 0, 0, 0, 0, 0, 0]
POINTS = np.array([[0.3, -0.2, 1.0], [-0.45, 0.35, 1.0]])


def assert_projects_as_opencv(camera, count):
    pixels = cv2.projectPoints(POINTS, np.zeros(3), np.zeros(3), K, np.array(D[:count]))[0]
    assert camera.size == (640, 480)
    assert camera.project(POINTS) == pytest.approx(pixels.reshape(2, 2))


def stored(path, **entries):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for name, value in entries.items():
        storage.write(name, np.array(value, float) if isinstance(value, list) else value)
    storage.release()
    return path


def message(**changes):
    fields = {
        "header": {"stamp": {"sec": 1, "nanosec": 0}, "frame_id": "camera_optical"},
        "height": 480,
        "width": 640,
        "distortion_model": "plumb_bob",
        "d": D[:5],
        "k": K.ravel().tolist(),
        "r": np.eye(3).ravel().tolist(),
        "p": (K @ np.eye(3, 4)).ravel().tolist(),
    }
    return yaml.safe_dump({**fields, **changes}, sort_keys=False) + "---\n"


@pytest.mark.parametrize("suffix", ["yaml", "xml", "json"])
@pytest.mark.parametrize("count", [5, 8, 14])
def test_opencvs_own_files_are_read(tmp_path, suffix, count):
    file = stored(
        tmp_path / f"camera.{suffix}",
        calibration_time="Mon 3 May 10:00:00",
        image_width=640,
        image_height=480,
        camera_matrix=K,
        distortion_coefficients=D[:count],
    )
    assert_projects_as_opencv(read_camera_info(file), count)


def test_a_file_with_no_size_takes_that_of_images_which_suit_it(tmp_path):
    file = stored(tmp_path / "camera.yml", cameraMatrix=K, distCoeffs=D[:5])
    assert_projects_as_opencv(read_camera_info(file, (640, 480)), 5)
    with pytest.raises(InputError, match="does not suit images of 1280x960"):
        read_camera_info(file, (1280, 960))
    with pytest.raises(InputError, match="'image_width' is missing"):
        read_camera_info(file)


def test_four_coefficients_need_their_model_and_prism_terms_are_refused(tmp_path):
    file, entries = tmp_path / "camera.xml", {"K": K, "image_size": [640, 480]}
    with pytest.raises(InputError, match=r"equidistant if they are from cv2\.fisheye"):
        read_camera_info(stored(file, D=D[:4], **entries))
    assert (
        read_camera_info(stored(file, D=D[:4], fisheye_model=1, **entries)).model == "equidistant"
    )
    assert_projects_as_opencv(
        read_camera_info(stored(file, D=D[:4], fisheye_model=0, **entries)), 4
    )
    with pytest.raises(InputError, match="thin-prism"):
        read_camera_info(stored(file, D=[*D[:8], 0.01, 0, 0, 0], **entries))


@pytest.mark.parametrize("count", [5, 8], ids=["five", "Orbbec's eight"])
def test_the_first_message_of_an_interrupted_topic_echo_is_read(tmp_path, count):
    file, warning = tmp_path / "echo.txt", "WARNING: topic [/camera_info] does not appear yet\n"
    file.write_text(warning + message(d=D[:count]) + message()[:150])
    assert_projects_as_opencv(read_camera_info(file), count)
    assert_projects_as_opencv(read_calibration(file).raw, count)


def test_a_live_message_with_orbbecs_eight_coefficients_is_read():
    messages = pytest.importorskip("sensor_msgs.msg")
    from slalom_calibration.nodes.camera_info import camera_from_message

    info = messages.CameraInfo(width=640, height=480, distortion_model="plumb_bob", k=K.ravel())
    info.d = D[:8]
    assert_projects_as_opencv(camera_from_message(info), 8)
