"""The smooth line down the middle of a lane."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from slalom_core import Floats
from slalom_planning.lanes.lane import Lane
from slalom_planning.paths.curve import STEP_M, distances_along
from slalom_planning.plane import Points, as_points, as_xy

MAX_SAMPLES = 600  # bounds the size of the smoothing matrix
SAMPLES_PER_KNOT = 2  # a knot a metre, which is finer than any bend
STIFFNESS = 3.0  # irons out the midpoints' zigzag, and still follows a hairpin
SLANT = 1.6  # an edge this many widths long spans a gap, and its midpoint is no guide
DENSER = 0.7  # the side that guides instead has at most this share of the other's spacing
WIDTH_EDGES = 4  # the width is at most the shortest edge within this many
# Past the last cone of a lane that goes on. No bend takes the line out of the lane so soon.
RUN_OUT_M = 0.6
MIN_ADVANCE_M = 0.3  # between waypoints; closer ones would turn the cones' noise into a direction
# A line that began at the car would hide the car's error from its controller.
FREE_OFFSET_M = 1.0  # the line starts at most this far beside the car,
MERGE_M = 4.0  # and takes this long to reach the middle


def centre_line(lane: Lane, car: complex, heading: complex) -> Points:
    """Points about `STEP_M` apart, from the car to the lane's end; none if that is behind it."""
    points = _waypoints(lane)
    if ((points[0] - car) / heading).real > 0:
        points.insert(0, car)
    corners = np.array(points) - car
    along = distances_along(corners)
    if along[-1] < STEP_M:
        return np.empty(0, complex)
    count = min(math.ceil(along[-1] / STEP_M) + 1, MAX_SAMPLES)
    line = np.interp(np.arange(count) * (along[-1] / (count - 1)), along, corners)
    if len(corners) > 2 and count > 4:
        line = as_points(_smoother(count) @ as_xy(line))
    return _from_origin(line) + car


def _waypoints(lane: Lane) -> list[complex]:
    """The edges' midpoints. Where one side has a gap, points half a width from the other."""
    sides: list[list[complex]] = [as_points(lane.left).tolist(), as_points(lane.right).tolist()]
    edges: list[list[int]] = lane.edges.tolist()
    lengths = [abs(sides[0][left] - sides[1][right]) for left, right in edges]
    widths: list[float] = lane.widths.tolist() or lengths
    points: list[complex] = []
    for number, edge in enumerate(edges):
        left, right = sides[0][edge[0]], sides[1][edge[1]]
        first = max(number - WIDTH_EDGES, 0)
        width = min(*widths[first : number + 1], *lengths[first : number + WIDTH_EDGES])
        point = (left + right) / 2
        if lengths[number] > SLANT * width:
            gaps = [_gap_towards(sides[s], edge[s], (right, left)[s]) for s in (0, 1)]
            side = int(gaps[1] < gaps[0])
            if gaps[side] < DENSER * gaps[1 - side]:
                point = _abreast(sides[side], edge[side], side, width) or point
        _append_if_ahead(points, point, (right - left) * 1j)
    if len(edges) > 1:  # the last midpoint trails the leading cone
        side = int(edges[-1][0] == edges[-2][0])
        if end := _abreast(sides[side], edges[-1][side], side, width):
            forward = sides[side][edges[-1][side]] - sides[side][edges[-1][side] - 1]
            run_out = RUN_OUT_M if lane.goes_on else 0.0
            _append_if_ahead(points, end + run_out * forward / abs(forward), forward)
    return points


def _gap_towards(cones: list[complex], index: int, opposite: complex) -> float:
    """The length of the side's segment that runs from a cone towards the one opposite."""
    if len(cones) < 2:
        return math.inf
    direction = cones[min(index + 1, len(cones) - 1)] - cones[max(index - 1, 0)]
    other = index + (1 if ((opposite - cones[index]) * direction.conjugate()).real > 0 else -1)
    return abs(cones[other] - cones[index]) if 0 <= other < len(cones) else math.inf


def _abreast(cones: list[complex], index: int, side: int, width: float) -> complex | None:
    direction = cones[min(index + 1, len(cones) - 1)] - cones[max(index - 1, 0)]
    if not direction:
        return None
    return cones[index] + direction / abs(direction) * (1j if side else -1j) * width / 2


def _append_if_ahead(points: list[complex], point: complex, forward: complex) -> None:
    if not points or (
        abs(step := point - points[-1]) > MIN_ADVANCE_M and (step * forward.conjugate()).real > 0
    ):
        points.append(point)


@lru_cache(maxsize=128)
def _smoother(count: int) -> Floats:
    """The matrix that fits a penalised cubic B-spline to evenly spaced samples.

    Its knots are fixed, so the fit changes gradually with the cones. The penalty is on third
    differences, which leaves a steady bend nearly as it is.
    """
    spans = math.ceil((count - 1) / SAMPLES_PER_KNOT)
    # With even knots the basis is one line, and scipy.interpolate would add a third to the import.
    apart = abs(np.arange(count)[:, None] / SAMPLES_PER_KNOT - np.arange(-1, spans + 2))
    basis = (np.maximum(2 - apart, 0) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3) / 6
    roughness = np.diff(np.eye(spans + 3), 3, axis=0)
    normal = basis.T @ basis + STIFFNESS * roughness.T @ roughness
    matrix: Floats = basis @ np.linalg.solve(normal, basis.T)
    return matrix


def _from_origin(line: Points) -> Points:
    """Cut a line where it passes the origin, and bend its start towards it."""
    ranges = abs(line)
    steps = line[1:] - line[:-1]
    ahead = (line[1:] * steps.conj()).real > 0
    index = int((ahead & (ranges[1:] < ranges.min() + 3 * STEP_M)).argmax())
    if not ahead[index]:
        return np.empty(0, complex)
    start = line[index] + steps[index] * max(-(line[index] / steps[index]).real, 0.0)
    line = line[index:]
    line[0] = start
    if abs(start) > FREE_OFFSET_M:
        remaining = np.maximum(1 - distances_along(line) / MERGE_M, 0.0)
        line -= start * (1 - FREE_OFFSET_M / abs(start)) * remaining**2 * (3 - 2 * remaining)
    return line
