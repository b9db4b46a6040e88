"""Pose pairs from images of a board, and the hand's pose at each."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation
from tqdm import tqdm

from slalom_calibration.boards.board import Board
from slalom_calibration.cameras.camera import Camera
from slalom_calibration.corners.board_pose import locate_board
from slalom_calibration.corners.detection import detect_corners
from slalom_calibration.hand_eye.samples import PosePairs
from slalom_calibration.hand_eye.sampling.sample_files import (
    SampleFile,
    read_frames,
    read_pose_columns,
    read_sample_table,
)
from slalom_calibration.hand_eye.solving.geometry import MIN_POSES
from slalom_calibration.imaging.images import read_image
from slalom_calibration.opencv import Image
from slalom_core import Floats, InputError, Transform

MIN_CORNERS = 16  # or half of a small board's; a few corners give a poor tilt
MAX_REPROJECTION_PX = 3.0  # past this, the corners are not this board's through this lens


def read_image_samples(path: Path | str, camera: Camera, board: Board) -> SampleFile:
    """Read hand poses and find the board in each one's raw image, named relative to the file."""
    table = read_sample_table(path)
    hands, names = read_pose_columns(table, "hand"), table.texts(table.require("image"))
    found, skipped = {}, {}
    for row, name in enumerate(tqdm(names, "Finding the board", leave=False, disable=None)):
        try:
            image = read_image(table.path.parent / name.replace("\\", "/"))
            found[row] = find_target(image, camera, board).as_matrix()
        except InputError as error:
            skipped[name] = str(error)
    if skipped and len(found) < MIN_POSES:
        name, reason = next(iter(skipped.items()))
        raise InputError(
            f"too few samples: only {len(found)} of {len(names)} images give the pose of a "
            f"{board} ({name}: {reason})",
            path,
        )
    poses = PosePairs(hands[list(found)], np.array(list(found.values())))
    if board.is_symmetric:
        poses = _without_half_turns(poses)
    return SampleFile(poses, [names[row] for row in found], read_frames(table), skipped)


def find_target(image: Image, camera: Camera, board: Board, thorough: bool = True) -> Transform:
    """camera_from_target. Raises `InputError`, with the reason, if the image gives no good pose.

    The target's frame is in the middle of the board, where an error in its tilt does not move it.
    """
    height, width = image.shape[:2]
    if (width, height) != camera.size:
        raise InputError(
            f"the image is {width}x{height}, but the camera was calibrated at "
            f"{camera.width}x{camera.height}"
        )
    detection = detect_corners(image, board, thorough)
    if detection is None:
        raise InputError("the board was not found")
    if len(detection.ids) < min(MIN_CORNERS, len(board.points) / 2):
        raise InputError(f"only {len(detection.ids)} of {len(board.points)} corners were found")
    camera_from_board, error_px = locate_board(camera, board, detection)
    if not error_px < MAX_REPROJECTION_PX:
        raise InputError(f"the corners miss by {error_px:.1f} px; check the camera's calibration")
    return camera_from_board @ Transform.from_xyz(board.points.mean(0))


def _without_half_turns(poses: PosePairs) -> PosePairs:
    """Undo the half turns that a symmetric board hides.

    Between any two samples, the target turns through the same angle as the hand.
    """
    half_turn = np.diag([-1.0, -1.0, 1.0, 1.0])
    hands, targets = poses.base_from_hand, poses.camera_from_target.copy()
    for row in range(1, len(poses)):
        expected = _angles(hands[:row], hands[row])
        candidates = targets[row], targets[row] @ half_turn
        misses = [np.median(abs(_angles(targets[:row], each) - expected)) for each in candidates]
        targets[row] = candidates[int(np.argmin(misses))]
    return PosePairs(hands, targets)


def _angles(poses: Floats, other: Floats) -> Floats:
    angles: Floats = Rotation.from_matrix(poses[:, :3, :3] @ other[:3, :3].T).magnitude()
    return angles
