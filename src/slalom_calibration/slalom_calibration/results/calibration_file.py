"""`stereo_calib.yaml`, and the ROS files beside it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from slalom_calibration.cameras.rectification import RectifiedCamera
from slalom_calibration.cameras.stereo import StereoCalibration
from slalom_calibration.results.camera_info import rectified_from_dict, rectified_to_dict
from slalom_calibration.results.yaml_entries import (
    matrix_to_dict,
    read_entry,
    read_matrix,
    read_rotation,
    read_with,
)
from slalom_core import InputError, Transform
from slalom_core.files import read_yaml, write_yaml

FORMAT_VERSION = 1
STEREO_FILES = ("stereo_calib.yaml", "left.yaml", "right.yaml")
MONO_FILES = ("camera.yaml",)


def read_stereo_calibration(path: Path | str) -> StereoCalibration:
    return read_with(_stereo_from_dict, path)


def read_calibration(path: Path | str) -> StereoCalibration | RectifiedCamera:
    """From `stereo_calib.yaml`, or from the ROS file of one camera."""

    def parse(content: Any) -> StereoCalibration | RectifiedCamera:
        is_pair = isinstance(content, Mapping) and content.keys() & {"format_version", "left"}
        return _stereo_from_dict(content) if is_pair else rectified_from_dict(content)

    return read_with(parse, path)


def write_calibration(
    folder: Path | str,
    calibration: StereoCalibration | RectifiedCamera,
    quality: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Write `STEREO_FILES` or `MONO_FILES`. If `quality` has `passed: False`, so has each file."""
    mark = {"passed": False} if quality and quality.get("passed") is False else {}
    if isinstance(calibration, RectifiedCamera):
        files = {MONO_FILES[0]: rectified_to_dict(calibration)}
    else:
        cameras = map(rectified_to_dict, (calibration.rectified_left, calibration.rectified_right))
        whole = {**stereo_to_dict(calibration), **({"quality": quality} if quality else {})}
        files = dict(zip(STEREO_FILES, (whole, *cameras), strict=True))
    for name, content in files.items():
        write_yaml(Path(folder) / name, {**content, **mark})
    return [Path(folder) / name for name in files]


def is_marked_failed(path: Path | str) -> bool:
    try:
        content = read_yaml(path)
    except InputError:
        return False
    return isinstance(content, Mapping) and content.get("passed") is False


def stereo_to_dict(pair: StereoCalibration) -> dict[str, Any]:
    def side(camera: RectifiedCamera) -> dict[str, Any]:
        region = zip(("x", "y", "width", "height"), camera.valid_region(), strict=True)
        return {**rectified_to_dict(camera), "valid_region": dict(region)}

    return {
        "format_version": FORMAT_VERSION,
        "name": pair.name,
        "baseline_m": pair.baseline_m,
        "left": side(pair.rectified_left),
        "right": side(pair.rectified_right),
        "R": matrix_to_dict(pair.right_from_left.rotation),
        "T": matrix_to_dict(pair.right_from_left.translation[:, None]),
        "E": matrix_to_dict(pair.essential),
        "F": matrix_to_dict(pair.fundamental),
        "Q": matrix_to_dict(pair.disparity_to_depth),
    }


def _stereo_from_dict(content: Any) -> StereoCalibration:
    if isinstance(content, Mapping) and "camera_matrix" in content:
        raise InputError(f"describes one camera; the pair is in {STEREO_FILES[0]}")
    version = read_matrix(content, "format_version", ())
    if version != FORMAT_VERSION:
        raise InputError(
            f"has format_version {version:g}, and this Slalom reads {FORMAT_VERSION}; update Slalom"
        )
    left, right = (rectified_from_dict(read_entry(content, side)) for side in ("left", "right"))
    right_from_left = Transform(read_rotation(content, "R"), read_matrix(content, "T", (3,)))
    shift = right.projection[:, 3] / right.projection[0, 0]
    if not (
        shift[0] < 0
        and np.allclose(right.rotation @ right_from_left.translation, shift, atol=-1e-3 * shift[0])
        and np.allclose(right.rotation @ right_from_left.rotation, left.rotation, atol=1e-4)
        and np.allclose(left.projection[:, :3], right.projection[:, :3])
    ):
        raise InputError(
            "R and T disagree with the rectification; calibrate again, do not edit them"
        )
    return StereoCalibration(str(read_entry(content, "name")), left, right, right_from_left)
