"""A camera's extrinsics, from the SDK's numbers to rigid transforms in metres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slalom_core import Transform

IMAGE_STREAMS = ("depth", "ir", "left_ir", "right_ir", "color")  # in the order of choosing a base
IMU_STREAMS = ("accel", "gyro")
STREAMS = (*IMAGE_STREAMS, *IMU_STREAMS)

TILTED_PRODUCT_IDS = (0x066B, 0x0669)  # Femto Bolt and Mega: the depth sensor looks 6° down
MAX_ROTATION_ERROR = 0.02  # in R·Rᵀ; a real Femto's is 0.012
MIN_BASELINE_MM = 1.0  # two sensors cannot be nearer; the SDK gives zero for "not calibrated"
MAX_AHEAD_MM = 10.0  # the depth sensor's optical centre is just behind the front glass


class Housing(NamedTuple):
    """How far from the depth sensor another sensor can be, in millimetres."""

    sideways: float
    up_or_down: float
    behind: float


ANY_HOUSING = Housing(200, 60, 150)  # a generous bound, for the models that are not listed
# By USB product id, from each model's width, height and depth. A Gemini's lenses are at mid-height.
HOUSINGS = {
    **dict.fromkeys((0x0800, 0x0801, 0x0803), Housing(90, 15, 30)),  # Gemini 335, 330 and 336
    **dict.fromkeys((0x0804, 0x0805, 0x0807), Housing(124, 17, 30)),  # their L models
    0x066B: Housing(115, 40, 65),  # Femto Bolt
    0x0669: Housing(115, 40, 145),  # Femto Mega
}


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
            if isinstance(reading, Reading) and not _defect(stream, reading, self.product_id):
                transforms[stream] = _to_transform(stream, reading)
        return transforms

    @property
    def warnings(self) -> dict[str, str]:
        """For each stream that is left out or corrected."""
        warnings = {}
        for stream, reading in self.readings.items():
            if isinstance(reading, str):
                warnings[stream] = f"{stream} is left out: it could not be read ({reading})"
            elif defect := _defect(stream, reading, self.product_id):
                warnings[stream] = f"{stream} is left out: {defect}"
            elif _is_on_the_wrong_side(stream, reading):
                warnings[stream] = f"the extrinsics put {stream} on the left; its sign is corrected"
        return warnings


def _defect(stream: str, reading: Reading, product_id: int) -> str | None:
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
    if stream == "right_ir" and abs(translation[0]) < MIN_BASELINE_MM:
        return "it has no baseline"
    if translation[0] and (translation == translation[0]).all():
        return "its x, y and z are one number, which is a bug of some versions of pyorbbecsdk"
    return _misplacement(stream, reading, product_id)


def _misplacement(stream: str, reading: Reading, product_id: int) -> str | None:
    right, down, ahead = _to_transform(stream, reading).inverse().translation * 1000
    # Depth is computed in an IR camera's frame, and some models take colour from that camera too.
    is_apart = stream in IMU_STREAMS or (stream == "color" and product_id in HOUSINGS)
    if is_apart and max(abs(right), abs(down), abs(ahead)) < MIN_BASELINE_MM:
        return "the camera puts it exactly at the depth sensor, so it was never calibrated"
    housing = HOUSINGS.get(product_id, ANY_HOUSING)
    for side, distance, limit in (
        ("in front of", ahead, MAX_AHEAD_MM),
        ("behind", -ahead, housing.behind),
        ("beside", abs(right), housing.sideways),
        ("below" if down > 0 else "above", abs(down), housing.up_or_down),
    ):
        if distance > limit:
            return (
                f"the camera puts it {distance:.0f} mm {side} the depth sensor, "
                "which is outside the housing"
            )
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
