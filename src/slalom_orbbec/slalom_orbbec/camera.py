"""A camera's extrinsics, from the SDK's numbers to rigid transforms in metres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from slalom_core import Transform

IMAGE_STREAMS = ("depth", "ir", "left_ir", "right_ir", "color")  # in the order of choosing a base
IMU_STREAMS = ("accel", "gyro")
STREAMS = (*IMAGE_STREAMS, *IMU_STREAMS)

TILTED_PRODUCT_IDS = (0x066B, 0x0669)  # Femto Bolt and Mega: the depth sensor looks 6° down
MAX_ROTATION_ERROR = 0.02  # in R·Rᵀ; a real Femto's is 0.012
MAX_OFFSET_MM = 1000.0  # no camera is this large
MIN_BASELINE_MM = 1.0


@dataclass(frozen=True)
class Reading:
    """What the SDK gives: p_stream = R p_depth + t, in optical axes."""

    rotation: Sequence[float]  # 9, row-major
    translation_mm: Sequence[float]  # 3


@dataclass(frozen=True)
class Camera:
    model: str
    serial_number: str
    product_id: int
    readings: Mapping[str, Reading | str]  # for each stream but depth; text says why a read failed

    @property
    def is_tilted(self) -> bool:
        return self.product_id in TILTED_PRODUCT_IDS

    @property
    def stream_from_depth(self) -> dict[str, Transform]:
        """Between optical frames, for depth and for each stream whose reading can be trusted."""
        transforms = {"depth": Transform.identity()}
        for stream, reading in self.readings.items():
            if isinstance(reading, Reading) and not _defect(stream, reading):
                transforms[stream] = _to_transform(stream, reading)
        return transforms

    @property
    def warnings(self) -> dict[str, str]:
        """For each stream that is left out or corrected."""
        warnings = {}
        for stream, reading in self.readings.items():
            if isinstance(reading, str):
                warnings[stream] = f"{stream} is left out: it could not be read ({reading})"
            elif defect := _defect(stream, reading):
                warnings[stream] = f"{stream} is left out: {defect}"
            elif _is_on_the_wrong_side(stream, reading):
                warnings[stream] = f"the extrinsics put {stream} on the left; its sign is corrected"
        return warnings


def _defect(stream: str, reading: Reading) -> str | None:
    rotation, translation = np.reshape(reading.rotation, (3, 3)), np.array(reading.translation_mm)
    if not (np.isfinite(rotation).all() and np.isfinite(translation).all()):
        return "its extrinsics hold NaN or infinity"
    if not rotation.any():
        return "its rotation is all zeros"
    error = abs(rotation @ rotation.T - np.eye(3)).max()
    if not error <= MAX_ROTATION_ERROR:
        return f"its matrix is {error:.3f} off a rotation, and {MAX_ROTATION_ERROR} is allowed"
    if np.linalg.det(rotation) < 0:
        return "its matrix is a mirror image"
    if abs(translation).max() > MAX_OFFSET_MM:
        return f"it lies more than {MAX_OFFSET_MM:g} mm from the depth sensor"
    if stream == "right_ir" and abs(translation[0]) < MIN_BASELINE_MM:
        return "it has no baseline"
    return None


def _is_on_the_wrong_side(stream: str, reading: Reading) -> bool:
    """Seen from a camera on the right, the depth origin has a negative x."""
    return stream == "right_ir" and reading.translation_mm[0] > 0


def _to_transform(stream: str, reading: Reading) -> Transform:
    u, _, vt = np.linalg.svd(np.reshape(reading.rotation, (3, 3)))
    translation = np.array(reading.translation_mm) / 1000
    if _is_on_the_wrong_side(stream, reading):
        translation[0] *= -1
    return Transform(u @ vt, translation)  # the nearest rotation
