"""From a lane to a smooth, evenly spaced path with speeds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from slalom_core import Vehicle
from slalom_planning.lanes.lane import Lane, triangulate_sides
from slalom_planning.paths.centre_line import centre_line
from slalom_planning.paths.curve import STEP_M, Curve, distances_along, even_distances
from slalom_planning.paths.plan import PathParameters, Plan
from slalom_planning.plane import Pose, place_and_heading
from slalom_planning.safety.check import ENDS_AT_CAR, SafetyCheck

__all__ = ["PathParameters", "PathPlanner", "Plan"]

NO_WAY_ON = "the lane ends here, or the cones do not show for certain how it goes on"


class PathPlanner:
    """Follows the middle of the lane, as far as the safety check allows."""

    def __init__(
        self, parameters: PathParameters | None = None, vehicle: Vehicle | None = None
    ) -> None:
        self._safety = SafetyCheck(parameters or PathParameters(), vehicle or Vehicle())

    def plan(self, lane: Lane, pose: Pose) -> Plan:
        """`pose` is the car's, in the lane's frame."""
        if not len(lane.edges) and not lane.reason:
            lane = triangulate_sides(lane, pose)
        if not len(lane.edges):
            return Plan(reason=lane.reason)
        line = centre_line(lane, *place_and_heading(pose))
        along = distances_along(line)
        length = min(along[-1], lane.trusted_length) if len(line) else 0.0
        if length < STEP_M:
            return Plan(reason=ENDS_AT_CAR)
        curve = Curve.through(np.interp(even_distances(length, STEP_M), along, line))
        plan = self._safety.plan_along(curve, lane, pose)
        reason = plan.reason or ("" if plan.speed.any() else NO_WAY_ON)
        return replace(plan, edges=lane.edge_ends, reason=reason)
