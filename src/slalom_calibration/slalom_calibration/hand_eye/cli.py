"""`slalom calibrate hand-eye`."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from slalom_calibration.boards.options import parse_length
from slalom_calibration.hand_eye.options import (
    add_hand_eye_arguments,
    frames_from_arguments,
    source_from_arguments,
)
from slalom_calibration.hand_eye.results.camera_check import CAMERA_FILE, CameraCheck, check_camera
from slalom_calibration.hand_eye.results.report import advice, describe, write_report
from slalom_calibration.hand_eye.results.result_files import (
    edge_from_dict,
    result_as_dict,
    write_hand_eye,
)
from slalom_calibration.hand_eye.results.urdf_update import update_urdf
from slalom_calibration.hand_eye.samples import FrameNames, PosePairs
from slalom_calibration.hand_eye.sampling.sample_files import write_samples
from slalom_calibration.hand_eye.sampling.sources import Source
from slalom_calibration.hand_eye.solving.calibration import HandEyeResult, calibrate_hand_eye
from slalom_calibration.results.calibration_file import read_calibration
from slalom_calibration.results.camera_info import write_camera_info
from slalom_core import Edge, InputError
from slalom_core.command import Command, Outcome
from slalom_core.files import read_yaml


def _hand_eye(options: argparse.Namespace) -> Outcome:
    if bool(options.update_urdf) != bool(options.joint):
        raise InputError("--update-urdf and --joint go together")
    max_error_m = parse_length(options.max_error)
    source = source_from_arguments(options)
    content = source.content
    frames = frames_from_arguments(options, content.frames)
    result = _calibrate(options, source, frames, max_error_m)

    notes = (
        [f"Matched the samples {source.matched}.", *source.choice.lines()] if source.choice else []
    )
    if camera_check := check_camera(source, result):
        result = replace(result, problems=(*result.problems, *camera_check.problems))
        notes.append(camera_check.note)

    folder = write_hand_eye(options.out, result, content.labels)
    write_report(folder / "report.html", result, content, notes)
    summary = result_as_dict(result, content.labels)
    summary |= {"skipped": content.skipped, "advice": advice(content.samples), "out": folder}
    if source.choice:
        summary["reading"] = {**source.choice.as_dict(), "matched": source.matched}
    if source.images and isinstance(content.samples, PosePairs):
        write_samples(folder / "image_poses.csv", content.samples, frames)
    if camera_check:
        summary["image_camera"] = _write_camera(folder / CAMERA_FILE, camera_check)
    lines = [
        describe(result, content, notes),
        f"Wrote hand_eye.yaml, hand_eye.npy and report.html to {folder}",
    ]
    if options.update_urdf:
        summary["urdf"] = _update_urdf(options, result)
        lines.append(summary["urdf"])
    return Outcome(summary, "\n".join(lines), result.passed)


def _calibrate(
    options: argparse.Namespace, source: Source, frames: FrameNames, max_error_m: float
) -> HandEyeResult:
    """The solver knows nothing of files, and its errors should name them."""
    try:
        return calibrate_hand_eye(
            source.content.samples,
            options.mode,
            frames=frames,
            max_error_m=max_error_m,
            corners=source.content.corners,
        )
    except InputError as error:
        reading = f" (the poses were read as {source.choice})" if source.choice else ""
        raise InputError(f"{error}{reading}", options.file or options.hand) from None


def _write_camera(path: Path, check: CameraCheck) -> dict[str, Any]:
    write_camera_info(path, check.calibration.chosen.rig.cameras[0])
    return {
        "file": path,
        "used": check.is_used,
        "held_out_mm": 1000 * check.held_out_m,
        "held_out_reprojection_error_px": check.calibration.chosen.reprojection_px,
    }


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


HAND_EYE = Command(add_hand_eye_arguments, _hand_eye)
