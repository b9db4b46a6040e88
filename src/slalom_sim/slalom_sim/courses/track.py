"""A cone track, and what can be told from its layout."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from slalom_core import Floats, Ints, Origin, Transform
from slalom_core.polyline import resample
from slalom_localization import Route
from slalom_planning import Color
from slalom_sim.courses.open_lane import OpenLane
from slalom_sim.courses.survey import Survey, survey_lane

ROUTE_GATE_SPACING_M = 4.0
ROUTE_GATE_RADIUS_M = 5.0  # a recorded route may be metres from the lane's middle
LOOP_REACH_M = 10.0  # a loop has a gate at most this far behind its start
START_BASELINE_M = 2.0  # of lane or route, from which the start's heading is taken
START_STEP_M = 0.25
RUN_UP_M = 6.0  # the rules stage a car this far before the start line of a loop,
STAGING_M = 2.5  # and its nose 0.3 m before that of a straight, which puts a usual rear axle here


@dataclass(frozen=True)
class Track:
    """Coordinates are metres east and north of `origin`."""

    name: str
    cones: Floats  # (N, 2)
    colors: Ints  # (N,) of Color
    clutter: Floats  # (K, 2) false detections: seen, but not obstacles
    start: tuple[float, float, float]  # x, y and yaw of `base_link`
    origin: Origin
    route: Route | None = None
    path: Path | None = None  # of its file

    @cached_property
    def survey(self) -> Survey | None:
        """The lane between the blue and the yellow cones, where there is one."""
        return survey_lane(*self._sides)

    @cached_property
    def usual_width(self) -> float | None:
        """The median distance from a blue cone to the nearest yellow one, if it has both."""
        blue, yellow = self._sides
        return float(np.median(cKDTree(yellow).query(blue)[0])) if len(blue) * len(yellow) else None

    @cached_property
    def gates(self) -> Floats:
        """(G, 3): x, y and radius of the places that a whole lap passes through."""
        if self.route is not None:
            points = resample(self.route.xy, ROUTE_GATE_SPACING_M)
            return np.column_stack([points, np.full(len(points), ROUTE_GATE_RADIUS_M)])
        if self.usual_width is None:
            return np.empty((0, 3))
        blue, yellow = self._sides
        widths, nearest = cKDTree(yellow).query(blue)
        return np.column_stack([(blue + yellow[nearest]) / 2, widths / 2])

    @cached_property
    def closed(self) -> bool:
        """Whether the track comes back to its start."""
        if self.route is not None:
            return self.route.closed
        if survey := self._whole_survey:
            return survey.closed
        known = self.gates[:, :2] if len(self.gates) else self.cones
        ahead, aside = Transform.from_xy_yaw(*self.start).inverse().apply_xy(known).T
        return bool(((ahead < -2.0) & (np.hypot(ahead, aside) < LOOP_REACH_M)).any())

    @cached_property
    def open_lane(self) -> OpenLane | None:
        """None for a loop, and where the colours do not show the whole lane."""
        survey, width = self._whole_survey, self.usual_width
        if survey is None or survey.closed or width is None:
            return None
        is_sided = np.isin(self.colors, (Color.BLUE, Color.YELLOW))
        return OpenLane.from_survey(survey, self.cones[~is_sided], width)

    @property
    def _whole_survey(self) -> Survey | None:
        """The survey, if it has met every blue cone."""
        blue = np.unique(self._sides[0], axis=0)
        is_whole = self.survey and len(np.unique(self.survey.left, axis=0)) >= len(blue)
        return self.survey if is_whole else None

    @property
    def _sides(self) -> tuple[Floats, Floats]:
        return self.cones[self.colors == Color.BLUE], self.cones[self.colors == Color.YELLOW]


def infer_start(cones: Floats, colors: Ints) -> tuple[float, float, float] | None:
    """With blue on the left: before the start line, or else where an open lane begins.

    The start line is at the big orange cones. On a loop that has none, it is at the first blue one.
    """
    layout = Track("", cones, colors, np.empty((0, 2)), (0.0, 0.0, 0.0), Origin())
    survey, big_orange = layout.survey, cones[colors == Color.BIG_ORANGE]
    if survey is None:
        return None
    if not survey.closed:
        return _start_of_open_lane((layout.open_lane or survey).middles, big_orange)
    line = resample(np.vstack([survey.middles, survey.middles[:1]]), START_STEP_M)
    mark = big_orange.mean(axis=0) if len(big_orange) else cones[colors == Color.BLUE][0]
    run_up = round(RUN_UP_M / START_STEP_M) if len(big_orange) else 0
    here = (int(np.hypot(*(line - mark).T).argmin()) - run_up) % len(line)
    east, north = line[(here + round(START_BASELINE_M / START_STEP_M)) % len(line)] - line[here]
    return float(line[here, 0]), float(line[here, 1]), math.atan2(north, east)


def _start_of_open_lane(middles: Floats, big_orange: Floats) -> tuple[float, float, float]:
    """Where the lane begins, or further back if the car's nose would be over the start line."""
    line = resample(middles, START_STEP_M)
    east, north = line[min(round(START_BASELINE_M / START_STEP_M), len(line) - 1)] - line[0]
    yaw = math.atan2(north, east)
    ahead, aside = (
        Transform.from_xy_yaw(line[0, 0], line[0, 1], yaw).inverse().apply_xy(big_orange).T
    )
    back = STAGING_M - ahead[np.hypot(ahead, aside) < RUN_UP_M].min(initial=STAGING_M)
    x, y = line[0] - back * np.array([math.cos(yaw), math.sin(yaw)])
    return float(x), float(y), yaw
