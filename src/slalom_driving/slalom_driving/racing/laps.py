"""Laps of a closed track, counted from the car's pose alone: no cone needs a colour."""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Floats, Transform
from slalom_core.polyline import arc_lengths
from slalom_driving.racing.mission import LapTimer, crossing_stamp

MIN_LAP_M = 30.0
# The lane beside this one runs the other way, so the line can be wide enough to allow for drift.
HALF_LINE_M = 6.0
MAX_CROSSING_ANGLE = math.radians(60)


class FinishLine:
    """Where the car started. The map holds that place against the odometry's drift."""

    def __init__(self) -> None:
        self._lane_from_start: Transform | None = None
        self._is_first_map = True
        self._map_from_start: Transform | None = None  # on a later map

    def follow_map(self, map_from_start: Transform, map_from_lane: Transform) -> None:
        """Call while the scans fit the map."""
        if not self._is_first_map and self._lane_from_start:
            self._map_from_start = self._map_from_start or map_from_lane @ self._lane_from_start
        self._lane_from_start = map_from_lane.inverse() @ (self._map_from_start or map_from_start)

    def lose_map(self) -> None:
        """A mapper that starts again has a start of its own, which is not the finish line."""
        self._is_first_map, self._map_from_start = False, None

    def start_from_lane(self, pose: tuple[float, float, float]) -> Transform:
        """With no map, the start is the first `pose` that is given."""
        self._lane_from_start = self._lane_from_start or Transform.from_xy_yaw(*pose)
        return self._lane_from_start.inverse()


class LapCounter(LapTimer):
    """The finish line runs across the place where the car started."""

    def __init__(self) -> None:
        super().__init__()
        self.since_line_m = 0.0
        self._last: tuple[float, float] | None = None  # the stamp, and how far past the line

    def update(self, start_from_car: Transform, moved_m: float, stamp: float) -> None:
        """`moved_m` is the distance driven since the last call."""
        past_m, aside_m, yaw = start_from_car.as_xy_yaw()
        last, self._last = self._last, (stamp, past_m)
        if last is None or not self.is_running:
            return
        self.since_line_m += moved_m
        if self.since_line_m > MIN_LAP_M and last[1] < 0 <= past_m and _is_at_line(aside_m, yaw):
            self.end_lap(crossing_stamp((last[0], stamp), (last[1], past_m)))
            self.since_line_m = past_m

    def distance_to_line(self, path: Floats) -> float:
        """Along an (N, 2) path in the start's frame, to where it ends the lap, or infinity."""
        along = arc_lengths(path)
        for index in np.flatnonzero((path[:-1, 0] < 0) & (path[1:, 0] >= 0)).tolist():
            forward, left = path[index + 1] - path[index]
            distance = float(along[index] - path[index, 0])
            is_lap = self.since_line_m + distance > MIN_LAP_M
            if is_lap and _is_at_line(path[index, 1], math.atan2(left, forward)):
                return distance
        return math.inf


def _is_at_line(aside_m: float, yaw: float) -> bool:
    return abs(aside_m) < HALF_LINE_M and abs(yaw) < MAX_CROSSING_ANGLE
