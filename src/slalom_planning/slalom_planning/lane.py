"""The lane: what the classifier hands to the path planner."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import Delaunay, QhullError

from slalom_core import Floats, Ints
from slalom_core.polyline import cross

Pose = tuple[float, float, float]  # x, y, yaw

MAX_EDGE_M = 9.0  # the diagonal of a wide lane with a cone missing
MAX_FIRST_EDGE_M = 8.0  # from the car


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


def triangulate_sides(left: Floats, right: Floats, pose: Pose) -> Lane:
    """Order two unordered sides by walking the Delaunay triangles between them from the car."""
    cones = np.vstack([left, right]) - pose[:2]
    try:
        triangles = Delaunay(cones).simplices.tolist()
    except (QhullError, ValueError):
        return Lane(reason="too few cones to triangulate")

    # Anticlockwise, a triangle is entered by its left-to-right edge and left by its right-to-left.
    following = {}
    for triangle in triangles:
        sides = list(zip(triangle, triangle[1:] + triangle[:1], strict=True))
        entries = [(a, b) for a, b in sides if a < len(left) <= b]
        if entries:
            following[entries[0]] = next((b, a) for a, b in sides if b < len(left) <= a)

    def is_short(edge: tuple[int, int]) -> bool:
        return bool(np.hypot(*(cones[edge[0]] - cones[edge[1]])) < MAX_EDGE_M)

    heading = np.array([np.cos(pose[2]), np.sin(pose[2])])
    starts = {
        (a, b): np.hypot(*(cones[a] + cones[b])) / 2
        for a, b in following
        if is_short((a, b))
        and cross(heading, cones[a] - cones[b]) > 0
        and (cones[a] + cones[b]) @ heading > 0
    }
    if not starts or min(starts.values()) > MAX_FIRST_EDGE_M:
        return Lane(reason="no pair of left and right cones lies ahead")
    strip = [min(starts, key=starts.__getitem__)]
    while (edge := following.get(strip[-1])) and edge != strip[0] and is_short(edge):
        strip.append(edge)

    lefts, rights = (list(dict.fromkeys(side)) for side in zip(*strip, strict=True))
    edges = np.array([(lefts.index(a), rights.index(b)) for a, b in strip])
    return Lane(cones[lefts] + pose[:2], cones[rights] + pose[:2], edges)
