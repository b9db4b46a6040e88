"""Routes in the waypoint files of Nav2's GPS logger and of its RViz panel."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from slalom_core import InputError
from slalom_core.files import line_of, read_text, read_yaml, yaml_number
from slalom_localization.routes.points import Points
from slalom_localization.routes.tables.columns import DEGREE_AXES, METRE_AXES


def read_nav2_points(path: Path) -> Points:
    document = read_yaml(path)
    waypoints = _lower_keys(document).get("waypoints", document if type(document) is list else None)
    if isinstance(waypoints, dict):  # the panel names them waypoint0, waypoint1, ...
        waypoints = list(waypoints.values())
    if not waypoints or not isinstance(waypoints, list):
        raise InputError(
            "is no route: it needs a list named 'waypoints', or GeoJSON geometry",
            path,
            line_of(document),
        )
    _refuse_if_cut(waypoints, path)

    in_degrees = any(key in DEGREE_AXES for key in _lower_keys(waypoints[0]))
    lines = [line_of(waypoint) or line_of(document, "waypoints") or 1 for waypoint in waypoints]
    values = [_position(*entry, in_degrees, path) for entry in zip(waypoints, lines, strict=True)]
    notes = () if in_degrees else ("took the waypoints as x and y in local metres",)
    return Points(path, np.array(values), np.array(lines), in_degrees, notes=notes)


def _position(waypoint: Any, line: int, in_degrees: bool, path: Path) -> list[float]:
    fields = _lower_keys(waypoint)
    if not in_degrees and isinstance(pose := fields.get("pose"), list) and len(pose) >= 2:
        fields = {"x": pose[0], "y": pose[1]}
    axes = DEGREE_AXES if in_degrees else METRE_AXES
    keys = sorted((key for key in fields if key in axes), key=axes.__getitem__)
    if [axes[key] for key in keys] != [0, 1]:
        needed = "a latitude and a longitude" + ("" if in_degrees else ", or a pose, or x and y")
        raise InputError(f"this waypoint needs {needed}", path, line)
    return [yaml_number(fields[key], key, path, line_of(waypoint, key) or line) for key in keys]


def _refuse_if_cut(waypoints: list[Any], path: Path) -> None:
    """YAML that ends in the middle of a number is still valid, but lacks the later keys."""
    *others, last = (len(_lower_keys(waypoint)) for waypoint in waypoints)
    if others and last < min(others) and not read_text(path).endswith("\n"):
        message = "looks cut short in its last waypoint; if that is whole, add a line break"
        raise InputError(message, path, line_of(waypoints[-1]))


def _lower_keys(value: Any) -> dict[str, Any]:
    return {str(k).lower(): v for k, v in value.items()} if isinstance(value, dict) else {}
