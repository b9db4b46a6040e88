"""Bundle adjustment of one or two cameras, the board's shape, and its pose in each view.

`seen` is (cameras, views, corners, 2) pixels, NaN where a corner was not seen. Levenberg-Marquardt
is written out because the views' poses can then be eliminated one by one, which makes the cost
linear in the views. SciPy's solvers cannot, and one calibration takes some forty fits.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration.cameras import lenses
from slalom_calibration.cameras.camera import Camera
from slalom_calibration.fitting.board_shape import BoardShape
from slalom_calibration.fitting.lens_priors import DENOMINATOR, prior_residuals
from slalom_core import Bools, Floats, Transform

STEP = 1e-7  # of finite differences
ROBUST_SIGMAS = 3.0  # the scale of the Cauchy loss, in standard deviations of a corner
# A smaller error is the lens model's own, at the image's edge, rather than a false corner. Were
# such corners weighted down, the fit would give up the edge, where rectification magnifies errors.
MIN_ROBUST_PX = 0.5
MIN_NOISE_PX = 0.02


@dataclass(frozen=True, eq=False)
class Rig:
    """All that is solved for."""

    cameras: tuple[Camera, ...]
    second_from_first: Transform  # unused with one camera
    shape: BoardShape
    poses: Floats  # (views, 4, 4) first_from_board

    def corners(self, index: int) -> Floats:
        """(views, corners, 3) in one camera's frame."""
        poses = self.second_from_first.as_matrix() @ self.poses if index else self.poses
        return self.shape.points @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]

    def errors(self, seen: Floats) -> Floats:
        """Predicted less seen pixels."""
        predicted = [
            _plane(camera, self.corners(index)) * camera.focal + camera.centre
            for index, camera in enumerate(self.cameras)
        ]
        return np.stack(predicted) - seen

    def only(self, views: Bools) -> Rig:
        return replace(self, poses=self.poses[views])

    @property
    def blocks(self) -> list[slice]:
        """Where the shared unknowns are: each camera's, the pair's turn and shift, the shape's."""
        sizes = [4 + len(camera.distortion) for camera in self.cameras]
        sizes += [6 * (len(self.cameras) - 1), len(self.shape.amounts)]
        return [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]

    def moved(self, shared: Floats, own: Floats) -> Rig:
        *intrinsics, relative, shape = (shared[block] for block in self.blocks)
        cameras = tuple(
            Camera.from_focal(
                c.size, c.focal + d[:2], c.centre + d[2:4], c.model, c.distortion + d[4:]
            )
            for c, d in zip(self.cameras, intrinsics, strict=True)
        )
        pair = self.second_from_first
        if len(relative):
            pair = Transform.from_matrix(_nudged(pair.as_matrix()[None], relative[None])[0])
        reshaped = replace(self.shape, amounts=self.shape.amounts + shape)
        return Rig(cameras, pair, reshaped, _nudged(self.poses, own))


def noise_px(errors: Floats) -> float:
    """A corner's standard deviation along one axis, unmoved by outliers."""
    lengths = np.linalg.norm(errors, axis=-1)
    return max(float(np.nanmedian(lengths)) / 1.1774, MIN_NOISE_PX)  # the median of a Rayleigh law


def adjust(rig: Rig, seen: Floats, steps: int = 40, poses_only: bool = False) -> Rig:
    """The rig that best explains what was seen, with outliers weighted down."""
    damping, errors = 1e-4, rig.errors(seen)
    for _ in range(steps):
        noise = noise_px(errors)
        system, cost = _System(rig, errors, noise, poses_only), _cost(rig, errors, noise)
        while True:
            trial = rig.moved(*system.step(damping))
            with np.errstate(all="ignore"):
                trial_errors = trial.errors(seen)
                gain = cost - _cost(trial, trial_errors, noise)
            if gain > 0 and np.array_equal(np.isfinite(trial_errors), np.isfinite(errors)):
                break
            damping = max(damping * 10, 1e-7)
            if damping > 1e3:
                return rig
        rig, errors, damping = trial, trial_errors, damping / 30
        if gain < 0.05 and damping < 1e-6:  # the cost is a chi-square, in which 1 is one sigma
            break
    return rig


def covariance(rig: Rig, seen: Floats) -> Floats:
    """Of the shared unknowns, ordered as `Rig.blocks`, if each corner's noise is its own."""
    errors = rig.errors(seen)
    return np.linalg.inv(_System(rig, errors, noise_px(errors), False).reduced(1e-14)[0])


class _System:
    """The normal equations, in blocks: shared unknowns, and the six of each view's own."""

    def __init__(self, rig: Rig, errors: Floats, noise: float, poses_only: bool) -> None:
        self._poses_only = poses_only
        count = rig.blocks[-1].stop
        normal = np.zeros((len(rig.poses), count + 7, count + 7))  # shared, own, and the error
        squares = (errors**2).sum(axis=-1) / _robust_px(noise) ** 2
        weights = np.nan_to_num((1 + squares) ** -0.5) / noise
        for index in range(len(rig.cameras)):
            blocks, parts = _jacobian(rig, index, poses_only)
            rows = np.concatenate([*parts, np.nan_to_num(errors[index])[..., None]], axis=-1)
            rows *= weights[index][..., None, None]
            rows = rows.reshape(len(rows), -1, rows.shape[-1])
            columns = np.r_[(*blocks, slice(count, count + 7))]
            normal[:, columns[:, None], columns] += rows.transpose(0, 2, 1) @ rows
        self._shared = normal[:, :count, :count].sum(axis=0)
        self._shared_slope = normal[:, :count, -1].sum(axis=0)
        self._own = normal[:, count:-1, count:-1]
        self._own_rest = normal[:, count:-1, np.r_[:count, -1]]  # against the shared, and the slope
        self._least_step = np.full(count, -np.inf)
        self._add_priors(rig)

    def _add_priors(self, rig: Rig) -> None:
        for camera, block in zip(rig.cameras, rig.blocks, strict=False):
            lens, (values, slopes) = slice(block.start + 4, block.stop), prior_residuals(camera)
            self._shared[lens, lens] += slopes.T @ slopes
            self._shared_slope[lens] += slopes.T @ values
            self._least_step[lens][DENOMINATOR] = -camera.distortion[DENOMINATOR]
        shape = rig.blocks[-1]
        self._shared[shape, shape] += np.eye(len(rig.shape.amounts))
        self._shared_slope[shape] += rig.shape.amounts

    def reduced(self, damping: float) -> tuple[Floats, Floats, Floats]:
        """The Schur complement, its slope, and what gives back the views' steps."""
        own = np.linalg.solve(
            self._own * (1 + damping * np.eye(6)) + 1e-9 * np.eye(6), self._own_rest
        )
        taken = (self._own_rest[..., :-1].transpose(0, 2, 1) @ own).sum(axis=0)
        shared = self._shared + np.diag(damping * self._shared.diagonal() + 1e-12)
        return shared - taken[:, :-1], self._shared_slope - taken[:, -1], own

    def step(self, damping: float) -> tuple[Floats, Floats]:
        normal, slope, own = self.reduced(damping)
        shared, is_free = np.zeros(len(slope)), np.full(len(slope), not self._poses_only)
        while is_free.any():  # an unknown that would pass its bound is held there
            pull = slope[is_free] + normal[np.ix_(is_free, ~is_free)] @ shared[~is_free]
            shared[is_free] = -np.linalg.solve(normal[np.ix_(is_free, is_free)], pull)
            if (shared >= self._least_step).all():
                break
            worst = np.argmin(shared - self._least_step)
            shared[worst], is_free[worst] = self._least_step[worst], False
        return shared, -own @ np.append(shared, 1)


def _jacobian(rig: Rig, index: int, poses_only: bool) -> tuple[list[slice], list[Floats]]:
    """The shared unknowns that one camera's pixels depend on, and (views, corners, 2, n)
    derivatives by each of those, and then by the view's pose."""
    camera, points = rig.cameras[index], rig.corners(index)
    plane = _plane(camera, points)

    def slopes(moved: list[Floats]) -> Floats:
        return np.stack([(each - plane) * (camera.focal / STEP) for each in moved], axis=-1)

    def by_pose(by_point: Floats, levers: Floats) -> Floats:
        return np.concatenate([np.cross(levers[:, :, None], by_point), by_point], axis=-1)

    by_point = slopes([_plane(camera, points + step) for step in STEP * np.eye(3)])
    by_first = by_point @ rig.second_from_first.rotation if index else by_point
    by_own = by_pose(by_first, rig.corners(0) - rig.poses[:, None, :3, 3])
    if poses_only:
        return [], [by_own]

    lens_steps = camera.distortion + STEP * np.eye(len(camera.distortion))
    by_lens = slopes([_plane(replace(camera, distortion=lens), points) for lens in lens_steps])
    by_shape = by_first @ rig.poses[:, None, :3, :3] @ rig.shape.modes
    columns = [rig.blocks[index], rig.blocks[-1]]
    parts = [
        plane[..., None] * np.eye(2),
        np.broadcast_to(np.eye(2), (*plane.shape, 2)),
        by_lens,
        by_shape,
    ]
    if index:
        columns.append(rig.blocks[-2])
        parts.append(by_pose(by_point, points - rig.second_from_first.translation))
    return columns, [*parts, by_own]


def _plane(camera: Camera, points: Floats) -> Floats:
    return np.stack(
        lenses.distort(camera.model, camera.distortion, *np.moveaxis(points, -1, 0)), axis=-1
    )


def _nudged(poses: Floats, steps: Floats) -> Floats:
    nudged = poses.copy()
    nudged[:, :3, :3] = Rotation.from_rotvec(steps[:, :3]).as_matrix() @ poses[:, :3, :3]
    nudged[:, :3, 3] += steps[:, 3:]
    return nudged


def _cost(rig: Rig, errors: Floats, noise: float) -> float:
    priors = np.concatenate(
        [rig.shape.amounts, *(prior_residuals(camera)[0] for camera in rig.cameras)]
    )
    scale = _robust_px(noise)
    squares = (errors**2).sum(axis=-1) / scale**2
    return float((scale / noise) ** 2 * np.nansum(np.log1p(squares)) + priors @ priors)


def _robust_px(noise: float) -> float:
    return max(ROBUST_SIGMAS * noise, MIN_ROBUST_PX)
