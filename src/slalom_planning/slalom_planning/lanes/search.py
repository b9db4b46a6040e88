"""A beam search over whole lanes through the Delaunay triangulation.

The Delaunay triangle beyond an edge has the cone that sees that edge under the widest angle, so
only the triangles that a candidate reaches are ever built. The next widest gives the triangle
that would stand there without that cone, which is how a candidate passes over a false one.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from heapq import heappop, heappush
from operator import attrgetter

import numpy as np

from slalom_planning.lanes.evidence import Evidence
from slalom_planning.lanes.strips import CONE_REWARD, LEFT, RIGHT, Strip
from slalom_planning.plane import Points

NARROW_MARGIN, WIDE_MARGIN = 4.5, 8.0  # a candidate this far below the best is dropped
WIDEN_WITHIN_M = 16.0
MAX_FINALISTS = 600  # bounds the time that a field of clutter can take
APEXES = 4  # cones tried beyond each edge
MIN_APEX_ANGLE = 0.12  # rad
PASSED_OVER_COST = 0.3
BOUNDARY_BAND_M = 0.8  # a cone that is passed over costs in full from this far inside the lane

# The lead that the lane needs over every rival. Beyond the distance that a car needs to stop in,
# ending early costs no speed, so the demand grows.
NEAR_LEAD, NEAR_M, LEAD_PER_M = 0.6, 16.0, 2.5
FULL_LEAD = 7.0

_by_score = attrgetter("score")


@dataclass(frozen=True)
class Finding:
    strips: list[Strip]  # the best lane at each of its edges; empty if there is none
    trusted_m: float = math.inf  # from the car; beyond, a rival is about as good

    @property
    def length(self) -> float:
        return min(self.strips[-1].length, self.trusted_m) if self.strips else -math.inf

    @property
    def sides(self) -> tuple[list[int], list[int]]:
        """The left cones and the right ones, in driving order."""
        left, right = (dict.fromkeys(s.cones[side] for s in self.strips) for side in (LEFT, RIGHT))
        return list(left), list(right)

    def disputes(self, other: Finding) -> bool:
        """Whether two lanes, neither empty, put any cone on opposite sides."""
        return bool(self.strips[-1].disputed(other.strips[-1]))


class LaneSearch:
    """Over the cones of one moment, no two of which may coincide."""

    def __init__(
        self, points: Points, evidence: Evidence, widths: tuple[float, float], horizon_m: float
    ) -> None:
        self._points: list[complex] = points.tolist()
        self._array, self._conjugates = points, points.conj()
        self._evidence, self._widths, self._horizon_m = evidence, widths, horizon_m

    def best_lane(self, starts: list[Strip]) -> Finding:
        """Search again, wider, if the lane ends early or needs a cone that fits it badly."""
        finding = self._beam(starts, NARROW_MARGIN)
        strips = finding.strips
        is_long = strips and strips[-1].length > WIDEN_WITHIN_M
        if is_long and all(a.score <= b.score for a, b in itertools.pairwise(strips)):
            return finding
        return self._beam(starts, WIDE_MARGIN)

    def _beam(self, starts: list[Strip], margin: float) -> Finding:
        """Grow all candidates in step, the shortest first, so that like is compared with like."""
        ticket = itertools.count()  # breaks ties
        queue = sorted((strip.length, next(ticket), strip) for strip in starts)
        best_at = {strip.cones: strip for strip in starts}  # only the best goes on from an edge
        finalists: list[Strip] = []
        best_so_far = best_ahead = -math.inf  # the scores of shorter strips, and of any
        while queue and len(finalists) < MAX_FINALISTS:
            strip = heappop(queue)[2]
            if strip.score < best_so_far - margin or best_at[strip.cones] is not strip:
                continue
            finalists.append(strip)
            best_so_far = max(best_so_far, strip.score)
            if strip.length > self._horizon_m:
                continue
            for longer in self._grown(strip, max(best_so_far, best_ahead) - margin, margin):
                rival = best_at.get(longer.cones)
                if rival is None or rival.score < longer.score:
                    best_at[longer.cones], best_ahead = longer, max(best_ahead, longer.score)
                    heappush(queue, (longer.length, next(ticket), longer))
        return _undisputed(finalists) if finalists else Finding([])

    def _grown(self, strip: Strip, floor: float, margin: float) -> list[Strip]:
        """The strip with one more cone, in every way that scores `floor` or more."""
        points, evidence, (narrowest, widest) = self._points, self._evidence, self._widths
        left, right = points[strip.cones[LEFT]], points[strip.cones[RIGHT]]
        visited = strip.visited | 1 << strip.cones[LEFT] | 1 << strip.cones[RIGHT]
        grown: list[Strip] = []
        passed: list[tuple[complex, complex, float]] = []
        for cone in self._apexes(*strip.cones):
            from_left, from_right = points[cone] - left, points[cone] - right
            if visited >> cone & 1:  # no longer a choice, but it may still be in the way
                passed.append((from_left, from_right, evidence.solid[cone]))
                continue
            visited |= 1 << cone
            earned = strip.score + CONE_REWARD - PASSED_OVER_COST * len(passed)
            scores = [earned + evidence.sides[LEFT][cone], earned + evidence.sides[RIGHT][cone]]
            for other_from_left, other_from_right, solid in passed:
                in_left = -(other_from_left / from_left).imag
                if in_left > 0 and (in_right := (other_from_right / from_right).imag) > 0:
                    scores[LEFT] -= solid * min(in_left * abs(from_left) / BOUNDARY_BAND_M, 1)
                    scores[RIGHT] -= solid * min(in_right * abs(from_right) / BOUNDARY_BAND_M, 1)
            for side in (LEFT, RIGHT):
                if scores[side] < floor:
                    continue
                longer = strip.extended(side, cone, points, scores[side], floor, narrowest)
                if longer is not None and longer.width <= widest:
                    longer.visited, floor = visited, max(floor, longer.score - margin)
                    grown.append(longer)
            passed.append((from_left, from_right, evidence.solid[cone]))
        return grown

    def _apexes(self, left: int, right: int) -> list[int]:
        """The cones beyond an edge that see it under the widest angles, widest first."""
        subtended = self._array - self._points[right]
        subtended *= self._conjugates - self._points[left].conjugate()
        angles = np.arctan2(subtended.imag, subtended.real)
        angles[left] = angles[right] = 0.0
        widest = angles.argsort()[: -APEXES - 1 : -1].tolist()
        while widest and angles[widest[-1]] < MIN_APEX_ANGLE:
            widest.pop()
        return list(widest)


def _undisputed(finalists: list[Strip]) -> Finding:
    """The best strip, up to where a close rival stops or puts a cone on the other side."""
    best = max(finalists, key=_by_score)
    rivals = [
        (strip.score, disputed)
        for strip in finalists
        if strip.score > best.score - FULL_LEAD and (disputed := strip.disputed(best))
    ]
    strips, trusted_m = best.history(), math.inf
    rival_score, reached_m = 0.0, 0.0  # the first rival is that there is no lane
    for count, strip in enumerate(strips):
        members = strip.members[LEFT] | strip.members[RIGHT]
        for score, disputed in rivals:
            if disputed & members and score > rival_score:
                rival_score = score
        lead = best.score - rival_score
        if lead < FULL_LEAD:
            trusted_m = min(trusted_m, NEAR_M + (lead - NEAR_LEAD) / LEAD_PER_M)
        if lead < NEAR_LEAD or trusted_m <= reached_m:
            return Finding(strips[:count], max(trusted_m, reached_m))
        rival_score, reached_m = max(rival_score, strip.score), strip.length
    return Finding(strips, trusted_m)
