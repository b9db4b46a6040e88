"""Autocross and trackdrive: explore the first lap, race the others, and stop after the finish."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from slalom_core import CLOCK_JUMP_S, Diagnostics, Floats, Transform, Vehicle, warnings_from
from slalom_core.polyline import arc_lengths
from slalom_driving.racing.laps import FinishLine, LapCounter
from slalom_driving.racing.mission import MissionParameters, MissionState
from slalom_localization import ConeMap
from slalom_planning import Lane, LinePlanner, PathParameters, Plan, speed_profile

# The rules allow 30 m. The rest is for the car's nose, and for drift if the loop is still open.
STOP_AFTER_M = 23.0
STOP_BRAKING_SHARE = 0.9  # the rest is in hand for the controller
STANDING_SPEED = 0.1  # m/s
REJOIN_S = 1.0  # the map and the scans must agree this long before the racing line is taken again

FINISHED = "the mission is finished"
DISAGREES = "the scans do not fit the map, so the car follows the lane that it sees"
OFF_LINE = "the racing line is blocked or out of reach, so the car follows the lane that it sees"


class RacePlanner:
    """The planner of the path stage for the missions that drive laps.

    Lanes and poses must be in a frame that does not jump. With no map, every lap is driven like
    the first, and laps are counted in that frame.
    """

    def __init__(
        self, mission: MissionParameters, limits: PathParameters, vehicle: Vehicle
    ) -> None:
        self.state = MissionState.READY
        self._laps_wanted = mission.laps if mission.mission == "trackdrive" else 1
        self._limits, self._lines = limits, LinePlanner(limits, vehicle)
        self._laps, self._finish = LapCounter(), FinishLine()
        self._map = ConeMap()
        self._map_from_lane = Transform.identity()  # not used unless the scans agree
        self._agrees, self._disagreed_at = False, -math.inf
        self._last: tuple[float, float, float] | None = None  # the car's stamp, x and y
        self._speed = 0.0
        self._has_raced = False
        self._warning: str | None = None

    @property
    def lap_times(self) -> list[float]:
        """Of the laps completed, in seconds."""
        return self._laps.lap_times

    @property
    def racing_line(self) -> Floats:
        """(N, 3): x and y in the map's frame, and the speed. Empty until a lap is optimised."""
        return self._lines.racing_line

    def set_map(self, cone_map: ConeMap, map_from_lane: Transform, agrees: bool) -> None:
        """Call before each plan. `agrees` says whether the latest scans fit the map."""
        is_restarted = cone_map.revision < self._map.revision
        if is_restarted or (self._map.closed and not cone_map.closed):
            self._lines.forget_lap()
        self._map, self._map_from_lane = cone_map, map_from_lane
        self._agrees = agrees and len(cone_map.cones) > 0
        if is_restarted:
            self._finish.lose_map()
        if self._agrees:
            self._finish.follow_map(Transform.from_xy_yaw(*cone_map.start), map_from_lane)

    def plan(self, lane: Lane, pose: tuple[float, float, float], stamp: float) -> Plan:
        """`pose` is the car's in the lane's frame, at the scan's `stamp`."""
        if self.state is MissionState.FINISHED:
            return Plan(reason=FINISHED)
        if not math.isfinite(sum(pose) + stamp):
            return Plan(reason="the pose or the stamp is not finite")
        if lane.pose_missing:
            if self.state is MissionState.STOPPING:  # nothing says how much room is left
                return Plan(reason=FINISHED)
            return self._lines.along_lane(lane, pose, self._speed)

        start_from_lane = self._finish.start_from_lane(pose)
        self._follow_car(pose, stamp, start_from_lane)
        plan = self._along_lap(lane, pose, stamp)
        self.state = self._next_state(is_on_lap=plan is not None)
        if self.state is MissionState.FINISHED:
            return Plan(reason=FINISHED)
        plan = plan or self._lines.along_lane(lane, pose, self._speed)
        return self._stopped_after_finish(plan, start_from_lane)

    def diagnostics(self, now: float) -> Diagnostics:
        return warnings_from(mission=self._warning if self.state is MissionState.FALLBACK else None)

    @property
    def _laps_left(self) -> int:
        return self._laps_wanted - len(self.lap_times)

    def _follow_car(
        self, pose: tuple[float, float, float], stamp: float, start_from_lane: Transform
    ) -> None:
        """Measure the car's speed, and count its laps."""
        last_stamp, *last_place = self._last or (stamp, *pose[:2])
        if stamp < last_stamp - CLOCK_JUMP_S:
            self._laps.shift_clock(stamp - last_stamp)
            self._disagreed_at += stamp - last_stamp
        moved_m = math.dist(last_place, pose[:2])
        self._last = stamp, pose[0], pose[1]
        if stamp > last_stamp:
            self._speed = moved_m / (stamp - last_stamp)
        if not self._laps.is_running and self._speed > STANDING_SPEED:
            self._laps.begin(last_stamp)
        if self._laps_left > 0:
            self._laps.update(start_from_lane @ Transform.from_xy_yaw(*pose), moved_m, stamp)
        else:
            self._laps.since_line_m += moved_m

    def _along_lap(self, lane: Lane, pose: tuple[float, float, float], stamp: float) -> Plan | None:
        """The racing line, if there is one and the scans bear it out."""
        self._warning = None
        if not self._map.closed:
            return None
        if not (self._agrees and len(lane.cones)):
            self._disagreed_at = stamp
        if stamp < self._disagreed_at + REJOIN_S:
            self._warning = DISAGREES if self._has_raced or not self._agrees else None
            return None
        if self._laps_left > 0:
            self._lines.optimise(self._map.cones, self._map.driven)
        plan = self._lines.along_lap(lane, pose, self._speed, self._map.cones, self._map_from_lane)
        self._has_raced |= plan is not None
        self._warning = OFF_LINE if self._has_raced else None
        return plan

    def _next_state(self, *, is_on_lap: bool) -> MissionState:
        if self._laps_left <= 0:
            return MissionState.STOPPING if self._speed > STANDING_SPEED else MissionState.FINISHED
        if not self._laps.is_running:
            return MissionState.READY
        if is_on_lap:
            return MissionState.RACING
        return MissionState.FALLBACK if self._warning else MissionState.EXPLORING

    def _stopped_after_finish(self, plan: Plan, start_from_lane: Transform) -> Plan:
        """Lower the speeds, before the finish too if the brakes need that."""
        if self._laps_left > 1 or not len(plan.xy):
            return plan
        to_finish = -self._laps.since_line_m
        if self._laps_left == 1:
            to_finish = self._laps.distance_to_line(start_from_lane.apply_xy(plan.xy))
        along = arc_lengths(plan.xy)
        to_stop = np.maximum(to_finish + STOP_AFTER_M - along, 0.0)
        braking = STOP_BRAKING_SHARE * self._limits.max_braking
        ceiling = np.minimum(plan.speed, np.sqrt(2 * braking * to_stop))
        return replace(plan, speed=speed_profile(along, plan.curvature, self._limits, ceiling))
