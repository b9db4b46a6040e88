"""Which cones bound the lane, and on which side."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from slalom_core import Floats, InputError, Ints, Parameters, parameter
from slalom_planning.lane import Lane, lane_from_strips
from slalom_planning.memory import DOUBTED, ConeMemory
from slalom_planning.plane import Points, Pose, as_points, place_and_heading
from slalom_planning.route_guide import RouteGuide
from slalom_planning.search import Evidence, LaneSearch
from slalom_planning.strips import LEFT, RIGHT, Strip

CLOCK_RESET_S = 1.0  # a stamp this far back is a new run; a nearer one is a late scan
REACH_BEYOND_HORIZON_M = 5.0

# Evidence, as log-likelihood ratios. Each kind is capped, so that the lane's shape can overrule it.
COLOR_PER_VOTE, MAX_COLOR = 3.0, 5.0
AGREEING_SHARE = 0.2  # a cone's colour says much against one side, and little for being in a lane
MAX_ROUTE = 5.0
ROUTE_HALF_WIDTHS_M = (1.3, 3.0)
SOLID = 6.0

RESUME_BEHIND_M = 1.5  # the search resumes from the last lane's edge this far behind the car
SHORT_LANE_M = 8.0  # a resumed lane that ends sooner is checked against a fresh start
OFFSET_REACH_M = 12.0  # of lane, from which the route's offset is learnt


@dataclass(frozen=True)
class ClassifierParameters(Parameters):
    horizon: float = parameter(25.0, "How far ahead the lane is followed", "m", 5, 200)
    min_lane_width: float = parameter(2.2, "No lane is narrower, noise included", "m", 1, 30)
    max_lane_width: float = parameter(9.0, "No lane is wider, noise included", "m", 1, 30)
    memory_time: float = parameter(8.0, "A cone out of view is kept this long", "s", 0, 600)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_lane_width >= self.max_lane_width:
            raise InputError("parameter 'min_lane_width' must be less than 'max_lane_width'")


class ConeClassifier:
    """Remembers cones from scan to scan, and searches them for the lane."""

    def __init__(
        self, route: Floats | None = None, parameters: ClassifierParameters | None = None
    ) -> None:
        self._parameters = limits = parameters or ClassifierParameters()
        self._memory = ConeMemory(limits.horizon + REACH_BEYOND_HORIZON_M, limits.memory_time)
        self._stamp = -math.inf
        self._strips: list[Strip] = []  # the last lane,
        self._ids: list[float] = []  # and the ids of the cones that it indexes
        self.set_route(route)

    def set_route(self, route: Floats | None) -> None:
        self._guide = RouteGuide.along(route, self._parameters.horizon)

    @property
    def route_offset(self) -> tuple[float, float] | None:
        """The route's x and y less those of the lane's middle; None off the route or with none."""
        if self._guide is None or not self._guide.is_on_route:
            return None
        return self._guide.offset.real, self._guide.offset.imag

    @property
    def cones_remembered(self) -> int:
        return len(self._memory.points)

    def is_late(self, stamp: float) -> bool:
        """Whether a newer scan has been taken already, so that `update` would ignore this one."""
        return 0 < self._stamp - stamp < CLOCK_RESET_S

    def update(self, cones: Floats, pose: Pose, colors: Ints, stamp: float) -> Lane:
        """`cones` and `pose` are finite, and in the route's frame."""
        if self.is_late(stamp):
            return Lane(reason="the scan is out of order: a newer one came before it")
        if stamp < self._stamp:
            self._restart()
        self._stamp = stamp
        car, heading = place_and_heading(pose)
        self._memory.update(as_points(cones), colors, car, heading, stamp)
        if self._guide:
            self._guide.follow(car, heading)

        believed = self._memory.log_odds > DOUBTED
        points, ids = self._memory.points[believed], self._memory.ids[believed].tolist()
        evidence = self._weigh(
            points, self._memory.log_odds[believed], self._memory.left_votes[believed]
        )
        self._strips, self._ids = self._search(points, ids, evidence, car, heading), ids
        if not self._strips and not len(cones):
            return Lane(reason="the scans are empty")
        if self._guide and self._guide.is_on_route:
            near = [strip.cones for strip in self._strips if strip.length < OFFSET_REACH_M]
            if len(near) > 2:
                self._guide.learn_offset(points[np.array(near)].sum(axis=1) / 2)
        return lane_from_strips(self._strips, points)

    def _restart(self) -> None:
        self._memory.clear()
        if self._guide:
            self._guide.restart()

    def _weigh(self, points: Points, log_odds: Floats, left_votes: Floats) -> Evidence:
        doubt = np.log1p(np.exp(-log_odds))
        color = np.minimum(np.maximum(COLOR_PER_VOTE * left_votes, -MAX_COLOR), MAX_COLOR)
        shared = (AGREEING_SHARE - 1) / 2 * abs(color) - doubt
        for_left = (AGREEING_SHARE + 1) / 2 * color
        left, right = shared + for_left, shared - for_left
        if self._guide and self._guide.is_on_route and len(points):
            aside, variance, alongside = self._guide.locate(points)
            near, far = ROUTE_HALF_WIDTHS_M
            misplaced = np.maximum(
                abs(np.array([aside, -aside]) - (near + far) / 2) - (far - near) / 2, 0
            )
            cost = np.minimum(misplaced**2 / (2 * variance), MAX_ROUTE) * alongside
            left, right = left - cost[LEFT], right - cost[RIGHT]
        return Evidence(left, right, np.minimum(log_odds + doubt, SOLID))

    def _search(
        self, points: Points, ids: list[float], evidence: Evidence, car: complex, heading: complex
    ) -> list[Strip]:
        limits = self._parameters
        widths = limits.min_lane_width, limits.max_lane_width
        search = LaneSearch(points, evidence, widths, limits.horizon)
        resumed = search.best_lane(self._resume(points, ids, car, heading))
        if resumed and resumed[-1].length > SHORT_LANE_M:
            return resumed
        fresh = search.best_lane(search.starts(car, heading))
        return max(resumed, fresh, key=lambda strips: strips[-1].length if strips else -math.inf)

    def _resume(
        self, points: Points, ids: list[float], car: complex, heading: complex
    ) -> list[Strip]:
        """The last lane's edge just behind the car, if the car is still in that lane."""
        rows = dict(zip(ids, range(len(ids)), strict=True))
        start = []
        for strip in self._strips:
            left, right = (rows.get(self._ids[cone]) for cone in strip.cones)
            if left is None or right is None:
                continue
            direction = strip.directions[LEFT] + strip.directions[RIGHT]
            offset = car - complex(points[left] + points[right]) / 2
            local = offset * direction.conjugate() / (abs(direction) or 1.0)
            if local.real < RESUME_BEHIND_M:
                break
            start = [(strip, left, right, local, direction)]
        if not start:
            return []
        strip, left, right, local, direction = start[0]
        if (
            abs(local.imag) > strip.width / 2 + 0.3 * local.real
            or local.real > 8
            or (direction / heading).real < 0
        ):
            return []
        members = 1 << left, 1 << right
        return [
            replace(
                strip,
                score=0.0,
                cones=(left, right),
                members=members,
                length=-abs(local),
                before=None,
            )
        ]
