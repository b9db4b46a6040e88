"""What the events share: a course of known length, which is driven once and ends in a stop."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from slalom_core import CLOCK_JUMP_S, Diagnostic, Diagnostics, Floats, Transform, Vehicle
from slalom_driving.control.controller import GUIDE_SHARE
from slalom_driving.racing.mission import LapTimer, MissionState, crossing_stamp
from slalom_localization import ConeMap
from slalom_planning import Lane, PathParameters, Plan

FINISHED = "the mission is finished"
STANDING_SPEED = 0.1  # m/s


class EventPlanner(ABC):
    """A `MissionPlanner` that steers by the remembered cones, and needs no map.

    Points are complex numbers, x + iy, in the lane's frame, which must not jump.
    """

    def __init__(self, limits: PathParameters, vehicle: Vehicle) -> None:
        self.state = MissionState.READY
        self.racing_line: Floats = np.empty((0, 3))  # x and y in the map's frame, and the speed
        self._limits, self._guide_m = limits, GUIDE_SHARE * vehicle.nose
        self._timer = LapTimer()
        self._map_from_lane = Transform.identity()
        self._last: tuple[float, complex] | None = None  # the guide point, and when it was there
        self._progress_m = -math.inf  # of the guide point, along the course from the start line
        self._lines_crossed = 0
        self._error: str | None = None

    @property
    def lap_times(self) -> list[float]:
        return self._timer.lap_times

    def set_map(self, cone_map: ConeMap, map_from_lane: Transform, agrees: bool) -> None:
        self._map_from_lane = map_from_lane

    def plan(self, lane: Lane, pose: tuple[float, float, float], stamp: float) -> Plan:
        if self.state is MissionState.FINISHED:
            return Plan(reason=FINISHED)
        if lane.pose_missing or not math.isfinite(sum(pose) + stamp):
            return Plan(reason="the pose is unknown, so the car's place on the course is too")
        heading = complex(math.cos(pose[2]), math.sin(pose[2]))
        guide = complex(pose[0], pose[1]) + self._guide_m * heading
        last_stamp, last_guide = self._last or (stamp, guide)
        if stamp < last_stamp - CLOCK_JUMP_S:
            self._timer.shift_clock(stamp - last_stamp)
            last_stamp = stamp
        self._last, before_m = (stamp, guide), self._progress_m
        plan = self._plan(lane, pose, guide, heading, moved_m=abs(guide - last_guide))
        self._time_laps((last_stamp, stamp), before_m)
        if not len(self.racing_line):
            self._draw_course()
        if stamp > last_stamp:
            self.state = self._next_state(abs(guide - last_guide) / (stamp - last_stamp))
        return Plan(reason=FINISHED) if self.state is MissionState.FINISHED else plan

    def diagnostics(self, now: float) -> Diagnostics:
        return {"mission": Diagnostic(self._error, is_error=True)} if self._error else {}

    @property
    @abstractmethod
    def _timing_lines_m(self) -> Sequence[float]:
        """Along the course. The first is the start line and the last the finish line."""

    @abstractmethod
    def _plan(
        self,
        lane: Lane,
        pose: tuple[float, float, float],
        guide: complex,
        heading: complex,
        moved_m: float,
    ) -> Plan:
        """Plan, and set `_progress_m` once the course has been found."""

    @abstractmethod
    def _whole_course(self) -> tuple[np.ndarray, Floats]:
        """Its points and speeds, for display."""

    def _time_laps(self, stamps: tuple[float, float], before_m: float) -> None:
        for line_m in self._timing_lines_m[self._lines_crossed :]:
            if self._progress_m < line_m:
                break
            past = before_m - line_m, self._progress_m - line_m
            is_between = -math.inf < past[0] < 0
            self._timer.end_lap(crossing_stamp(stamps, past) if is_between else stamps[1])
            self._lines_crossed += 1
            self._draw_course()  # as it is known better by now

    def _draw_course(self) -> None:
        points, speeds = self._whole_course()
        self.racing_line = np.column_stack([self._map_from_lane.apply_xy(as_xy(points)), speeds])

    def _next_state(self, speed: float) -> MissionState:
        if self._lines_crossed == len(self._timing_lines_m):
            return MissionState.STOPPING if speed > STANDING_SPEED else MissionState.FINISHED
        if self.state is MissionState.READY and speed <= STANDING_SPEED:
            return MissionState.READY
        return MissionState.RACING if self._progress_m > -math.inf else MissionState.EXPLORING


def as_xy(points: np.ndarray) -> Floats:
    return np.column_stack([points.real, points.imag])
