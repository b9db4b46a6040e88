"""A start for the bundle adjustment, with nothing known about the lens."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from slalom_calibration.boards.board import Board
from slalom_calibration.cameras import lenses
from slalom_calibration.cameras.camera import Camera
from slalom_calibration.corners.board_pose import pose_from_rays
from slalom_calibration.fitting.board_shape import BoardShape
from slalom_calibration.fitting.bundle import Rig, adjust, noise_px
from slalom_calibration.fitting.lens_priors import DENOMINATOR
from slalom_core import Floats, InputError, Transform

FIELDS_OF_VIEW = np.radians([15, 35, 60, 90, 130, 180, 240])  # along the image's longer side
STARTS = 3  # the most promising of those are followed up
SEARCH_VIEWS = 15


def guess_camera(board: Board, seen: Floats, size: tuple[int, int]) -> Camera:
    """One camera from its (views, corners, 2) pixels, as equidistant: that suits any lens."""
    seen = seen[np.isfinite(seen).any(axis=(1, 2))]
    seen = seen[None, :: math.ceil(len(seen) / SEARCH_VIEWS)]
    starts = []
    for field in FIELDS_OF_VIEW:
        camera = Camera.from_focal(size, max(size) / field, model="equidistant")
        poses = board_poses(camera, board, seen[0])
        if np.isfinite(poses).all():
            starts.append(Rig((camera,), Transform.identity(), BoardShape.flat(board), poses))
    if not starts:
        raise InputError(f"no lens explains the corners found; is it a {board}?")

    def fit_error(rig: Rig) -> float:
        return noise_px(rig.errors(seen))

    best = min(
        (adjust(rig, seen, 15) for rig in sorted(starts, key=fit_error)[:STARTS]), key=fit_error
    )
    return best.cameras[0]


def board_poses(camera: Camera, board: Board, seen: Floats) -> Floats:
    """(views, 4, 4) camera_from_board; NaN for the views in which it cannot be told."""
    poses, points = np.full((len(seen), 4, 4), np.nan), board.points
    for view, rays in enumerate(camera.unproject(seen)):
        is_known = np.isfinite(rays[:, 0])
        if pose := pose_from_rays(points[is_known], rays[is_known]):
            poses[view] = pose.as_matrix()
    return poses


def with_model(rig: Rig, model: str, seen: Floats) -> Rig:
    """The same rig with another lens model, alike as far out as corners were seen."""
    cameras = []
    for index, camera in enumerate(rig.cameras):
        x, y, z = rig.corners(index)[np.isfinite(seen[index, ..., 0])].T
        widest = min(np.arctan2(np.hypot(x, y), z).max(), math.radians(80))
        cameras.append(camera if camera.model == model else _converted(camera, model, widest))
    return replace(rig, cameras=tuple(cameras))


def _converted(camera: Camera, model: str, widest: float) -> Camera:
    angles, count = np.linspace(0, widest, 40), lenses.COEFFICIENTS[model]
    radii = lenses.radius(camera.model, camera.distortion, angles)

    def miss(coefficients: Floats) -> Floats:
        return np.append(lenses.radius(model, coefficients, angles) - radii, 1e-4 * coefficients)

    start, lowest = np.zeros(count), np.full(count, -np.inf)
    start[DENOMINATOR], lowest[DENOMINATOR] = 0.1, 0
    fit = least_squares(miss, start, bounds=(lowest, np.inf))
    return replace(camera, model=model, distortion=fit.x)
