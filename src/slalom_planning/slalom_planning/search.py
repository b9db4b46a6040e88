"""A beam search over whole lanes through the Delaunay triangulation.

The triangle beyond an edge has the cone that sees that edge under the widest angle, so only
the triangles that a candidate reaches are ever built. The next widest gives the triangulation
without that cone, which is how a candidate passes over a false one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from slalom_core import Floats
from slalom_planning.plane import Points
from slalom_planning.strips import CONE_REWARD, HOPELESS, LEFT, RIGHT, Strip, extend

BEAM_WIDTH = 6
BEAM_MARGIN = 7.0  # candidates this far below the best of their length are dropped
APEXES = 4  # cones tried beyond each edge
MIN_APEX_ANGLE = 0.12  # rad
PASSED_OVER_COST = 0.3
BOUNDARY_BAND_M = 0.8  # a cone that is left out costs in full from this far inside the lane

START_CONES = 4  # tried on each side of the car
START_REACH_M = 11.0
START_HALF_WIDTH_M, START_ASIDE_SIGMA_M, START_SIGMA_PER_M = 1.9, 0.8, 0.2
START_COST_PER_M = 0.35
CAR_CORRIDOR_M = 0.9  # half its width

# By how much the lane must beat every rival. Little is lost by ending early far away.
NEAR_M, NEAR_MARGIN, MARGIN_PER_M = 16.0, 0.5, 1.5
FULL_MARGIN = 6.0

_by_score = attrgetter("score")


@dataclass(frozen=True)
class Evidence:
    """What is known of each cone apart from the lane's shape, as log-likelihood ratios."""

    left: Floats  # that it is on the left boundary
    right: Floats
    solid: Floats  # the cost of leaving it inside the lane


class LaneSearch:
    """Over the cones of one moment."""

    def __init__(
        self, points: Points, evidence: Evidence, widths: tuple[float, float], horizon_m: float
    ) -> None:
        self._array, self._conjugates = points, points.conj()
        self._points: list[complex] = points.tolist()
        self._evidence: tuple[list[float], list[float]] = (
            evidence.left.tolist(),
            evidence.right.tolist(),
        )
        self._solid: list[float] = evidence.solid.tolist()
        self._widths, self._horizon_m = widths, horizon_m
        self._moves_by_edge: dict[tuple[int, int], list[tuple[int, int, float]]] = {}

    def starts(self, car: complex, heading: complex) -> list[Strip]:
        """The first edges that a car which knows nothing of the lane may be about to cross."""
        local = (self._array - car) / heading
        ranges = abs(local)
        near = np.flatnonzero((ranges < START_REACH_M) & (local.real > -2.5))
        near = near[ranges[near].argsort()][: 4 * START_CONES]
        places = dict(zip(near.tolist(), local[near].tolist(), strict=True))
        strips = []
        for left, left_score in self._first_cones(places, LEFT):
            for right, right_score in self._first_cones(places, RIGHT):
                across, middle = places[left] - places[right], (places[left] + places[right]) / 2
                if abs(across) < self._widths[0] or not 0 < across.imag < self._widths[1]:
                    continue
                score = left_score + right_score
                for cone, place in places.items():
                    if cone not in (left, right) and _blocks(place, middle):
                        score -= self._solid[cone]
                width = max(across.imag, self._widths[0])
                variance = 0.3 + (0.3 * across.real) ** 2
                strips.append(
                    Strip(
                        score, (left, right), (heading, heading), (0.0, 0.0),
                        (1 << left, 1 << right), 0.0, width, variance, middle.real,
                    )
                )  # fmt: skip
        return strips

    def _first_cones(self, places: dict[int, complex], side: int) -> list[tuple[int, float]]:
        scored = []
        for cone, place in places.items():
            aside, ahead = place.imag * (1 - 2 * side), max(place.real, 0.0)
            sigma = START_ASIDE_SIGMA_M + START_SIGMA_PER_M * ahead
            if aside > 0.5 - 0.5 * ahead:
                cost = math.hypot(1, (aside - START_HALF_WIDTH_M) / sigma) - 1
                cost += START_COST_PER_M * ahead
                scored.append((cone, CONE_REWARD + self._evidence[side][cone] - cost))
        return sorted(scored, key=lambda item: -item[1])[:START_CONES]

    def best_lane(self, starts: list[Strip]) -> list[Strip]:
        """The best lane edge by edge, as far as it clearly beats its rivals."""
        beam, finalists = sorted(starts, key=_by_score, reverse=True), []
        while beam:
            floor = beam[0].score - BEAM_MARGIN
            beam = [strip for strip in beam[:BEAM_WIDTH] if strip.score > floor]
            finalists += beam
            beam = self._grow(beam)
        return _undisputed(finalists) if finalists else []

    def _grow(self, beam: list[Strip]) -> list[Strip]:
        """Add a cone to each strip. Of those that reach one edge, only the best goes on."""
        grown: dict[tuple[int, int], Strip] = {}
        floor = beam[0].score + HOPELESS
        for strip in beam:
            if strip.length > self._horizon_m:
                continue
            used, needed = strip.members[0] | strip.members[1], strip.score + CONE_REWARD
            for side, cone, evidence in self._moves(strip.cones):
                if needed + evidence < floor or used >> cone & 1:
                    continue
                longer = extend(strip, side, cone, self._points, evidence, floor, self._widths)
                if longer is not None:
                    rival = grown.get(longer.cones)
                    if rival is None or rival.score < longer.score:
                        grown[longer.cones] = longer
                        floor = max(floor, longer.score - BEAM_MARGIN)
        return sorted(grown.values(), key=_by_score, reverse=True)

    def _moves(self, edge: tuple[int, int]) -> list[tuple[int, int, float]]:
        """Side, cone and evidence of each way to go on from an edge."""
        if (moves := self._moves_by_edge.get(edge)) is not None:
            return moves
        moves = self._moves_by_edge[edge] = []
        points = self._points
        ends = points[edge[LEFT]], points[edge[RIGHT]]
        subtended = (self._array - ends[RIGHT]) * (self._conjugates - ends[LEFT].conjugate())
        angles = np.arctan2(subtended.imag, subtended.real)
        angles[edge[LEFT]] = angles[edge[RIGHT]] = 0.0
        passed: list[int] = []
        for cone in angles.argsort()[: -APEXES - 1 : -1].tolist():
            if angles[cone] < MIN_APEX_ANGLE:
                break
            left, right = self._evidence[LEFT][cone], self._evidence[RIGHT][cone]
            apex = points[cone]
            for earlier in passed:
                place = points[earlier]
                within_left = -((place - ends[LEFT]) / (apex - ends[LEFT])).imag
                within_right = ((place - ends[RIGHT]) / (apex - ends[RIGHT])).imag
                left, right = left - PASSED_OVER_COST, right - PASSED_OVER_COST
                if within_left > 0 and within_right > 0:
                    share = self._solid[earlier] / BOUNDARY_BAND_M
                    left -= share * min(within_left * abs(apex - ends[LEFT]), BOUNDARY_BAND_M)
                    right -= share * min(within_right * abs(apex - ends[RIGHT]), BOUNDARY_BAND_M)
            moves += (LEFT, cone, left), (RIGHT, cone, right)
            passed.append(cone)
        return moves


def _blocks(place: complex, target: complex) -> bool:
    """Whether a cone stands on the straight way from the car, at 0, to `target`."""
    if target.real <= 0:
        return False
    share = place / target
    return 0 < share.real < 1 and abs(share.imag * target) < CAR_CORRIDOR_M


def _undisputed(finalists: list[Strip]) -> list[Strip]:
    """The best strip, cut where a rival of like score stops or puts a cone on the other side."""
    best = max(finalists, key=_by_score)
    left, right = best.members
    rivals = [
        (best.score - strip.score, disputed)
        for strip in finalists
        if strip.score > best.score - FULL_MARGIN
        and (disputed := strip.members[LEFT] & right | strip.members[RIGHT] & left)
    ]
    strips, score_so_far = best.history(), -math.inf
    for count, strip in enumerate(strips):
        reached = strips[count - 1].length if count else 0.0
        needed = min(NEAR_MARGIN + MARGIN_PER_M * max(reached - NEAR_M, 0.0), FULL_MARGIN)
        members = strip.members[LEFT] | strip.members[RIGHT]
        if best.score - score_so_far < needed or any(
            lead < needed and disputed & members for lead, disputed in rivals
        ):
            return strips[:count]
        score_so_far = max(score_so_far, strip.score)
    return strips
