"""The line that the car drove on its first lap, and when that line is a loop."""

from __future__ import annotations

import cmath
import math

import numpy as np

from slalom_localization.mapping.plane import Points, Pose
from slalom_localization.mapping.tracking.joint_filter import JointFilter, fixed_tethers

SPACING_M = 1.0
MAX_POINTS = 5000  # an open course stops adding to its line here
MIN_LAP_M = 30.0
RECOGNISED_CONES = 3  # seen again, before the pose is good enough to close the lap
START_REACH_M = 20.0  # cones this near to the start show where it is
# The lap closes early if a gentle curve, clear of every cone, leads to the start. It is too short
# for the car to be on another stretch that turns away in between.
MAX_BRIDGE_M, MAX_BRIDGE_RAD, BRIDGE_CLEARANCE_M = 10.0, 0.5, 0.8
BRIDGE_SAMPLES_PER_STEP = 4
MAX_STRAY_M = 5.0  # a car that gets this far from that curve has turned away, and the lap reopens
# Otherwise it closes once the car has passed the start, nearer than another lane's middle can be.
MAX_ASIDE_M, MAX_PASSING_RAD = 2.5, 1.0
SEAM_POINTS = 8  # of the line, which are then redrawn to meet the start


class FirstLap:
    """Its points are tethered, so they move with the cones when the loop closes."""

    def __init__(self, joint: JointFilter, start: Pose) -> None:
        self._joint, self.start = joint, start
        self._line = fixed_tethers(np.array([start.place]))
        self._loop: np.ndarray | None = None  # the line up to where it closed, and a curve on
        self._end = start.place
        self.is_final = False

    def load(self, line: Points) -> None:
        """Take the closed line of an earlier run."""
        self._loop, self.is_final = fixed_tethers(line), True

    @property
    def closed(self) -> bool:
        return self._loop is not None

    def points(self) -> Points:
        return self._joint.follow(self._line if self._loop is None else self._loop)

    def extend(self, trail: list[complex]) -> None:
        """Add places that the car has just passed."""
        if self.is_final or len(self._line) >= MAX_POINTS:
            return
        new = []
        for place in trail:
            if abs(place - self._end) >= 0.8 * SPACING_M:  # the trail's own spacing varies a little
                new.append(place)
                self._end = place
        if new:
            self._line = np.concatenate([self._line, self._tether(np.array(new))])

    def check(self, car: Pose, cones: Points, recognised: Points) -> None:
        """Close the lap if the car is back. It sees the `recognised` cones for the second time."""
        if self.is_final:
            return
        if self.closed:  # ahead of the start, so the car has yet to bear it out
            ahead = (self.start.inverse() @ car).place
            self.is_final = ahead.real >= 0 and abs(ahead) < MAX_STRAY_M
            way = self.points()[-round(MAX_BRIDGE_M / SPACING_M) - SEAM_POINTS :]
            if not self.is_final and abs(way - car.place).min() > MAX_STRAY_M:
                self._loop = None
        elif len(recognised) >= RECOGNISED_CONES and len(self._line) * SPACING_M > MIN_LAP_M:
            sees_start = (abs(recognised - self.start.place) < START_REACH_M).sum()
            if passed := self._find_passing():
                self._line = self._line[: passed - SEAM_POINTS]
                self._close(self._curve_to_start())
                self.is_final = True
            elif sees_start >= RECOGNISED_CONES and self._leads_to_start(car):
                curve = self._curve_to_start()
                if abs(curve[:, None] - cones).min(initial=math.inf) > BRIDGE_CLEARANCE_M:
                    self._close(curve)

    def _find_passing(self) -> int | None:
        """The first point of the line that has passed the start again, however long ago."""
        first = round(MIN_LAP_M / SPACING_M) - 1
        line = self.start.inverse().apply(self._joint.follow(self._line[first:]))
        passes = (line[:-1].real < 0) & (line[1:].real >= 0) & (abs(line[1:].imag) < MAX_ASIDE_M)
        passes &= abs(np.angle(np.diff(line))) < MAX_PASSING_RAD
        return first + 1 + int(passes.argmax()) if passes.any() else None

    def _leads_to_start(self, car: Pose) -> bool:
        chord = self.start.place - car.place
        bends = (abs(cmath.phase(chord / pose.heading)) for pose in (car, self.start))
        return 2 * SPACING_M < abs(chord) < MAX_BRIDGE_M and max(bends) < MAX_BRIDGE_RAD

    def _curve_to_start(self) -> Points:
        """A cubic Bézier curve that leaves the line and meets the start without a corner."""
        before, end = self._joint.follow(self._line[-2:])
        start, length = self.start.place, abs(self.start.place - end)
        leaving = end + length / 3 * (end - before) / abs(end - before)
        arriving = start - length / 3 * self.start.heading
        samples = BRIDGE_SAMPLES_PER_STEP * max(1, round(length / SPACING_M))
        t = np.arange(samples) / samples
        inner = 3 * t * (1 - t) * ((1 - t) * leaving + t * arriving)
        curve: Points = (1 - t) ** 3 * end + inner + t**3 * start
        return curve

    def _close(self, curve: Points) -> None:
        bridge = self._tether(curve[BRIDGE_SAMPLES_PER_STEP::BRIDGE_SAMPLES_PER_STEP])
        self._loop = np.concatenate([self._line, bridge])

    def _tether(self, points: Points) -> np.ndarray:
        return self._joint.tether(np.zeros(len(points), int), points)
