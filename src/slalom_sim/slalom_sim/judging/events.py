"""Judges the skidpad and the acceleration event, on the rule book's course among the true cones."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from slalom_core import Floats, InputError, Transform
from slalom_sim.courses.track import Track
from slalom_sim.judging.progress import STEP_M, Course
from slalom_sim.judging.referee import STOPPED_AFTER_S, Referee
from slalom_sim.world.car import CarParameters, CarState

EVENTS = ("skidpad", "acceleration")
SKIDPAD_RADIUS_M, SKIDPAD_HALF_WIDTH_M = 9.125, 1.5
SKIDPAD_STOP_M = 25.0  # after the finish line
CLEAR_OF_STRAIGHTS_M = 6.0  # a cone this far to the side of the start belongs to a circle
MAX_LAYOUT_ERROR_M = 0.5  # the median distance of those cones from the rule book's rings
ACCELERATION_M, ACCELERATION_STOP_M = 75.0, 100.0
MAX_HALF_WIDTH_M = 4.0  # of a straight's cones from its middle
RUN_UP_M = 40.0  # the course begins this far before its first timing line


class _Layout(NamedTuple):
    line: Floats  # (N, 2); it begins `RUN_UP_M` before the first timing line
    half_width_m: float
    timing_lines_m: list[float]  # along the line, from the first of them
    stop_within_m: float  # after the last of them


class EventReferee(Referee):
    """Times the car's nose along a course, and holds it to the lane and to the stop."""

    def __init__(self, track: Track, car: CarParameters, patience_s: float, mission: str) -> None:
        """Raises `InputError` if the track is not laid out for the mission."""
        super().__init__(track, car, laps=1, patience_s=patience_s)
        self._layout = _layout(track, mission)
        self.laps_wanted = len(self._layout.timing_lines_m) - 1
        self._course = Course(self._layout.line, self._layout.half_width_m)
        self._crossed_at: list[float] = []

    @property
    def share_done(self) -> float:
        return self._course.share

    def _judge(self, stamp: float, state: CarState, standing_s: float) -> str:
        layout, nose = self._layout, state.world_from_vehicle.apply_xy([self._car.nose, 0.0])
        self._course.advance(*nose)
        if self._lap_start_s is not None:
            for line_m in layout.timing_lines_m[len(self._crossed_at) :]:
                self._crossed_at += [stamp] if self._course.reached_m >= RUN_UP_M + line_m else []
            self.lap_times = np.diff(self._crossed_at).tolist()
        if self._course.distance_to(*nose) > layout.half_width_m:
            return "the car left the course"
        if len(self.lap_times) < self.laps_wanted:
            return "the car stopped" if standing_s > self._patience_s else ""
        if self._course.reached_m - RUN_UP_M - layout.timing_lines_m[-1] > layout.stop_within_m:
            return f"the car did not stop within {layout.stop_within_m:.0f} m of the finish"
        return "finished" if standing_s > STOPPED_AFTER_S else ""


def _layout(track: Track, mission: str) -> _Layout:
    world_from_start = Transform.from_xy_yaw(*track.start)
    cones = world_from_start.inverse().apply_xy(track.cones) @ [1, 1j]
    layout = _skidpad(cones) if mission == "skidpad" else _acceleration(cones)
    if layout is None:
        problem = f"does not have the rule book's layout for the mission '{mission}'"
        raise InputError(f"{problem}, ahead of its start", track.path)
    return layout._replace(line=world_from_start.apply_xy(layout.line))


def _as_xy(points: np.ndarray) -> Floats:
    return np.column_stack([points.real, points.imag])


def _skidpad(cones: np.ndarray) -> _Layout | None:
    sides = cones[cones.imag > CLEAR_OF_STRAIGHTS_M], cones[cones.imag < -CLEAR_OF_STRAIGHTS_M]
    if min(map(len, sides)) < 6:
        return None
    (left, left_error), (right, right_error) = map(_centre_of_rings, sides)
    apart_error = abs(abs(left - right) - 2 * SKIDPAD_RADIUS_M)
    if max(left_error, right_error, apart_error / 2) > MAX_LAYOUT_ERROR_M:
        return None
    lap_m = math.tau * SKIDPAD_RADIUS_M
    turns = np.arange(0, 2 * lap_m, STEP_M) / SKIDPAD_RADIUS_M
    leftward = SKIDPAD_RADIUS_M * (np.sin(turns) + 1j * (1 - np.cos(turns)))
    straight = np.arange(0, RUN_UP_M, STEP_M)
    line = np.concatenate([straight - RUN_UP_M, leftward.conj(), leftward, straight])
    line = (left + right) / 2 + line * (left - right) / abs(left - right) / 1j
    timing_lines_m = [lap * lap_m for lap in range(5)]
    return _Layout(_as_xy(line), SKIDPAD_HALF_WIDTH_M, timing_lines_m, SKIDPAD_STOP_M)


def _centre_of_rings(cones: np.ndarray) -> tuple[complex, float]:
    """The centre of a circle's two rings, and the cones' median distance from them."""

    def errors(centre: Floats) -> Floats:
        from_middle: Floats = abs(abs(cones - complex(*centre)) - SKIDPAD_RADIUS_M)
        return from_middle - SKIDPAD_HALF_WIDTH_M

    furthest = cones[abs(cones.imag).argmax()].imag
    start = [cones.real.mean(), furthest - math.copysign(SKIDPAD_RADIUS_M + 1.5, furthest)]
    fit = least_squares(errors, start, loss="soft_l1", f_scale=0.3)
    return complex(*fit.x), float(np.median(abs(fit.fun)))


def _acceleration(cones: np.ndarray) -> _Layout | None:
    """The start line is at the first cones."""
    centre = cones.mean()
    direction = np.sqrt(((cones - centre) ** 2).sum())  # their principal axis, pointing ahead
    direction /= abs(direction) or 1.0
    local = (cones - centre) / (direction or 1.0)
    half_width_m = float(abs(local.imag).max())
    if half_width_m > MAX_HALF_WIDTH_M or np.ptp(local.real) < ACCELERATION_M:
        return None
    along = np.arange(-RUN_UP_M, ACCELERATION_M + 2 * ACCELERATION_STOP_M, STEP_M)
    line = centre + (local.real.min() + along) * direction
    stop_within_m = min(ACCELERATION_STOP_M, float(np.ptp(local.real)) - ACCELERATION_M)
    return _Layout(_as_xy(line), half_width_m, [0.0, ACCELERATION_M], stop_within_m)
