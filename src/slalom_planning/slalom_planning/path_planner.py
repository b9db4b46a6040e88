"""From a lane to a smooth, evenly spaced path with speeds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.interpolate import splev, splprep

from slalom_core import Floats, Parameters, Transform, parameter
from slalom_core.polyline import arc_lengths, cross
from slalom_planning.lane import Lane, Pose, triangulate_sides
from slalom_planning.speeds import speed_profile

MIDPOINT_SCATTER_M = 0.12


@dataclass(frozen=True)
class PathParameters(Parameters):
    spacing: float = parameter(0.5, "Distance between the path's points", "m", 0.05, 5)
    max_speed: float = parameter(12.0, "Top speed", "m/s", 0.1, 100)
    max_lateral_acceleration: float = parameter(6.0, "Limit in bends", "m/s²", 0.1, 50)
    max_acceleration: float = parameter(4.0, "Limit when speeding up", "m/s²", 0.1, 50)
    max_braking: float = parameter(5.0, "Limit when slowing down", "m/s²", 0.1, 50)
    stop_margin: float = parameter(2.2, "Stop this far before the path's end", "m", 0, 20)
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
        edges = lane.edge_ends
        points = np.vstack([pose[:2], edges.mean(axis=1)])
        points = points[np.r_[True, np.diff(arc_lengths(points)) > 1e-3]]
        along = arc_lengths(points)
        if along[-1] < limits.spacing:
            return Plan(reason="the lane ends at the car")
        degree = 3 if len(points) > 3 else 1
        spline, _ = splprep(points.T, u=along, k=degree, s=len(points) * MIDPOINT_SCATTER_M**2)
        dense = np.linspace(0, along[-1], 200)
        lengths = arc_lengths(np.transpose(splev(dense, spline)))
        along = np.arange(0, lengths[-1], limits.spacing)
        xy = np.transpose(splev(np.interp(along, lengths, dense), spline))
        if len(xy) < 2:
            return Plan(reason="the lane ends at the car")
        tangent = np.gradient(xy, limits.spacing, axis=0)
        curvature = cross(tangent, np.gradient(tangent, limits.spacing, axis=0))

        top = limits.walking_speed if pose_missing else limits.max_speed
        limit = np.sqrt(limits.max_lateral_acceleration / np.maximum(abs(curvature), 1e-9))
        limit = np.where(along < along[-1] - limits.stop_margin, np.minimum(limit, top), 0.0)
        speed = speed_profile(along, limit, limits.max_acceleration, limits.max_braking)
        reason = "the pose is unknown: planning from single scans at walking pace" * pose_missing
        return Plan(xy, np.arctan2(tangent[:, 1], tangent[:, 0]), curvature, speed, edges, reason)
