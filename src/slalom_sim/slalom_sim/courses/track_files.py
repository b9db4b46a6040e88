"""Track files: PacSim and fssim YAML, EUFS and FSDS CSV, and cone lists in degrees."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from slalom_core import InputError, Origin, suggest
from slalom_core.files import Table, line_of, read_table, read_yaml, yaml_number
from slalom_localization import LocalProjection, Route, RouteFormat, read_degrees
from slalom_planning import Color, color_from_name
from slalom_sim.courses.track import START_BASELINE_M, Track, infer_start

DEMO_FOLDER = Path(__file__).parents[1] / "demo_track"
FRONT_WING_M = 2.2  # fssim gives the start of the front wing, this far ahead of the rear axle
MAX_CONES = 100_000
MAX_COORDINATE_M = 1e8

_KIND_COLUMNS = ("tag", "cone_type")
_COLOR_COLUMNS = ("color", "colour", "class")
_HEADERLESS_COLUMNS = ("tag", "x", "y", "direction")
_NOT_CONES = {"invisible", "timekeeping", "midpoint", "inactive_noise"}
_FALSE_DETECTIONS = {"unknown", "active_noise"}
_OTHER_KINDS = {"car_start", *_FALSE_DETECTIONS, *_NOT_CONES}
_FSSIM_LISTS = {
    "cones_left": "blue",
    "cones_right": "yellow",
    "cones_orange": "orange",
    "cones_orange_big": "big_orange",
}


@dataclass
class _Contents:
    """What a file lists, before it is checked as a whole."""

    path: Path
    cones: list[tuple[float, float, Color]] = field(default_factory=list)
    clutter: list[tuple[float, float]] = field(default_factory=list)
    start: tuple[float, float, float] | None = None

    def add(
        self, kind: str, x: float, y: float, line: int | None = None, is_color: bool = False
    ) -> None:
        """If `kind` comes from a column of colours, an unknown one still belongs to a real cone."""
        if max(abs(x), abs(y)) > MAX_COORDINATE_M:
            raise InputError(f"({x:g}, {y:g}) is no place on Earth, in metres", self.path, line)
        if (color := color_from_name(kind)) or (is_color and kind in ("", "unknown")):
            self.cones.append((x, y, color))
        elif kind in _FALSE_DETECTIONS:
            self.clutter.append((x, y))
        elif kind not in _NOT_CONES:
            kinds = [*_FSSIM_LISTS.values(), *_OTHER_KINDS]
            raise InputError(
                f"'{kind}' is no kind of cone; {suggest(kind, kinds)}", self.path, line
            )


def load_track(
    track_file: Path | str | None = None,
    route_file: Path | str | None = None,
    origin: Origin | None = None,
    crs: str | None = None,
    route_format: RouteFormat | None = None,
) -> Track:
    """Read a track with its route; with no file, the demo's.

    A track in metres is placed at `origin`, or else at the route's first point. One in degrees
    is always given in metres from the route's first point. `crs` is the route's, if it needs one.
    `route_format` gives that and the route's other options in its place.
    """
    path = Path(track_file or DEMO_FOLDER / "cones.csv")
    route_file = route_file or (None if track_file else DEMO_FOLDER / "route.csv")
    contents = _Contents(path)
    table = None if path.suffix.lower() in (".yaml", ".yml") else _read_columns(path)
    in_degrees = table is not None and _is_in_degrees(table)
    route_format = route_format or RouteFormat(route_crs=crs or "")
    route_origin = None if in_degrees else origin
    route = route_format.read_file(route_file, route_origin) if route_file else None
    if table is None:
        _read_yaml_track(contents)
    elif in_degrees:
        _read_lat_lon(table, route, contents)
    else:
        _read_metres(table, contents)

    if not contents.cones:
        raise InputError("lists no cones", path)
    if len(contents.cones) + len(contents.clutter) > MAX_CONES:
        raise InputError(f"lists more than the limit of {MAX_CONES:,} cones", path)
    cones = np.array(contents.cones, float)
    xy, colors = cones[:, :2], cones[:, 2].astype(int)
    start = contents.start or (_start_of(route) if route else infer_start(xy, colors))
    if not start:
        raise InputError(
            "has no start pose, nor a lane of blue and yellow cones to infer one from; "
            "add a car_start row or give a route",
            path,
        )
    return Track(
        name=path.stem if track_file else "demo track",
        cones=xy,
        colors=colors,
        clutter=np.array(contents.clutter, float).reshape(-1, 2),
        start=start,
        origin=route.origin if route else origin or Origin(),
        route=route,
        path=path,
    )


def _read_columns(path: Path) -> Table:
    """Also names the columns of an FSDS file that has no header."""
    table = read_table(path)
    firsts = (row[0].lower() for row in table.rows)
    if not table.header and any(color_from_name(kind) or kind in _OTHER_KINDS for kind in firsts):
        return replace(table, header=list(_HEADERLESS_COLUMNS[: table.width]))
    return table


def _is_in_degrees(table: Table) -> bool:
    has_only_metres = table.find("x") is not None and table.find("lat", "latitude") is None
    return table.find(*_KIND_COLUMNS) is None and not has_only_metres


def _start_of(route: Route) -> tuple[float, float, float]:
    offsets = route.xy - route.xy[0]
    east, north = offsets[np.argmax(np.hypot(*offsets.T) > START_BASELINE_M) or -1]
    return float(route.xy[0, 0]), float(route.xy[0, 1]), math.atan2(north, east)


def _read_lat_lon(table: Table, route: Route | None, contents: _Contents) -> None:
    degrees = read_degrees(table)
    if route is None:
        raise InputError("has no start or direction; give its route with --route", table.path)
    if route.is_local:
        raise InputError("is in degrees, so its route must be too, or have a --crs", table.path)
    xy = LocalProjection(route.origin).to_xy(*degrees)
    column = table.find(*_COLOR_COLUMNS)
    names = [""] * len(xy) if column is None else table.texts(column)
    for (x, y), name, line in zip(xy, names, table.lines, strict=True):
        contents.add(name.lower(), x, y, line, is_color=True)


def _read_metres(table: Table, contents: _Contents) -> None:
    xs, ys = table.numbers(table.require("x")), table.numbers(table.require("y"))
    is_color = table.find(*_KIND_COLUMNS) is None
    kinds = (
        table.require(*_KIND_COLUMNS, *_COLOR_COLUMNS)
        if is_color
        else table.require(*_KIND_COLUMNS)
    )
    for row, tag in enumerate(table.texts(kinds)):
        if tag.lower() == "car_start":
            if contents.start:
                raise InputError("is a second car_start; keep one", table.path, table.lines[row])
            alone = replace(table, rows=[table.rows[row]], lines=[table.lines[row]])
            yaw = alone.numbers(table.require("direction"))[0]  # cones may leave theirs blank
            contents.start = float(xs[row]), float(ys[row]), float(yaw)
        else:
            contents.add(tag.lower(), xs[row], ys[row], table.lines[row], is_color=is_color)


def _read_yaml_track(contents: _Contents) -> None:
    document = read_yaml(contents.path)
    if not isinstance(document, dict) or not {"track", "cones_left"} & set(document):
        raise InputError("is no track: PacSim's have 'track', fssim's 'cones_left'", contents.path)
    if "track" in document:
        _read_pacsim(_child(document, "track", dict, contents.path), contents)
    else:
        _read_fssim(document, contents)


def _read_pacsim(track: dict[str, Any], contents: _Contents) -> None:
    path = contents.path
    for group in ("left", "right", "unknown"):
        for entry in _child(track, group, list, path) if track.get(group) else []:
            x, y = _numbers(_child(entry, "position", list, path), 2, path, line_of(entry))
            contents.add(_child(entry, "class", str, path).lower(), x, y, line_of(entry))
    if start := track.get("start"):
        x, y = _numbers(_child(start, "position", list, path), 2, path, line_of(start))
        angles = _numbers(_child(start, "orientation", list, path), 3, path, line_of(start))
        contents.start = x, y, angles[2]


def _read_fssim(document: dict[str, Any], contents: _Contents) -> None:
    path = contents.path
    for key, kind in _FSSIM_LISTS.items():
        for position in _child(document, key, list, path) if document.get(key) else []:
            x, y = _numbers(position, 2, path, line_of(document, key))
            contents.add(kind, x, y, line_of(document, key))
    if wing := document.get("starting_pose_front_wing"):
        x, y, yaw = _numbers(wing, 3, path, line_of(document, "starting_pose_front_wing"))
        contents.start = x - FRONT_WING_M * math.cos(yaw), y - FRONT_WING_M * math.sin(yaw), yaw


def _child(entry: object, key: str, kind: type, path: Path) -> Any:
    if not isinstance(entry, dict) or key not in entry:
        raise InputError(f"an entry lacks its '{key}'", path, line_of(entry))
    if not isinstance(entry[key], kind):
        wanted = "a mapping" if kind is dict else "a list" if kind is list else "text"
        raise InputError(f"'{key}' must be {wanted}", path, line_of(entry, key))
    return entry[key]


def _numbers(values: object, count: int, path: Path, line: int | None) -> list[float]:
    if not isinstance(values, list) or len(values) < count:
        raise InputError(f"{str(values)[:40]} is not a list of {count} numbers", path, line)
    return [yaml_number(value, "a coordinate", path, line) for value in values[:count]]
