"""A beam search over whole lanes through the Delaunay triangulation.

The Delaunay triangle beyond an edge has the cone that sees that edge under the widest angle, so
only the triangles that a candidate reaches are ever built. The next widest gives the triangle
that would stand there without that cone, which is how a candidate passes over a false one.
"""

from __future__ import annotations

import itertools
import math
from heapq import heappop, heappush

import numpy as np

from slalom_core import Bools
from slalom_planning.lanes import weights
from slalom_planning.lanes.doubt import Scene
from slalom_planning.lanes.evidence import Evidence
from slalom_planning.lanes.finding import Finding, choose
from slalom_planning.lanes.strips import LEFT, RIGHT, Strip
from slalom_planning.plane import Points

NARROW_MARGIN, WIDE_MARGIN = 3.7, 8.0  # a candidate this far below the best is dropped
WIDEN_WITHIN_M = 16.0  # a lane that ends sooner slows the car, so it is worth the wider search
MAX_FINALISTS = 600  # bounds the time that a field of clutter can take
APEXES = 4  # cones tried beyond each edge, so that three false ones can be passed over
MIN_APEX_ANGLE = 0.12  # rad; a cone that sees an edge under less is far away, or in line with it
BOUNDARY_BAND_M = 0.8  # a cone that is passed over costs in full from this far inside the lane


class LaneSearch:
    """Over the cones of one moment, no two of which may coincide."""

    def __init__(
        self,
        points: Points,
        evidence: Evidence,
        widths: tuple[float, float],
        horizon_m: float,
        usable: Bools | None = None,
    ) -> None:
        """Cones that are not `usable` are left out, as if they were not there."""
        self._known_apexes: dict[tuple[int, int], list[int]] = {}
        self._unusable = None if usable is None else ~usable
        self._points: list[complex] = points.tolist()
        self._array, self._conjugates = points, points.conj()
        self._evidence, self._widths, self._horizon_m = evidence, widths, horizon_m

    def best_lane(self, starts: list[Strip], scene: Scene | None = None) -> Finding:
        """Search again, wider, if the lane ends early or needs a cone that fits it badly."""
        finding = choose(self.candidates(starts, NARROW_MARGIN), scene)
        strips = finding.strips
        is_long = strips and strips[-1].length > WIDEN_WITHIN_M
        if is_long and all(a.score <= b.score for a, b in itertools.pairwise(strips)):
            return finding
        return choose(self.candidates(starts, WIDE_MARGIN), scene)

    def candidates(self, starts: list[Strip], margin: float) -> list[Strip]:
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
        return finalists

    def _grown(self, strip: Strip, floor: float, margin: float) -> list[Strip]:
        """The strip with one more cone, in every way that scores `floor` or more."""
        points, (narrowest, widest) = self._points, self._widths
        (on_left, on_right), solid = self._evidence.sides, self._evidence.solid
        left_cone, right_cone = strip.cones
        left, right = points[left_cone], points[right_cone]
        visited = strip.visited | 1 << left_cone | 1 << right_cone
        grown: list[Strip] = []
        passed: list[tuple[complex, complex, float]] = []
        earned = strip.score + weights.CONE_REWARD
        for cone in self._apexes(left_cone, right_cone):
            from_left, from_right = points[cone] - left, points[cone] - right
            if not visited >> cone & 1:  # else it is no longer a choice, but may be in the way
                visited |= 1 << cone
                left_score, right_score = earned + on_left[cone], earned + on_right[cone]
                for other_from_left, other_from_right, cost in passed:
                    in_left = -(other_from_left / from_left).imag
                    if in_left > 0 and (in_right := (other_from_right / from_right).imag) > 0:
                        left_score -= cost * min(in_left * abs(from_left) / BOUNDARY_BAND_M, 1)
                        right_score -= cost * min(in_right * abs(from_right) / BOUNDARY_BAND_M, 1)
                for side, score in ((LEFT, left_score), (RIGHT, right_score)):
                    if score < floor:
                        continue
                    longer = strip.extended(side, cone, points, score, floor, narrowest)
                    if longer is not None and longer.width <= widest:
                        longer.visited, floor = visited, max(floor, longer.score - margin)
                        grown.append(longer)
            passed.append((from_left, from_right, solid[cone]))
            earned -= weights.PASSED_OVER_COST
        return grown

    def _apexes(self, left: int, right: int) -> list[int]:
        """The cones beyond an edge that see it under the widest angles, widest first."""
        if (known := self._known_apexes.get((left, right))) is not None:
            return known
        subtended = self._array - self._points[right]
        subtended *= self._conjugates - self._points[left].conjugate()
        angles = np.arctan2(subtended.imag, subtended.real)
        angles[left] = angles[right] = 0.0
        if self._unusable is not None:
            angles[self._unusable] = 0.0
        widest: list[int] = angles.argsort()[: -APEXES - 1 : -1].tolist()
        while widest and angles.item(widest[-1]) < MIN_APEX_ANGLE:
            widest.pop()
        self._known_apexes[left, right] = widest
        return widest
