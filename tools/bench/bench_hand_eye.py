"""Hand-eye calibration: held-out error, a flipped sample, pose files, images, and time.

A simulated arm always runs, and real arms where their data is present.
"""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration import Board, Camera, read_camera_info, render_board, spread_board_poses
from slalom_calibration.hand_eye import (
    FrameNames,
    Mode,
    PointPairs,
    PosePairs,
    calibrate_hand_eye,
    read_samples,
)
from slalom_calibration.hand_eye.poses.pose_file import PoseFormat
from slalom_calibration.hand_eye.sampling.image_samples import BoardImages
from slalom_calibration.hand_eye.sampling.sample_files import read_pose_columns, read_sample_table
from slalom_calibration.hand_eye.sampling.sources import from_pose_files
from slalom_calibration.imaging.images import write_png
from slalom_core import Floats, InputError, Ints, Transform

DATA = Path(os.environ.get("SLALOM_DATA", "../shared/data")) / "hand_eye"
POSE_SETS = {  # the mode, the number of contiguous folds, and the target in mm
    "ethz_arm_eye_in_hand": (Mode.EYE_IN_HAND, 5, 3.35),
    "charuco_eye_to_hand": (Mode.EYE_TO_HAND, 15, 9.8),
    "circles_eye_in_hand": (Mode.EYE_IN_HAND, 15, 9.1),
}
FLIPS = {  # half a turn about the target's z axis, through its origin or a board's far corner
    "in place": Transform.from_xyz_rpy([0, 0, 0], [0, 0, np.pi]),
    "with a 25 cm shift": Transform.from_xyz_rpy([0.2, 0.15, 0], [0, 0, np.pi]),
}
Solver = Callable[[PosePairs, Mode], tuple[Floats, Floats]]  # to the camera and the target's xyz


def stand_from_mount(poses: PosePairs, mode: Mode) -> Floats:
    hands = poses.base_from_hand
    return hands if mode is Mode.EYE_IN_HAND else np.linalg.inv(hands)


def target_positions(poses: PosePairs, mode: Mode, camera: Floats) -> Floats:
    positions: Floats = (stand_from_mount(poses, mode) @ camera @ poses.camera_from_target)[
        :, :3, 3
    ]
    return positions


def slalom(poses: PosePairs, mode: Mode) -> tuple[Floats, Floats]:
    result = calibrate_hand_eye(poses, mode)
    assert result.target is not None
    return result.camera.parent_from_child.as_matrix(), result.target.parent_from_child.translation


def opencv(method: int) -> Solver:
    def solve(poses: PosePairs, mode: Mode) -> tuple[Floats, Floats]:
        sides = stand_from_mount(poses, mode), poses.camera_from_target
        parts = [list(part.copy()) for side in sides for part in (side[:, :3, :3], side[:, :3, 3])]
        rotation, translation = cv2.calibrateHandEye(*parts, method=method)
        camera = Transform(rotation, translation.ravel()).as_matrix()
        return camera, target_positions(poses, mode, camera).mean(0)

    return solve


def rms_mm(misses: Sequence[Floats]) -> float:
    return 1000 * float(np.sqrt((np.vstack(misses) ** 2).sum(1).mean()))


def others(count: int, held: Ints) -> Ints:
    return np.setdiff1d(np.arange(count), held)


def held_out_mm(solve: Solver, poses: PosePairs, mode: Mode, folds: int) -> float:
    """Every sample is scored, rejected or not."""
    misses = []
    for held in np.array_split(np.arange(len(poses)), folds):
        camera, target = solve(poses[others(len(poses), held)], mode)
        misses.append(target_positions(poses[held], mode, camera) - target)
    return rms_mm(misses)


def flip_moves_mm(poses: PosePairs, mode: Mode, flip: Transform) -> list[float]:
    clean, moves = slalom(poses, mode)[0], []
    for row in range(len(poses)):
        seen = poses.camera_from_target.copy()
        seen[row] = seen[row] @ flip.as_matrix()
        camera = slalom(PosePairs(poses.base_from_hand, seen), mode)[0]
        moves.append(1000 * float(np.linalg.norm((camera - clean)[:3, 3])))
    return moves


def show(name: str, figure: float, target: float | None, unit: str = "mm", note: str = "") -> None:
    verdict = ""
    if target is not None:
        verdict = f"target {target:<5g} {'met' if figure <= target else 'MISSED'}"
    print(f"  {name:<46}{figure:7.2f} {unit:<3} {verdict}  {note}".rstrip())


def show_time(samples: PosePairs | PointPairs) -> None:
    started = time.process_time()
    calibrate_hand_eye(samples)
    show("one solve, with its checks (CPU)", time.process_time() - started, 2, "s")


def best_of_opencv_mm(poses: PosePairs, mode: Mode, folds: int) -> float:
    """NaN for an OpenCV without `calibrateHandEye`."""
    if not hasattr(cv2, "calibrateHandEye"):
        return np.nan
    return float(np.nanmin([held_out_mm(opencv(n), poses, mode, folds) for n in range(5)]))


def written_forms(poses: Floats) -> list[Floats]:
    """As UR, OpenCV, KUKA, Fanuc, ABB and Franka write them, but with no header to help."""
    turns, metres = Rotation.from_matrix(poses[:, :3, :3]), poses[:, :3, 3]
    forms = [
        (metres, turns.as_rotvec()),
        (turns.as_rotvec(), 1000 * metres),
        (1000 * metres, turns.as_euler("ZYX", degrees=True)),
        (1000 * metres, turns.as_euler("xyz", degrees=True)),
        (1000 * metres, np.roll(turns.as_quat(), 1, axis=1)),
        (poses.swapaxes(1, 2).reshape(-1, 16),),
    ]
    return [np.hstack(parts) for parts in forms]


def show_readings(poses: PosePairs, folder: Path) -> None:
    hands, targets = written_forms(poses.base_from_hand), written_forms(poses.camera_from_target)
    files, leads = (folder / "hand.txt", folder / "target.txt"), []
    for numbers in zip(hands, [*targets[1:], targets[0]], strict=True):
        for file, each in zip(files, numbers, strict=True):
            np.savetxt(file, each, fmt="%.6f")
        try:
            source = from_pose_files(*files, dict.fromkeys(("hand", "target"), PoseFormat()), None)
        except InputError:
            continue
        found, true = vars(source.content.samples).values(), vars(poses).values()
        if source.choice and np.allclose(list(found), list(true), atol=1e-4):
            leads.append(source.choice.lead or np.inf)
    least = f"(the next best has at least {min(leads, default=np.nan):.1f} times the residual)"
    show(
        f"of {len(hands)} pairs of files, misread or refused", len(hands) - len(leads), 0, "", least
    )


def measure_poses(poses: PosePairs, mode: Mode, folds: int, target: float | None) -> None:
    rival = best_of_opencv_mm(poses, mode, folds)
    note = f"(best of calibrateHandEye's five: {rival:.2f})"
    show(
        "held-out RMS",
        held_out_mm(slalom, poses, mode, folds),
        target,
        note=note,
    )
    for kind, flip in FLIPS.items():
        moves = flip_moves_mm(poses, mode, flip)
        worst = f"(worst {max(moves):.2f})"
        show(f"median move, one flip {kind}", float(np.median(moves)), 2, note=worst)
    with tempfile.TemporaryDirectory() as folder:
        show_readings(poses, Path(folder))
    show_time(poses)


def measure_images(images: BoardImages, hands: Floats, given: Camera, target: float | None) -> None:
    """Each image is held out from the hand-eye fit in turn. OpenCV gets the same target poses."""
    own = images.calibrate_camera().chosen.rig.cameras[0]
    for name, camera in (("the camera's file", given), ("the camera from the images", own)):
        content = images.samples(hands, camera, FrameNames())
        result = calibrate_hand_eye(content.samples, corners=content.corners)
        assert isinstance(content.samples, PosePairs)
        assert result.refinement is not None
        rival = best_of_opencv_mm(content.samples, result.mode, len(content.samples))
        ours = rms_mm([result.errors[:, :1]])
        unrefined = 1000 * result.refinement.before_m
        note = f"({ours:.2f} mm; unrefined {unrefined:.2f}; OpenCV {rival:.2f})"
        show(f"over OpenCV, with {name}", ours / rival, target, "", note)


def measure_simulated_arm(folder: Path) -> None:
    """Rendered images, from a hand whose pose is off by 0.2 mm and 0.02° on each axis.

    That error is most of what any solver leaves, so there is no target to beat OpenCV here.
    """
    camera = Camera.from_focal((640, 480), 560, distortion=[-0.15, 0.03, 0, 0, 0])
    board, random = Board(7, 6, 0.02), np.random.default_rng(0)
    hand_from_camera = Transform.from_xyz_rpy([0.04, -0.03, 0.08], [0.2, -0.1, 1.4])
    base_from_board = Transform.from_xyz_rpy([0.7, 0.1, 0.0], [np.pi, 0, -0.8])
    files, hands = [], []
    for number, near in enumerate(spread_board_poses(camera, board, 15)):
        view = Transform.from_xyz([0, 0, 0.2]) @ near
        files.append(folder / f"{number}.png")
        write_png(files[-1], render_board(camera, board, view, noise=4, seed=number))
        error = Transform.from_xyz_rpy(random.normal(0, 2e-4, 3), random.normal(0, 3.5e-4, 3))
        hands.append((base_from_board @ (hand_from_camera @ view).inverse() @ error).as_matrix())
    images = BoardImages.search(files, [file.name for file in files], board)
    poses = images.samples(np.array(hands), camera, FrameNames()).samples
    assert isinstance(poses, PosePairs)
    print("simulated arm")
    measure_poses(poses, Mode.EYE_IN_HAND, folds=len(poses), target=None)
    measure_images(images, np.array(hands), camera, target=None)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        measure_simulated_arm(Path(folder))
    if not DATA.is_dir():
        print(f"real arms: skipped, as there are none in {DATA}; set SLALOM_DATA")
        return
    for name, (mode, folds, target) in POSE_SETS.items():
        poses = read_samples(DATA / f"{name}.csv").samples
        assert isinstance(poses, PosePairs)
        print(name)
        measure_poses(poses, mode, folds=folds, target=target)

    print("charuco_images")
    table = read_sample_table(DATA / "charuco_images" / "hand_poses.csv")
    images = BoardImages.listed_in(table, Board.charuco(5, 7, 0.036195, 0.018256, "DICT_6X6_250"))
    given = read_camera_info(table.path.with_name("camera.yaml"))
    measure_images(images, read_pose_columns(table, "hand"), given, target=0.8)

    points = read_samples(DATA / "point_pairs.csv").samples
    print("point_pairs")
    misses = []
    for held in (np.arange(first, len(points), 10) for first in range(10)):
        camera = calibrate_hand_eye(points[others(len(points), held)]).camera.parent_from_child
        misses.append(camera.apply(points.in_camera[held]) - points.in_base[held])
    show("held-out RMS", rms_mm(misses), 2.45)
    show_time(points)


if __name__ == "__main__":
    main()
