"""How likely it is that the best lane has gone wrong at an edge.

The search's score cannot tell. At an open end, or where one side is missing, a candidate can pay
for a poor step onto another part of the track and earn that back on the real cones there. So each
poor step is judged on its own, by warning signs that `weights` turns into the odds of an error.
"""

from __future__ import annotations

from cmath import phase
from dataclasses import dataclass
from math import exp, log

from slalom_planning.lanes import weights
from slalom_planning.lanes.evidence import Evidence
from slalom_planning.lanes.strips import GAP_M, LEFT, RIGHT, WIDE_M, Strip

POOR_STEP = 2.0  # five in six right steps cost less than this, and nine in ten wrong ones more
MAX_COST = 6.0  # of a step, as a warning sign; beyond, it says nothing more
FULL_LEAD = 7.0  # over a rival lane, beyond which that rival does not count
ROW_REACH_M = (1.0, 7.0)  # where a row's next cone stands,
ROW_SIGMA_M, ROW_SIGMA_PER_M = 0.2, 0.15  # and how far from straight on
MIDWAY_M = 0.5  # from the middle of a step; clutter is seldom that near by chance
SETTLING_STEPS = 3  # the lane's width has adapted to a change after this many cones

Signs = dict[str, float]


@dataclass(frozen=True)
class Scene:
    points: list[complex]
    evidence: Evidence
    car: complex
    heading: complex
    well_seen_m: float  # several scans have covered this range, so a gap within it is real


def log_odds_of_error(signs: Signs, table: dict[str, float]) -> float:
    return table["bias"] + sum(table[name] * value for name, value in signs.items())


def step_signs(lane: list[Strip], index: int, lead: float, scene: Scene) -> Signs | None:
    """For the cone that leads to `lane[index]`; None if there is no call to doubt it.

    `lead` is that of the lane over its best rival at this edge.
    """
    before, strip = lane[index - 1], lane[index]
    side, evidence = strip.side, scene.evidence
    cone, gain = strip.cones[side], strip.score - before.score
    shape_cost = max(weights.CONE_REWARD + evidence.sides[side][cone] - gain, 0.0)
    if max(shape_cost, weights.CONE_REWARD - gain) < POOR_STEP or evidence.is_routed(side, cone):
        return None
    place, last = scene.points[cone], scene.points[before.cones[side]]
    members = lane[-1].members[side]
    spare = [point for other, point in enumerate(scene.points) if not members >> other & 1]
    if _is_marked(last, place, spare):
        return None
    onward = _next_direction(lane, index, side)
    against = evidence.against(side, cone)
    shape_cost = min(shape_cost, MAX_COST)
    is_well_seen = abs(place - scene.car) < scene.well_seen_m
    gap = max(abs(place - last) - GAP_M, 0.0)
    turn = phase(strip.directions[side] / before.directions[side])
    kink = phase(onward / strip.directions[side]) if onward else 0.0
    leaves = _continues(last, before.directions[side], spare)
    joins = _continues(place, -onward, spare) if onward else 0.0
    settled_width = lane[min(index + SETTLING_STEPS, len(lane) - 1)].width
    return {
        "cost": shape_cost,
        "next cost": min(_cost(lane, index + 1), MAX_COST),
        "close rival": max(FULL_LEAD - lead, 0.0),
        "little gained": exp(-max(lane[-1].score - before.score, 0.0) / FULL_LEAD),
        "last cone": float(index == len(lane) - 1),
        "gap": gap,
        "seen gap": gap if is_well_seen else 0.0,
        "long turn": abs(place - last) * abs(turn),
        "zigzag": abs(place - last) * min(abs(turn), abs(kink)) if turn * kink < 0 else 0.0,
        "well seen": float(is_well_seen),
        "sidesteps into a row": joins * abs(turn - kink),
        "first segment": 0.0 if before.spacings[side] else abs(turn),
        "width changes": abs(log(settled_width / before.width)),
        "wrong colour": against * shape_cost / MAX_COST,
        "leaves a row": leaves,
        "joins a row": joins,
    }


def start_signs(lane: list[Strip], lead: float, scene: Scene) -> Signs:
    """For the first edge of a lane that resumes no earlier one."""
    left, right = ((scene.points[cone] - scene.car) / scene.heading for cone in lane[0].cones)
    return {
        "off centre": abs((left + right).imag) / 2,
        "wide": max(lane[min(SETTLING_STEPS, len(lane) - 1)].width - WIDE_M, 0.0),
        "wrong colour": max(
            scene.evidence.against(side, lane[0].cones[side]) for side in (LEFT, RIGHT)
        ),
        "staggered": abs((left - right).real),
        "next cost": min(_cost(lane, 1), MAX_COST) + min(_cost(lane, 2), MAX_COST),
        "close rival": max(FULL_LEAD - lead, 0.0),
        "little gained": exp(-max(lane[-1].score, 0.0) / FULL_LEAD),
    }


def _cost(lane: list[Strip], index: int) -> float:
    """What a step earns less than a perfect one."""
    if index >= len(lane):
        return 0.0
    return max(weights.CONE_REWARD - (lane[index].score - lane[index - 1].score), 0.0)


def _next_direction(lane: list[Strip], index: int, side: int) -> complex:
    """Of a side's first segment after an edge; 0 if the side ends there."""
    return next((strip.directions[side] for strip in lane[index + 1 :] if strip.side == side), 0j)


def _is_marked(start: complex, end: complex, points: list[complex]) -> bool:
    """Whether a cone that was passed over stands midway on a short step, and so confirms it."""
    step = end - start
    return abs(step) < GAP_M and any(abs(start + step / 2 - p) < MIDWAY_M for p in points)


def _continues(end: complex, direction: complex, points: list[complex]) -> float:
    """From 0 to 1: how well any of `points` would carry a row straight on from its end."""
    nearest, furthest = ROW_REACH_M
    ahead = (
        local for point in points if nearest < (local := (point - end) / direction).real < furthest
    )
    errors = [abs(local.imag) / (ROW_SIGMA_M + ROW_SIGMA_PER_M * local.real) for local in ahead]
    return exp(-0.5 * min(errors) ** 2) if errors else 0.0
