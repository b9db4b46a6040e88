"""Judges a run from the truth: laps, cones touched, and when it is over."""

from __future__ import annotations

import math

import numpy as np

from slalom_core import InputError
from slalom_planning import PathParameters
from slalom_sim.courses.track import Track
from slalom_sim.judging.progress import progress_along
from slalom_sim.world.car import CarParameters, CarState, distances_from_outline

CONE_BASE_RADIUS_M = 0.11
START_LINE_HALF_WIDTH_M = 4.0
MIN_LAP_M = 20.0
STANDSTILL_SPEED = 0.05
STOPPED_AFTER_S = 1.0  # a shorter halt does not end a run on an open track
END_SLACK_M = 2.0  # beyond `stop_margin` and the nose, that a car may stop short of a lane's end
NEARBY_M = 16.0  # with no cone ahead within this, a car has left an open lane by its end
MAX_STOPPING_M = 30.0  # after the finish of a mission, by the Formula Student rules
LOST_AFTER_M = 100.0  # without getting any further along the track


class Referee:
    def __init__(
        self,
        track: Track,
        car: CarParameters,
        laps: int,
        patience_s: float,
        stop_margin_m: float = PathParameters().stop_margin,
        mission: str = "none",
    ) -> None:
        """`stop_margin_m` is how far before an open lane's end the car is meant to stop."""
        _check_fit(track, car, laps)
        self._track, self._car, self.laps_wanted, self._patience_s = track, car, laps, patience_s
        self._start_from_world = CarState(*track.start).world_from_vehicle.inverse()
        self.lap_times: list[float] = []
        self.distance_m = 0.0
        self.clearances = np.full(len(track.cones), math.inf)  # each cone's least, from its base
        self.ending = ""  # why the run is over; empty until it is
        self._last = CarState(*track.start)
        self._progress = progress_along(track)
        self._end_slack_m = stop_margin_m + car.nose + END_SLACK_M
        self._lap_start_m = self._progress_m = 0.0
        self._lap_start_s: float | None = None  # timing starts when the car first moves
        self._moved_at_s: float | None = None
        self._must_stop = mission != "none" and track.closed  # after the last lap

    @property
    def finished(self) -> bool:
        return self.ending == "finished"

    @property
    def share_done(self) -> float:
        return min((len(self.lap_times) + self._progress.share) / self.laps_wanted, 1.0)

    def watch(self, stamp: float, state: CarState) -> None:
        self.distance_m += math.hypot(state.x - self._last.x, state.y - self._last.y)
        gaps = distances_from_outline(self._car, state, self._track.cones) - CONE_BASE_RADIUS_M
        np.minimum(self.clearances, gaps, out=self.clearances)
        if self._moved_at_s is None or state.speed > STANDSTILL_SPEED:
            self._moved_at_s = stamp
        if self._lap_start_s is None and state.speed > STANDSTILL_SPEED:
            self._lap_start_s = stamp
        self.ending = self._judge(stamp, state, standing_s=stamp - self._moved_at_s)
        self._last = state

    def _judge(self, stamp: float, state: CarState, standing_s: float) -> str:
        """Count the laps, and return why the run is over, if it is."""
        if self._progress.advance(state.x, state.y):
            self._progress_m = self.distance_m
        has_overrun = self._has_overrun(state)
        is_lapped = not has_overrun and self._has_lapped(state, standing_s)
        if self._lap_start_s is not None and is_lapped and len(self.lap_times) < self.laps_wanted:
            self.lap_times.append(stamp - standing_s - self._lap_start_s)
            self._lap_start_s, self._lap_start_m = stamp, self.distance_m
            self._progress.restart()
        if len(self.lap_times) >= self.laps_wanted:
            return self._ending_after_laps(standing_s)
        if has_overrun:
            return "the car ran past the end of the lane"
        if standing_s > self._patience_s:
            return "the car stopped"
        is_lost = self.distance_m - self._progress_m > self._lost_after_m
        return "the car left the track" if is_lost else ""

    def _ending_after_laps(self, standing_s: float) -> str:
        if self._must_stop and self.distance_m - self._lap_start_m > MAX_STOPPING_M:
            return f"the car did not stop within {MAX_STOPPING_M:g} m of the finish"
        return "finished" if not self._must_stop or standing_s > STOPPED_AFTER_S else ""

    @property
    def _lost_after_m(self) -> float:
        """A track with neither colours nor a route has no gates; its cones bound its length."""
        has_gates = len(self._track.gates) > 0
        return LOST_AFTER_M + (0 if has_gates else 10.0 * len(self._track.cones) * self.laps_wanted)

    def _has_overrun(self, state: CarState) -> bool:
        """Whether the whole car is beyond an open lane's last cones."""
        if self._track.closed or self._track.route is not None:  # a route may go on without cones
            return False
        if not self._progress.is_complete(state.x, state.y, 0.0):
            return False
        ahead, aside = state.world_from_vehicle.inverse().apply_xy(self._track.cones).T
        return not ((ahead > -self._car.tail) & (np.hypot(ahead, aside) < NEARBY_M)).any()

    def _has_lapped(self, state: CarState, standing_s: float) -> bool:
        progress = self._progress
        if not self._track.closed:
            is_stopped = standing_s > STOPPED_AFTER_S
            return is_stopped and progress.is_complete(state.x, state.y, self._end_slack_m)
        if self.distance_m - self._lap_start_m < MIN_LAP_M:
            return False
        if not progress.is_complete(state.x, state.y, 0.0):
            return False
        (before, _), (after, aside) = self._start_from_world.apply_xy(
            [(self._last.x, self._last.y), (state.x, state.y)]
        )
        return bool(before < 0 <= after and abs(aside) < START_LINE_HALF_WIDTH_M)


def _check_fit(track: Track, car: CarParameters, laps: int) -> None:
    needed = car.width + 2 * CONE_BASE_RADIUS_M
    if track.usual_width is not None and track.usual_width <= needed:
        raise InputError(
            f"is too narrow for the car: its sides are {track.usual_width:.2f} m apart and the car "
            f"needs more than {needed:.2f} m; check that its coordinates are in metres",
            track.path,
        )
    if laps > 1 and not track.closed:
        raise InputError("does not come back to its start, so it has only one lap", track.path)
