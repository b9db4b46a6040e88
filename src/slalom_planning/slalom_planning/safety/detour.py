"""The smallest smooth sideways shift of a path that takes the car's outline clear of the cones.

The shift is a sum of bell curves, one for each place where a cone pushes on the outline. The
pushes solve a small quadratic programme. They are a little soft, so that a gap which is too narrow
gets a path through its middle, and the caller can measure what is missing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from slalom_core import Bools, Floats, Ints
from slalom_planning.paths.curve import STEP_M, Curve
from slalom_planning.plane import Points
from slalom_planning.safety.outline import Outline, Sweep

# Each bell's standard deviation in metres, and its weight. The long one costs a fast car little
# grip. The short one takes over where other cones leave no room for that.
BELLS = ((6.0, 1.0), (2.5, 0.25))
SOFTNESS = 0.002  # a lone cone gets all but this share of its margin
RUN_UP_POINTS = 24  # two of the long bell's deviations, behind the car
MAX_SHIFT_M = 2.5  # cones further from the outline than this are left out of the programme
SAME_PASS_POINTS = 8  # further along the path than this, a cone is met by another stretch of it
TOLERANCE_M = 0.01
MAX_PUSHES = 30  # bounds the time that a field of clutter can take
LINEAR_SHIFT_M = 0.15  # a larger shift turns the outline enough to need a second round


@dataclass(frozen=True)
class Surroundings:
    """What a detour keeps clear of. Each array has a value for each point."""

    points: Points
    room: Floats  # wanted between the point and the outline
    is_post: Bools  # on the lane's edge between two cones: limits a shift, but never causes one
    sides: Floats  # 1 to leave it on the car's left, -1 on its right, 0 for the side that it is on
    # Already being driven round. It goes on pushing from behind the car, so that the path eases
    # back to its line instead of jumping there.
    is_rounded: Bools


@dataclass(frozen=True)
class Detour:
    curve: Curve  # its points are abreast of the original's, so no longer evenly spaced
    shift: Floats  # to the left, at each point
    sides: Floats  # on which it leaves each of the surroundings
    intrusion: Floats  # at each point, how much further than before the outline crosses an edge


def find_detour(curve: Curve, around: Surroundings, outline: Outline) -> Detour:
    start = RUN_UP_POINTS if around.is_rounded.any() else 0
    base = curve.with_run_up(start) if start else curve
    sweep = outline.sweep(base, around.points)
    is_near = sweep.clearance < MAX_SHIFT_M
    is_near[:start] &= around.is_rounded
    sides, nearest = _sides(base, around, start)
    rows, columns = np.nonzero(is_near & (sweep.overshoot < around.room + STEP_M))
    is_same_pass = abs(rows - nearest[columns]) <= SAME_PASS_POINTS
    signs = np.where(is_same_pass, sides[columns], np.sign(sweep.local.imag[rows, columns]))
    room, is_post = around.room[columns], around.is_post[columns]

    def shortfalls(sweep: Sweep) -> Floats:
        """How much further to its side each cone must be from the car. The corners are rounded."""
        spare = room**2 - sweep.overshoot[rows, columns] ** 2
        wanted = outline.half_width + np.sign(spare) * np.sqrt(abs(spare))
        missing: Floats = wanted - signs * sweep.local.imag[rows, columns]
        return missing

    missing = shortfalls(sweep)
    forgiven = np.maximum(missing, 0) * is_post
    effects = -signs[:, None] * _sideways(sweep.local.real[rows, columns], rows, base, outline)
    bells = _bells(len(base.points))
    shift = _smallest_shift(effects, missing - forgiven, bells)
    shifted = base.shifted(shift)
    if abs(shift).max() > LINEAR_SHIFT_M:
        missing = shortfalls(outline.sweep(shifted, around.points)) + effects @ shift
        shift = _smallest_shift(effects, missing - forgiven, bells)
        shifted = base.shifted(shift)
    intrusion = np.zeros(len(shift))
    np.maximum.at(intrusion, rows[is_post], (missing - forgiven - effects @ shift)[is_post])
    onward = Curve(shifted.points[start:], shifted.heading[start:], shifted.curvature[start:])
    return Detour(onward, shift[start:], sides, intrusion[start:])


def _sides(curve: Curve, around: Surroundings, start: int) -> tuple[Floats, Ints]:
    """The side to leave each of the surroundings on, and the curve's point that is nearest it."""
    distances = abs(around.points - curve.points[:, None])
    distances[:start, ~around.is_rounded] = np.inf
    nearest = distances.argmin(axis=0)
    aside = ((around.points - curve.points[nearest]) * np.exp(-1j * curve.heading[nearest])).imag
    # Rounding errors must not choose the side of a cone that is exactly on the path.
    natural = np.where(aside > -TOLERANCE_M, 1.0, -1.0)
    return np.where(around.sides != 0, around.sides, natural), nearest


def _sideways(ahead: Floats, rows: Ints, curve: Curve, outline: Outline) -> Floats:
    """How far a shift of each point moves the car's body to the left, `ahead` of its guide point.

    The body moves with the guide point at `rows`, and turns with the path at the rear axle.
    """
    count, pairs = len(curve.points), np.arange(len(rows))
    behind = np.clip(rows - round(outline.guide_m / STEP_M) - 1, 0, max(count - 3, 0))
    before = np.minimum(behind + 2, count - 1)
    leverage = ahead / ((before - behind) * STEP_M)
    effects = np.zeros((len(rows), count))
    effects[pairs, rows] = 1.0
    effects[pairs, before] += leverage
    effects[pairs, behind] -= leverage
    return effects


def _smallest_shift(effects: Floats, needed: Floats, bells: Floats) -> Floats:
    """The shift of least energy for which `effects @ shift >= needed`, by an active-set method."""
    shift, active, pushes = np.zeros(len(bells)), np.empty(0, int), np.empty(0)
    for _ in range(MAX_PUSHES if len(needed) else 0):
        missing = needed - effects @ shift
        missing[active] = 0.0
        if missing[worst := int(missing.argmax())] < TOLERANCE_M:
            break
        active, pushes = np.append(active, worst), np.append(pushes, 0.0)
        while True:
            responses = effects[active] @ bells
            coupling = responses @ effects[active].T + SOFTNESS * np.eye(len(active))
            solved = np.linalg.solve(coupling, needed[active])
            if not (pulls := np.flatnonzero(solved < 0)).size:
                break
            # A cone cannot pull. Go towards the solution until the first one lets go.
            shares = pushes[pulls] / (pushes[pulls] - solved[pulls])
            kept = np.arange(len(active)) != pulls[shares.argmin()]
            active, pushes = active[kept], (pushes + shares.min() * (solved - pushes))[kept]
        pushes, shift = solved, solved @ responses
    return shift.clip(-MAX_SHIFT_M, MAX_SHIFT_M)


@lru_cache(maxsize=64)
def _bells(count: int) -> Floats:
    """Row i is the shift of each point that a push at point i causes."""
    apart = np.arange(count) * STEP_M
    bell = sum(weight * np.exp(-0.5 * (apart / sigma) ** 2) for sigma, weight in BELLS)
    bells: Floats = np.asarray(bell)[abs(np.arange(count) - np.arange(count)[:, None])]
    return bells
