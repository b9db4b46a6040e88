"""Refine a fit of pose pairs on the corners that the poses came from.

Plain reprojection error takes the arm to be exact, and on a real arm that makes the result worse.
So each image's residuals are weighted as if its hand pose were a little uncertain too.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from slalom_calibration.cameras.camera import Camera
from slalom_calibration.hand_eye.samples import Mode, PosePairs, pose_matrices
from slalom_calibration.hand_eye.solving.fitting import Fit
from slalom_core import Bools, Floats, Transform

ARM_NOISE = np.repeat([3e-4, 6e-4], 3)  # m and rad on each axis, as for a good industrial arm
MIN_CORNER_NOISE_PX = 0.05
_STEP = 1e-6  # of finite differences


@dataclass(frozen=True, eq=False)
class SeenCorners:
    """The corners behind each sample's target pose."""

    camera: Camera
    points: Floats  # (N, corners, 3) in the target's frame
    pixels: Floats  # (N, corners, 2); NaN where not seen

    def __getitem__(self, chosen: Bools) -> SeenCorners:
        return SeenCorners(self.camera, self.points[chosen], self.pixels[chosen])

    def residuals(self, camera_from_target: Floats) -> Floats:
        """(N, 2 * corners, 1) pixels, which are 0 where a corner was not seen."""
        turned = self.points @ camera_from_target[:, :3, :3].swapaxes(1, 2)
        pixels = self.camera.project(turned + camera_from_target[:, None, :3, 3])
        return np.nan_to_num(pixels - self.pixels).reshape(len(pixels), -1, 1)


def refine_on_corners(poses: PosePairs, corners: SeenCorners, mode: Mode, start: Fit) -> Fit:
    """`start` with both transforms refined. All of these samples are taken to be good."""
    assert start.target is not None
    camera, target = start.camera.as_matrix(), start.target.as_matrix()

    def residuals(step: Floats, hands: Floats = poses.base_from_hand) -> Floats:
        mount_from_stand = np.linalg.inv(hands) if mode is Mode.EYE_IN_HAND else hands
        camera_from_mount = np.linalg.inv(camera @ _motion(step[:6]))
        return corners.residuals(camera_from_mount @ mount_from_stand @ target @ _motion(step[6:]))

    # The six patterns that an error of the arm makes in an image count for less than the rest.
    still = np.zeros(12)
    moved = [residuals(still, poses.base_from_hand @ _motion(each)) for each in _STEP * np.eye(6)]
    by_arm = (np.concatenate(moved, axis=-1) - residuals(still)) * ARM_NOISE / _STEP
    patterns, sizes, _ = np.linalg.svd(by_arm / _corner_noise(poses, corners), full_matrices=False)
    discounts = (1 - 1 / np.sqrt(1 + sizes**2))[..., None]

    def weighted(step: Floats) -> Floats:
        plain = residuals(step)
        discounted: Floats = plain - patterns @ (discounts * (patterns.swapaxes(1, 2) @ plain))
        return discounted.ravel()

    step = least_squares(weighted, still, method="lm", x_scale="jac", ftol=1e-4).x
    return replace(
        start,
        camera=Transform.from_matrix(camera @ _motion(step[:6])),
        target=Transform.from_matrix(target @ _motion(step[6:])),
    )


def _corner_noise(poses: PosePairs, corners: SeenCorners) -> float:
    """The standard deviation along one axis, from each image's own pose."""
    squares = (corners.residuals(poses.camera_from_target) ** 2).sum()
    return max(float(np.sqrt(squares / np.isfinite(corners.pixels).sum())), MIN_CORNER_NOISE_PX)


def _motion(step: Floats) -> Floats:
    return pose_matrices(Rotation.from_rotvec(step[3:]).as_matrix(), step[:3])
