"""`hand_eye.yaml` and `hand_eye.npy`."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from slalom_calibration.hand_eye.solving.calibration import HandEyeResult, Uncertainty
from slalom_calibration.hand_eye.solving.fitting import POSITION, rms
from slalom_calibration.results.calibration_file import is_marked_failed
from slalom_core import Edge, Floats, InputError, Transform
from slalom_core.files import line_of, read_yaml, write_file, write_yaml

FORMAT_VERSION = 1
PARTS = ("position", "orientation")


def result_as_dict(result: HandEyeResult, labels: Sequence[str] = ()) -> dict[str, Any]:
    """What `hand_eye.yaml` holds. `labels` name the samples."""
    edges = {"camera": result.camera, "target": result.target}
    uncertainties = {"camera": result.camera_uncertainty, "target": result.target_uncertainty}
    radians = result.held_out_radians
    return {
        "format_version": FORMAT_VERSION,
        "mode": result.mode.value,
        **{name: edge.as_dict() for name, edge in edges.items() if edge},
        "passed": result.passed,
        "problems": result.problems,
        "max_error_mm": 1000 * result.max_error_m,
        "held_out_mm": 1000 * result.held_out_m,
        "held_out_deg": None if radians is None else math.degrees(radians),
        "held_out_with_rejected_mm": 1000 * rms(result.errors[:, POSITION]),
        "uncertainty": {name: _in_units(each) for name, each in uncertainties.items() if each},
        **_refinement_as_dict(result),
        "samples": len(result.kept),
        "rejected": [
            {
                "index": index,
                "sample": labels[index] if labels else str(index),
                "parts": [PARTS[part] for part in np.flatnonzero(~result.kept[index])],
                **dict(zip(("mm", "deg"), errors_in_units(result)[index].tolist(), strict=False)),
            }
            for index in result.rejected
        ],
    }


def errors_in_units(result: HandEyeResult) -> Floats:
    """`result.errors` in millimetres and degrees."""
    errors: Floats = result.errors * [1000, math.degrees(1)][: result.errors.shape[1]]
    return errors


def write_hand_eye(folder: Path | str, result: HandEyeResult, labels: Sequence[str] = ()) -> Path:
    """Write the YAML and the camera's 4x4 matrix, and return the folder that they are in.

    A result that fails never replaces one that passed: it goes to the subfolder `failed`.
    """
    folder = Path(folder)
    present = folder / "hand_eye.yaml"
    if not result.passed and present.exists() and not is_marked_failed(present):
        folder /= "failed"
    matrix = io.BytesIO()
    np.save(matrix, result.camera.parent_from_child.as_matrix(), allow_pickle=False)
    write_file(folder / "hand_eye.npy", matrix.getvalue())
    write_yaml(folder / "hand_eye.yaml", result_as_dict(result, labels))
    return folder


def read_hand_eye(path: Path | str, *, fixed_camera: bool = False) -> Edge:
    """The camera's edge, from a result that passed. `fixed_camera` refuses eye-in-hand."""
    content = read_yaml(path)
    if not isinstance(content, Mapping) or not {"camera", "mode", "passed"} <= content.keys():
        raise InputError("is cut short, or is not a hand_eye.yaml", path)
    if str(content.get("format_version")) != str(FORMAT_VERSION):
        raise InputError(
            f"has the format_version {content.get('format_version')}, and this Slalom reads "
            f"{FORMAT_VERSION}; update Slalom",
            path,
        )
    if content["passed"] is not True:
        raise InputError(
            "holds a result that failed its check; calibrate again, with a larger --max-error "
            "if this arm can do no better",
            path,
        )
    if fixed_camera and content["mode"] != "eye-to-hand":
        raise InputError(f"is {content['mode']}, and a fixed camera (eye-to-hand) is needed", path)
    return edge_from_dict(content["camera"], path)


def edge_from_dict(content: Any, path: Path | str) -> Edge:
    """The inverse of `Edge.as_dict`; `path` names the file in errors."""
    try:
        xyz, xyzw = (np.array(content[key], float) for key in ("xyz", "xyzw"))
        if xyz.shape == (3,) and xyzw.shape == (4,):
            pose = Transform.from_xyz_xyzw(xyz, xyzw)
            return Edge(str(content["parent"]), str(content["child"]), pose)
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        "an edge needs a parent, a child, three finite xyz and four xyzw", path, line_of(content)
    )


def _refinement_as_dict(result: HandEyeResult) -> dict[str, Any]:
    if (step := result.refinement) is None:
        return {}
    errors = {"before_mm": 1000 * step.before_m, "after_mm": 1000 * step.after_m}
    return {"refinement": {"kept": step.is_kept, **errors}}


def _in_units(uncertainty: Uncertainty) -> dict[str, float]:
    return {"mm": 1000 * uncertainty.metres, "deg": math.degrees(uncertainty.radians)}
