"""What a hand-eye result from images says of the camera's own calibration."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slalom_calibration.hand_eye.samples import Samples
from slalom_calibration.hand_eye.sampling.sources import Source
from slalom_calibration.hand_eye.solving.calibration import HandEyeResult, calibrate_hand_eye
from slalom_calibration.results.result import MAX_FOCAL_DEVIATION, CalibrationResult
from slalom_core import InputError

CAMERA_FILE = "image_camera.yaml"
WORTH_CHECKING_M = 0.002  # a smaller held-out error leaves the camera's file little to answer for
MAX_FOCAL_SHIFT = 2.0  # times the limit of the error, as for the camera's other uncertainty
CLEARLY_BETTER = 0.6  # of the held-out error; another set of images changes it by less


@dataclass(frozen=True)
class CameraCheck:
    calibration: CalibrationResult  # from the images
    held_out_m: float  # of the hand-eye result, with that camera
    is_used: bool
    note: str
    problems: tuple[str, ...] = ()


def check_camera(source: Source, result: HandEyeResult) -> CameraCheck | None:
    """A camera file is never overruled, as the result must suit the camera that is in use."""
    if source.own_camera is not None:
        return _judge_own(source.own_camera, result, source.content.samples)
    if source.images is None or source.hands is None or result.held_out_m < WORTH_CHECKING_M:
        return None
    try:
        own = source.images.calibrate_camera()
        again = source.images.samples(
            source.hands, own.chosen.rig.cameras[0], source.content.frames
        )
        better = calibrate_hand_eye(again.samples, result.mode, corners=again.corners)
    except InputError:  # images that serve for hand-eye calibration may not serve for a lens
        return None
    has_rejected_more = len(better.rejected) > len(result.rejected) + 1
    if has_rejected_more or not better.held_out_m < CLEARLY_BETTER * result.held_out_m:
        return None
    note = (
        "The camera's file suits these images badly. With the camera calibrated from them, the "
        f"held-out error is {1000 * better.held_out_m:.2f} mm. To use that camera, give "
        f"{CAMERA_FILE} to its driver, and run this again with it as --camera-info."
    )
    return CameraCheck(own, better.held_out_m, is_used=False, note=note)


def _judge_own(own: CalibrationResult, result: HandEyeResult, samples: Samples) -> CameraCheck:
    """The arm checks the lens, but a wrong focal length can hide in the camera's position."""
    camera = own.chosen.rig.cameras[0]
    deviation = float((own.deviations[0] / camera.focal).max())
    note = (
        f"Calibrated the camera from the images: {camera.model}, fx {camera.focal[0]:.1f} px "
        f"± {deviation:.1%}, held-out reprojection error {own.chosen.reprojection_px:.2f} px. "
        f"The result holds for that camera, which is in {CAMERA_FILE}."
    )
    problem = (
        f"the images leave the focal length uncertain by {deviation:.1%}; give --camera-info, or "
        "add images in which the board is nearer and tilted more"
    )
    shift_m = deviation * float(np.median(np.linalg.norm(samples.in_camera, axis=1)))
    is_known = deviation < MAX_FOCAL_DEVIATION and shift_m < MAX_FOCAL_SHIFT * result.max_error_m
    problems = () if is_known else (problem,)
    return CameraCheck(own, result.held_out_m, is_used=True, note=note, problems=problems)
