"""The YAML layout of ROS's `camera_calibration_parsers`, which camera drivers load."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from slalom_calibration.camera import Camera
from slalom_core import Floats, InputError
from slalom_core.files import read_yaml, write_yaml

MAX_SIDE = 32_000  # pixels; OpenCV's remap ends at 32,767


def read_camera_info(path: Path | str) -> Camera:
    """The raw camera of a ROS calibration file."""
    content = read_yaml(path)
    try:
        return camera_from_dict(content)
    except InputError as error:
        raise InputError(str(error), path) from None


def write_camera_info(
    path: Path | str,
    camera: Camera,
    name: str = "camera",
    rectification: Floats | None = None,
    projection: Floats | None = None,
) -> None:
    """R and P default to those of a single camera whose undistorted image keeps K."""
    write_yaml(path, camera_to_dict(camera, name, rectification, projection))


def camera_to_dict(
    camera: Camera, name: str, rectification: Floats | None, projection: Floats | None
) -> dict[str, Any]:
    return {
        "image_width": camera.width,
        "image_height": camera.height,
        "camera_name": name,
        "camera_matrix": matrix_to_dict(camera.matrix),
        "distortion_model": camera.model,
        "distortion_coefficients": matrix_to_dict(camera.distortion[None]),
        "rectification_matrix": matrix_to_dict(
            np.eye(3) if rectification is None else rectification
        ),
        "projection_matrix": matrix_to_dict(
            camera.matrix @ np.eye(3, 4) if projection is None else projection
        ),
    }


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
