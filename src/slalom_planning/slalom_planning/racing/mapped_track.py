"""From a map of cones, with no colours, and the line of one lap to the track's two sides."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree

from slalom_planning.plane import Points, as_xy
from slalom_planning.racing.corridor import Corridor
from slalom_planning.racing.line import Line

STEP_M = 0.5
SMOOTHING_M = 1.0  # irons out the steering's corrections, and still follows a hairpin
MIN_LAP_M = 30.0
MAX_OPEN_M = 8.0  # a straight line across a wider opening might pass a cone on its wrong side
SEAM_M = 8.0  # the lap's end is eased on to its start over this distance
CANDIDATES = 12  # the nearest cones of each point, among which both sides are looked for
MAX_HALF_WIDTH_M = 8.0
OUTLYING_M = 0.8  # a cone this far behind both of its neighbours is clutter, seen through a gap


def closed_lap(driven: Points) -> Line | None:
    """One lap of the line that was driven; None until it has come back near its start."""
    along = np.append(0.0, abs(np.diff(driven)).cumsum())
    if along[-1] < MIN_LAP_M:
        return None
    points = np.interp(np.arange(0.0, along[-1], STEP_M), along, driven)
    forward = (points[2] - points[0]) / abs(points[2] - points[0])
    local = (points - points[0]) / forward
    returning = (abs(local) < MAX_OPEN_M) & (local.real < -STEP_M / 2)
    returning &= (np.gradient(local).real > 0) & (np.arange(len(points)) * STEP_M > MIN_LAP_M)
    if not returning.any():
        return None
    first = int(returning.argmax())
    end = first + int(np.append(returning[first:], False).argmin())
    points = points[:end]
    if local[end - 1].real > -2 * STEP_M:  # abreast of the start, but perhaps to one side of it
        share = (1 - np.arange(end)[::-1] * STEP_M / SEAM_M).clip(0, 1)
        points = points - 1j * forward * local[end - 1].imag * share
    ring = Line.through(points, STEP_M, closed=True).points
    smooth = gaussian_filter1d(as_xy(ring), SMOOTHING_M / STEP_M, axis=0, mode="wrap")
    return Line.through(smooth @ [1, 1j], STEP_M, closed=True)


def corridor_round(lap: Line, cones: Points) -> Corridor:
    """Each cone stays on the side on which the lap passed it."""
    _, near = cKDTree(as_xy(cones)).query(as_xy(lap.points), min(CANDIDATES, len(cones)))
    near = near.reshape(len(lap), -1)
    local = (cones[near] - lap.points[:, None]) / lap.tangents[:, None]
    left, right = (cones[_boundary(near, local, sign)] for sign in (1, -1))
    return Corridor.between(left, right, cones)


def _boundary(near: np.ndarray, local: Points, sign: int) -> list[int]:
    """The cones that are in turn the nearest on one side, as a ring that repeats its first."""
    ranges = np.where(sign * local.imag > abs(local.real) / 2, abs(local), np.inf)
    nearest = near[np.arange(len(near)), ranges.argmin(axis=1)]
    passes: list[tuple[int, float]] = []  # each cone, and how closely it was passed
    for cone, distance in zip(nearest.tolist(), ranges.min(axis=1).tolist(), strict=True):
        if passes and passes[-1][0] == cone:
            passes[-1] = cone, min(distance, passes[-1][1])
        elif distance < MAX_HALF_WIDTH_M:
            passes.append((cone, distance))
    distances = np.array([distance for _, distance in passes])
    outlying = distances > np.maximum(np.roll(distances, 1), np.roll(distances, -1)) + OUTLYING_M
    ring = [cone for (cone, _), is_out in zip(passes, outlying, strict=True) if not is_out]
    return ring + ring[:1]
