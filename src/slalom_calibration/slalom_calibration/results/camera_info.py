"""The YAML layout of ROS's `camera_calibration_parsers`, which camera drivers load."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from slalom_calibration.cameras.camera import Camera
from slalom_calibration.cameras.rectification import RectifiedCamera
from slalom_calibration.results.yaml_entries import (
    EntryError,
    matrix_to_dict,
    read_entry,
    read_matrix,
    read_rotation,
    read_with,
)
from slalom_core.files import write_yaml

MAX_SIDE = 32_000  # pixels; OpenCV's remap ends at 32,767


def read_camera_info(path: Path | str) -> Camera:
    """The raw camera of a ROS calibration file."""
    return read_with(camera_from_dict, path)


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
    distortion = read_matrix(content, "distortion_coefficients", (-1,))
    is_old = "distortion_model" not in content and len(distortion) == 5  # from before it had models
    model = "plumb_bob" if is_old else str(read_entry(content, "distortion_model")).strip().lower()
    if model == "plumb_bob" and len(distortion) == 4:  # OpenCV lets k3 be left out
        distortion = np.append(distortion, 0.0)
    return Camera(width, height, matrix, model, distortion)


def _read_side(content: Any, key: str) -> int:
    side = read_matrix(content, key, ())
    if side % 1 or not 0 < side <= MAX_SIDE:
        raise EntryError(content, key, f"must be a whole number, 1 to {MAX_SIDE}")
    return int(side)
