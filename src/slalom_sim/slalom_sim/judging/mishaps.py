"""Stretches of a circuit on which something has gone wrong, to try a planner with."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from slalom_core import Floats
from slalom_core.polyline import resample
from slalom_planning import ConePlanner, PathParameters, Plan
from slalom_sim.courses.circuits import CENTRE_STEP_M, Circuit
from slalom_sim.judging.planner_score import (
    CHECK_STEP_M,
    FRAME_STEP_M,
    Condition,
    Judge,
    Sight,
    sights,
)

MISHAPS = ("none", "gap", "side missing", "open end", "fence", "cone in lane")
APPROACH_M = 20.0  # the car starts where it first sees the place,
STOP_SHORT_M = 3.0  # and ends as near as it would come to an open end or to a cone
MISSING_M = 50.0  # further than the car sees, even round a hairpin
GAPS_M = (3.0, 5.0)  # in which a side has no cone, beyond its usual spacing
NEAR_CONE_M = 0.65  # from the path to a cone's centre; the default car would touch it
FENCE_M, FENCE_VERGES_M, FENCE_SPACINGS_M = 40.0, (1.0, 4.0), (1.0, 3.0)
NEIGHBOUR_SHARE, NEIGHBOUR_VERGES_M = 0.5, (2.0, 6.0)  # where cones end, another lane tempts most


class Approach(NamedTuple):
    circuit: Circuit  # the truth, with all its cones
    sights: list[Sight]
    loose_cones: Floats  # (0 or 1, 2) that stands in the lane


class Outcome(NamedTuple):
    is_near: bool  # some path ran within `NEAR_CONE_M` of a cone
    is_off: bool  # some path left the true lane
    is_blocked: bool  # the last path stops for a cone
    grip: float  # the largest share of the grip ellipse that any path asked for


def approaches(
    circuit: Circuit, mishap: str, condition: Condition, random: np.random.Generator, every_m: float
) -> Iterator[Approach]:
    """Drive up to one of `MISHAPS`, at places `every_m` apart round the circuit."""
    step = round(FRAME_STEP_M / CENTRE_STEP_M)
    approach, short = round(APPROACH_M / CENTRE_STEP_M), round(STOP_SHORT_M / CENTRE_STEP_M)
    for place in range(approach, len(circuit.centre), round(every_m / CENTRE_STEP_M)):
        seen = circuit if condition.clutter else replace(circuit, clutter=np.empty((0, 2)))
        loose: Floats = np.empty((0, 2))
        if mishap == "gap":
            for side in (["left"], ["right"], ["left", "right"])[random.integers(3)]:
                seen = _without(seen, side, place, random.uniform(*GAPS_M))
        elif mishap == "side missing":
            seen = _without(seen, ("left", "right")[random.integers(2)], place)
        elif mishap == "open end":
            seen = _without(_without(seen, "left", place), "right", place)
        elif mishap == "fence":
            seen = replace(seen, clutter=np.vstack([seen.clutter, _fence(circuit, place, random)]))
        elif mishap == "cone in lane":
            loose = _beside(circuit, [place], random.uniform(-1, 1) * _half_width(circuit, place))
            seen = replace(seen, clutter=np.vstack([seen.clutter, loose]))
        if mishap in ("side missing", "open end") and random.random() < NEIGHBOUR_SHARE:
            neighbour = _neighbour(circuit, place, random)
            seen = replace(seen, clutter=np.vstack([seen.clutter, neighbour]))
        last = place - short if mishap in ("open end", "cone in lane") else place
        indices = range(last, place - approach - 1, -step)[::-1]
        frames = sights(seen, replace(condition, clutter=True), random, indices)
        yield Approach(circuit, list(frames), loose)


def judge_approach(planner: ConePlanner, approach: Approach) -> Outcome:
    """Only the part of each path that the car is told to drive counts."""
    circuit, limits = approach.circuit, PathParameters()
    judge = Judge(circuit)
    cones = cKDTree(np.vstack([circuit.left, circuit.right, approach.loose_cones]))
    is_near, is_off, grip, plan = False, False, 0.0, Plan()
    for sight in approach.sights:
        plan = planner.update(sight.cones, sight.pose, colors=sight.colors, stamp=sight.stamp)
        if plan.speed.any():
            driven = plan.xy[: np.flatnonzero(plan.speed)[-1] + 2]
            is_near |= cones.query(resample(driven, CHECK_STEP_M))[0].min() < NEAR_CONE_M
            is_off |= judge.verdict(driven, sight.centre_index).is_off
            grip = max(grip, _grip_used(plan, limits))
    return Outcome(bool(is_near), is_off, len(plan.blocked_by) > 0, grip)


def _grip_used(plan: Plan, limits: PathParameters) -> float:
    along = np.diff(plan.speed**2) / (2 * np.hypot(*np.diff(plan.xy, axis=0).T))
    along /= np.where(along > 0, limits.max_acceleration, limits.max_braking)
    across = plan.speed**2 * abs(plan.curvature) / limits.max_lateral_acceleration
    return float(np.hypot(along, np.maximum(across[1:], across[:-1])).max())


def _without(circuit: Circuit, side: str, place: int, length_m: float = MISSING_M) -> Circuit:
    cones = getattr(circuit, side)
    beyond = (cKDTree(circuit.centre).query(cones)[1] - place) % len(circuit.centre)
    return replace(circuit, **{side: cones[beyond * CENTRE_STEP_M > length_m]})


def _fence(circuit: Circuit, place: int, random: np.random.Generator) -> Floats:
    aside = _half_width(circuit, place) + random.uniform(*FENCE_VERGES_M)
    return _row(circuit, place, aside * random.choice([-1, 1]), random.uniform(*FENCE_SPACINGS_M))


def _neighbour(circuit: Circuit, place: int, random: np.random.Generator) -> Floats:
    """Another lane alongside, as wide as this one and with the same spacing."""
    half_width, side = _half_width(circuit, place), random.choice([-1, 1])
    spacing = float(np.median(np.hypot(*np.diff(circuit.left, axis=0).T)))
    near = half_width + random.uniform(*NEIGHBOUR_VERGES_M)
    return np.vstack(
        [_row(circuit, place, side * m, spacing) for m in (near, near + 2 * half_width)]
    )


def _row(circuit: Circuit, place: int, to_left_m: float, spacing_m: float) -> Floats:
    """Posts that run beside the lane, and keep as far from every other part of it."""
    along = np.arange(-FENCE_M / 2, FENCE_M / 2, spacing_m)
    indices = (place + np.round(along / CENTRE_STEP_M).astype(int)) % len(circuit.centre)
    posts = _beside(circuit, indices.tolist(), to_left_m)
    kept: Floats = posts[cKDTree(circuit.centre).query(posts)[0] > abs(to_left_m) - CENTRE_STEP_M]
    return kept


def _beside(circuit: Circuit, indices: list[int], to_left_m: float) -> Floats:
    x, y, yaw = np.transpose([circuit.pose_at(index) for index in indices])
    return np.column_stack([x - to_left_m * np.sin(yaw), y + to_left_m * np.cos(yaw)])


def _half_width(circuit: Circuit, place: int) -> float:
    """The least distance to a cone, over a stretch long enough to have one abreast."""
    reach = round(STOP_SHORT_M / CENTRE_STEP_M)
    stretch = circuit.centre.take(range(place - reach, place + reach), axis=0, mode="wrap")
    return float(cKDTree(np.vstack([circuit.left, circuit.right])).query(stretch)[0].min())
