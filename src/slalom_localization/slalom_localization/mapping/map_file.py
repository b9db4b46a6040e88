"""A cone map as a track file, in the EUFS simulator's CSV layout."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay, QhullError, cKDTree

from slalom_core import Floats, InputError, Ints, suggest
from slalom_core.files import read_table, write_csv
from slalom_core.polyline import arc_lengths, cross
from slalom_localization.mapping.cone_map import BLUE, UNKNOWN, YELLOW, ConeMap
from slalom_localization.mapping.first_lap import MIN_LAP_M, SPACING_M

HEADER = ("tag", "x", "y", "direction", "x_variance", "y_variance", "xy_covariance")
TAGS = ("unknown", "blue", "yellow", "orange", "big_orange")  # by colour
START_TAG, LINE_TAG = "car_start", "midpoint"
IGNORED_TAGS = ("inactive_noise", "active_noise", "invisible", "timekeeping")
MIN_MAP_CONES = 4  # fewer give no pose
MAX_CONES = 10_000
MAX_COORDINATE_M = 1e7
MAX_STEP_M = 10.0  # of the driven line
MAX_SEAM_M = 2.5 * SPACING_M  # between the ends of a closed line
MAX_GATE_M = 9.0  # between a left and a right cone: the diagonal of the widest lane


def write_cone_map(path: Path | str, cone_map: ConeMap) -> None:
    """Write a track file that `slalom drive` and `read_cone_map` read.

    A cone of unknown colour that borders the driven line is written as blue on its left and as
    yellow on its right. The others stay `unknown`, which `slalom drive` takes for clutter.
    """
    if len(cone_map.cones) < MIN_MAP_CONES:
        raise InputError(f"is not written: the map has only {len(cone_map.cones)} cones", path)
    colors = np.where(cone_map.colors == UNKNOWN, colors_by_side(cone_map), cone_map.colors)
    rows = [(START_TAG, *cone_map.start)]
    rows += [(LINE_TAG, x, y, 0.0) for x, y in cone_map.driven]
    rows += [(TAGS[color], x, y, 0.0) for color, (x, y) in zip(colors, cone_map.cones, strict=True)]
    write_csv(path, HEADER, ([tag, *(f"{v:.4f}" for v in rest), 0, 0, 0] for tag, *rest in rows))


def colors_by_side(cone_map: ConeMap) -> Ints:
    """Blue or yellow for the cones at the ends of each Delaunay edge that the car drove through."""
    cones, line = cone_map.cones, cone_map.driven
    if cone_map.closed:
        line = np.vstack([line, line[:1]])
    try:
        triangles = Delaunay(cones).simplices
    except QhullError:  # all in one row
        return np.full(len(cones), UNKNOWN)
    sides = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
    edges = np.unique(sides, axis=0)
    edges = edges[np.hypot(*(cones[edges[:, 0]] - cones[edges[:, 1]]).T) < MAX_GATE_M]
    # Only an edge and a step whose middles are near each other can cross.
    middles, steps = cKDTree(cones[edges].mean(axis=1)), cKDTree((line[:-1] + line[1:]) / 2)
    near = middles.sparse_distance_matrix(steps, MAX_GATE_M / 2 + SPACING_M, output_type="ndarray")
    edges, here, there = edges[near["i"]], line[near["j"]], line[near["j"] + 1]
    first, span = cones[edges[:, 0]], cones[edges[:, 1]] - cones[edges[:, 0]]
    is_left = cross((there - here)[:, None], cones[edges] - here[:, None]) > 0
    crossed = (cross(span, here - first) > 0) != (cross(span, there - first) > 0)
    crossed &= is_left[:, 0] != is_left[:, 1]
    leftness = np.zeros(len(cones))
    np.add.at(leftness, edges[crossed], np.where(is_left[crossed], 1, -1))
    return np.select([leftness > 0, leftness < 0], [BLUE, YELLOW], UNKNOWN)


def read_cone_map(path: Path | str) -> ConeMap:
    """Read a saved map, or any track in the EUFS layout that has a `car_start` row."""
    table = read_table(path)
    tags = np.array([tag.lower() for tag in table.texts(table.require("tag"))])
    xy = np.column_stack([table.numbers(table.require(axis)) for axis in "xy"])
    known = (*TAGS, START_TAG, LINE_TAG, *IGNORED_TAGS)
    for tag, (x, y), line in zip(tags.tolist(), xy, table.lines, strict=True):
        if tag not in known:
            raise InputError(f"'{tag[:40]}' is no tag of a map; {suggest(tag, known)}", path, line)
        if max(abs(x), abs(y)) > MAX_COORDINATE_M:
            raise InputError(f"({x:g}, {y:g}) is no place on Earth, in metres", path, line)
    is_cone, starts = np.isin(tags, TAGS), np.flatnonzero(tags == START_TAG)
    if not MIN_MAP_CONES <= is_cone.sum() <= MAX_CONES:
        limits = f"a map needs {MIN_MAP_CONES} to {MAX_CONES:,}"
        raise InputError(f"lists {is_cone.sum():,} cones; {limits}", path)
    if len(starts) != 1:
        raise InputError(f"has {len(starts)} {START_TAG} rows; a map needs exactly one", path)
    row = starts[0]
    alone = replace(table, rows=[table.rows[row]], lines=[table.lines[row]])
    yaw = float(alone.numbers(table.require("direction"))[0])  # cones may leave theirs blank
    if abs(yaw) > math.tau:
        raise InputError(
            f"the start's direction is {yaw:g}; give it in radians", path, alone.lines[0]
        )
    driven = _driven_line(xy[tags == LINE_TAG], xy[row])
    return ConeMap(
        cones=xy[is_cone],
        colors=np.array([TAGS.index(tag) for tag in tags[is_cone]]),
        driven=driven,
        closed=_is_closed(driven),
        start=(float(xy[row, 0]), float(xy[row, 1]), yaw),
    )


def _driven_line(points: Floats, start: Floats) -> Floats:
    """Midpoints from another program, which are not a line from the start, are left out."""
    steps = np.diff(np.vstack([start, points]), axis=0)
    is_line = len(points) and not steps[0].any() and np.hypot(*steps.T).max() < MAX_STEP_M
    return points if is_line else points[:0]


def _is_closed(driven: Floats) -> bool:
    is_long = len(driven) > 2 and arc_lengths(driven)[-1] > MIN_LAP_M - MAX_SEAM_M
    return bool(is_long and math.dist(driven[0], driven[-1]) < MAX_SEAM_M)
