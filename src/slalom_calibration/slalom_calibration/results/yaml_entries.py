"""Checked values from calibration files. A complaint names the file, the line and the key."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from slalom_calibration.results.camera_forms import read_camera_file
from slalom_core import Floats, InputError
from slalom_core.files import line_of

Parsed = TypeVar("Parsed")


class EntryError(InputError):
    def __init__(self, content: Any, key: str, complaint: str) -> None:
        super().__init__(f"'{key}' {complaint}")
        self.line = line_of(content, key)


def read_with(parse: Callable[[Any], Parsed], path: Path | str) -> Parsed:
    content = read_camera_file(path)
    try:
        return parse(content)
    except InputError as error:
        line = error.line if isinstance(error, EntryError) else None
        raise InputError(str(error), path, line) from None


def read_entry(content: Any, key: str) -> Any:
    if not isinstance(content, Mapping) or content.get(key) is None:
        raise EntryError(content, key, "is missing; the file is cut short, or of another kind")
    return content[key]


def read_matrix(content: Any, key: str, shape: tuple[int, ...]) -> Floats:
    """From `{rows, cols, data}`, or from plain numbers."""
    entry = read_entry(content, key)
    try:
        numbers = entry["data"] if isinstance(entry, Mapping) else entry
        matrix = np.array(numbers, float).reshape(shape)
    except (KeyError, TypeError, ValueError, OverflowError):
        matrix = np.array(np.nan)
    if not np.isfinite(matrix).all():
        count = "only" if -1 in shape else np.prod(shape, dtype=int)
        raise EntryError(
            content, key, f"must hold {count} finite numbers" if shape else "must be a number"
        )
    return matrix


def read_rotation(content: Any, key: str) -> Floats:
    rotation = read_matrix(content, key, (3, 3))
    if not np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-4) or np.linalg.det(rotation) < 0:
        raise EntryError(content, key, "is not a rotation")
    return rotation


def matrix_to_dict(matrix: Floats) -> dict[str, Any]:
    return {"rows": matrix.shape[0], "cols": matrix.shape[1], "data": matrix.ravel() + 0.0}
