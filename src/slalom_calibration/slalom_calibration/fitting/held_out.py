"""Judge a fit by the views that it was not shown."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from slalom_calibration.cameras.rectification import rectifying_rotations
from slalom_calibration.fitting.bundle import Rig, adjust, covariance
from slalom_core import Floats

FOLDS = 5
MAX_ROW_ANGLE = math.radians(70)  # rectified images end here, and a pinhole's rows soon after


@dataclass(frozen=True, eq=False)
class Trial:
    """One lens model and board shape: fitted to all views, and tried on each fold in turn."""

    rig: Rig
    folds: tuple[Rig, ...]
    errors: Floats  # (cameras, views, corners, 2) held-out reprojection errors
    row_errors: Floats | None  # (views, corners), for a pair

    @property
    def model(self) -> str:
        return self.rig.cameras[0].model

    @property
    def reprojection_px(self) -> float:
        return math.sqrt(2) * rms(self.errors)

    @property
    def held_out_px(self) -> float:
        """What the result is passed on: the row error of a pair, the reprojection error of one."""
        return self.reprojection_px if self.row_errors is None else rms(self.row_errors)

    @property
    def score(self) -> float:
        """What models are chosen by: the mean size of both kinds of error.

        Rows alone say nothing of an error along them. In a mean of squares, one view at the
        image's edge, which its fold must extrapolate to, would decide.
        """
        sizes = np.linalg.norm(self.errors, axis=-1)
        if self.row_errors is not None:
            sizes = sizes + np.nan_to_num(np.abs(self.row_errors))
        return float(np.nanmean(sizes))


def cross_validate(rig: Rig, seen: Floats) -> Trial:
    """A view's fold is its index, modulo 5. `rig` is already fitted to all of `seen`."""
    errors, rows, folds = np.full_like(seen, np.nan), np.full(seen.shape[1:3], np.nan), []
    for fold in range(min(FOLDS, len(rig.poses))):
        held = np.arange(len(rig.poses)) % FOLDS == fold
        folds.append(adjust(rig.only(~held), seen[:, ~held]))
        placed = adjust(replace(folds[-1], poses=rig.poses[held]), seen[:, held], poses_only=True)
        errors[:, held] = placed.errors(seen[:, held])
        if len(rig.cameras) == 2:
            rows[held] = row_errors(placed, seen[:, held])
    return Trial(rig, tuple(folds), errors, rows if len(rig.cameras) == 2 else None)


def row_errors(rig: Rig, seen: Floats) -> Floats:
    """(views, corners) left less right rectified row, in pixels at the mean of the raw fy."""
    rows, is_shown = [], np.isfinite(seen).all(axis=(0, 3))
    for index, rotation in enumerate(rectifying_rotations(rig.second_from_first)):
        rays = rig.cameras[index].unproject(seen[index]) @ rotation.T
        points = rig.corners(index) @ rotation.T
        rows.append(rays[..., 1] / rays[..., 2])
        is_shown &= points[..., 2] > math.cos(MAX_ROW_ANGLE) * np.linalg.norm(points, axis=-1)
    errors = (rows[0] - rows[1]) * np.mean([camera.focal[1] for camera in rig.cameras])
    # A corner beyond the model's reach has no row. It counts with its reprojection error.
    errors = np.where(np.isnan(errors), np.linalg.norm(rig.errors(seen), axis=(0, 3)), errors)
    return np.where(is_shown, errors, np.nan)


def uncertainty(trial: Trial, seen: Floats) -> tuple[Floats, float]:
    """One standard deviation of the focal lengths (cameras, 2) in pixels, and of the baseline in
    metres. It is the larger of two estimates: from the corners' noise, and from how far the folds
    differ, which also shows errors that a view's corners share."""
    rig, spread = trial.rig, covariance(trial.rig, seen)
    variances = [spread.diagonal()[block][:2] for block in rig.blocks[:-2]]
    shift = spread[rig.blocks[-2], rig.blocks[-2]][3:, 3:]
    along = rig.second_from_first.translation[: len(shift)] / (rig.second_from_first.distance or 1)
    from_noise = np.abs(np.append(variances, along @ shift @ along))
    folds = [
        np.append([c.focal for c in f.cameras], f.second_from_first.distance) for f in trial.folds
    ]
    deviations = np.sqrt(np.maximum(from_noise, (len(folds) - 1) * np.var(folds, axis=0)))
    return deviations[:-1].reshape(-1, 2), float(deviations[-1])


def rms(errors: Floats) -> float:
    """Of those that are known; infinite if none is."""
    known = errors[~np.isnan(errors)]
    return float(np.sqrt(np.mean(known**2))) if known.size else math.inf
