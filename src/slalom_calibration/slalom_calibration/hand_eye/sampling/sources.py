"""Samples from the files that the command is given, with the camera behind them if any."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from slalom_calibration.boards.board import Board
from slalom_calibration.cameras.camera import Camera
from slalom_calibration.hand_eye.poses.choice import Choice, choose_reading
from slalom_calibration.hand_eye.poses.matching import match_entries
from slalom_calibration.hand_eye.poses.pose_file import (
    Entries,
    PoseFormat,
    PoseReading,
    numbers_in_names,
    read_pose_file,
)
from slalom_calibration.hand_eye.samples import FrameNames, Mode, PosePairs
from slalom_calibration.hand_eye.sampling.image_samples import BoardImages
from slalom_calibration.hand_eye.sampling.sample_files import (
    SampleFile,
    has_position,
    read_frames,
    read_pose_columns,
    read_sample_table,
    samples_in,
)
from slalom_calibration.imaging.images import list_images
from slalom_calibration.results.camera_info import read_camera_info
from slalom_calibration.results.result import CalibrationResult
from slalom_core import Floats, InputError


@dataclass(frozen=True, eq=False)
class Source:
    content: SampleFile
    matched: str | None = None  # how two files' rows were matched
    choice: Choice | None = None  # how their numbers were read
    images: BoardImages | None = None
    hands: Floats | None = None  # (images, 4, 4), also for the images that gave no sample
    own_camera: CalibrationResult | None = None  # if it was calibrated from those images


def from_sample_file(path: Path, board: Callable[[], Board], camera_file: Path | None) -> Source:
    """`board` is only called for a file that lists images."""
    table = read_sample_table(path)
    if table.find("image") is None or has_position(table, "target") or has_position(table, "arm"):
        return Source(samples_in(table))
    hands, frames = read_pose_columns(table, "hand"), read_frames(table)
    images, beside = BoardImages.listed_in(table, board()), path.with_name("camera.yaml")
    camera, own = _camera_of(images, camera_file or (beside if beside.exists() else None))
    return Source(images.samples(hands, camera, frames), images=images, hands=hands, own_camera=own)


def from_pose_files(
    hand_path: Path, target_path: Path, formats: Mapping[str, PoseFormat], mode: Mode | None
) -> Source:
    """`formats` are what is stated of the "hand" and the "target" file."""
    hand, hands = read_pose_file(hand_path, "hand", formats["hand"])
    target, targets = read_pose_file(target_path, "target", formats["target"])
    match = match_entries(hand, target)
    choice = choose_reading(
        [reading.only(match.hand_rows) for reading in hands],
        [reading.only(match.other_rows) for reading in targets],
        mode,
    )
    labels = [hand.labels[row] for row in match.hand_rows]
    poses = PosePairs(choice.hand.poses, choice.target.poses)
    return Source(SampleFile(poses, labels, FrameNames(), match.skipped), match.method, choice)


def from_image_folder(
    hand_path: Path,
    folder: Path,
    *,
    stated: PoseFormat,
    mode: Mode | None,
    board: Board,
    camera_file: Path | None,
) -> Source:
    hand, hands = read_pose_file(hand_path, "hand", stated)
    names = [file.name for file in list_images(folder)]
    match = match_entries(hand, Entries(folder, "images", names, numbers_in_names(names), names))
    names = [names[row] for row in match.other_rows]
    images = BoardImages.search([folder / name for name in names], names, board)
    camera, own = _camera_of(images, camera_file)

    targets = images.locate(camera)
    usable = [match.hand_rows[row] for row in targets.rows]
    usable_hands = [reading.only(usable) for reading in hands]
    choice = choose_reading(
        usable_hands,
        [PoseReading(PoseFormat(), targets.poses)],
        mode,
        images.symmetries,
    )
    poses = hands[usable_hands.index(choice.hand)].only(match.hand_rows).poses
    content = images.samples(poses, camera, FrameNames())
    content = replace(content, skipped={**match.skipped, **content.skipped})
    return Source(content, match.method, choice, images=images, hands=poses, own_camera=own)


def _camera_of(images: BoardImages, file: Path | None) -> tuple[Camera, CalibrationResult | None]:
    if file is not None:
        return read_camera_info(file, images.first_size), None
    try:
        own = images.calibrate_camera()
    except InputError as error:
        raise InputError(
            f"the camera cannot be calibrated from these images, so give its file with "
            f"--camera-info: {error}"
        ) from None
    return own.chosen.rig.cameras[0], own
