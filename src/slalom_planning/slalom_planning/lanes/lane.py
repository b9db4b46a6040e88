"""The lane: what the classifier hands to the path planner."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from slalom_core import Floats, Ints
from slalom_planning.lanes.evidence import Evidence
from slalom_planning.lanes.finding import Finding
from slalom_planning.lanes.search import LaneSearch
from slalom_planning.lanes.starts import fresh_starts
from slalom_planning.plane import Points, Pose, as_points, as_xy, place_and_heading

NO_LANE = "no pair of left and right cones ahead makes a lane of a width that is allowed"

# For sides that come with no edges.
GIVEN_SIDE_EVIDENCE, GIVEN_SOLID = 3.0, 6.0
GIVEN_WIDTHS_M = (1.0, 12.0)
GIVEN_HORIZON_M = 40.0


@dataclass(frozen=True)
class Lane:
    left: Floats = field(default_factory=lambda: np.empty((0, 2)))  # in driving order
    right: Floats = field(default_factory=lambda: np.empty((0, 2)))
    # (E, 2) indices into `left` and `right`, in driving order; empty for bare sides
    edges: Ints = field(default_factory=lambda: np.empty((0, 2), int))
    reason: str = ""  # why there is no lane
    pose_missing: bool = False  # if so, the lane is in the vehicle's own frame
    trusted_length: float = math.inf  # m from the car; the path must end there at the latest
    # (N, 2): every cone that is believed to be real, whether or not the lane uses it
    obstacles: Floats = field(default_factory=lambda: np.empty((0, 2)))
    goes_on: bool = False  # it ends only because the sensor sees no further
    # (E,): the lane's width at each edge, which may cross it at a slant; empty if not known
    widths: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def cones(self) -> Points:
        """The sides and the obstacles, each cone once."""
        points = as_points(np.concatenate([self.left, self.right, self.obstacles]))
        return np.array(list(dict.fromkeys(points.tolist())), complex)

    @property
    def edge_ends(self) -> Floats:
        """(E, 2, 2): each edge's left and right cone."""
        return np.hstack([self.left[self.edges[:, 0]], self.right[self.edges[:, 1]]]).reshape(
            -1, 2, 2
        )

    def without(self, cones: Points) -> Lane:
        """Less these side cones, whose edges move to the cone before. No side is left empty."""
        sides, edges = [self.left, self.right], self.edges.copy()
        for number, side in enumerate(sides):
            kept = (as_points(side)[:, None] != cones).all(axis=1)
            if kept.any():
                sides[number] = side[kept]
                edges[:, number] = np.maximum(kept.cumsum() - 1, 0)[edges[:, number]]
        return replace(self, left=sides[0], right=sides[1], edges=edges)


def lane_from_finding(
    finding: Finding, points: Points, obstacles: Floats, goes_on: bool = False
) -> Lane:
    if not finding.strips:
        return Lane(reason=NO_LANE, obstacles=obstacles)
    left, right = finding.sides
    edges = [(left.index(s.cones[0]), right.index(s.cones[1])) for s in finding.strips]
    sides = as_xy(points[left]), as_xy(points[right])
    return Lane(
        *sides,
        np.array(edges),
        trusted_length=finding.trusted_m,
        obstacles=obstacles,
        goes_on=goes_on,
        widths=np.array([strip.width for strip in finding.strips]),
    )


def triangulate_sides(lane: Lane, pose: Pose) -> Lane:
    """Order two unordered sides, and join them by edges. No cone changes its side."""
    points, first = np.unique(as_points(np.vstack([lane.left, lane.right])), return_index=True)
    is_left = first < len(lane.left)
    sides = np.where([is_left, ~is_left], GIVEN_SIDE_EVIDENCE, -np.inf)
    evidence = Evidence(sides.tolist(), [GIVEN_SOLID] * len(points))
    starts = fresh_starts(points, evidence, *place_and_heading(pose), GIVEN_WIDTHS_M)
    finding = LaneSearch(points, evidence, GIVEN_WIDTHS_M, GIVEN_HORIZON_M).best_lane(starts)
    ordered = lane_from_finding(finding, points, obstacles=as_xy(lane.cones))
    return replace(ordered, pose_missing=lane.pose_missing)
