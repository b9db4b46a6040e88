"""The fit of pose pairs: a closed-form start, then a robust refinement of both transforms.

Both modes are one problem. The camera is fixed to a `mount` and the target to a `stand`; one of
these is the hand and the other the base. Then, in every sample,

    stand_from_mount @ mount_from_camera @ camera_from_target == stand_from_target
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration.hand_eye.samples import Mode, PosePairs, pose_matrices
from slalom_calibration.hand_eye.solving.fitting import (
    NOISE_FLOOR,
    ORIENTATION,
    POSITION,
    Fit,
    Linearised,
    best_draw,
    cross_matrices,
    find_inliers,
    nearest_rotations,
    small_subsets,
)
from slalom_core import Bools, Floats, Transform

# A target's measured tilt is biased alike in views that are alike, so it averages out more slowly
# than its position does. So orientations get half the weight that their scatter suggests.
_TRUST = np.array([1.0, 0.5])
_STUDENT_FREEDOM = 15.0  # of the noise in the last stage: doubtful samples count for less
_MARGIN = 3.0  # for rejection; it can be wide, as that stage deals with what is only doubtful
_LEVER_M = 0.2  # a radian is worth this much position, until the noise of each is known
_MAX_STEPS, _SETTLED = 20, 1e-2  # a step is small enough at this share of a standard deviation


def fit_poses(poses: PosePairs, mode: Mode) -> Fit:
    """Find where the camera and the target are fixed, without what disagrees with the rest."""
    stand_from_mount, seen = _stand_from_mount(poses, mode), poses.camera_from_target
    draws = small_subsets(len(poses), min(4, len(poses)))
    cameras, targets = _closed_form(stand_from_mount[draws], seen[draws])
    errors = np.array(
        [_errors(stand_from_mount, seen, *pair) for pair in zip(cameras, targets, strict=True)]
    )
    best = best_draw(np.hypot(errors[..., POSITION], _LEVER_M * errors[..., ORIENTATION]))
    start = Transform.from_matrix(cameras[best]), Transform.from_matrix(targets[best])
    refinement = _Refinement(poses, mode, *start)
    return refinement.finish(find_inliers(errors[best], refinement.refit, _MARGIN))


def refit_poses(poses: PosePairs, mode: Mode, kept: Bools, start: Fit) -> Fit:
    """The fit to the parts that are already known to be good."""
    assert start.target is not None
    return _Refinement(poses, mode, start.camera, start.target).finish(kept)


def pose_errors(poses: PosePairs, mode: Mode, fit: Fit) -> Floats:
    """(N, 2) metres and radians between where the target was seen and where the fit puts it."""
    assert fit.target is not None
    camera, target = fit.camera.as_matrix(), fit.target.as_matrix()
    return _errors(_stand_from_mount(poses, mode), poses.camera_from_target, camera, target)


def target_scale(poses: PosePairs, mode: Mode, fit: Fit) -> float:
    """How many times too long the camera's distances are, measured by the arm's."""
    good = poses[fit.kept[:, POSITION] & fit.kept[:, ORIENTATION]]
    stand_from_mount, seen = _stand_from_mount(good, mode), good.camera_from_target
    camera, _ = _closed_form(stand_from_mount, seen)
    matrix, rays = _position_equations(stand_from_mount, camera[:3, :3], seen)
    places = stand_from_mount[:, :3, 3].ravel()
    shrink = np.linalg.lstsq(np.column_stack([matrix, rays]), -places, rcond=None)[0][-1]
    return float(1 / shrink) if shrink > 0 else np.nan


class _Refinement:
    """Gauss-Newton on both transforms, which also learns how noisy each part of a sample is."""

    def __init__(self, poses: PosePairs, mode: Mode, camera: Transform, target: Transform) -> None:
        self._stand_from_mount = _stand_from_mount(poses, mode)
        self._seen = poses.camera_from_target
        self._camera, self._target = camera, target
        self._noise = np.array([1.0, 1 / _LEVER_M]) * 0.005

    def refit(self, kept: Bools) -> tuple[Linearised, Floats]:
        self._settle(kept, robust=False)
        return self._linearise(), NOISE_FLOOR / self._noise

    def finish(self, kept: Bools) -> Fit:
        covariance = self._settle(kept, robust=True)
        return Fit(self._camera, self._target, kept, covariance)

    def _settle(self, kept: Bools, robust: bool) -> Floats:
        """Iterate to the solution, and return its covariance."""
        weights = kept * 1.0
        for _ in range(_MAX_STEPS if robust else _MAX_STEPS // 4):
            problem = self._linearise()
            trusted = weights * _TRUST
            covariance = problem.covariance(trusted)
            pull = np.einsum("np,npi,npij->j", trusted, problem.residuals, problem.jacobians)
            step = covariance @ pull
            self._move(step)

            after = Linearised(problem.residuals - problem.jacobians @ step, problem.jacobians)
            noise, _ = after.noise(weights, after.influence(covariance) * _TRUST[:, None, None])
            noise = np.maximum(noise, NOISE_FLOOR / self._noise)
            self._noise = self._noise * noise
            before = weights
            if robust:
                squares = (after.residuals**2).sum(-1) / noise**2
                weights = kept * (_STUDENT_FREEDOM + 3) / (_STUDENT_FREEDOM + squares)
            changes = step @ pull / _SETTLED, abs(noise - 1).max(), abs(weights - before).max()
            if max(changes) < _SETTLED:
                break
        return covariance

    def _linearise(self) -> Linearised:
        """Residuals are in the camera's frame: what it saw, less what it should have seen."""
        stand_from_camera = self._stand_from_mount @ self._camera.as_matrix()
        camera_from_stand = stand_from_camera[:, :3, :3].swapaxes(1, 2)
        offsets = self._target.translation - stand_from_camera[:, :3, 3]
        expected = (camera_from_stand @ offsets[..., None])[..., 0]
        turns = self._seen[:, :3, :3] @ (camera_from_stand @ self._target.rotation).swapaxes(1, 2)
        residuals = np.stack(
            [self._seen[:, :3, 3] - expected, Rotation.from_matrix(turns).as_rotvec()], axis=1
        )
        jacobians = np.zeros((len(expected), 2, 3, 12))
        jacobians[:, POSITION, :, 0:3] = -self._camera.rotation.T
        jacobians[:, POSITION, :, 3:6] = cross_matrices(expected)
        jacobians[:, POSITION, :, 6:9] = camera_from_stand
        jacobians[:, ORIENTATION, :, 3:6] = -np.eye(3)
        jacobians[:, ORIENTATION, :, 9:12] = camera_from_stand
        sigmas = self._noise[:, None]
        return Linearised(residuals / sigmas, jacobians / sigmas[..., None])

    def _move(self, step: Floats) -> None:
        camera, target = self._camera, self._target
        camera_turn, target_turn = Rotation.from_rotvec([step[3:6], step[9:12]]).as_matrix()
        self._camera = Transform(camera.rotation @ camera_turn, camera.translation + step[0:3])
        self._target = Transform(target_turn @ target.rotation, target.translation + step[6:9])


def _stand_from_mount(poses: PosePairs, mode: Mode) -> Floats:
    return poses.base_from_hand if mode is Mode.EYE_IN_HAND else np.linalg.inv(poses.base_from_hand)


def _closed_form(stand_from_mount: Floats, seen: Floats) -> tuple[Floats, Floats]:
    """Shah's solution for (..., N, 4, 4) poses: mount_from_camera and stand_from_target."""
    batch = seen.shape[:-3]
    products = np.einsum(
        "...nik,...nlj->...ijkl", stand_from_mount[..., :3, :3], seen[..., :3, :3]
    ).reshape(*batch, 9, 9)
    left, _, right = np.linalg.svd(products)
    camera, target = right[..., 0, :].reshape(*batch, 3, 3), left[..., 0].reshape(*batch, 3, 3)
    sign = np.where(np.linalg.det(camera) < 0, -1.0, 1.0)[..., None, None]
    camera, target = nearest_rotations(sign * camera), nearest_rotations(sign * target)
    matrix, rays = _position_equations(stand_from_mount, camera, seen)
    places = stand_from_mount[..., :3, 3].reshape(*batch, -1) + rays
    solution = -(np.linalg.pinv(matrix, rcond=1e-3) @ places[..., None])[..., 0]
    return pose_matrices(camera, solution[..., :3]), pose_matrices(target, solution[..., 3:])


def _position_equations(
    stand_from_mount: Floats, camera_rotation: Floats, seen: Floats
) -> tuple[Floats, Floats]:
    """Such that matrix @ (camera's xyz, target's xyz) + rays + the mount's positions == 0."""
    rotations, batch = stand_from_mount[..., :3, :3], seen.shape[:-3]
    matrix = np.concatenate([rotations, np.broadcast_to(-np.eye(3), rotations.shape)], axis=-1)
    rays = rotations @ camera_rotation[..., None, :, :] @ seen[..., :3, 3:]
    return matrix.reshape(*batch, -1, 6), rays.reshape(*batch, -1)


def _errors(stand_from_mount: Floats, seen: Floats, camera: Floats, target: Floats) -> Floats:
    misses = stand_from_mount @ camera @ seen - target
    chords = np.linalg.norm(misses[:, :3, :3], axis=(1, 2)) / np.sqrt(8)  # sines of half angles
    angles = 2 * np.arcsin(np.minimum(chords, 1.0))
    return np.column_stack([np.linalg.norm(misses[:, :3, 3], axis=1), angles])
