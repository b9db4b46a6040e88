"""From a lane to a smooth, evenly spaced path with speeds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from slalom_core import Floats, Parameters, Transform, parameter
from slalom_planning.lanes.lane import Lane, triangulate_sides
from slalom_planning.paths.centre_line import centre_line, distances_along
from slalom_planning.paths.speeds import speed_profile
from slalom_planning.plane import Points, Pose, as_xy, place_and_heading


@dataclass(frozen=True)
class PathParameters(Parameters):
    spacing: float = parameter(0.5, "Distance between the path's points", "m", 0.05, 5)
    max_speed: float = parameter(12.0, "Top speed", "m/s", 0.1, 100)
    max_lateral_acceleration: float = parameter(6.0, "Limit in bends", "m/s²", 0.1, 50)
    max_acceleration: float = parameter(4.0, "Limit when speeding up", "m/s²", 0.1, 50)
    max_braking: float = parameter(5.0, "Limit when slowing down", "m/s²", 0.1, 50)
    max_curvature_rate: float = parameter(
        0.8,
        "Limit in S-bends: the steering's rate over the wheelbase, less a reserve",
        "1/(m·s)",
        0.01,
        100,
    )
    stop_margin: float = parameter(3.0, "Stop this far before the path's end", "m", 0, 20)
    walking_speed: float = parameter(1.5, "Top speed while the pose is unknown", "m/s", 0, 10)


@dataclass(frozen=True)
class Plan:
    """A path from the car onward. With no path, the arrays are empty."""

    xy: Floats = field(default_factory=lambda: np.empty((0, 2)))
    heading: Floats = field(default_factory=lambda: np.empty(0))
    curvature: Floats = field(default_factory=lambda: np.empty(0))  # positive to the left
    speed: Floats = field(default_factory=lambda: np.empty(0))
    edges: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))  # across the lane
    reason: str = ""  # why there is no path, or only a slow one

    def transformed(self, new_from_old: Transform) -> Plan:
        """The same plan in another frame, which may be tilted or upside down."""
        east, north = new_from_old.rotation[:2, :2] @ [np.cos(self.heading), np.sin(self.heading)]
        return replace(
            self,
            xy=new_from_old.apply_xy(self.xy),
            heading=np.arctan2(north, east),
            curvature=self.curvature * np.sign(new_from_old.rotation[2, 2]),
            edges=new_from_old.apply_xy(self.edges),
        )


class PathPlanner:
    def __init__(self, parameters: PathParameters | None = None) -> None:
        self._parameters = parameters or PathParameters()

    def plan(self, lane: Lane, pose: Pose) -> Plan:
        """`pose` is the car's, in the lane's frame."""
        limits, pose_missing = self._parameters, lane.pose_missing
        if not len(lane.edges) and not lane.reason:
            lane = triangulate_sides(lane.left, lane.right, pose)
        if not len(lane.edges):
            return Plan(reason=lane.reason)
        line = centre_line(lane, *place_and_heading(pose))
        lengths = distances_along(line)
        length = min(lengths[-1], lane.trusted_length) if len(line) else 0.0
        if length < limits.spacing:
            return Plan(reason="the lane ends at the car")
        along = np.arange(0, length + 1e-6, limits.spacing)
        points = np.interp(along, lengths, line)
        heading, curvature = _heading_and_curvature(points, limits.spacing)

        top = limits.walking_speed if pose_missing else limits.max_speed
        limit = np.sqrt(limits.max_lateral_acceleration / np.maximum(abs(curvature), 1e-9))
        twist = np.maximum(abs(curvature[1:] - curvature[:-1]) / limits.spacing, 1e-9)
        limit[1:] = np.minimum(limit[1:], limits.max_curvature_rate / twist)
        limit = np.where(along < along[-1] - limits.stop_margin, np.minimum(limit, top), 0.0)
        speed = speed_profile(along, limit, limits.max_acceleration, limits.max_braking)
        reason = "the pose is unknown: planning from single scans at walking pace" * pose_missing
        return Plan(as_xy(points), heading, curvature, speed, lane.edge_ends, reason)


def _heading_and_curvature(points: Points, spacing: float) -> tuple[Floats, Floats]:
    steps = points[1:] - points[:-1]
    steps = np.concatenate([steps[:1], steps, steps[-1:]])
    tangents, turns = steps[1:] + steps[:-1], steps[1:] * steps[:-1].conj()
    curvature = np.arctan2(turns.imag, turns.real) / spacing
    curvature[0], curvature[-1] = curvature[1], curvature[-2]
    return np.arctan2(tangents.imag, tangents.real), curvature
