"""Find the views and the corners that no lens model explains."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from slalom_calibration.cameras import lenses
from slalom_calibration.fitting.bundle import Rig, adjust, noise_px
from slalom_calibration.fitting.first_guess import with_model
from slalom_core import Bools, Floats, Transform

BAD_VIEW_RATIO = 4.0  # of its typical error to that of all views
BAD_CORNER_SIGMAS = 6.0
HARMLESS_VIEW_PX, HARMLESS_CORNER_PX = 0.5, 0.75  # however good the rest is, these are kept
DISAGREEMENT_RATIO = 2.0  # of the error with one pose for both cameras to that with one for each

MISPAIRED = "left and right show different moments: mispaired, or not synchronised"
POOR_FIT = "its corners fit badly, so the image may be blurred, or the board moving or bent"


def fit_every_model(start: Rig, seen: Floats) -> list[Rig]:
    rigs = []
    for model in lenses.MODELS:
        with contextlib.suppress(np.linalg.LinAlgError):  # a pinhole model, and corners near 90°
            rigs.append(adjust(with_model(start, model, seen), seen))
    return rigs


def bad_views(rig: Rig, seen: Floats) -> dict[int, str]:
    """Each with its reason."""
    together, apart = view_errors(rig, seen), errors_apart(rig, seen)
    is_bad = together > max(BAD_VIEW_RATIO * float(np.median(together)), HARMLESS_VIEW_PX)
    return {
        int(view): (MISPAIRED if together[view] > DISAGREEMENT_RATIO * apart[view] else POOR_FIT)
        + f" ({together[view]:.2f} px)"
        for view in np.flatnonzero(is_bad)
    }


def bad_corners(rig: Rig, seen: Floats) -> Bools:
    """(cameras, views, corners)."""
    errors = rig.errors(seen)
    limit = max(BAD_CORNER_SIGMAS * noise_px(errors), HARMLESS_CORNER_PX)
    is_bad: Bools = np.linalg.norm(errors, axis=-1) > limit
    return is_bad


def view_errors(rig: Rig, seen: Floats) -> Floats:
    """(views,) pixels: the upper quartile, as a robust fit may suit just one of the cameras."""
    errors: Floats = np.nanquantile(np.linalg.norm(rig.errors(seen), axis=-1), 0.75, axis=(0, 2))
    return errors


def errors_apart(rig: Rig, seen: Floats, poses_only: bool = True) -> Floats:
    """As `view_errors`, with the board free to be elsewhere for each camera."""
    lengths = []
    for index, camera in enumerate(rig.cameras):
        poses = rig.second_from_first.as_matrix() @ rig.poses if index else rig.poses
        alone = replace(rig, cameras=(camera,), second_from_first=Transform.identity(), poses=poses)
        own = seen[index : index + 1]
        lengths.append(np.linalg.norm(adjust(alone, own, 10, poses_only).errors(own)[0], axis=-1))
    errors: Floats = np.nanquantile(lengths, 0.75, axis=(0, 2))
    return errors
