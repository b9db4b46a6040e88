"""`slalom calibrate hand-eye` and `slalom calibrate validate`."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from slalom_calibration.boards.options import (
    add_board_arguments,
    board_from_arguments,
    parse_length,
)
from slalom_calibration.hand_eye.results.report import advice, describe, write_report
from slalom_calibration.hand_eye.results.result_files import (
    edge_from_dict,
    read_hand_eye,
    result_as_dict,
    write_hand_eye,
)
from slalom_calibration.hand_eye.results.urdf_update import update_urdf
from slalom_calibration.hand_eye.samples import FrameNames, Mode, PosePairs
from slalom_calibration.hand_eye.sampling.image_samples import read_image_samples
from slalom_calibration.hand_eye.sampling.sample_files import (
    SampleFile,
    has_position,
    read_sample_table,
    samples_in,
    write_samples,
)
from slalom_calibration.hand_eye.solving.calibration import (
    MAX_ERROR_M,
    HandEyeResult,
    calibrate_hand_eye,
)
from slalom_calibration.hand_eye.using.validation import Misses, read_reached_points, validate
from slalom_calibration.hand_eye.using.workcell import ARM_BASES
from slalom_calibration.results.calibration_file import read_calibration
from slalom_calibration.results.camera_info import read_camera_info
from slalom_core import Edge, InputError
from slalom_core.command import Command, Outcome, add_out_argument
from slalom_core.files import read_yaml

_ROLES = dataclasses.asdict(FrameNames())


def _add_hand_eye_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="CSV of point pairs, pose pairs, or images and poses"
    )
    parser.add_argument(
        "--mode",
        choices=[mode.value for mode in Mode],
        help="whether the hand carries the camera or the target (default: whichever fits)",
    )
    _add_limit_argument(parser, "held-out")
    add_out_argument(parser, "hand_eye")
    parser.add_argument(
        "--camera-info",
        type=Path,
        metavar="YAML",
        help="for images: the camera's calibration (default: camera.yaml beside the file)",
    )
    add_board_arguments(parser, required=False)
    frames = parser.add_argument_group("frames' names (by default the file's, if it has them)")
    for role, default in _ROLES.items():
        frames.add_argument(f"--{role}-frame", metavar="NAME", help=f"default: {default}")
    urdf = parser.add_argument_group("updating a URDF, if the result passes")
    urdf.add_argument("--update-urdf", type=Path, metavar="FILE", help="URDF or xacro file")
    urdf.add_argument("--joint", metavar="NAME", help="the joint of the camera's main frame")
    urdf.add_argument(
        "--driver-frames",
        type=Path,
        metavar="FILE",
        help="the frames below that one: stereo_calib.yaml, or what `slalom camera --json` prints",
    )


def _hand_eye(options: argparse.Namespace) -> Outcome:
    if bool(options.update_urdf) != bool(options.joint):
        raise InputError("--update-urdf and --joint go together")
    max_error_m = parse_length(options.max_error)
    source, is_from_images = _read_source(options)
    names = {role: name for role in _ROLES if (name := getattr(options, f"{role}_frame"))}
    frames = dataclasses.replace(source.frames, **names)
    with _blaming(options.file):
        result = calibrate_hand_eye(
            source.samples, options.mode, frames=frames, max_error_m=max_error_m
        )

    folder = write_hand_eye(options.out, result, source.labels)
    write_report(folder / "report.html", result, source)
    if is_from_images and isinstance(source.samples, PosePairs):
        write_samples(folder / "image_poses.csv", source.samples, frames)
    summary = result_as_dict(result, source.labels)
    summary |= {"skipped": source.skipped, "advice": advice(source.samples), "out": folder}
    lines = [
        describe(result, source),
        f"Wrote hand_eye.yaml, hand_eye.npy and report.html to {folder}",
    ]
    if options.update_urdf:
        summary["urdf"] = _update_urdf(options, result)
        lines.append(summary["urdf"])
    return Outcome(summary, "\n".join(lines), result.passed)


def _read_source(options: argparse.Namespace) -> tuple[SampleFile, bool]:
    table = read_sample_table(options.file)
    if table.find("image") is None or has_position(table, "target") or has_position(table, "arm"):
        return samples_in(table), False
    board = board_from_arguments(options)
    camera_file = options.camera_info or options.file.with_name("camera.yaml")
    if not (options.camera_info or camera_file.exists()):
        raise InputError("lists images, so give the camera's file with --camera-info", options.file)
    return read_image_samples(options.file, read_camera_info(camera_file), board), True


def _update_urdf(options: argparse.Namespace, result: HandEyeResult) -> str:
    if not result.passed:
        return f"Left {options.update_urdf} as it was, since the result failed"
    driver_edges = _read_driver_edges(options.driver_frames) if options.driver_frames else []
    assumptions = update_urdf(options.update_urdf, options.joint, result.camera, driver_edges)
    assuming = f", assuming that {', and that '.join(assumptions)}" if assumptions else ""
    return f"Updated '{options.joint}' in {options.update_urdf}{assuming}"


def _read_driver_edges(path: Path) -> list[Edge]:
    content = read_yaml(path)
    if isinstance(content, Mapping) and isinstance(content.get("transforms"), list):
        return [edge_from_dict(edge, path) for edge in content["transforms"]]
    return read_calibration(path).edges()


def _add_validate_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="CSV with camera_x,y,z, left_x,y,z and right_x,y,z")
    for side in ARM_BASES:
        parser.add_argument(f"--{side}", type=Path, metavar="YAML", help="that arm's hand_eye.yaml")
    _add_limit_argument(parser, "RMS")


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
    with _blaming(options.file):
        result = validate(in_camera, reached, poses, max_error_m)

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


def _add_limit_argument(parser: argparse.ArgumentParser, kind: str) -> None:
    parser.add_argument(
        "--max-error",
        default=f"{1000 * MAX_ERROR_M:g}mm",
        metavar="LENGTH",
        help=f"pass below this {kind} error (default: %(default)s)",
    )


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """The algorithms know nothing of files, and their errors should name this one."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), path) from None


HAND_EYE = Command(_add_hand_eye_arguments, _hand_eye)
VALIDATE = Command(_add_validate_arguments, _validate)
