"""Which cones bound the lane, and on which side."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slalom_core import Floats, InputError, Ints, Parameters, parameter
from slalom_planning.cones.memory import ConeMemory, Cones
from slalom_planning.lanes import crossings
from slalom_planning.lanes.doubt import Scene
from slalom_planning.lanes.evidence import ColorTrust, HeldSides, route_costs, weigh
from slalom_planning.lanes.finding import Finding
from slalom_planning.lanes.lane import Lane, lane_from_finding
from slalom_planning.lanes.route_guide import Located, RouteGuide
from slalom_planning.lanes.search import LaneSearch
from slalom_planning.lanes.starts import fresh_starts, resumed_starts
from slalom_planning.lanes.strips import LEFT, RIGHT, Strip
from slalom_planning.plane import Pose, as_points, as_xy, place_and_heading

CLOCK_RESET_S = 1.0  # a stamp this far back begins a new run; a nearer one is out of order
OUT_OF_ORDER = "the scan is out of order: a newer one came before it"
EMPTY = "the scans are empty"
EMPTY_SCANS_BRIDGED = 2  # then the lane goes whole: a fading one shrinks faster than a car brakes
REACH_BEYOND_HORIZON_M = 5.0
COLOR_BESIDE_ROUTE = 0.35  # of the colours' weight: at a crossing only the route knows the way
USUAL_HALF_WIDTHS_M = (1.5, 2.8)
SHORT_LANE_M = 8.0  # a resumed lane that ends sooner is checked against a fresh start,
FRESH_GAIN_M = 3.0  # which must be this much longer, and carry it on, to replace it
LEARNING_REACH_M = 12.0  # the lane this near is sure enough to judge the route and the colours by
MIN_EDGES_TO_LEARN = 3  # two pairs of cones; any one pair may be chance


@dataclass(frozen=True)
class ClassifierParameters(Parameters):
    horizon: float = parameter(
        21.0, "How far the lane is followed; about the sensor's range", "m", 10, 200
    )
    min_lane_width: float = parameter(
        2.0, "The width of the narrowest lane that is accepted, with room for noise", "m", 1, 30
    )
    max_lane_width: float = parameter(
        9.0, "The width of the widest lane that is accepted, with room for noise", "m", 1, 30
    )
    memory_time: float = parameter(8.0, "A cone out of view is kept this long", "s", 0, 600)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_lane_width >= self.max_lane_width:
            raise InputError("parameter 'min_lane_width' must be less than 'max_lane_width'")


def is_out_of_order(stamp: float, newest_stamp: float) -> bool:
    return stamp < newest_stamp < stamp + CLOCK_RESET_S - 1e-6


class ConeClassifier:
    """Remembers cones from scan to scan, and searches them for the lane."""

    def __init__(
        self, route: Floats | None = None, parameters: ClassifierParameters | None = None
    ) -> None:
        self._parameters = parameters or ClassifierParameters()
        self._widths = self._parameters.min_lane_width, self._parameters.max_lane_width
        self.set_route(route)
        self.reset()

    def set_route(self, route: Floats | None) -> None:
        self._guide = RouteGuide.along(route, self._parameters.horizon)

    def reset(self) -> None:
        """Forget all that the scans have taught."""
        limits = self._parameters
        self._memory = ConeMemory(limits.horizon + REACH_BEYOND_HORIZON_M, limits.memory_time)
        self._stamp, self._color_trust = -math.inf, ColorTrust()
        self._empty_scans, self._held_sides = 0, HeldSides()
        self._cones, self._finding = self._memory.believed(), Finding([])
        if self._guide:
            self._guide.restart()

    @property
    def route_offset(self) -> tuple[float, float] | None:
        """The route's x and y less those of the lane's middle; None off the route or with none."""
        guide = self._guide_in_use
        return (guide.offset.real, guide.offset.imag) if guide else None

    @property
    def color_agreement(self) -> float:
        """The share of the coloured cones lately in the lane that were on their colour's side."""
        return self._color_trust.agreement

    @property
    def cones_remembered(self) -> int:
        return len(self._memory)

    def update(self, cones: Floats, pose: Pose, colors: Ints, stamp: float) -> Lane:
        """`cones` and `pose` are finite, and in the route's frame."""
        if is_out_of_order(stamp, self._stamp):
            return Lane(reason=OUT_OF_ORDER)
        if stamp < self._stamp:
            self.reset()
        self._stamp = stamp
        car, heading = place_and_heading(pose)
        self._memory.update(as_points(cones), colors, car, heading, stamp)
        if self._guide:
            self._guide.follow(car, heading)

        self._empty_scans = 0 if len(cones) else self._empty_scans + 1
        if self._empty_scans > EMPTY_SCANS_BRIDGED:
            self._cones, self._finding = self._memory.believed(), Finding([])
            return Lane(reason=EMPTY)

        known = self._memory.believed()
        color_weight = self._color_trust.weight * (COLOR_BESIDE_ROUTE if self._guide_in_use else 1)
        guide = self._guide_in_use
        located = guide.locate(known.points) if guide and len(known.points) else None
        evidence = weigh(known, color_weight, self._route_costs(located) if located else None)
        self._held_sides.add_to(evidence, known)
        resumed = resumed_starts(self._finding.strips, self._cones, known, car, heading)
        scene = Scene(known.points.tolist(), evidence, car, heading, self._memory.well_seen_m)
        finding = self._search(known, scene, resumed)
        if guide and guide.fits and not guide.doubles_back and located and finding.whole:
            finding = self._through_crossing(finding, known, scene, resumed, located)
        self._cones, self._finding = known, finding
        self._learn_from_lane(stamp)
        if not self._finding.strips and not len(cones):
            return Lane(reason=EMPTY)
        obstacles = self._memory.obstacles(car)
        return lane_from_finding(self._finding, known.points, obstacles, self._goes_on(car))

    def sides(self) -> tuple[Floats, Floats]:
        """The left and the right cones: the lane's in driving order, then all others with a side.

        Those take the side of the route's present stretch that they lie on, or else their colour's.
        """
        points, leftness = self._cones.points, self._cones.left_votes
        if (guide := self._guide_in_use) and len(points):
            aside, _, alongside = guide.locate(points)
            leftness = aside * (alongside & (abs(aside) < self._parameters.max_lane_width / 2))
        left, right = self._finding.sides
        unused = np.ones(len(points), bool)
        unused[left + right] = False
        return (
            as_xy(np.append(points[left], points[unused & (leftness > 0)])),
            as_xy(np.append(points[right], points[unused & (leftness < 0)])),
        )

    @property
    def _guide_in_use(self) -> RouteGuide | None:
        return self._guide if self._guide and self._guide.is_on_route else None

    def _goes_on(self, car: complex) -> bool:
        if not self._finding.strips:
            return False
        last = self._finding.strips[-1]
        return self._memory.is_coming_into_view(self._cones.ids[last.cones[last.side]], car)

    def _route_costs(self, located: Located) -> Floats:
        aside, variance, alongside = located
        narrow, wide = USUAL_HALF_WIDTHS_M
        if self._finding.strips:
            wide = max(wide, self._finding.strips[0].width / 2)
        return np.where(alongside, route_costs(aside, variance, (narrow, wide)), np.inf)

    def _search(self, known: Cones, scene: Scene, starts: list[Strip]) -> Finding:
        search = LaneSearch(known.points, scene.evidence, self._widths, self._parameters.horizon)
        resumed = search.best_lane(starts, scene)
        if resumed.length > SHORT_LANE_M:
            return resumed
        starts = fresh_starts(known.points, scene.evidence, scene.car, scene.heading, self._widths)
        fresh = search.best_lane(starts, scene)
        if not resumed.strips:
            return fresh
        is_longer = fresh.length > resumed.length + FRESH_GAIN_M
        return fresh if is_longer and fresh.carries_on(resumed) else resumed

    def _through_crossing(
        self, finding: Finding, known: Cones, scene: Scene, starts: list[Strip], located: Located
    ) -> Finding:
        """The lane in the route's corridor, if that leads further along the route."""
        in_place = crossings.cones_in_place(
            located.aside, located.alongside, finding.whole[0].width
        )
        on_route = crossings.along_route(finding, in_place)
        if on_route and on_route[-1].length > LEARNING_REACH_M:
            return finding
        evidence = crossings.corridor_evidence(in_place, scene.evidence)
        starts = starts or fresh_starts(
            known.points, evidence, scene.car, scene.heading, self._widths
        )
        search = LaneSearch(
            known.points,
            evidence,
            self._widths,
            self._parameters.horizon,
            usable=in_place[LEFT] | in_place[RIGHT],
        )
        routed = search.best_lane(starts)
        is_long_enough = routed.length >= min(finding.length, LEARNING_REACH_M)
        return routed if is_long_enough and crossings.leads_further(routed, on_route) else finding

    def _learn_from_lane(self, stamp: float) -> None:
        near = [strip.cones for strip in self._finding.strips if strip.length < LEARNING_REACH_M]
        edges = np.array(near, int).reshape(-1, 2)
        # Or a car that waits would forget the cones beside it, and with them which lane it is in.
        self._memory.keep([self._cones.ids[cone] for cones in near for cone in cones], stamp)
        self._held_sides.learn([[self._cones.ids[cone] for cone in cones] for cones in near])
        self._color_trust.learn(self._cones.left_votes[edges])
        if guide := self._guide_in_use:
            if len(edges) >= MIN_EDGES_TO_LEARN:
                guide.learn_offset(self._cones.points[edges].sum(axis=1) / 2)
            if self._finding.length < LEARNING_REACH_M:
                guide.doubt()
