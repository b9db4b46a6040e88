"""The lane: what the classifier hands to the path planner."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from slalom_core import Floats, Ints
from slalom_planning.plane import Points, Pose, as_points, as_xy, place_and_heading
from slalom_planning.search import Evidence, LaneSearch
from slalom_planning.strips import Strip

NO_LANE = "no pair of left and right cones makes a lane ahead"

# For sides that come with no edges.
GIVEN_SIDE_EVIDENCE = 3.0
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

    @property
    def edge_ends(self) -> Floats:
        """(E, 2, 2): each edge's left and right cone."""
        return np.stack([self.left[self.edges[:, 0]], self.right[self.edges[:, 1]]], axis=1)


def lane_from_strips(strips: list[Strip], points: Points) -> Lane:
    if not strips:
        return Lane(reason=NO_LANE)
    lefts: dict[int, int] = {}
    rights: dict[int, int] = {}
    edges = [
        (lefts.setdefault(left, len(lefts)), rights.setdefault(right, len(rights)))
        for left, right in (strip.cones for strip in strips)
    ]
    return Lane(as_xy(points[list(lefts)]), as_xy(points[list(rights)]), np.array(edges))


def triangulate_sides(left: Floats, right: Floats, pose: Pose) -> Lane:
    """Order two unordered sides, and join them by edges. No cone changes its side."""
    points, first = np.unique(as_points(np.vstack([left, right])), return_index=True)
    is_left = first < len(left)
    evidence = Evidence(
        np.where(is_left, GIVEN_SIDE_EVIDENCE, -np.inf),
        np.where(is_left, -np.inf, GIVEN_SIDE_EVIDENCE),
        np.full(len(points), 2 * GIVEN_SIDE_EVIDENCE),
    )
    search = LaneSearch(points, evidence, GIVEN_WIDTHS_M, GIVEN_HORIZON_M)
    return lane_from_strips(search.best_lane(search.starts(*place_and_heading(pose))), points)
