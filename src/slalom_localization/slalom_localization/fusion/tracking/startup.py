"""Starting a filter from the last few seconds of measurements."""

from __future__ import annotations

import cmath
import math
from collections import deque
from itertools import pairwise

import numpy as np

from slalom_core import Floats
from slalom_localization.fusion.filter import motion, noise
from slalom_localization.fusion.filter.inertial_filter import GATE_SIGMAS, InertialFilter, Speed
from slalom_localization.fusion.filter.observations import Levers
from slalom_localization.fusion.inputs.fixes import Position
from slalom_localization.fusion.inputs.readings import Step

MEMORY_S = 20.0  # long enough for a receiver without RTK to show a walking pace
LEAD_IN_S = 2.0  # before the motion: if the vehicle stood, this levels the IMU
MAX_HEAD_START_S = 0.2  # of a fix before the first IMU sample
MIN_FIXES = 3  # two always fit
MIN_BASELINE_M, BASELINE_SIGMAS = 0.4, 12.0  # a course good to about 7°
MIN_SPEED, MAX_SPEED = 0.15, 70.0  # m/s; slower is a receiver's drift, and faster its jump
REST_SIGMAS = 6.0
YAW_DEVIATION, GIVEN_YAW_DEVIATION = 0.3, 0.1  # rad
SPEED_DEVIATION, PLACE_DEVIATION = 5.0, 20.0


class Startup:
    """Guesses the state of a few seconds ago, and runs a filter from then to now."""

    def __init__(self, levers: Levers) -> None:
        self._levers = levers
        self._steps: deque[Step] = deque()
        self._positions: deque[Position] = deque()
        self._speeds: deque[Speed] = deque()

    def add_step(self, step: Step) -> None:
        self._steps.append(step)
        if self._steps[0].stamp < step.stamp - MEMORY_S - 1:  # a second at a time is quicker
            while self._steps[0].stamp < step.stamp - MEMORY_S:
                self._steps.popleft()
            self.forget_before(self._steps[0].stamp)

    def add_position(self, position: Position) -> None:
        if position.stamp >= self._steps[0].stamp - MAX_HEAD_START_S:
            self._positions.append(position)

    def add_speed(self, speed: Speed) -> None:
        self._speeds.append(speed)

    def forget_speeds(self) -> None:
        self._speeds.clear()

    def forget_before(self, stamp: float) -> None:
        for measurements in (self._positions, self._speeds):
            while measurements and measurements[0].stamp < stamp:
                measurements.popleft()

    @property
    def is_at_rest(self) -> bool:
        """Whether the newest fixes lie together."""
        recent = self._recent_positions()
        return len(recent) >= MIN_FIXES and all(
            abs(p.xy - recent[0].xy) < REST_SIGMAS * math.sqrt(p.variance) for p in recent
        )

    def from_heading(self, yaw: float) -> list[InertialFilter]:
        """A filter for a vehicle whose present heading is known; none if the fixes are too few."""
        positions = self._recent_positions()
        if len(positions) < MIN_FIXES:
            return []
        turned = self._turned(positions[0].stamp, [self._steps[-1].stamp])[0]
        return self._run(positions, [yaw - turned], GIVEN_YAW_DEVIATION)

    def from_motion(self, min_fixes: int = MIN_FIXES) -> list[InertialFilter]:
        """Once the fixes show a course: a filter that faces along it, and one that reverses."""
        anchor = self._baseline_start()
        if anchor is None:
            return []
        since = min(anchor.stamp - LEAD_IN_S, list(self._positions)[-min_fixes:][0].stamp)
        positions = [p for p in self._positions if p.stamp >= since]
        if len(positions) < min_fixes:
            return []
        baseline = [p for p in positions if p.stamp >= anchor.stamp]
        turns = self._turned(positions[0].stamp, [p.stamp for p in baseline])
        # With the gyro's turns taken out, the track is straight, along the first heading.
        track = sum(
            (b.xy - a.xy) * cmath.rect(1, -(turn_a + turn_b) / 2)
            for (a, turn_a), (b, turn_b) in pairwise(zip(baseline, turns, strict=True))
        )
        swing = self._levers.antenna[0] * (turns[-1] - turns[0])  # of an antenna off the axle
        slant = math.asin(min(max(swing / max(abs(track), MIN_BASELINE_M), -1), 1))
        course = cmath.phase(track)
        return self._run(positions, [course - slant, course + slant + math.pi], YAW_DEVIATION)

    def _recent_positions(self) -> list[Position]:
        positions = list(self._positions)
        since = positions[-MIN_FIXES:][0].stamp - LEAD_IN_S if positions else 0.0
        return [p for p in positions if p.stamp >= since]

    def _baseline_start(self) -> Position | None:
        """The latest fix that is far enough from the newest to give a course."""
        for position in reversed(self._positions):
            newest = self._positions[-1]
            distance = abs(position.xy - newest.xy)
            deviation = math.sqrt((position.variance + newest.variance) / 2)
            if distance > max(MIN_BASELINE_M, BASELINE_SIGMAS * deviation):
                return position if distance > MIN_SPEED * (newest.stamp - position.stamp) else None
        return None

    def _turned(self, since: float, stamps: list[float]) -> list[float]:
        """By the gyro, up to each of the stamps."""
        times, turns = np.array([(s.stamp, s.mean[2] * s.dt) for s in self._steps]).T
        headings: Floats = np.interp([since, *stamps], times, np.cumsum(turns))
        return [float(heading - headings[0]) for heading in headings[1:]]

    def _run(
        self, positions: list[Position], yaws: list[float], yaw_deviation: float
    ) -> list[InertialFilter]:
        """A filter from each first heading; none if no heading fits every fix."""
        start = positions[0].stamp
        steps = [s for s in self._steps if s.stamp >= start] or [self._steps[-1]]
        speeds = [speed for speed in self._speeds if speed.stamp >= start]
        events: list[Step | Position | Speed] = [*steps[1:], *positions, *speeds]
        events.sort(key=lambda event: event.stamp)
        filters = [self._first_guess(steps[0], positions, yaw, yaw_deviation) for yaw in yaws]
        if len(filters) > 1:  # a gentle start taken for standing would hide which way it went
            for candidate in filters:
                candidate.keep_moving(steps[-1].stamp)
        for event in events:
            filters = [candidate for candidate in filters if _follows(candidate, event)]
            if not filters:  # this fix or an earlier one is a jump
                self.forget_before(event.stamp)
                break
        return filters

    def _first_guess(
        self, step: Step, positions: list[Position], yaw: float, yaw_deviation: float
    ) -> InertialFilter:
        first, facing = positions[0], cmath.rect(1, yaw)
        later = next((p for p in positions if p.stamp > first.stamp + 0.5), positions[-1])
        ahead = ((later.xy - first.xy) / facing).real
        place = first.xy + facing * complex(*(self._levers.imu - self._levers.antenna)[:2])
        state, deviations = np.zeros(motion.SIZE), noise.PRIOR.copy()
        state[motion.POSE] = place.real, place.imag, yaw
        state[motion.FORWARD] = ahead / (later.stamp - first.stamp)
        deviations[motion.POSE] = PLACE_DEVIATION, PLACE_DEVIATION, yaw_deviation
        deviations[motion.FORWARD] = SPEED_DEVIATION
        return InertialFilter(self._levers, step, state.tolist(), deviations)


def matching_sign(wheels: Speed, candidate: InertialFilter) -> Speed:
    """An encoder's sign may be reversed, so wheels alone cannot make a filter face backwards."""
    return wheels._replace(speed=abs(wheels.speed)) if candidate.speed > MIN_SPEED else wheels


def _follows(candidate: InertialFilter, event: Step | Position | Speed) -> bool:
    """Apply the event, and return whether the candidate is still possible."""
    match event:
        case Step():
            candidate.add_step(event)
        case Speed():
            candidate.add_speed(matching_sign(event, candidate))
        case Position():
            if (fix := candidate.compare(event)).sigmas > GATE_SIGMAS:
                return False
            candidate.take(fix)
    return abs(candidate.speed) < MAX_SPEED and not candidate.is_lost
