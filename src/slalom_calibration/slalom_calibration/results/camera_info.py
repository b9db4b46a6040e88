"""The YAML layout of ROS's `camera_calibration_parsers`, which camera drivers load."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from slalom_calibration.cameras.camera import Camera
from slalom_calibration.cameras.lenses import COEFFICIENTS
from slalom_calibration.cameras.rectification import RectifiedCamera
from slalom_calibration.results.yaml_entries import (
    EntryError,
    matrix_to_dict,
    read_entry,
    read_matrix,
    read_rotation,
    read_with,
)
from slalom_core import Floats, InputError
from slalom_core.files import write_yaml

MAX_SIDE = 32_000  # pixels; OpenCV's remap ends at 32,767
MAX_CENTRE_OFFSET = 0.15  # of the image's side; further off, K is for another image size

_SIZE_KEYS = ("image_width", "image_height")
_FISHEYE_NAMES = ("fisheye", "kannala_brandt", "kannala_brandt4")


def read_camera_info(path: Path | str, size: tuple[int, int] | None = None) -> Camera:
    """The raw camera of a ROS calibration file, an OpenCV file or a saved CameraInfo message.

    `size` is the width and height to assume for a file that does not state them.
    """

    def parse(content: Any) -> Camera:
        if not size or not isinstance(content, dict) or content.keys() & _SIZE_KEYS:
            return camera_from_dict(content)
        content.update(zip(_SIZE_KEYS, size, strict=True))
        camera = camera_from_dict(content)
        if abs(camera.centre / size - 0.5).max() > MAX_CENTRE_OFFSET:
            raise InputError(
                f"gives no image size, and its principal point does not suit images of "
                f"{size[0]}x{size[1]}; add image_width and image_height"
            )
        return camera

    return read_with(parse, path)


def write_camera_info(path: Path | str, camera: Camera, name: str = "camera") -> None:
    """For a single camera whose undistorted image keeps K."""
    unrectified = RectifiedCamera(name, camera, np.eye(3), camera.matrix @ np.eye(3, 4))
    write_yaml(path, rectified_to_dict(unrectified))


def rectified_to_dict(rectified: RectifiedCamera) -> dict[str, Any]:
    camera = rectified.raw
    return {
        "image_width": camera.width,
        "image_height": camera.height,
        "camera_name": rectified.name,
        "camera_matrix": matrix_to_dict(camera.matrix),
        "distortion_model": camera.model,
        "distortion_coefficients": matrix_to_dict(camera.distortion[None]),
        "rectification_matrix": matrix_to_dict(rectified.rotation),
        "projection_matrix": matrix_to_dict(rectified.projection),
    }


def rectified_from_dict(content: Any) -> RectifiedCamera:
    camera = camera_from_dict(content)
    projection = read_matrix(content, "projection_matrix", (3, 4))
    if projection.diagonal().min() <= 0:
        raise EntryError(content, "projection_matrix", "must have focal lengths above 0")
    name = str(read_entry(content, "camera_name"))
    return RectifiedCamera(name, camera, read_rotation(content, "rectification_matrix"), projection)


def camera_from_dict(content: Any) -> Camera:
    matrix = read_matrix(content, "camera_matrix", (3, 3))
    (fx, _, cx), (_, fy, cy), _ = matrix
    if min(fx, fy) <= 0 or not np.allclose(matrix, [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]):
        form = "[fx, 0, cx, 0, fy, cy, 0, 0, 1]"
        raise EntryError(content, "camera_matrix", f"must be {form}, with fx and fy above 0")
    width, height = _read_side(content, "image_width"), _read_side(content, "image_height")
    return Camera(width, height, matrix, *_read_lens(content))


def _read_lens(content: Any) -> tuple[str, Floats]:
    """The model and its coefficients. As in OpenCV, their number decides among pinhole models."""
    distortion = read_matrix(content, "distortion_coefficients", (-1,))
    if "distortion_model" in content:
        model = str(read_entry(content, "distortion_model")).strip().lower()
    elif len(distortion) >= COEFFICIENTS["plumb_bob"]:
        model = "plumb_bob"
    else:
        raise EntryError(
            content,
            "distortion_model",
            f"is missing, and {len(distortion)} coefficients do not tell the model; add it as "
            "equidistant if they are from cv2.fisheye, or else as plumb_bob",
        )
    model = "equidistant" if model in _FISHEYE_NAMES else model
    if model == "plumb_bob" and distortion[COEFFICIENTS[model] :].any():
        model = "rational_polynomial"  # Orbbec's driver calls these eight plumb_bob
    if model == "plumb_bob" and len(distortion) == 4:  # OpenCV lets k3 be left out
        distortion = np.append(distortion, 0.0)
    count = COEFFICIENTS.get(model, len(distortion))
    if model == "rational_polynomial" and distortion[count:].any():
        raise EntryError(
            content,
            "distortion_coefficients",
            "has OpenCV's thin-prism or tilt terms, which no ROS lens model has; calibrate "
            "without them",
        )
    return model, distortion if distortion[count:].any() else distortion[:count]


def _read_side(content: Any, key: str) -> int:
    side = read_matrix(content, key, ())
    if side % 1 or not 0 < side <= MAX_SIDE:
        raise EntryError(content, key, f"must be a whole number, 1 to {MAX_SIDE}")
    return int(side)
