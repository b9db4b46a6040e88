"""From the corners seen by one camera or a pair to a judged calibration."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from slalom_calibration.cameras import lenses
from slalom_calibration.fitting import screening
from slalom_calibration.fitting.board_shape import BoardShape
from slalom_calibration.fitting.bundle import Rig, adjust
from slalom_calibration.fitting.first_guess import board_poses, guess_camera
from slalom_calibration.fitting.held_out import Trial, cross_validate
from slalom_calibration.fitting.pair_geometry import agree_on_pair, check_sides, in_same_order
from slalom_calibration.imaging import coverage
from slalom_calibration.imaging.views import Views
from slalom_calibration.results.result import ADVISED_VIEWS, MIN_VIEWS, CalibrationResult
from slalom_core import Bools, Floats, InputError, Transform, suggest

# A model with more freedom must cut the held-out error by this share, as it extrapolates worse.
WORTHWHILE_GAIN = {"plumb_bob": 0.0, "equidistant": 0.02, "rational_polynomial": 0.05}
WORTHWHILE_FLEX_GAIN = 0.02
HOPELESS_RATIO = 5.0  # a model that fits this much worse than the best is not cross-validated
MIN_POSITIONS = 4  # with fewer, held-out views are mostly copies of the others
MIN_TILT_RANGE = math.radians(10)  # parallel boards cannot tell focal length from distance


def calibrate(views: Views, model: str | None = None) -> CalibrationResult:
    """With no `model`, the lens model with the least held-out error is chosen.

    Raises `InputError` for mistakes that leave nothing to judge. Otherwise look at `passed`.
    """
    if model is not None and model not in lenses.MODELS:
        raise InputError(f"there is no lens model '{model}'; {suggest(model, lenses.MODELS)}")
    _check_enough(views)
    rig, views, rejected = _start(views)
    rigs, views, outlier_views, outlier_corners = _screen(rig, views)
    trials = _try_each(rigs, views, model)
    allowed = [trial for trial in trials if model in (None, trial.model)]
    if not allowed:
        raise InputError(f"{model or 'the lens'} cannot be fitted to these views")
    chosen = min(allowed, key=_handicapped_score)
    return CalibrationResult(
        views, chosen, tuple(trials), (*rejected, *outlier_views), outlier_corners
    )


def _check_enough(views: Views) -> None:
    is_whole = np.isfinite(views.seen).any(axis=(2, 3)).all(axis=0)
    kind = "pairs" if len(views.seen) == 2 else "images"
    advice = f"at least {MIN_VIEWS} are needed, and {ADVISED_VIEWS} or more are advised"
    if is_whole.sum() < MIN_VIEWS:
        skipped = "".join(f"\n  {reason}" for reason in views.skipped[:10])
        raise InputError(
            f"too few views: {is_whole.sum()} usable {kind} show the board; {advice}{skipped}"
        )
    distinct = coverage.count_distinct(views.seen[0, is_whole], views.size[0])
    if distinct < MIN_POSITIONS:
        raise InputError(
            f"the views are too similar: the {is_whole.sum()} {kind} show the board in only "
            f"{distinct} different position(s); {advice}. Move and tilt it between images"
        )


def _check_tilts(poses: Floats) -> None:
    spread = min(coverage.tilt_range(own[np.isfinite(own[:, 0, 0])]) for own in poses)
    if spread < MIN_TILT_RANGE:
        raise InputError(
            f"the views are too similar: the board's angle varies by {math.degrees(spread):.0f}°, "
            "which leaves the focal length undetermined. Add views tilted by 20° to 40° each way"
        )


def _start(views: Views) -> tuple[Rig, Views, list[tuple[str, str]]]:
    """Each camera on its own, and then the pair, without the views that are plainly wrong."""
    board, seen = views.board, views.seen
    cameras = tuple(guess_camera(board, own, views.size) for own in seen)
    poses = np.stack([board_poses(c, board, own) for c, own in zip(cameras, seen, strict=True)])
    _check_tilts(poses)
    second_from_first, is_mispaired = Transform.identity(), np.zeros(len(views.names), bool)
    if len(cameras) == 2:
        poses, seen = in_same_order(board, poses, seen)
        second_from_first, is_mispaired = agree_on_pair(cameras[1], board, poses, seen)
        check_sides(second_from_first, board)
    # A view that only one camera has still says something of that camera's lens.
    first = np.where(
        np.isnan(poses[0]), second_from_first.inverse().as_matrix() @ poses[-1], poses[0]
    )
    keep = np.isfinite(first).all(axis=(1, 2)) & ~is_mispaired
    rig = Rig(cameras, second_from_first, BoardShape.flat(board), first[keep])
    rejected = [(views.names[view], screening.MISPAIRED) for view in np.flatnonzero(is_mispaired)]
    return adjust(rig, seen[:, keep]), _only(views, seen, keep), rejected


def _screen(start: Rig, views: Views) -> tuple[list[Rig], Views, list[tuple[str, str]], int]:
    """Drop what even the best model cannot explain, so that no model can hide its own residuals.

    Returns a rig for each model, what is left, the views dropped, and how many corners were.
    """
    rigs, seen = screening.fit_every_model(start, views.seen), views.seen
    best = min(rigs, key=lambda rig: _typical_error(rig, seen))
    best = adjust(replace(best, shape=BoardShape.flexible(views.board)), seen)
    reasons = screening.bad_views(best, seen)
    keep = np.array([view not in reasons for view in range(len(views.names))])
    is_bad = screening.bad_corners(best, seen)
    left = _only(views, np.where(is_bad[..., None], np.nan, seen), keep)
    rejected = [(views.names[view], reason) for view, reason in reasons.items()]
    return [rig.only(keep) for rig in rigs], left, rejected, int(is_bad[:, keep].sum())


def _try_each(rigs: list[Rig], views: Views, wanted: str | None) -> list[Trial]:
    trials, least = [], min(_typical_error(rig, views.seen) for rig in rigs)
    for rig in rigs:
        if (
            rig.cameras[0].model != wanted
            and _typical_error(rig, views.seen) > HOPELESS_RATIO * least
        ):
            continue
        with contextlib.suppress(np.linalg.LinAlgError):
            for shape in (BoardShape.flat(views.board), BoardShape.flexible(views.board)):
                rig = adjust(replace(rig, shape=shape), views.seen)
                trials.append(cross_validate(rig, views.seen))
    return trials


def _typical_error(rig: Rig, seen: Floats) -> float:
    return float(np.nanmean(np.linalg.norm(rig.errors(seen), axis=-1)))


def _handicapped_score(trial: Trial) -> float:
    flex = WORTHWHILE_FLEX_GAIN * trial.rig.shape.is_flexible
    return trial.score / (1 - WORTHWHILE_GAIN[trial.model] - flex)


def _only(views: Views, seen: Floats, keep: Bools) -> Views:
    names = tuple(views.names[view] for view in np.flatnonzero(keep))
    return replace(views, names=names, seen=seen[:, keep])
