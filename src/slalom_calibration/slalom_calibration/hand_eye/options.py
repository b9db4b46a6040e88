"""The arguments of `slalom calibrate hand-eye`, and the samples that they name."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path

from slalom_calibration.boards.options import (
    METRES_PER_UNIT,
    add_board_arguments,
    board_from_arguments,
)
from slalom_calibration.hand_eye.poses.columns import ORDERS
from slalom_calibration.hand_eye.poses.pose_file import PoseFormat
from slalom_calibration.hand_eye.poses.rotations import MAKERS, parse_form
from slalom_calibration.hand_eye.samples import FrameNames, Mode
from slalom_calibration.hand_eye.sampling import sources
from slalom_calibration.hand_eye.solving.calibration import MAX_ERROR_M
from slalom_core import InputError
from slalom_core.command import add_out_argument

_ROLES = dataclasses.asdict(FrameNames())
_SIDES = ("hand", "target")


def add_hand_eye_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "example: slalom calibrate hand-eye --hand poses.txt --images images/ --board 9x6 "
        "--square 25mm"
    )
    parser.add_argument(
        "file",
        type=Path,
        nargs="?",
        help="one CSV file of point pairs, pose pairs, or images and poses; or else give --hand",
    )
    parser.add_argument(
        "--hand", type=Path, metavar="FILE", help="the hand's poses in the arm's base frame"
    )
    parser.add_argument(
        "--target",
        type=Path,
        metavar="FILE",
        help="the target's poses in the camera's optical frame, one for each hand pose",
    )
    parser.add_argument(
        "--images", type=Path, metavar="DIR", help="raw images of a board, one for each hand pose"
    )
    parser.add_argument(
        "--camera-info",
        type=Path,
        metavar="FILE",
        help="the calibration of the camera that took the images, from ROS or OpenCV (default: "
        "camera.yaml beside the one CSV file, or else it is calibrated from the images)",
    )
    parser.add_argument(
        "--mode",
        choices=[mode.value for mode in Mode],
        help="whether the hand carries the camera or the target (default: whichever fits)",
    )
    add_limit_argument(parser, "held-out")
    add_out_argument(parser, "hand_eye")
    _add_format_arguments(parser)
    add_board_arguments(parser, required=False)
    frames = parser.add_argument_group("the frames' names, which replace any in the CSV file")
    for role, default in _ROLES.items():
        frames.add_argument(
            f"--{role}-frame",
            metavar="NAME",
            help=f"the name of the {role}'s frame (default: {default})",
        )
    urdf = parser.add_argument_group("updating a URDF, if the result passes")
    urdf.add_argument("--update-urdf", type=Path, metavar="FILE", help="the URDF or xacro file")
    urdf.add_argument(
        "--joint", metavar="NAME", help="the joint that holds the camera's main frame"
    )
    urdf.add_argument(
        "--driver-frames",
        type=Path,
        metavar="FILE",
        help="the frames that the camera's driver adds below its main frame: stereo_calib.yaml, or "
        "what `slalom camera --json` prints",
    )


def add_limit_argument(parser: argparse.ArgumentParser, kind: str) -> None:
    parser.add_argument(
        "--max-error",
        default=f"{1000 * MAX_ERROR_M:g}mm",
        metavar="LENGTH",
        help=f"the result passes if its {kind} error is below this (default: %(default)s)",
    )


def source_from_arguments(options: argparse.Namespace) -> sources.Source:
    formats = {side: _stated_format(options, side) for side in _SIDES}
    given = [name for name in ("file", "hand", "target", "images") if getattr(options, name)]
    for side in _SIDES:
        if side not in given and (flags := formats[side].flags(side)):
            raise InputError(f"{flags} describes the file of --{side}, which is not given")
    mode = Mode(options.mode) if options.mode else None
    if given == ["file"]:
        return sources.from_sample_file(
            options.file, lambda: board_from_arguments(options), options.camera_info
        )
    if given == ["hand", "target"]:
        return sources.from_pose_files(options.hand, options.target, formats, mode)
    if given == ["hand", "images"]:
        return sources.from_image_folder(
            options.hand,
            options.images,
            stated=formats["hand"],
            mode=mode,
            board=board_from_arguments(options),
            camera_file=options.camera_info,
        )
    raise InputError("give either one CSV file, or --hand with one of --target and --images")


def frames_from_arguments(options: argparse.Namespace, defaults: FrameNames) -> FrameNames:
    names = {role: name for role in _ROLES if (name := getattr(options, f"{role}_frame"))}
    return dataclasses.replace(defaults, **names)


def _add_format_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "how the poses are written",
        "The headers and the data decide whatever is not stated. A FORM is xyzw, wxyz, "
        "matrix-rows, matrix-columns, rotvec-rad, rotvec-deg, Euler angles such as "
        f"fixed-xyz-rad or moving-zyx-deg, or one of {', '.join(MAKERS)}.",
    )
    for side in _SIDES:
        group.add_argument(f"--{side}-rotation", metavar="FORM", help="the form of its rotations")
        group.add_argument(
            f"--{side}-unit", choices=list(METRES_PER_UNIT), help="the unit of its positions"
        )
        group.add_argument(
            f"--{side}-order", choices=ORDERS, help="which comes first in a file with no header"
        )


def _stated_format(options: argparse.Namespace, side: str) -> PoseFormat:
    form, unit, order = (
        getattr(options, f"{side}_{name}") for name in ("rotation", "unit", "order")
    )
    return PoseFormat(parse_form(form) if form else None, unit, order)
