"""The straightest line through the lane that is seen, for a track that has no map yet."""

from __future__ import annotations

import numpy as np

from slalom_core import Floats, Vehicle
from slalom_planning.lanes.lane import Lane
from slalom_planning.paths.curve import Curve
from slalom_planning.paths.plan import PathParameters
from slalom_planning.plane import Points, as_points
from slalom_planning.racing.corridor import Corridor
from slalom_planning.racing.line import Line

STEP_M = 1.0
MIN_POINTS = 9  # of the centre line: about 4 m
PASSES = 2  # the second measures the room again, round the line that the first found
MAX_SOLVES = 12
GUESS_KEPT_M, GUESS_BLEND_M = 2.0, 8.0  # of the last line beyond the committed part, and after it
MIN_COSINE = 0.4  # a lane that runs further across the car's way than this is not its lane
MARGIN_PER_M = 0.01  # a far cone's place is less certain

# Weights of the squared residuals, beside a weight of 1 for the curvature in 1/m.
TWIST_WEIGHT = 2.0  # the change of curvature, in 1/m²
OVERRUN_WEIGHT = 3.0  # metres beyond the room. It is soft, so that a cone's noise makes no kink
END_WEIGHT = 0.01  # metres from the middle at the lane's end, where it may turn either way
KEEP_WEIGHT = 10.0  # metres from the last line, where the car is already committed to it,
KEEP_FADE_M = 0.5  # falling by a factor of e over this distance beyond


def line_through_lane(
    lane: Lane,
    middle: Points,
    kept: Line,
    committed_m: float,
    limits: PathParameters,
    vehicle: Vehicle,
    margin: float,
) -> Curve | None:
    """`middle` is the lane's centre line from the car. None if it is too short, or not the car's.

    For its first `committed_m` the line stays on `kept`, which begins at the car too, so that
    successive lines join. A cone inside the lane is left to the safety check, which chooses a side
    and keeps to it.
    """
    points = _first_guess(middle, kept, committed_m)
    if points is None:
        return None
    left, right = as_points(lane.left), as_points(lane.right)
    corridor = Corridor.between(left, right, np.append(left, right))
    for _ in range(PASSES):
        line = Line.through(points, STEP_M, closed=False)
        low, high = corridor.room(line, vehicle, limits, margin + MARGIN_PER_M * line.along)
        wanted = -kept.locate(line.points)[1]
        weights = KEEP_WEIGHT * np.exp(-np.maximum(line.along - committed_m, 0) / KEEP_FADE_M)
        weights[line.along > kept.along[-1]] = 0.0
        wanted[-1], weights[-1] = (
            ((middle[-1] - line.points[-1]) / line.tangents[-1]).imag,
            END_WEIGHT,
        )
        points = line.shifted(_least_curvature(line, wanted, weights, (low, high)))
    return Curve.through(points)


def _first_guess(middle: Points, kept: Line, committed_m: float) -> Points | None:
    """The start of the last line, blended into the middle. None if they do not run together."""
    if len(middle) < MIN_POINTS:
        return None
    centre = Line.through(middle, STEP_M, closed=False)
    start = kept.points[kept.along <= committed_m + GUESS_KEPT_M]
    (along,), (aside,) = centre.locate(start[-1:])
    onward = centre.along > along + STEP_M / 2
    if onward.sum() < 2:
        return None
    is_parallel = (centre.tangents[onward][0] / kept.tangents[len(start) - 1]).real > MIN_COSINE
    if not is_parallel:
        return None
    share = (1 - (centre.along - along) / GUESS_BLEND_M).clip(0, 1)
    return np.append(start, centre.shifted(aside * share**2 * (3 - 2 * share))[onward])


def _least_curvature(
    line: Line, wanted: Floats, weights: Floats, room: tuple[Floats, Floats]
) -> Floats:
    """Newton's method on a piecewise quadratic cost: solve until the same points overrun twice."""
    second = np.diff(np.eye(len(line)), 2, axis=0) / line.step**2
    tangents = line.tangents[1:-1]
    curvature = (second @ line.points / tangents).imag
    by_offset = second * (line.tangents / tangents[:, None]).real
    by_offset[:, 1:-1] += np.diag(curvature**2)  # or a shorter step would pass for less curvature
    rows = np.vstack([by_offset, TWIST_WEIGHT**0.5 * np.diff(by_offset, axis=0) / line.step])
    now = np.append(curvature, TWIST_WEIGHT**0.5 * np.diff(curvature) / line.step)
    matrix, vector = rows.T @ rows + np.diag(weights), weights * wanted - rows.T @ now

    offsets: Floats = np.zeros(len(line))
    nearest = offsets.clip(*room)
    for _ in range(MAX_SOLVES):
        overrun = OVERRUN_WEIGHT * (nearest != offsets)
        offsets = np.linalg.solve(matrix + np.diag(overrun), vector + overrun * nearest)
        nearest = offsets.clip(*room)
        if np.array_equal(overrun > 0, nearest != offsets):
            break
    return offsets
