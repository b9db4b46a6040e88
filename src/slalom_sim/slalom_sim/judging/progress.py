"""How much of a track the car has driven."""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Bools, Floats
from slalom_core.polyline import resample
from slalom_sim.courses.track import ROUTE_GATE_RADIUS_M, Track

GATE_SHARE = 0.95  # a lap passes this share of the gates, so a short cut does not count
CONE_GATE_RADIUS_M = 6.0  # a car in a lane of up to 8 m passes this near each of its cones
STEP_M = 0.25  # between the points of a course
LOOK_AHEAD_M = 12.0  # less than a lap of any circle, so that a course's passes are told apart


class Gates:
    """Places to pass in any order."""

    def __init__(self, gates: Floats) -> None:
        """`gates` is (G, 3): x, y and radius."""
        self._gates, self._passed = gates, np.zeros(len(gates), bool)

    @property
    def share(self) -> float:
        return float(self._passed.mean()) if len(self._passed) else 0.0

    def restart(self) -> None:
        self._passed[:] = False

    def advance(self, x: float, y: float) -> bool:
        """Whether the car has got any further."""
        new = ~self._passed & self._within(x, y, 0.0)
        self._passed |= new
        return bool(new.any())

    def is_complete(self, x: float, y: float, slack_m: float) -> bool:
        """A gate that is within `slack_m` of the car counts as passed."""
        passed = self._passed | self._within(x, y, slack_m)
        return bool(passed.sum() >= GATE_SHARE * len(passed))

    def _within(self, x: float, y: float, slack_m: float) -> Bools:
        gates = self._gates
        within: Bools = np.hypot(gates[:, 0] - x, gates[:, 1] - y) < gates[:, 2] + slack_m
        return within


class Course:
    """A line to follow in its order, from where the car starts to its end."""

    def __init__(self, line: Floats, radius_m: float, finish_m: float = np.inf) -> None:
        """The course is complete at `finish_m` along the line, if that is before its end."""
        self._points, self._radius_m, self._finish_m = resample(line, STEP_M), radius_m, finish_m
        self._index: int | None = None  # of the furthest point reached

    @property
    def share(self) -> float:
        return (self._index or 0) / len(self._points)

    @property
    def reached_m(self) -> float:
        return -np.inf if self._index is None else self._index * STEP_M

    def distance_to(self, x: float, y: float) -> float:
        """From the furthest point reached; infinite before the car has come near the line."""
        return np.inf if self._index is None else math.dist(self._points[self._index], (x, y))

    def restart(self) -> None:
        """An open course is driven once, so there is nothing to forget."""

    def advance(self, x: float, y: float) -> bool:
        window = round(LOOK_AHEAD_M / STEP_M)
        if self._index is None:  # the car may start anywhere along the line
            is_near = np.hypot(*(self._points - (x, y)).T) < self._radius_m
            if not is_near.any():
                return False
            self._index = int(is_near.argmax())
        distances = np.hypot(*(self._points[self._index : self._index + window] - (x, y)).T)
        gain = int(distances.argmin()) if distances.min() < self._radius_m else 0
        self._index += gain
        return gain > 0

    def is_complete(self, x: float, y: float, slack_m: float) -> bool:
        """The car may stop `slack_m` before the line's end."""
        length_m = (len(self._points) - 1) * STEP_M
        return bool(self.reached_m >= min(self._finish_m, length_m - slack_m))


def progress_along(track: Track) -> Gates | Course:
    if track.closed:
        return Gates(track.gates)
    if track.route is not None:
        return Course(track.route.xy, ROUTE_GATE_RADIUS_M)
    if lane := track.open_lane:
        return Course(lane.middles, radius_m=lane.width, finish_m=lane.finish_m)
    if len(track.gates):
        return Gates(track.gates)
    return Gates(np.column_stack([track.cones, np.full(len(track.cones), CONE_GATE_RADIUS_M)]))
