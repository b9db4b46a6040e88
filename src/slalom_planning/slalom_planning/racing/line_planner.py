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
from slalom_planning.paths.speeds import speed_profile
from slalom_planning.plane import Pose, as_points, as_xy, place_and_heading
from slalom_planning.racing.lane_line import line_through_lane
from slalom_planning.racing.lap_optimiser import LapUpdates
from slalom_planning.racing.lap_stretch import EASING_M, LapStretch
from slalom_planning.racing.last_path import LastPath, easing
from slalom_planning.safety.check import SafetyCheck

# The lines are laid out with more room than the safety check asks for, so that the noise in one
# scan does not make the check move them.
EXTRA_MARGIN_M = 0.05
CHECKED_MARGIN_SHARE = 0.7
CRAWL_SPEED = 1.0  # m/s, at which any path can be taken
SUDDEN = 0.85  # a new path that allows less than this share of the expected speed is a surprise
# A false lane lasts a scan or two. One that contradicts the last path for longer is believed, since
# that path may have come from the false one.
MAX_CONTRADICTED_SCANS = 2
# With no map a bend may turn out tighter than it first looked, so some grip is kept in reserve.
LANE_LATERAL_SHARE, LANE_BRAKING_SHARE = 0.9, 0.8
MAX_JOLT_M = 0.03  # a detour that moves the path under the car by more is eased in,
JOLT_EASING_M = 10.0  # over this distance
BRAKING_LENGTHS = 2.0  # in a plan, since a bend leaves only part of the grip for braking
MAX_BLOCKED_SCANS = 5  # the car brakes on the racing line this long, in case the cone is false
MAPPED_WITHIN_M = 1.0  # of a mapped cone, a detection is that cone
CHANGE_OVER_SHARE = 0.96  # of the expected speed, that the racing line must allow when it is taken


class LinePlanner:
    """Every plan has been through the safety check, against the cones that are seen now.

    Poses are the car's in the lane's frame, which must not jump. Speeds are the car's present one.
    """

    def __init__(self, limits: PathParameters, vehicle: Vehicle) -> None:
        self._limits, self._vehicle = limits, vehicle
        self._margin = limits.cone_margin + EXTRA_MARGIN_M
        self._cautious = replace(
            limits,
            max_lateral_acceleration=LANE_LATERAL_SHARE * limits.max_lateral_acceleration,
            max_braking=LANE_BRAKING_SHARE * limits.max_braking,
        )
        braking_m = limits.max_speed**2 / (2 * limits.max_braking)
        self._stretch_m = max(BRAKING_LENGTHS * braking_m, EASING_M) + limits.stop_margin
        self._safety, self._centre = SafetyCheck(limits, vehicle), PathPlanner(limits, vehicle)
        self._laps = LapUpdates(limits, vehicle, self._margin)
        self._stretch: LapStretch | None = None  # while the car is on a racing line
        self._blocked = self._contradicted = 0  # scans in a row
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
        last = LastPath(self._kept, pose, speed, self._limits, self._vehicle)
        plan = self._with_reserve(self._through_lane(lane, pose, last))
        allowed = last.speed_allowed(plan)
        self._contradicted = self._contradicted + 1 if last.is_contradicted(plan) else 0
        if self._contradicted > MAX_CONTRADICTED_SCANS:  # even too fast, the new way is the safer
            self._contradicted = 0
            return self._keep(plan)
        if self._contradicted:  # slowing down gives the lane time to settle
            allowed = min(allowed, CRAWL_SPEED / 2)
        is_too_fast = speed > CRAWL_SPEED and allowed < SUDDEN * min(speed, last.expected_speed)
        if is_too_fast and last.line and len(plan.xy):  # slow down on the path that the car is on
            old = self._held(last.line.as_curve(), lane, pose)
            if last.speed_allowed(old) > allowed:
                self._keep(old)
                slower = np.minimum(old.speed, allowed)
                return replace(old, speed=slower, reason=plan.reason or old.reason)
        return self._keep(plan)

    def along_lap(
        self, lane: Lane, pose: Pose, speed: float, cones: Floats, map_from_lane: Transform
    ) -> Plan | None:
        """Follow the racing line, on a map with `cones`. None if the car cannot, from here."""
        lap = self._laps.line
        if lap is None:
            return None
        lane = _without_false_detections(lane, cones, map_from_lane)
        last = LastPath(self._kept, pose, speed, self._limits, self._vehicle)
        if last.line and (self._stretch is None or self._stretch.lap is not lap):
            stretch = LapStretch(lap, self._laps.cones)
            if stretch.place_car(pose, cones, map_from_lane) and stretch.ease_from(last.line):
                plan = self._joined(stretch.ahead(self._stretch_m), lane, pose, last)
                is_gentle = last.speed_allowed(plan) >= CHANGE_OVER_SHARE * last.expected_speed
                if is_gentle and len(plan.xy) and not len(plan.blocked_by):
                    self._stretch = stretch
                    return self._keep(plan)
        if self._stretch is None or not self._stretch.place_car(pose, cones, map_from_lane):
            return None
        plan = self._joined(self._stretch.ahead(self._stretch_m), lane, pose, last)
        self._blocked = self._blocked + 1 if len(plan.blocked_by) else 0
        return self._keep(plan) if self._blocked <= MAX_BLOCKED_SCANS else None

    def _through_lane(self, lane: Lane, pose: Pose, last: LastPath) -> Plan:
        if lane.reason:
            return Plan(reason=lane.reason)
        middle = centre_line(lane, *place_and_heading(pose))
        curve = line_through_lane(
            lane,
            middle[distances_along(middle) <= lane.trusted_length] if len(middle) else middle,
            kept=last.line_or_heading(),
            committed_m=last.committed_m,
            limits=self._limits,
            vehicle=self._vehicle,
            margin=self._margin,
        )
        return self._joined(curve, lane, pose, last) if curve else self._centre.plan(lane, pose)

    def _with_reserve(self, plan: Plan) -> Plan:
        """The stop at the lane's end needs none: it is a reserve itself."""
        if not len(plan.xy):
            return plan
        along = distances_along(as_points(plan.xy))
        for_bends = speed_profile(along, plan.curvature, self._cautious)
        return replace(plan, speed=np.minimum(plan.speed, for_bends))

    def _joined(self, curve: Curve, lane: Lane, pose: Pose, last: LastPath) -> Plan:
        """A detour round a far cone may reach back to the car, which cannot jump sideways."""
        plan = self._held(curve, lane, pose)
        points, spacing = as_points(plan.xy), self._limits.spacing
        if not (last.line and len(points)) or abs(points[0] - curve.points[0]) < MAX_JOLT_M:
            return plan
        offsets = easing(last.line, points[: round(JOLT_EASING_M / spacing)], spacing)
        if offsets is None or len(plan.blocked_by):
            return plan
        detour = Curve(points, np.unwrap(plan.heading), plan.curvature)
        eased = self._held(
            detour.shifted(np.pad(offsets, (0, len(points) - len(offsets)))), lane, pose
        )
        return plan if len(eased.blocked_by) else eased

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


def _without_false_detections(lane: Lane, mapped: Floats, map_from_lane: Transform) -> Lane:
    """The search may take a cone that was seen once into a side. If the map does not have it
    either, it must not push the car off a line that leaves no grip to spare.
    """
    if not len(lane.obstacles):  # nothing tells which of the sides' cones are confirmed
        return lane
    sides = as_points(np.concatenate([lane.left, lane.right]))
    unconfirmed = sides[(sides[:, None] != as_points(lane.obstacles)).all(axis=1)]
    on_map = as_points(map_from_lane.apply_xy(as_xy(unconfirmed)))
    is_mapped = (abs(on_map[:, None] - as_points(mapped)) < MAPPED_WITHIN_M).any(axis=1)
    return lane if is_mapped.all() else lane.without(unconfirmed[~is_mapped])
