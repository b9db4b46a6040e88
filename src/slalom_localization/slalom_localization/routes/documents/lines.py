"""Choosing among the lines of a file that may hold several."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from slalom_core import InputError
from slalom_localization.routes.points import Points

Point = tuple[float, float, int]  # latitude, longitude and the place in the file
Line = list[Point]


def choose_lines(kinds: dict[str, list[Line]], chosen: int | None, path: Path) -> Points:
    """The lines of the first kind that has any, joined in order, or the `chosen` one, from 1."""
    found = [(kind, filled) for kind, lines in kinds.items() if (filled := [*filter(None, lines)])]
    if not found:
        raise InputError(f"has no {' or '.join(kinds)} with a point", path)
    (kind, lines), *others = found
    notes = [f"took the file's {kind}, not its {other}" for other, _ in others]
    if chosen is not None:
        if not 1 <= chosen <= len(lines):
            raise InputError(f"has {len(lines)} {kind}, so --line {chosen} is not one", path)
        lines = [lines[chosen - 1]]
    elif len(lines) > 1:
        notes.append(f"joined {len(lines)} {kind} in the file's order; --line N picks one")
    elif kind.endswith("points"):
        notes.append(f"joined the file's {kind} in their order, as it has no line")
    points = np.array([point for line in lines for point in line])
    return Points(path, points[:, :2], points[:, 2].astype(int), notes=tuple(notes))
