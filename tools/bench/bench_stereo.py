"""Held-out rectified row error on stereo sets, measured from the ROS files by OpenCV alone.

Rendered fisheye sets always run, and real sets where their data is present. Each fold is
calibrated without its pairs. If mrcal is installed it runs too, given OpenCV's most accurate
corners, the focal length, and its 8-coefficient model.
"""

from __future__ import annotations

import ast
import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
import yaml
from soft_images import SoftCamera, TiltedCamera

from slalom_calibration import (
    Board,
    Camera,
    RectifiedCamera,
    StereoCalibration,
    Views,
    calibrate,
    find_views,
    pair_images,
    read_image,
    spread_board_poses,
    write_calibration,
)
from slalom_core import Floats, Transform

FOLDS = 5
MRCAL = "mrcal-calibrate-cameras"
KEYS = ("camera_matrix", "distortion_coefficients", "rectification_matrix")

Solver = Callable[[Views], StereoCalibration | RectifiedCamera]


@dataclass(frozen=True)
class ImageSet:
    name: str
    board: Board
    focal_px: float  # for mrcal alone
    baseline: str  # what it should be


@dataclass(frozen=True)
class Fisheye:
    name: str
    size: tuple[int, int]
    focal_px: float
    distortion: tuple[float, float, float, float]
    sensor_tilt: float  # rad
    blur_px: float
    jpeg_quality: int


REAL_SETS = (
    ImageSet("opencv", Board(9, 6, 0.025), 535, "mrcal: 83.2"),
    ImageSet("wide_angle", Board(11, 8, 0.1), 500, "published: 69.83"),
)
FISHEYES = (
    Fisheye("rendered 320x240", (320, 240), 145, (-0.03, 0.004, 0, 0), 0.006, 0.8, 75),
    Fisheye("rendered 480x360", (480, 360), 205, (0.01, -0.01, 0.002, 0), 0.002, 1.1, 65),
)
RENDERED_PAIRS, SEED, NOISE_GREY_LEVELS = 20, 7, 2.5
RIGHT_FROM_LEFT = Transform.from_xyz_rpy([-0.06, 0, 0], [0.01, -0.02, 0.015])


def render_set(lens: Fisheye, folder: Path) -> ImageSet:
    board, cameras = Board(9, 6, 0.03), []
    for sign in (1, -1):
        centre = np.array(lens.size) / 2 + [5 * sign, 3]
        ideal = Camera.from_focal(lens.size, lens.focal_px, centre, "equidistant", lens.distortion)
        cameras.append(
            TiltedCamera(**vars(ideal), tilt=(lens.sensor_tilt * sign, lens.sensor_tilt))
        )
    others = [(cameras[1], RIGHT_FROM_LEFT)]
    lefts = spread_board_poses(cameras[0], board, RENDERED_PAIRS, seed=SEED, others=others)
    poses = {"left": lefts, "right": [RIGHT_FROM_LEFT @ pose for pose in lefts]}
    random = np.random.default_rng(SEED)
    for side, camera in zip(poses, cameras, strict=True):
        (folder / side).mkdir(parents=True)
        soft = SoftCamera(camera, lens.blur_px, NOISE_GREY_LEVELS, lens.jpeg_quality)
        for number, pose in enumerate(poses[side]):
            image = soft.photograph(board, pose, seed=int(random.integers(2**31)))
            cv2.imwrite(str(folder / side / f"{number}.png"), image)
    return ImageSet(lens.name, board, lens.focal_px, "true: 60.00")


def opencv_corners(file: Path, board: Board, ours: Floats) -> Floats:
    """From the sector-based detector at its most accurate, numbered as ours are."""
    flags = cv2.CALIB_CB_ACCURACY | cv2.CALIB_CB_EXHAUSTIVE
    found, corners = cv2.findChessboardCornersSB(
        read_image(file), (board.columns, board.rows), flags=flags
    )
    pixels = np.array(corners, float).reshape(-1, 2) if found else np.full_like(ours, np.nan)
    return min(pixels, pixels[::-1], key=lambda order: float(np.nansum(np.abs(order - ours))))


def row_errors(folder: Path, seen: Floats) -> Floats:
    """Of (2, views, corners, 2) raw pixels, at the mean of the two raw fy."""
    rows, focals = [], []
    for side, pixels in zip(
        ("left", "right"), seen[:, np.isfinite(seen).all(axis=(0, 3))], strict=True
    ):
        info = yaml.safe_load((folder / f"{side}.yaml").read_text())
        k, d, r = (np.reshape(info[key]["data"], (info[key]["rows"], -1)) for key in KEYS)
        points, exactly = np.ascontiguousarray(pixels[:, None]), (3, 500, 1e-10)
        if info["distortion_model"] == "equidistant":
            flat = cv2.fisheye.undistortPoints(points, k, d, R=r)
        elif hasattr(cv2, "undistortPointsIter"):
            flat = cv2.undistortPointsIter(points, k, d, r, None, exactly)
        else:
            flat = cv2.undistortPoints(points, k, d, R=r, criteria=exactly)
        rows.append(flat.reshape(-1, 2)[:, 1])
        focals.append(k[1, 1])
    errors: Floats = (rows[0] - rows[1]) * np.mean(focals)
    return errors


def run_mrcal(views: Views, focal_px: float, folder: Path) -> StereoCalibration:
    lines, board = ["# filename x y level"], views.board
    for camera, view in np.argwhere(np.isfinite(views.seen).all(axis=(2, 3))):
        lines += [f"c{camera}_{view:03}.png {x} {y} 0" for x, y in views.seen[camera, view]]
    (folder / "corners.vnl").write_text("\n".join(lines) + "\n")
    options = (
        f"--corners-cache corners.vnl --lensmodel LENSMODEL_OPENCV8 --focal {focal_px} "
        f"--object-spacing {board.square_m} --object-width-n {board.columns} "
        f"--object-height-n {board.rows} --imagersize {views.size[0]} {views.size[1]}"
    )
    command = [MRCAL, *options.split(), "c0_*.png", "c1_*.png"]
    # Without this workspace's Python, whose NumPy is not the one that mrcal was built for.
    subprocess.run(command, cwd=folder, env={"PATH": os.defpath}, capture_output=True, check=True)
    models = [ast.literal_eval((folder / f"camera-{i}.cameramodel").read_text()) for i in (0, 1)]
    left, right = (
        Camera.from_focal(views.size, values[:2], values[2:4], "rational_polynomial", values[4:])
        for values in (model["intrinsics"] for model in models)
    )
    turn, shift = np.reshape(models[1]["extrinsics"], (2, 3))
    return StereoCalibration.from_cameras(left, right, Transform(cv2.Rodrigues(turn)[0], shift))


def time_the_command(chosen: ImageSet, images: Path, folder: Path) -> float:
    board = f"--board {chosen.board.columns}x{chosen.board.rows} --square {chosen.board.square_m}m"
    command = ["slalom", "calibrate", "stereo", images / "left", images / "right", *board.split()]
    before = os.times()
    printed = subprocess.run([*map(str, command), "--json"], cwd=folder, capture_output=True)
    spent, result = np.subtract(os.times(), before), json.loads(printed.stdout)
    verdict, rejected = "passed" if result["passed"] else "FAILED", len(result["rejected_views"])
    print(f"{chosen.name}: {verdict}, {result['model']}, {rejected} pairs rejected")
    baseline = f"{1000 * result['baseline_m']:.2f} ± {1000 * result['baseline_std_m']:.2f}"
    print(f"  baseline {baseline} mm ({chosen.baseline})")
    print(f"  whole command: {spent[2:4].sum():.1f} s of CPU")
    return float(spent[2:4].sum())


def measure(chosen: ImageSet, images: Path, folder: Path) -> None:
    command_s = time_the_command(chosen, images, folder)
    pairs, _ = pair_images(images / "left", images / "right")
    views, started = find_views(pairs, chosen.board), time.process_time()
    theirs = np.zeros_like(views.seen)
    for side, view in np.ndindex(2, len(pairs)):
        theirs[side, view] = opencv_corners(pairs[view][side], chosen.board, views.seen[side, view])
    ratio = command_s / (time.process_time() - started)
    print(f"  that is {ratio:.2f} times OpenCV's corner search alone")

    solvers: dict[str, tuple[Floats, Solver]] = {
        "Slalom": (views.seen, lambda part: calibrate(part).calibration())
    }
    if shutil.which(MRCAL):
        solvers["mrcal"] = (theirs, lambda part: run_mrcal(part, chosen.focal_px, folder))
    held_out = {}
    for name, (seen, solve) in solvers.items():
        errors = []
        for fold in range(FOLDS):
            held = np.arange(len(pairs)) % FOLDS == fold
            names = tuple(np.array(views.names)[~held])
            write_calibration(folder, solve(replace(views, names=names, seen=seen[:, ~held])))
            errors.append(
                [row_errors(folder, corners[:, held]) for corners in (theirs, views.seen)]
            )
        on_theirs, on_ours = (
            np.sqrt(np.mean(np.concatenate(each) ** 2)) for each in zip(*errors, strict=True)
        )
        print(
            f"  {name}: held-out row error {on_theirs:.3f} px on OpenCV's corners, "
            f"{on_ours:.3f} px on Slalom's"
        )
        held_out[name] = on_theirs
    if "mrcal" in held_out:
        ratio = held_out["Slalom"] / held_out["mrcal"]
        print(f"  on OpenCV's corners, that is {ratio:.2f} times mrcal's (target: 1 or less)")


def main() -> None:
    for lens in FISHEYES:
        with tempfile.TemporaryDirectory() as folder:
            images = Path(folder) / "images"
            measure(render_set(lens, images), images, Path(folder))
    data = Path(os.environ.get("SLALOM_DATA", "../shared/data")).resolve() / "stereo"
    if not data.is_dir():
        print(f"real sets: skipped, as there are none in {data}; set SLALOM_DATA")
        return
    for chosen in REAL_SETS:
        with tempfile.TemporaryDirectory() as folder:
            measure(chosen, data / chosen.name, Path(folder))


if __name__ == "__main__":
    main()
