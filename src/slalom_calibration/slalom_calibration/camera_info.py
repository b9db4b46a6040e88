"""The YAML layout of ROS's `camera_calibration_parsers`, which camera drivers load."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from slalom_calibration.camera import Camera
from slalom_calibration.rectification import RectifiedCamera
from slalom_core import Floats, InputError
from slalom_core.files import read_yaml, write_yaml

MAX_SIDE = 32_000  # pixels; OpenCV's remap ends at 32,767

Parsed = TypeVar("Parsed")


def read_camera_info(path: Path | str) -> Camera:
    """The raw camera of a ROS calibration file."""
    return read_with(camera_from_dict, path)


def write_camera_info(path: Path | str, camera: Camera, name: str = "camera") -> None:
    """For a single camera whose undistorted image keeps K."""
    unrectified = RectifiedCamera(name, camera, np.eye(3), camera.matrix @ np.eye(3, 4))
    write_yaml(path, rectified_to_dict(unrectified))


def read_with(parse: Callable[[Any], Parsed], path: Path | str) -> Parsed:
    """Parse a YAML file's content, and name the file in any complaint."""
    content = read_yaml(path)
    try:
        return parse(content)
    except InputError as error:
        raise InputError(str(error), path) from None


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
    camera, projection = (
        camera_from_dict(content),
        read_matrix(content, "projection_matrix", (3, 4)),
    )
    if projection.diagonal().min() <= 0:
        raise InputError("'projection_matrix' must have focal lengths above 0")
    name = str(read_entry(content, "camera_name"))
    return RectifiedCamera(name, camera, read_rotation(content, "rectification_matrix"), projection)


def camera_from_dict(content: Any) -> Camera:
    matrix = read_matrix(content, "camera_matrix", (3, 3))
    if matrix.diagonal().min() <= 0 or not np.allclose(
        matrix[[0, 1, 2, 2, 2], [1, 0, 0, 1, 2]], [0, 0, 0, 0, 1]
    ):
        raise InputError(
            "'camera_matrix' must be [fx, 0, cx, 0, fy, cy, 0, 0, 1], with fx and fy above 0"
        )
    width, height = (read_entry(content, key) for key in ("image_width", "image_height"))
    if not all(type(side) is int and 0 < side <= MAX_SIDE for side in (width, height)):
        raise InputError(f"'image_width' and 'image_height' must be whole numbers, 1 to {MAX_SIDE}")
    model = str(content.get("distortion_model", "plumb_bob"))  # as ROS assumes for old files
    distortion = read_matrix(content, "distortion_coefficients", (-1,))
    if model == "plumb_bob" and len(distortion) == 4:  # OpenCV lets k3 be left out
        distortion = np.append(distortion, 0.0)
    return Camera(width, height, matrix, model, distortion)


def matrix_to_dict(matrix: Floats) -> dict[str, Any]:
    return {"rows": matrix.shape[0], "cols": matrix.shape[1], "data": matrix.ravel() + 0.0}


def read_entry(content: Any, key: str) -> Any:
    if not isinstance(content, Mapping) or key not in content:
        raise InputError(
            f"has no '{key}'; it is cut short, or is not this kind of calibration file"
        )
    return content[key]


def read_matrix(content: Any, key: str, shape: tuple[int, ...]) -> Floats:
    """From `{rows, cols, data}`, or from a plain list."""
    entry = read_entry(content, key)
    try:
        matrix = np.array(entry["data"] if isinstance(entry, Mapping) else entry, float).reshape(
            shape
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        matrix = np.array(np.nan)
    if not np.isfinite(matrix).all():
        count = "only" if -1 in shape else np.prod(shape)
        raise InputError(f"'{key}' must hold {count} finite numbers")
    return matrix


def read_rotation(content: Any, key: str) -> Floats:
    rotation = read_matrix(content, key, (3, 3))
    if not np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-4) or np.linalg.det(rotation) < 0:
        raise InputError(f"'{key}' is not a rotation")
    return rotation
