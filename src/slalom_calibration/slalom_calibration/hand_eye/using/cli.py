"""`slalom calibrate validate`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from slalom_calibration.boards.options import parse_length
from slalom_calibration.hand_eye.options import add_limit_argument
from slalom_calibration.hand_eye.results.result_files import read_hand_eye
from slalom_calibration.hand_eye.samples import FrameNames
from slalom_calibration.hand_eye.using.validation import Misses, read_reached_points, validate
from slalom_calibration.hand_eye.using.workcell import ARM_BASES
from slalom_core import InputError
from slalom_core.command import Command, Outcome


def _add_validate_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom calibrate validate fresh.csv --left out/left/hand_eye.yaml"
    parser.add_argument(
        "file",
        type=Path,
        help="a CSV file of points as the camera saw them (camera_x,y,z) and as each arm reached "
        "them (left_x,y,z and right_x,y,z)",
    )
    for side in ARM_BASES:
        parser.add_argument(f"--{side}", type=Path, metavar="YAML", help="that arm's hand_eye.yaml")
    add_limit_argument(parser, "RMS")


def _validate(options: argparse.Namespace) -> Outcome:
    paths = {side: path for side in ARM_BASES if (path := getattr(options, side))}
    if not paths:
        raise InputError("give an arm's hand_eye.yaml with --left, --right or both")
    cameras = {side: read_hand_eye(path, fixed_camera=True) for side, path in paths.items()}
    seen_by = sorted({camera.child for camera in cameras.values()} - {FrameNames.camera})
    if len(seen_by) > 1:
        raise InputError(f"the results are for two cameras, {' and '.join(seen_by)}; use one")
    for side, camera in cameras.items():
        if camera.parent in ARM_BASES.values() and camera.parent != ARM_BASES[side]:
            raise InputError(f"is for '{camera.parent}', but was given as --{side}", paths[side])
    max_error_m = parse_length(options.max_error)
    in_camera, reached = read_reached_points(options.file, paths)
    poses = {side: camera.parent_from_child for side, camera in cameras.items()}
    try:
        result = validate(in_camera, reached, poses, max_error_m)
    except InputError as error:
        raise InputError(str(error), options.file) from None

    arms = {side: _misses_as_dict(misses) for side, misses in result.arms.items()}
    apart = _misses_as_dict(result.disagreement) if result.disagreement else None
    rows = {**{f"{side} arm": each for side, each in arms.items()}, "between the arms": apart}
    lines = [f"{'':<18}{'points':>6}{'RMS mm':>9}{'max mm':>9}   mean x, y, z in mm"]
    lines += [
        f"{name:<18}{row['points']:>6}{row['rms_mm']:>9.2f}{row['max_mm']:>9.2f}   "
        + ", ".join(f"{value:.2f}" for value in row["mean_mm"])
        for name, row in rows.items()
        if row
    ]
    if len(arms) == 2 and not apart:
        lines.append("No point was reached by both arms, so they are not compared.")
    lines.append("Passed." if result.passed else f"Failed: {'; and '.join(result.problems)}.")
    summary = {
        "arms": arms,
        "disagreement": apart,
        "passed": result.passed,
        "problems": result.problems,
    }
    return Outcome(summary, "\n".join(lines), result.passed)


def _misses_as_dict(misses: Misses) -> dict[str, Any]:
    return {
        "points": len(misses.vectors),
        "rms_mm": 1000 * misses.rms_m,
        "max_mm": 1000 * misses.max_m,
        "mean_mm": 1000 * misses.mean_m,
    }


VALIDATE = Command(_add_validate_arguments, _validate)
