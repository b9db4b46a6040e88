"""The rigid fit of point pairs, by SVD."""

from __future__ import annotations

import numpy as np

from slalom_calibration.hand_eye.samples import PointPairs
from slalom_calibration.hand_eye.solving.fitting import (
    NOISE_FLOOR,
    POSITION,
    Fit,
    Linearised,
    best_draw,
    cross_matrices,
    find_inliers,
    nearest_rotations,
    rms,
    small_subsets,
)
from slalom_core import Bools, Floats, Transform

_MARGIN = 2.0  # for rejection; with 15 points, this is about five times the RMS error


def fit_points(points: PointPairs) -> Fit:
    """Find base_from_camera, without the points that disagree with the rest."""
    draws = small_subsets(len(points), 3)
    rotations, translations = _align(points.in_camera[draws], points.in_base[draws])
    moved = points.in_camera @ rotations.swapaxes(1, 2) + translations[:, None]
    errors = np.linalg.norm(moved - points.in_base, axis=-1)

    def refit(kept: Bools) -> tuple[Linearised, Floats]:
        _, problem, noise = _solve(points, kept)
        return problem, NOISE_FLOOR[:1] / noise

    return refit_points(points, find_inliers(errors[best_draw(errors), :, None], refit, _MARGIN))


def refit_points(points: PointPairs, kept: Bools) -> Fit:
    """The fit to the points that are already known to be good."""
    base_from_camera, problem, _ = _solve(points, kept)
    return Fit(base_from_camera, None, kept, problem.covariance(kept))


def point_errors(points: PointPairs, fit: Fit) -> Floats:
    """(N, 1) metres between where each point was touched and where the fit puts it."""
    misses = points.in_base - fit.camera.apply(points.in_camera)
    errors: Floats = np.linalg.norm(misses, axis=1, keepdims=True)
    return errors


def _solve(points: PointPairs, kept: Bools) -> tuple[Transform, Linearised, float]:
    good = kept[:, POSITION]
    base_from_camera = Transform(*_align(points.in_camera[good], points.in_base[good]))
    residuals = points.in_base - base_from_camera.apply(points.in_camera)
    levers = cross_matrices(points.in_camera @ base_from_camera.rotation.T)
    jacobians = np.concatenate([np.broadcast_to(np.eye(3), levers.shape), -levers], axis=2)
    unbiased = np.sqrt(good.sum() / max(good.sum() - 2, 1))  # six unknowns use up two points
    noise = max(rms(residuals[good]) * unbiased, NOISE_FLOOR[POSITION])
    problem = Linearised(residuals[:, None] / noise, jacobians[:, None] / noise)
    return base_from_camera, problem, noise


def _align(source: Floats, goal: Floats) -> tuple[Floats, Floats]:
    """The rotations and translations that best take (..., N, 3) points to their goals."""
    source_centre, goal_centre = source.mean(-2, keepdims=True), goal.mean(-2, keepdims=True)
    rotations = nearest_rotations((goal - goal_centre).swapaxes(-1, -2) @ (source - source_centre))
    return rotations, (goal_centre - source_centre @ rotations.swapaxes(-1, -2))[..., 0, :]
