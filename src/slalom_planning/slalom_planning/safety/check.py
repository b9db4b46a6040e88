"""The last stage of planning. It trusts nothing about where a path came from."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from slalom_core import Floats, Vehicle
from slalom_planning.lanes.lane import Lane
from slalom_planning.paths.curve import STEP_M, Curve, distances_along, even_distances
from slalom_planning.paths.plan import PathParameters, Plan
from slalom_planning.paths.speeds import speed_profile, steering_ceiling
from slalom_planning.plane import Points, Pose, as_points, as_xy, place_and_heading
from slalom_planning.safety.outline import CONE_RADIUS_M, Outline
from slalom_planning.safety.passage import NEEDED_SHARE, SWERVE_M, Passage, PassageFinder

NO_POSE = "the pose is unknown, so the car plans from single scans at walking speed"
ENDS_AT_CAR = "the lane ends at the car"
CONE_BENEATH = (
    "a cone is seen inside the car's outline; if it is a part of the car, make the detector leave "
    "it out, as `min_cone_range` does"
)
NOT_FINITE = "the path, its speeds or the pose are not finite"

MAX_LENGTH_M = 300.0  # of a path; bounds the size of the sweep
MIN_STOP_GAP_M = 1.0  # before a cone, so that the sensor still sees whether it is taken away
SQUEEZE_SPEED = 2.0  # m/s where the outline all but touches a cone,
SQUEEZE_SPEED_PER_M = 40.0  # and more for each metre of clearance: tracking errors grow with speed
REACH_CHECK_M = 8.0  # the car has joined its path by then
BESIDE_PATH_M = 4.0  # a cone further from the path than this belongs to another part of the track


class SafetyCheck:
    """Holds a path to the cones and to the limits. Use one for each stream of paths: it remembers
    the side on which it has begun to pass a cone.
    """

    def __init__(self, parameters: PathParameters, vehicle: Vehicle) -> None:
        self._limits, self._outline = parameters, Outline(vehicle)
        self._passages = PassageFinder(self._outline)

    def hold(self, plan: Plan, lane: Lane, pose: Pose, margin: float | None = None) -> Plan:
        """The plan, moved aside where it passes a cone too closely and cut where that is no help.

        The plan begins at the car, and is in the lane's frame like `pose`. It may reach beyond the
        lane. Its speeds are lowered to the limits, and reach zero `stop_margin` before its end. Its
        points come back `spacing` apart. `margin` replaces the parameter `cone_margin`.
        """
        if not len(plan.xy):
            return plan
        shape = plan.xy.sum() + plan.heading.sum() + plan.curvature.sum() + sum(pose)
        if not math.isfinite(shape) or np.isnan(plan.speed).any():
            return Plan(reason=NOT_FINITE)
        given = Curve(as_points(plan.xy), np.unwrap(plan.heading), plan.curvature)
        along = distances_along(given.points)
        wanted = even_distances(min(along[-1], MAX_LENGTH_M), STEP_M)
        if len(wanted) < 2:
            return Plan(reason=plan.reason or ENDS_AT_CAR)
        ceiling = _speeds_at(wanted, along, plan.speed.clip(0, self._limits.max_speed))
        held = self.plan_along(given.at(wanted, along), lane, pose, ceiling=ceiling, margin=margin)
        reason = "; ".join(dict.fromkeys(filter(None, (held.reason, plan.reason))))
        blocked_by = held.blocked_by if len(held.blocked_by) else plan.blocked_by
        return replace(held, edges=plan.edges, reason=reason, blocked_by=blocked_by)

    def plan_along(
        self,
        curve: Curve,
        lane: Lane,
        pose: Pose,
        *,
        ceiling: Floats | float = math.inf,
        margin: float | None = None,
    ) -> Plan:
        """As `hold`, for a curve whose points are `STEP_M` apart. `ceiling` limits their speeds."""
        limits = self._limits
        margin = limits.cone_margin if margin is None else margin
        cones, (car, car_heading) = lane.cones, place_and_heading(pose)
        beneath = cones[self._outline.is_beneath((cones - car) / car_heading)]
        if len(beneath):  # a detour would clear it, but the car is not on that detour
            return Plan(reason=CONE_BENEATH, blocked_by=as_xy(beneath[:1]))
        passage = self._passages.find(curve, lane, cones, margin)
        curve, blocker = passage.curve.first(passage.free), passage.blocker
        if passage.free < 2:
            return _with_reason(Plan(), blocker, lane, pose)

        ceiling = np.minimum(ceiling, _squeeze_ceiling(passage, margin))[: passage.free]
        unavoidable = self._slow_to_reach(passage, cones, pose, ceiling)
        blocker = blocker if unavoidable is None else unavoidable
        if lane.pose_missing:
            ceiling = np.minimum(ceiling, limits.walking_speed)
        along = distances_along(curve.points)
        stop_gap = limits.stop_margin
        if blocker is not None:  # the path ends a front's length before the cone already
            stop_gap = max(stop_gap - self._outline.front_m - margin, MIN_STOP_GAP_M)
        ceiling = np.minimum(ceiling, steering_ceiling(along, curve.curvature, limits))
        ceiling[along > along[-1] - stop_gap - STEP_M / 10] = 0.0
        speed = speed_profile(along, curve.curvature, limits, ceiling)

        if limits.spacing != STEP_M or passage.shift.any():
            wanted = even_distances(along[-1], limits.spacing)
            if len(wanted) < 2:
                return _with_reason(Plan(reason=ENDS_AT_CAR), blocker, lane, pose)
            curve, ceiling = curve.at(wanted, along), _speeds_at(wanted, along, speed)
            ceiling[-1] = 0.0
            speed = speed_profile(wanted, curve.curvature, limits, ceiling)
        heading = (curve.heading + math.pi) % math.tau - math.pi
        plan = Plan(as_xy(curve.points), heading, curve.curvature, speed)
        return _with_reason(plan, blocker, lane, pose)

    def _slow_to_reach(
        self, passage: Passage, cones: Points, pose: Pose, ceiling: Floats
    ) -> complex | None:
        """The car need not be on its path yet. Lower `ceiling` until it can miss the cones from
        where it is, and return a cone that no steering can miss.
        """
        car, heading = place_and_heading(pose)
        local, outline, blocker = (cones - car) / heading, self._outline, None
        curve = passage.curve.first(min(passage.free, round(REACH_CHECK_M / STEP_M) + 1))
        is_ahead = (local.real > outline.guide_m) & (abs(local) < REACH_CHECK_M)
        offsets = cones[is_ahead] - curve.points[:, None]
        abreast = abs(offsets).argmin(axis=0)
        beside = offsets[abreast, np.arange(len(abreast))] * np.exp(-1j * curve.heading[abreast])
        loose = passage.loose.tolist()
        near = zip(cones[is_ahead].tolist(), abreast.tolist(), beside.tolist(), strict=True)
        for cone, index, place in near:
            if abs(place.real) > STEP_M or abs(place.imag) > BESIDE_PATH_M:
                continue
            # To brake hard in a bend, for a side that the car may graze, would do more harm.
            radius = CONE_RADIUS_M if cone in loose else 0.0
            side = math.copysign(1, place.imag)
            needed = outline.curvature_to_miss((cone - car) / heading, side, radius)
            if needed > outline.max_curvature:
                ceiling[:], blocker = 0.0, cone
            elif needed > 0 and abs(passage.shift[index]) > SWERVE_M:
                top = math.sqrt(self._limits.max_lateral_acceleration / needed)
                np.minimum(ceiling[: index + 1], top, out=ceiling[: index + 1])
        return blocker


def _squeeze_ceiling(passage: Passage, margin: float) -> Floats:
    is_tight = passage.clearance < NEEDED_SHARE * margin
    return np.where(
        is_tight, SQUEEZE_SPEED + SQUEEZE_SPEED_PER_M * passage.clearance.clip(0), np.inf
    )


def _speeds_at(wanted: Floats, along: Floats, speed: Floats) -> Floats:
    """Resample speeds as at constant acceleration. A stop comes no later than it did."""
    speeds: Floats = np.sqrt(np.interp(wanted, along, speed * speed))
    stops = along[1:][(speed[1:] == 0) & (speed[:-1] > 0)]
    speeds[np.searchsorted(wanted, stops + STEP_M / 10) - 1] = 0.0
    return speeds


def _with_reason(plan: Plan, blocker: complex | None, lane: Lane, pose: Pose) -> Plan:
    if blocker is None:
        return replace(plan, reason=plan.reason or NO_POSE) if lane.pose_missing else plan
    distance = abs(blocker - complex(pose[0], pose[1]))
    x, y = round(blocker.real, 1) + 0.0, round(blocker.imag, 1) + 0.0  # the sum turns -0 into 0
    reason = (
        f"a cone blocks the way at x = {x:.1f} m, y = {y:.1f} m, "
        f"{distance:.0f} m from the car, and there is no room to go round it"
    )
    return replace(
        plan,
        reason=f"{reason}; {NO_POSE}" if lane.pose_missing else reason,
        blocked_by=np.array([[blocker.real, blocker.imag]]),
    )
