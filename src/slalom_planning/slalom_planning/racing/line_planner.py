"""Plans along the lane's straightest line or the lap's racing line, and joins each to the last."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from slalom_core import Floats, Transform, Vehicle
from slalom_planning.lanes.lane import Lane, triangulate_sides
from slalom_planning.paths.centre_line import centre_line
from slalom_planning.paths.curve import STEP_M, Curve, distances_along, even_distances
from slalom_planning.paths.path_planner import PathPlanner
from slalom_planning.paths.plan import PathParameters, Plan
from slalom_planning.plane import Pose, as_points, place_and_heading
from slalom_planning.racing.lane_line import line_through_lane
from slalom_planning.racing.lap_optimiser import LapUpdates
from slalom_planning.racing.lap_stretch import EASING_M, LapStretch
from slalom_planning.racing.line import Line
from slalom_planning.safety.check import SafetyCheck
from slalom_planning.safety.outline import GUIDE_SHARE

# The lines are laid out with more room than the safety check asks for, so that the noise in one
# scan does not make the check move them.
EXTRA_MARGIN_M = 0.05
CHECKED_MARGIN_SHARE = 0.7
COMMITTED_S = 0.2  # from a scan until the steering can answer it
# A car further from its last path than this is planned for from where it is. A fast one is given
# more, because its controller is already steering it back.
MAX_STRAY_M, STRAY_PER_SPEED = 0.3, 0.1  # m, and m per m/s
CRAWL_SPEED = 1.0  # m/s, at which any path can be taken
SUDDEN = 0.85  # a new path that allows less than this share of the expected speed is a surprise
BRAKING_LENGTHS = 2.0  # in a plan, since a bend leaves only part of the grip for braking
MAX_BLOCKED_SCANS = 5  # the car brakes on the racing line this long, in case the cone is false
CHANGE_OVER_SHARE = 0.96  # of the expected speed, that the racing line must allow when it is taken


class LinePlanner:
    """Every plan has been through the safety check, against the cones that are seen now.

    Poses are the car's in the lane's frame, which must not jump. Speeds are the car's present one.
    """

    def __init__(self, limits: PathParameters, vehicle: Vehicle) -> None:
        self._limits, self._vehicle = limits, vehicle
        self._margin = limits.cone_margin + EXTRA_MARGIN_M
        self._guide_m = GUIDE_SHARE * vehicle.nose
        braking_m = limits.max_speed**2 / (2 * limits.max_braking)
        self._stretch_m = max(BRAKING_LENGTHS * braking_m, EASING_M) + limits.stop_margin
        self._safety, self._centre = SafetyCheck(limits, vehicle), PathPlanner(limits, vehicle)
        self._laps = LapUpdates(limits, vehicle, self._margin)
        self._stretch: LapStretch | None = None  # while the car is on a racing line
        self._blocked = 0  # scans in a row
        self._kept = Plan()  # the last path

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
        if lane.pose_missing:
            return self._centre.plan(lane, pose)
        if not len(lane.edges) and not lane.reason:
            lane = triangulate_sides(lane, pose)
        kept = self._kept_line(pose, speed)
        plan = self._through_lane(lane, pose, speed, kept or self._straight_on(pose))
        expected = min(speed, self._speed_soon(self._kept, pose, speed))
        allowed = self._speed_soon(plan, pose, speed)
        if kept and len(plan.xy) and speed > CRAWL_SPEED and allowed < SUDDEN * expected:
            # The car is too fast for the new path, so it slows down on the one that it is on.
            last = self._held(kept.as_curve(), lane, pose)
            if self._speed_soon(last, pose, speed) > allowed:
                self._keep(last)
                reason = plan.reason or last.reason
                return replace(last, speed=np.minimum(last.speed, allowed), reason=reason)
        return self._keep(plan)

    def along_lap(
        self, lane: Lane, pose: Pose, speed: float, cones: Floats, map_from_lane: Transform
    ) -> Plan | None:
        """Follow the racing line, on a map with `cones`. None if the car cannot, from here."""
        lap = self._laps.line
        if lap is None:
            return None
        if self._stretch is None or self._stretch.lap is not lap:
            stretch, kept = LapStretch(lap, self._laps.cones), self._kept_line(pose, speed)
            if kept and stretch.place_car(pose, cones, map_from_lane) and stretch.ease_from(kept):
                plan = self._held(stretch.ahead(self._stretch_m), lane, pose)
                if not len(plan.blocked_by) and self._allows(plan, pose, speed):
                    self._stretch = stretch
                    return self._keep(plan)
        if self._stretch is None or not self._stretch.place_car(pose, cones, map_from_lane):
            return None
        plan = self._held(self._stretch.ahead(self._stretch_m), lane, pose)
        self._blocked = self._blocked + 1 if len(plan.blocked_by) else 0
        return self._keep(plan) if self._blocked <= MAX_BLOCKED_SCANS else None

    def _through_lane(self, lane: Lane, pose: Pose, speed: float, kept: Line) -> Plan:
        if lane.reason:
            return Plan(reason=lane.reason)
        middle = centre_line(lane, *place_and_heading(pose))
        line = line_through_lane(
            lane,
            middle[distances_along(middle) <= lane.trusted_length] if len(middle) else middle,
            kept=kept,
            committed_m=self._committed_m(speed),
            limits=self._limits,
            vehicle=self._vehicle,
            margin=self._margin,
        )
        return self._held(line, lane, pose) if line else self._centre.plan(lane, pose)

    def _kept_line(self, pose: Pose, speed: float) -> Line | None:
        """What is left of the last path, if the car is on it."""
        car, heading = place_and_heading(pose)
        kept, points = self._kept, as_points(self._kept.xy)
        if not len(points):
            return None
        first = int(abs(points - car).argmin())
        tangents = np.exp(1j * kept.heading[first:])
        line = Line(points[first:], tangents, kept.curvature[first:], self._limits.spacing, False)
        aside = line.locate(np.array([car + self._guide_m * heading]))[1][0]
        is_on_it = abs(aside) < MAX_STRAY_M + STRAY_PER_SPEED * speed
        return line if is_on_it and line.along[-1] > self._vehicle.nose else None

    def _straight_on(self, pose: Pose) -> Line:
        car, heading = place_and_heading(pose)
        return Line.through(
            car + heading * np.linspace(0, self._vehicle.nose, 3), STEP_M, closed=False
        )

    def _committed_m(self, speed: float) -> float:
        """From the rear axle to where the guide point will be before a new plan takes effect."""
        return self._guide_m + COMMITTED_S * speed

    def _speed_soon(self, plan: Plan, pose: Pose, speed: float) -> float:
        """What a plan allows at the end of that distance."""
        if not len(plan.xy):
            return 0.0
        car, _ = place_and_heading(pose)
        first = int(abs(as_points(plan.xy) - car).argmin())
        soon = first + round(self._committed_m(speed) / self._limits.spacing)
        return float(plan.speed.take(soon, mode="clip"))

    def _held(self, curve: Curve, lane: Lane, pose: Pose) -> Plan:
        along = distances_along(curve.points)
        curve = curve.at(even_distances(along[-1], STEP_M), along)
        margin = CHECKED_MARGIN_SHARE * self._limits.cone_margin
        plan = self._safety.plan_along(curve, lane, pose, margin=margin)
        return replace(plan, edges=lane.edge_ends)

    def _keep(self, plan: Plan) -> Plan:
        """The controller brakes along the last path when a plan is empty, so that one stays."""
        if len(plan.xy):
            self._kept = plan
        return plan

    def _allows(self, plan: Plan, pose: Pose, speed: float) -> bool:
        """Whether the car can change over to the plan with no hard braking."""
        soon = speed + self._limits.max_acceleration * COMMITTED_S
        expected = min(soon, self._speed_soon(self._kept, pose, speed))
        return self._speed_soon(plan, pose, speed) >= CHANGE_OVER_SHARE * expected
