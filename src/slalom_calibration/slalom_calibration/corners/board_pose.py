"""Where a board is, given a known camera."""

from __future__ import annotations

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration.boards.board import Board
from slalom_calibration.cameras.camera import Camera
from slalom_calibration.corners.detection import Detection
from slalom_core import Floats, InputError, Transform


def locate_board(camera: Camera, board: Board, detection: Detection) -> tuple[Transform, float]:
    """camera_from_board, in the optical frame, and the RMS reprojection error in pixels."""
    points, rays = board.points[detection.ids], camera.unproject(detection.pixels)
    is_known = np.isfinite(rays[:, 0])
    pose = pose_from_rays(points[is_known], rays[is_known])
    if pose is None:
        raise InputError("the board lies outside the part of the image that the lens model covers")
    errors = camera.project(pose.apply(points)) - detection.pixels
    return pose, float(np.sqrt(2 * np.nanmean(errors**2)))


def pose_from_rays(points: Floats, rays: Floats) -> Transform | None:
    """camera_from_board, from (N, 3) points at z = 0 and the unit directions they are seen in."""
    if len(points) < 4:
        return None
    # A pinhole camera that looks straight at the board serves for any lens, even past 90°.
    forward = rays.mean(axis=0) / np.linalg.norm(rays.mean(axis=0))
    axis = np.cross(forward, [0, 0, 1])
    facing_from_camera = Rotation.from_quat([*axis, 1 + forward[2]]).as_matrix()
    facing = rays @ facing_from_camera.T
    if facing[:, 2].min() < 0.05:
        return None
    seen = (np.ascontiguousarray(points), facing[:, :2] / facing[:, 2:], np.eye(3), None)
    found, turn, shift = cv2.solvePnP(*seen, flags=cv2.SOLVEPNP_SQPNP)
    if not found:
        return None
    turn, shift = cv2.solvePnPRefineLM(*seen, turn, shift)
    return Transform(
        facing_from_camera.T @ cv2.Rodrigues(turn)[0], facing_from_camera.T @ shift.ravel()
    )
