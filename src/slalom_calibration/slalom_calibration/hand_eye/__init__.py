"""Where a camera is relative to an arm, and the two-arm workcell that uses the answer."""

from slalom_calibration.hand_eye.results.result_files import read_hand_eye, write_hand_eye
from slalom_calibration.hand_eye.results.urdf_update import update_urdf
from slalom_calibration.hand_eye.samples import FrameNames, Mode, PointPairs, PosePairs
from slalom_calibration.hand_eye.sampling.image_samples import read_image_samples
from slalom_calibration.hand_eye.sampling.sample_files import (
    SampleFile,
    read_samples,
    write_samples,
)
from slalom_calibration.hand_eye.solving.calibration import (
    HandEyeResult,
    Uncertainty,
    calibrate_hand_eye,
)
from slalom_calibration.hand_eye.using.validation import Misses, Validation, validate
from slalom_calibration.hand_eye.using.workcell import Workcell

__all__ = [
    "FrameNames",
    "HandEyeResult",
    "Misses",
    "Mode",
    "PointPairs",
    "PosePairs",
    "SampleFile",
    "Uncertainty",
    "Validation",
    "Workcell",
    "calibrate_hand_eye",
    "read_hand_eye",
    "read_image_samples",
    "read_samples",
    "update_urdf",
    "validate",
    "write_hand_eye",
    "write_samples",
]
