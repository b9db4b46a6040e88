"""The acceleration event: 75 m down a straight lane, then a stop in the braking lane."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from slalom_core import Floats, Vehicle
from slalom_core.polyline import arc_lengths
from slalom_driving.racing.events.event import EventPlanner, as_xy
from slalom_planning import Lane, PathParameters, PathPlanner, Plan, SafetyCheck, speed_profile

LENGTH_M = 75.0
FINISH_SLACK_M = 4.0  # full speed is kept this much longer, as the wheels may read 5% too far
MAX_STOPPING_M = 60.0  # the rules allow 100 m, and have allowed 75 m
BRAKING_SHARE = 0.8  # nothing is gained by braking at the limit
MAX_RUN_UP_M = 10.0  # to the first cones; in the rules it is 0.3 m, but simulators differ
STEP_M = 0.5

ON_SIDE_M = 0.5  # a cone this near a side's line is one of its cones
MIN_STRAIGHT_SHARE = 0.8  # of the lane's cones must be, or the lane is not straight
MIN_FITTED_M = 4.0  # of lane; a shorter stretch says little of its direction
MAX_GAP_M = 12.0  # between a side's cones, which stand 5 m apart: one may be missed


class AccelerationPlanner(EventPlanner):
    """It drives a straight line as far as it sees cones on both sides, and never further."""

    def __init__(self, limits: PathParameters, vehicle: Vehicle) -> None:
        super().__init__(limits, vehicle)
        self._safety, self._lane_planner = (
            SafetyCheck(limits, vehicle),
            PathPlanner(limits, vehicle),
        )
        self._start_line: tuple[complex, complex] | None = None  # its middle, and the way on
        self._braking = BRAKING_SHARE * limits.max_braking
        stopping_m = min(limits.max_speed**2 / (2 * self._braking), MAX_STOPPING_M)
        self._stop_at_m = LENGTH_M + FINISH_SLACK_M + stopping_m

    @property
    def _timing_lines_m(self) -> list[float]:
        return [0.0, LENGTH_M]

    def _plan(
        self,
        lane: Lane,
        pose: tuple[float, float, float],
        guide: complex,
        heading: complex,
        moved_m: float,
    ) -> Plan:
        self._progress_m += moved_m
        if not len(lane.edges):
            return Plan(reason=lane.reason or "there is no lane")
        straight = _fit_straight(lane, guide, heading)
        abreast, direction, seen_m = straight or (guide, heading, 0.0)
        if self._start_line is None:
            ahead = ((lane.left @ [1, 1j] - abreast) / direction).real
            run_up_m = min(max(float(ahead.min()), 0.0), MAX_RUN_UP_M)
            self._start_line = abreast + run_up_m * direction, direction
            self._progress_m = -run_up_m
        if straight is None:
            return self._ending_in_time(self._lane_planner.plan(lane, pose))
        along = np.arange(0.0, seen_m, STEP_M)
        line = Plan(
            xy=as_xy(abreast + along * direction),
            heading=np.full(len(along), np.angle(direction)),
            curvature=np.zeros(len(along)),
            speed=np.full(len(along), self._limits.max_speed),
            edges=lane.edge_ends,
        )
        return self._ending_in_time(self._safety.hold(line, lane, pose))

    def _whole_course(self) -> tuple[np.ndarray, Floats]:
        if self._start_line is None:
            return np.empty(0, complex), np.empty(0)
        along = np.arange(0.0, self._stop_at_m, STEP_M)
        ceiling = np.where(along > 0, self._ceiling(along), 0.0)
        speeds = speed_profile(along, np.zeros(len(along)), self._limits, ceiling)
        return self._start_line[0] + along * self._start_line[1], speeds

    def _ceiling(self, progress_m: Floats) -> Floats:
        speeds: Floats = np.sqrt(2 * self._braking * np.maximum(self._stop_at_m - progress_m, 0.0))
        return speeds

    def _ending_in_time(self, plan: Plan) -> Plan:
        if not len(plan.xy):
            return plan
        along = arc_lengths(plan.xy)
        ceiling = np.minimum(plan.speed, self._ceiling(self._progress_m + along))
        return replace(plan, speed=speed_profile(along, plan.curvature, self._limits, ceiling))


def _fit_straight(
    lane: Lane, guide: complex, heading: complex
) -> tuple[complex, complex, float] | None:
    """The lane's middle abreast of the car, its direction, and how far cones line both sides."""
    local = (np.vstack([lane.left, lane.right]) @ [1, 1j] - guide) / heading
    sides = np.repeat([1.0, -1.0], [len(lane.left), len(lane.right)])
    design, is_on_side = np.column_stack([np.ones(len(local)), local.real, sides]), sides != 0
    for _ in range(2):  # the second fit leaves out a stray cone, such as one at the lane's end
        if len(set(sides[is_on_side])) < 2 or np.ptp(local.real[is_on_side]) < MIN_FITTED_M:
            return None
        fit = np.linalg.lstsq(design[is_on_side], local.imag[is_on_side], rcond=None)[0]
        is_on_side = abs(design @ fit - local.imag) < ON_SIDE_M
    if is_on_side.mean() < MIN_STRAIGHT_SHARE:
        return None
    offset, slope, half_width = fit.tolist()
    abreast, direction = (
        guide + 1j * offset * heading,
        heading * (1 + 1j * slope) / math.hypot(1, slope),
    )
    cones = (lane.cones - abreast) / direction
    reaches = [
        _reach(cones.real[abs(cones.imag - y) < ON_SIDE_M]) for y in (half_width, -half_width)
    ]
    return abreast, direction, min(reaches)


def _reach(ahead: Floats) -> float:
    """How far a row of cones goes on from the car with no long gap."""
    ahead = np.sort(np.append(ahead[ahead > 0], [0.0, np.inf]))
    return float(ahead[(np.diff(ahead) > MAX_GAP_M).argmax()])
