"""Plans along the lane's straightest line or the lap's racing line, and joins each to the last."""

from __future__ import annotations

import cmath
from dataclasses import replace

import numpy as np

from slalom_core import Floats, Transform, Vehicle
from slalom_planning.lanes.lane import Lane, triangulate_sides
from slalom_planning.paths.centre_line import centre_line
from slalom_planning.paths.curve import STEP_M, Curve, distances_along, even_distances
from slalom_planning.paths.path_planner import PathPlanner
from slalom_planning.paths.plan import PathParameters, Plan
from slalom_planning.plane import Points, Pose, as_points, as_xy, place_and_heading
from slalom_planning.racing.lane_line import line_through_lane
from slalom_planning.racing.lap_optimiser import LapUpdates
from slalom_planning.racing.lap_stretch import LapStretch
from slalom_planning.safety.check import SafetyCheck
from slalom_planning.safety.outline import GUIDE_SHARE

# The lines are laid out with more room than the safety check asks for, so that the noise in one
# scan does not make the check move them.
EXTRA_MARGIN_M = 0.05
CHECKED_MARGIN_SHARE = 0.7
COMMITTED_S = 0.2  # from a scan until the steering can answer it
MAX_STRAY_M = 0.4  # a car further from its last line is planned for from where it is
BRAKING_LENGTHS = 2.0  # in a plan, since a bend leaves only part of the grip for braking
MAX_BLOCKED_SCANS = 5  # the car brakes on the racing line this long, in case the cone is false
SPEED_TOLERANCE = 0.9  # of the top speed; a line that allows this much is no reason to wait


class LinePlanner:
    """Every plan has been through the safety check, against the cones that are seen now.

    Poses are the car's in the lane's frame, which must not jump. Speeds are the car's present one.
    """

    def __init__(self, limits: PathParameters, vehicle: Vehicle) -> None:
        self._limits, self._vehicle = limits, vehicle
        self._margin = limits.cone_margin + EXTRA_MARGIN_M
        self._guide_m = GUIDE_SHARE * vehicle.nose
        self._safety, self._centre = SafetyCheck(limits, vehicle), PathPlanner(limits, vehicle)
        self._laps = LapUpdates(limits, vehicle, self._margin)
        self._stretch: LapStretch | None = None  # while the car is on a racing line
        self._blocked = 0  # scans in a row
        self._kept: Points = np.empty(0, complex)  # the last path

    @property
    def racing_line(self) -> Floats:
        """(N, 3): x and y in the map's frame, and the speed. Empty until a lap is optimised."""
        return self._laps.table

    def optimise(self, cones: Floats, driven: Floats) -> None:
        """Do a few milliseconds of work on the racing line of a closed map, if it needs any."""
        self._laps.advance(cones, driven)

    def forget_lap(self) -> None:
        """The map's loop has turned out not to be closed."""
        self._laps, self._stretch = LapUpdates(self._limits, self._vehicle, self._margin), None

    def along_lane(self, lane: Lane, pose: Pose, speed: float) -> Plan:
        """Use the width of the lane that is seen, with no map."""
        self._stretch = None
        if not len(lane.edges) and not lane.reason:
            lane = triangulate_sides(lane, pose)
        if lane.reason:
            return Plan(reason=lane.reason)
        line = None if lane.pose_missing else self._through_lane(lane, pose, speed)
        if line is None:
            self._kept = np.empty(0, complex)
            return self._centre.plan(lane, pose)
        return self._keep(self._held(line, lane, pose))

    def along_lap(
        self, lane: Lane, pose: Pose, speed: float, map_from_lane: Transform
    ) -> Plan | None:
        """Follow the racing line. None if there is none, or the car cannot take it from here."""
        lap = self._laps.line
        if lap is None:
            return None
        if self._stretch is None or self._stretch.lap is not lap:
            stretch = LapStretch(lap)
            kept = as_points(map_from_lane.apply_xy(as_xy(self._kept_line(pose))))
            if stretch.ease_from(kept, *_place_on_map(pose, map_from_lane)):
                plan = self._along_stretch(stretch, lane, pose, map_from_lane)
                if plan and not len(plan.blocked_by) and self._allows(plan, speed):
                    self._stretch = stretch
                    return self._keep(plan)
        if self._stretch is None:
            return None
        plan = self._along_stretch(self._stretch, lane, pose, map_from_lane)
        self._blocked = self._blocked + 1 if plan and len(plan.blocked_by) else 0
        return self._keep(plan) if plan and self._blocked <= MAX_BLOCKED_SCANS else None

    def _through_lane(self, lane: Lane, pose: Pose, speed: float) -> Curve | None:
        middle = centre_line(lane, *place_and_heading(pose))
        return line_through_lane(
            lane,
            middle[distances_along(middle) <= lane.trusted_length] if len(middle) else middle,
            kept=self._kept_line(pose),
            committed_m=self._guide_m + COMMITTED_S * speed,
            limits=self._limits,
            vehicle=self._vehicle,
            margin=self._margin,
        )

    def _along_stretch(
        self, stretch: LapStretch, lane: Lane, pose: Pose, map_from_lane: Transform
    ) -> Plan | None:
        limits = self._limits
        braking_m = limits.max_speed**2 / (2 * limits.max_braking)
        length = BRAKING_LENGTHS * braking_m + limits.stop_margin + self._vehicle.nose
        curve = stretch.ahead(*_place_on_map(pose, map_from_lane), length)
        if curve is None:
            return None
        origin, turn = place_and_heading(map_from_lane.as_xy_yaw())
        points, heading = (curve.points - origin) / turn, curve.heading - cmath.phase(turn)
        return self._held(Curve(points, heading, curve.curvature), lane, pose)

    def _kept_line(self, pose: Pose) -> Points:
        """The last path while the car is on it, or else the way that the car points."""
        car, heading = place_and_heading(pose)
        if len(self._kept) > 2:
            ranges = abs(self._kept - (car + self._guide_m * heading))
            if ranges[:-1].min() < MAX_STRAY_M + self._limits.spacing / 2:
                return self._kept
        return car + heading * np.linspace(0.0, self._vehicle.nose, 5)

    def _held(self, curve: Curve, lane: Lane, pose: Pose) -> Plan:
        along = distances_along(curve.points)
        curve = curve.at(even_distances(along[-1], STEP_M), along)
        margin = CHECKED_MARGIN_SHARE * self._limits.cone_margin
        plan = self._safety.plan_along(curve, lane, pose, margin=margin)
        return replace(plan, edges=lane.edge_ends)

    def _keep(self, plan: Plan) -> Plan:
        self._kept = as_points(plan.xy)
        return plan

    def _allows(self, plan: Plan, speed: float) -> bool:
        """Whether the car is slow enough for the plan, as far as it is committed already."""
        limits = self._limits
        committed = round((self._guide_m + COMMITTED_S * speed) / limits.spacing)
        soon = speed + limits.max_acceleration * COMMITTED_S / 2
        wanted = min(soon, max(speed, limits.max_speed) * SPEED_TOLERANCE)
        return len(plan.xy) > committed and bool(plan.speed[: committed + 1].min() > wanted)


def _place_on_map(pose: Pose, map_from_lane: Transform) -> tuple[complex, complex]:
    return place_and_heading((map_from_lane @ Transform.from_xy_yaw(*pose)).as_xy_yaw())
