"""Pose pairs from images of a board, and the hand's pose at each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from slalom_calibration.boards.board import Board
from slalom_calibration.cameras.camera import Camera
from slalom_calibration.corners.board_pose import locate_board
from slalom_calibration.corners.detection import Detection
from slalom_calibration.fitting.solver import calibrate
from slalom_calibration.hand_eye.samples import FrameNames, PosePairs
from slalom_calibration.hand_eye.sampling.sample_files import (
    SampleFile,
    read_frames,
    read_pose_columns,
    read_sample_table,
)
from slalom_calibration.hand_eye.solving.geometry import MIN_POSES, without_turns
from slalom_calibration.hand_eye.solving.reprojection import SeenCorners
from slalom_calibration.imaging.images import Picture
from slalom_calibration.imaging.views import Search, Views, common_size, search_pictures
from slalom_calibration.results.result import CalibrationResult
from slalom_core import Floats, InputError, Transform
from slalom_core.files import Table

MIN_CORNERS = 16  # or half of a small board's; a few corners give a poor tilt
MAX_REPROJECTION_PX = 3.0  # past this, the corners are not this board's through this lens


@dataclass(frozen=True, eq=False)
class Targets:
    """The board's pose in those images that give one."""

    rows: list[int]
    poses: Floats  # (rows, 4, 4) camera_from_target
    skipped: dict[str, str]  # why each other image gives none


@dataclass(frozen=True, eq=False)
class BoardImages:
    """One image for each hand pose, searched for the board."""

    board: Board
    names: Sequence[str]
    pictures: Sequence[Picture]
    found: Sequence[Search]

    @classmethod
    def search(cls, files: Sequence[Path], names: Sequence[str], board: Board) -> BoardImages:
        pictures = [Picture(file) for file in files]
        with tqdm(desc="Finding the board", total=len(files), leave=False, disable=None) as bar:
            found = search_pictures(pictures, board, bar.update)
        if not any(each.size for each in found.values()):
            raise InputError(
                f"too few samples: no image can be read ({found[pictures[0]].warning})"
            )
        return cls(board, names, pictures, [found[picture] for picture in pictures])

    @classmethod
    def listed_in(cls, table: Table, board: Board) -> BoardImages:
        """Those of the column `image`, which are named relative to the table's file."""
        names = table.texts(table.require("image"))
        files = [table.path.parent / name.replace("\\", "/") for name in names]
        return cls.search(files, names, board)

    @property
    def first_size(self) -> tuple[int, int]:
        return next(each.size for each in self.found if each.size)

    @property
    def symmetries(self) -> list[Floats]:
        """The turns of the target that an image cannot show."""
        if not self.board.is_symmetric:
            return []
        quarters = (1, 2, 3) if self.board.columns == self.board.rows else (2,)
        return [Transform.from_xy_yaw(0, 0, each * np.pi / 2).as_matrix() for each in quarters]

    def calibrate_camera(self) -> CalibrationResult:
        size = common_size(dict(zip(self.pictures, self.found, strict=True)))
        return calibrate(self._views(size))

    def locate(self, camera: Camera) -> Targets:
        poses, skipped = {}, {}
        for row, (name, each) in enumerate(zip(self.names, self.found, strict=True)):
            try:
                if each.size is None:
                    raise InputError(str(each.warning))
                poses[row] = locate_target(
                    each.detection, each.size, camera, self.board
                ).as_matrix()
            except InputError as error:
                skipped[name] = str(error)
        if skipped and len(poses) < MIN_POSES:
            name, reason = next(iter(skipped.items()))
            raise InputError(
                f"too few samples: only {len(poses)} of {len(self.names)} images give the pose of "
                f"a {self.board} ({name}: {reason})"
            )
        return Targets(list(poses), np.array(list(poses.values())), skipped)

    def samples(self, hands: Floats, camera: Camera, frames: FrameNames) -> SampleFile:
        """With (images, 4, 4) base_from_hand."""
        targets = self.locate(camera)
        poses = without_turns(PosePairs(hands[targets.rows], targets.poses), self.symmetries)
        # Where a turn was undone, the corners' places on the target turn with it.
        turns = poses.camera_from_target[:, :3, :3].swapaxes(1, 2) @ targets.poses[:, :3, :3]
        points = (self.board.points - self.board.points.mean(axis=0)) @ turns.swapaxes(1, 2)
        corners = SeenCorners(camera, points, self._views(camera.size).seen[0, targets.rows])
        labels = [self.names[row] for row in targets.rows]
        return SampleFile(poses, labels, frames, skipped=targets.skipped, corners=corners)

    def _views(self, size: tuple[int, int]) -> Views:
        detections = [[each.detection] for each in self.found]
        return Views.from_detections(self.board, size, detections, self.names)


def read_image_samples(path: Path | str, camera: Camera, board: Board) -> SampleFile:
    """Read hand poses and find the board in each one's raw image, named relative to the file."""
    table = read_sample_table(path)
    hands, frames = read_pose_columns(table, "hand"), read_frames(table)
    try:
        return BoardImages.listed_in(table, board).samples(hands, camera, frames)
    except InputError as error:
        raise InputError(str(error), path) from None


def locate_target(
    detection: Detection | None, size: tuple[int, int], camera: Camera, board: Board
) -> Transform:
    """camera_from_target, in an image of this size. Raises `InputError` if there is no good pose.

    The target's frame is in the middle of the board, where an error in its tilt does not move it.
    """
    if size != camera.size:
        raise InputError(
            f"the image is {size[0]}x{size[1]}, but the camera was calibrated at "
            f"{camera.width}x{camera.height}"
        )
    if detection is None:
        raise InputError("the board was not found")
    if len(detection.ids) < min(MIN_CORNERS, len(board.points) / 2):
        raise InputError(f"only {len(detection.ids)} of {len(board.points)} corners were found")
    camera_from_board, error_px = locate_board(camera, board, detection)
    if not error_px < MAX_REPROJECTION_PX:
        raise InputError(
            f"the corners' reprojection error is {error_px:.1f} px; check the camera's calibration"
        )
    return camera_from_board @ Transform.from_xyz(board.points.mean(0))
