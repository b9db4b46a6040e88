"""The skidpad: find the figure of eight, drive two right laps, two left laps and the exit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from slalom_core import Floats, Vehicle
from slalom_core.polyline import arc_lengths
from slalom_driving.racing.events import figure_of_eight
from slalom_driving.racing.events.event import EventPlanner, as_xy
from slalom_driving.racing.events.figure_of_eight import LAP_M, STEP_M, Figure
from slalom_planning import Lane, PathParameters, PathPlanner, Plan, SafetyCheck, speed_profile

STOP_AT_M = 16.0  # past the finish: clear of the circles, and short of the exit's end at 20 to 25 m
PATH_M = 40.0  # more than the braking distance of any car on this radius, and less than a lap
WINDOW_M = 3.0  # the car is looked for this near to where its motion has taken it along the course

# A figure is believed once this many cones bear it out, on each circle and on each inner ring.
MIN_CONES_A_CIRCLE, MIN_INNER_CONES, MIN_SHARE_TO_FIND = 6, 3, 0.75
MIN_CONES_TO_KEEP, MIN_SHARE_TO_KEEP = 4, 0.5
SEARCH_SPEED = 2.0  # m/s, along the entry lane, for a sensor that does not see the figure yet
MAX_SEARCH_M = 12.0  # the rule book's entry is 15 m long
MAX_OFF_COURSE_M = 1.5  # half the lane

NOT_FOUND = "the cones ahead do not show the skidpad's figure of eight"
LOST = "the cones do not fit the skidpad that was found"
OFF_COURSE = "the car has left the skidpad's lane"


class SkidpadPlanner(EventPlanner):
    def __init__(self, limits: PathParameters, vehicle: Vehicle) -> None:
        super().__init__(limits, vehicle)
        self._safety = SafetyCheck(limits, vehicle)
        creeping = replace(limits, max_speed=min(limits.max_speed, SEARCH_SPEED))
        self._entry_planner = PathPlanner(creeping, vehicle)
        self._figure: Figure | None = None
        self._searched_m = 0.0
        self._along, self._points = figure_of_eight.course(STOP_AT_M + limits.stop_margin)
        distances = arc_lengths(as_xy(self._points))
        self._headings = np.unwrap(np.angle(np.gradient(self._points)))
        self._curvatures = np.gradient(self._headings, distances)
        ceiling = np.where(self._along < 4 * LAP_M + STOP_AT_M, np.inf, 0.0)
        self._speeds = speed_profile(distances, self._curvatures, limits, ceiling)

    @property
    def _timing_lines_m(self) -> list[float]:
        return [lap * LAP_M for lap in range(5)]

    def _plan(
        self,
        lane: Lane,
        pose: tuple[float, float, float],
        guide: complex,
        heading: complex,
        moved_m: float,
    ) -> Plan:
        cones, self._error = lane.cones, None
        if self._figure is None:
            self._searched_m += moved_m
            self._figure = self._find(cones, guide, heading)
            if self._figure is None:
                return self._along_entry(lane, pose)
            self._progress_m, moved_m = float(self._figure.to_own_frame(guide).real), 0.0

        refined = figure_of_eight.refine(self._figure, cones, guide)
        fit = figure_of_eight.agreement(refined, cones)
        is_borne_out = fit.left + fit.right >= MIN_CONES_TO_KEEP and fit.share >= MIN_SHARE_TO_KEEP
        if is_borne_out:
            self._figure = refined
        index, aside_m = self._advance(self._figure.to_own_frame(guide), moved_m)
        is_in_exit = self._progress_m > 4 * LAP_M and len(cones) > 0  # the circles are behind
        if aside_m > MAX_OFF_COURSE_M or not (is_borne_out or is_in_exit):
            self._error = OFF_COURSE if is_borne_out else LOST
            return Plan(reason=self._error if len(cones) else lane.reason or LOST)
        return self._safety.hold(
            self._ahead(self._figure, index), Lane(obstacles=as_xy(cones)), pose
        )

    def _whole_course(self) -> tuple[np.ndarray, Floats]:
        if self._figure is None:
            return np.empty(0, complex), np.empty(0)
        shown = self._along >= 0
        return self._figure.origin + self._points[shown] * self._figure.direction, self._speeds[
            shown
        ]

    def _find(self, cones: np.ndarray, guide: complex, heading: complex) -> Figure | None:
        if len(cones) < 2 * MIN_CONES_A_CIRCLE:
            return None
        figure = figure_of_eight.search(cones, guide, heading)
        fit = figure_of_eight.agreement(figure, cones)
        is_sure = min(fit.left, fit.right) >= MIN_CONES_A_CIRCLE and fit.inner >= MIN_INNER_CONES
        return figure if is_sure and fit.share >= MIN_SHARE_TO_FIND else None

    def _along_entry(self, lane: Lane, pose: tuple[float, float, float]) -> Plan:
        if self._searched_m > MAX_SEARCH_M or lane.reason:
            self._error = NOT_FOUND
            return Plan(reason=NOT_FOUND)
        return self._entry_planner.plan(lane, pose)

    def _advance(self, guide: np.ndarray, moved_m: float) -> tuple[int, float]:
        """Returns the course's point that is abreast of the car, and how far the car is from it."""
        expected_m = self._progress_m + moved_m
        first, last = np.searchsorted(self._along, [expected_m - WINDOW_M, expected_m + WINDOW_M])
        first = min(first, len(self._along) - 1)
        index = int(first + abs(self._points[first : last + 1] - guide).argmin())
        offset = complex((guide - self._points[index]) * np.exp(-1j * self._headings[index]))
        self._progress_m = float(self._along[index]) + offset.real
        return index, abs(offset.imag)

    def _ahead(self, figure: Figure, index: int) -> Plan:
        part = slice(index, index + round(PATH_M / STEP_M))
        return Plan(
            xy=as_xy(figure.origin + self._points[part] * figure.direction),
            heading=self._headings[part] + np.angle(figure.direction),
            curvature=self._curvatures[part],
            speed=self._speeds[part],
        )
