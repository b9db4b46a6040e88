"""The edges that a search for the lane begins at."""

from __future__ import annotations

import cmath
import math

import numpy as np

from slalom_planning.cones.memory import Cones
from slalom_planning.lanes import weights
from slalom_planning.lanes.evidence import Evidence
from slalom_planning.lanes.strips import LEFT, MAX_BARE_M, NARROW_M, RIGHT, Strip
from slalom_planning.plane import Points

FIRST_CONES, NEAREST_CONES = 4, 16  # tried on each side, and in all; these bound the time
REACH_AHEAD_M = MAX_BARE_M  # the first pair may be as far off as any next one
REACH_BEHIND_M = 2.5  # half a spacing, so that the pair just passed can begin the lane
USUAL_HALF_WIDTH_M = 1.9  # competition lanes are 3 to 4.5 m wide
CORRIDOR_M = 0.9  # half the width that must be free between the car and the first edge

RESUME_BEHIND_M = 2.0  # a known lane is resumed from its last edge this far behind the car,
MAX_RESUME_M = 8.0  # if the car has gone no further than this
RESUME_SLACK_PER_M = 0.3  # the lane may have bent since
RESUMED_SCORE = 10.0  # beyond doubt
# To save time, the first metres of a lane are not searched again while it is much longer than
# that: nothing that is seen beyond that changes them.
SETTLED_M, SETTLED_IF_LONGER_M = 8.0, 13.0
SETTLED_DOUBT = -3.0  # log-odds; an edge in more doubt is judged again, or one lucky scan would do


def fresh_starts(
    points: Points, evidence: Evidence, car: complex, heading: complex, widths: tuple[float, float]
) -> list[Strip]:
    """The edges that a car which knows nothing of the lane may be about to cross."""
    local = (points - car) / heading
    ranges = abs(local)
    near = np.flatnonzero((ranges < REACH_AHEAD_M) & (local.real > -REACH_BEHIND_M))
    near = near[ranges[near].argsort()][:NEAREST_CONES]
    places: dict[int, complex] = dict(zip(near.tolist(), local[near].tolist(), strict=True))
    rights = _first_cones(places, evidence, RIGHT)
    strips = []
    for left_score, left in _first_cones(places, evidence, LEFT):
        for right_score, right in rights:
            across, middle = places[left] - places[right], (places[left] + places[right]) / 2
            if abs(across) < widths[0] or not widths[0] / 2 < across.imag < widths[1]:
                continue
            in_the_way = [cone for cone, place in places.items() if _blocks(place, middle)]
            blocked = sum(evidence.solid[cone] for cone in in_the_way if cone not in (left, right))
            narrowness = max(NARROW_M - across.imag, 0.0)
            strip = Strip(
                score=left_score
                + right_score
                - blocked
                - weights.FIRST_NARROW_COST_PER_M * narrowness,
                cones=(left, right),
                members=(1 << left, 1 << right),
                directions=(heading, heading),
                spacings=(0.0, 0.0),
                bend=0.0,
                width=max(across.imag, widths[0]),
                width_variance=weights.FIRST_WIDTH_SIGMA_M**2
                + (weights.FIRST_WIDTH_SIGMA_PER_M * across.real) ** 2,
                length=middle.real,
            )
            strips.append(strip)
    return strips


def resumed_starts(
    last_lane: list[Strip], last: Cones, now: Cones, car: complex, heading: complex
) -> list[Strip]:
    """The settled part of the last lane, among the present cones; none if the car has left it.

    While the cones near the car stay the same, it reaches a little ahead, and is not searched
    again. Otherwise it is only the edge just behind the car.
    """
    rows = {cone_id: row for row, cone_id in enumerate(now.ids)}
    edges = [
        (strip, rows[left], rows[right])
        for strip in last_lane
        if (left := last.ids[strip.cones[LEFT]]) in rows
        and (right := last.ids[strip.cones[RIGHT]]) in rows
    ]
    points: list[complex] = now.points.tolist()
    behind = _edge_behind(edges, points, car, heading)
    if behind is None:
        return []
    first, behind_m = behind
    moved_m = edges[first][0].length + behind_m
    is_settled = (
        len(edges) == len(last_lane)
        and last_lane[-1].length - moved_m > SETTLED_IF_LONGER_M
        and all(
            abs(points[rows[new]] - car) > SETTLED_IF_LONGER_M for new in rows.keys() - last.ids
        )
    )
    kept, members = None, (0, 0)
    for old, left_row, right_row in edges[first:]:
        is_sure = is_settled and old.length - moved_m < SETTLED_M and old.doubt < SETTLED_DOUBT
        if kept and not is_sure:
            break
        members = members[LEFT] | 1 << left_row, members[RIGHT] | 1 << right_row
        shape = old.directions, old.spacings, old.bend, old.width, old.width_variance
        kept = Strip(0.0, (left_row, right_row), members, *shape, old.length - moved_m, kept)
        kept.is_resumed = True
    assert kept is not None
    kept.score, kept.visited = RESUMED_SCORE, members[LEFT] | members[RIGHT]
    return [kept]


def _edge_behind(
    edges: list[tuple[Strip, int, int]], points: list[complex], car: complex, heading: complex
) -> tuple[int, float] | None:
    """Which edge the car has last passed, and by how far, if it is still in the lane."""
    passed = None
    for number, (strip, left, right) in enumerate(edges):
        forward = cmath.rect(1.0, cmath.phase(strip.directions[LEFT] + strip.directions[RIGHT]))
        offset = (car - (points[left] + points[right]) / 2) / forward
        if offset.real < RESUME_BEHIND_M:
            break
        is_within = (
            abs(offset.imag) < strip.width / 2 + RESUME_SLACK_PER_M * offset.real
            and offset.real < MAX_RESUME_M
            and (heading / forward).real > 0
        )
        passed = (number, abs(offset)) if is_within else None
    return passed


def _first_cones(
    places: dict[int, complex], evidence: Evidence, side: int
) -> list[tuple[float, int]]:
    scored = []
    for cone, place in places.items():
        aside, ahead = place.imag if side == LEFT else -place.imag, max(place.real, 0.0)
        if 2 * aside + ahead > 1 and evidence.sides[side][cone] > -math.inf:  # may bend by 1 in 2
            sigma = weights.ASIDE_SIGMA_M + weights.ASIDE_SIGMA_PER_M * ahead
            cost = (
                math.hypot(1, (aside - USUAL_HALF_WIDTH_M) / sigma)
                - 1
                + weights.AHEAD_COST_PER_M * ahead
            )
            scored.append((weights.CONE_REWARD + evidence.sides[side][cone] - cost, cone))
    return sorted(scored, reverse=True)[:FIRST_CONES]


def _blocks(place: complex, target: complex) -> bool:
    """Whether a cone stands on the straight way from the car, at 0, to `target`."""
    if target.real <= 0:
        return False
    share = place / target
    return 0 < share.real < 1 and abs(share.imag * target) < CORRIDOR_M
