"""From samples to a judged result."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slalom_calibration.hand_eye.samples import FrameNames, Mode, PosePairs, Samples
from slalom_calibration.hand_eye.solving.fitting import ORIENTATION, POSITION, Fit, rms
from slalom_calibration.hand_eye.solving.geometry import places, require_enough, require_spread
from slalom_calibration.hand_eye.solving.mistakes import (
    interpret_points,
    interpret_poses,
    require_metres,
)
from slalom_calibration.hand_eye.solving.point_fit import point_errors, refit_points
from slalom_calibration.hand_eye.solving.pose_fit import pose_errors, refit_poses
from slalom_calibration.hand_eye.solving.reprojection import SeenCorners, refine_on_corners
from slalom_core import Bools, Edge, Floats, InputError

MAX_ERROR_M = 0.005
_MAX_FOLDS = 20
_FEWEST_REFINED = 3  # samples, which the mathematics needs
_MAX_REJECTED_SHARE = 1 / 3  # beyond this the samples are two groups, not good ones and strays
_LOOSE = 2.0  # times the error, past which the uncertainty is the fault of the samples' layout


@dataclass(frozen=True)
class Uncertainty:
    """One standard deviation, in the direction and about the axis where it is largest."""

    metres: float
    radians: float

    @classmethod
    def from_covariance(cls, covariance: Floats) -> Uncertainty:
        blocks = np.array([covariance[:3, :3], covariance[3:6, 3:6]])
        return cls(*np.sqrt(np.linalg.eigvalsh(blocks)[:, -1]).tolist())


@dataclass(frozen=True)
class Refinement:
    """The held-out error before and after refining on reprojection error."""

    before_m: float
    after_m: float

    @property
    def is_kept(self) -> bool:
        return self.after_m < self.before_m


@dataclass(frozen=True, eq=False)
class HandEyeResult:
    mode: Mode
    camera: Edge  # from the hand or the base, to the camera's optical frame
    target: Edge | None  # from the other of the two; None for point pairs
    camera_uncertainty: Uncertainty
    target_uncertainty: Uncertainty | None
    errors: Floats  # (N, 2) metres and radians, each from a fit without it; (N, 1) for points
    kept: Bools  # the same shape: whether that position or orientation was used
    max_error_m: float
    problems: tuple[str, ...]  # why it fails
    refinement: Refinement | None = None  # None without images

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def held_out_m(self) -> float:
        """The RMS error of the target's position, over the samples that were kept."""
        return rms(self.errors[self.kept[:, POSITION], POSITION])

    @property
    def held_out_radians(self) -> float | None:
        """Likewise for its orientation, which points do not have."""
        if self.target is None:
            return None
        return rms(self.errors[self.kept[:, ORIENTATION], ORIENTATION])

    @property
    def rejected(self) -> list[int]:
        """The indices of the samples whose position or orientation was not used."""
        return [index for index, parts in enumerate(self.kept) if not parts.all()]


def calibrate_hand_eye(
    samples: Samples,
    mode: Mode | str | None = None,
    *,
    frames: FrameNames | None = None,
    max_error_m: float = MAX_ERROR_M,
    corners: SeenCorners | None = None,
) -> HandEyeResult:
    """Find where the camera is. With no `mode`, the samples decide it.

    With the `corners` of `read_image_samples`, the result is also refined on reprojection error,
    and that is kept if the held-out error falls.

    Raises `InputError`, naming the mistake, for samples that are degenerate or surely misread.
    """
    if not 0 < max_error_m < math.inf:
        raise InputError(f"the largest error must be above 0, not {max_error_m}")
    mode = None if mode is None else Mode(mode)
    require_enough(samples)
    require_metres(samples)
    require_spread(samples)
    if isinstance(samples, PosePairs):
        reading, problems = interpret_poses(samples, mode)
        mode, fit = reading.mode, reading.fit
    else:
        if mode is Mode.EYE_IN_HAND:
            raise InputError("wrong mode: point pairs need a fixed camera, which is eye-to-hand")
        mode = Mode.EYE_TO_HAND
        fit, problems = interpret_points(samples)
    _require_spread_of_kept(samples, fit)
    errors, refinement = _held_out_errors(samples, mode, fit), None
    if (
        corners
        and isinstance(samples, PosePairs)
        and (step := _refine(samples, corners, mode, fit))
    ):
        refined, refined_errors = step
        good = fit.kept[:, POSITION]
        refinement = Refinement(rms(errors[good, POSITION]), rms(refined_errors[good, POSITION]))
        if refinement.is_kept:
            fit, errors = refined, refined_errors

    frames = frames or FrameNames()
    camera_parent, target_parent = frames.parents(mode)
    return HandEyeResult(
        mode=mode,
        camera=Edge(camera_parent, frames.camera, fit.camera),
        target=Edge(target_parent, frames.target, fit.target) if fit.target else None,
        camera_uncertainty=Uncertainty.from_covariance(fit.covariance),
        target_uncertainty=Uncertainty.from_covariance(fit.covariance[6:, 6:])
        if fit.target
        else None,
        errors=errors,
        kept=fit.kept,
        max_error_m=max_error_m,
        problems=(*problems, *_judge(fit, errors, max_error_m)),
        refinement=refinement,
    )


def _require_spread_of_kept(samples: Samples, fit: Fit) -> None:
    """One wild sample can make the others look well spread."""
    good = fit.kept[:, POSITION]
    try:
        require_spread(samples[good])
    except InputError as error:
        raise InputError(f"after rejecting {(~good).sum()} of {len(good)}: {error}") from None


def _held_out_errors(samples: Samples, mode: Mode, fit: Fit) -> Floats:
    errors = np.empty(fit.kept.shape)
    for held in _folds(samples):
        if isinstance(samples, PosePairs):
            without = refit_poses(samples[~held], mode, fit.kept[~held], start=fit)
            errors[held] = pose_errors(samples[held], mode, without)
        else:
            without = refit_points(samples[~held], fit.kept[~held])
            errors[held] = point_errors(samples[held], without)
    return errors


def _refine(
    poses: PosePairs, corners: SeenCorners, mode: Mode, fit: Fit
) -> tuple[Fit, Floats] | None:
    """The refined fit, and its held-out errors over the same folds. None with too few samples."""
    is_whole = np.asarray(fit.kept.all(axis=1))
    errors = np.empty(fit.kept.shape)
    for held in _folds(poses):
        used = is_whole & ~held
        if used.sum() < _FEWEST_REFINED:
            return None
        without = refine_on_corners(poses[used], corners[used], mode, start=fit)
        errors[held] = pose_errors(poses[held], mode, without)
    return refine_on_corners(poses[is_whole], corners[is_whole], mode, start=fit), errors


def _folds(samples: Samples) -> list[Bools]:
    """Repeats are held out together. So are neighbours among poses, which may be one movement."""
    place_of = places(samples)
    distinct = np.unique(place_of)
    count = min(len(distinct), _MAX_FOLDS)
    if isinstance(samples, PosePairs):
        return [np.isin(place_of, block) for block in np.array_split(distinct, count)]
    return [np.isin(place_of, distinct[first::count]) for first in range(count)]


def _judge(fit: Fit, errors: Floats, max_error_m: float) -> list[str]:
    problems = []
    good = fit.kept[:, POSITION]
    error = rms(errors[good, POSITION])
    if error >= max_error_m:
        problems.append(
            f"the held-out error of {1000 * error:.2f} mm is not below {1000 * max_error_m:g} mm"
        )
    uncertainty = Uncertainty.from_covariance(fit.covariance).metres
    if uncertainty > _LOOSE * max(error, max_error_m):
        remedy = "turn the hand further each way" if fit.target else "spread the points wider"
        problems.append(
            f"the camera's position is uncertain by {1000 * uncertainty:.0f} mm, as the samples "
            f"are too much alike; {remedy}"
        )
    if (~good).mean() > _MAX_REJECTED_SHARE:
        problems.append(
            f"{(~good).sum()} of {len(good)} samples disagree with the rest; "
            "check that the camera and the target have not slipped"
        )
    return problems
