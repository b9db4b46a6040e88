"""Hand-eye calibration on real arms: held-out error, a flipped sample, and time."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2
import numpy as np

from slalom_calibration.hand_eye import (
    Mode,
    PointPairs,
    PosePairs,
    calibrate_hand_eye,
    read_samples,
)
from slalom_core import Floats, Ints, Transform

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


def show(name: str, figure: float, target: float, unit: str = "mm", note: str = "") -> None:
    verdict = "met" if figure <= target else "MISSED"
    print(f"  {name:<42}{figure:7.2f} {unit:<3} target {target:<5g} {verdict}  {note}".rstrip())


def show_time(samples: PosePairs | PointPairs) -> None:
    started = time.process_time()
    calibrate_hand_eye(samples)
    show("one solve, with its checks (CPU)", time.process_time() - started, 2, "s")


def main() -> None:
    if not DATA.is_dir():
        print(f"hand_eye: skipped, as there is no real data in {DATA}; set SLALOM_DATA")
        return
    for name, (mode, folds, target) in POSE_SETS.items():
        poses = read_samples(DATA / f"{name}.csv").samples
        assert isinstance(poses, PosePairs)
        print(name)
        note = ""
        if hasattr(cv2, "calibrateHandEye"):
            rival = np.nanmin([held_out_mm(opencv(n), poses, mode, folds) for n in range(5)])
            note = f"(best of calibrateHandEye's five: {rival:.2f})"
        show("held-out RMS", held_out_mm(slalom, poses, mode, folds), target, note=note)
        for kind, flip in FLIPS.items():
            moves = flip_moves_mm(poses, mode, flip)
            worst = f"(worst {max(moves):.2f})"
            show(f"median move, one flip {kind}", float(np.median(moves)), 2, note=worst)
        show_time(poses)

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
