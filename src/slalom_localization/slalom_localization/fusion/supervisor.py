"""The life of the filter: its start, its rival, and its rescue when it refuses every fix."""

from __future__ import annotations

import math
from collections import deque

from slalom_core import Floats, wrap_angle
from slalom_localization.fusion.inertial_filter import (
    GATE_SIGMAS,
    MIN_JUMP_M,
    InertialFilter,
    Levers,
    Position,
    Speed,
)
from slalom_localization.fusion.motion import FORWARD, YAW
from slalom_localization.fusion.readings import Step
from slalom_localization.fusion.startup import MIN_FIXES, Startup
from slalom_localization.measurements import Heading

# A course does not tell driving from reversing, so two filters run until the IMU has.
UNEXPECTED_CHI_SQUARED = 6.0  # odds of 20 to 1 against reversing, or against the seed
BEATEN_CHI_SQUARED = 40.0
MAX_REVERSE_SPEED = 8.0  # m/s
SEED_TOLERANCE = 0.2  # rad
HEADING_LIFETIME_S = 0.5
OUTAGE_S = 2.0  # after a longer one, the next fixes have not earned trust yet
DRIFT_SPEED = 0.5  # m/s; refused fixes that leave faster than this are no jump: the filter is wrong
RESCUE_FIXES = 5  # scattered fixes fall in line by chance too often in threes
STRAINED_NOISE_SCALE, REVIEW_PERIOD_S = 10.0, 3.0  # a filter that fits badly may face backwards
DRIFT_WATCH_S = 1.0


class FilterSupervisor:
    """Holds no filter, one, or two that face opposite ways."""

    def __init__(self, levers: Levers, jump_timeout: float, initial_yaw: float | None) -> None:
        self.heading: Heading | None = None  # the latest from outside
        self._jump_timeout, self._initial_yaw = jump_timeout, initial_yaw
        self._startup = Startup(levers)
        self._filters: list[InertialFilter] = []  # the likelier first
        self._is_doubted = False  # motion has yet to confirm the heading
        self._reviewed_at = -math.inf
        self._trusted_since = self._trusted_until = self._refused_since = -math.inf
        self._jumps: deque[tuple[float, Floats]] = deque()  # the last refused stamps and offsets

    @property
    def filter(self) -> InertialFilter | None:
        return self._filters[0] if self._filters else None

    def add_step(self, step: Step) -> None:
        self._startup.add_step(step)
        for candidate in self._filters:
            candidate.add_step(step)
        self._filters = [candidate for candidate in self._filters if not candidate.is_lost]

    def add_speed(self, speed: Speed) -> bool:
        self._startup.add_speed(speed)
        believed = [candidate.add_speed(speed) for candidate in self._filters]
        return not believed or believed[0]

    def add_position(self, position: Position) -> float | None:
        """For a fix that is refused, return how far it jumps."""
        self._startup.add_position(position)
        jump = self._correct(position) if self._filters else None
        is_strained = self.filter is not None and self.filter.noise_scale > STRAINED_NOISE_SCALE
        if is_strained and position.stamp - self._reviewed_at > REVIEW_PERIOD_S:
            self._is_doubted, self._reviewed_at = True, position.stamp
        if self._is_doubted or not self._filters:
            self._start(position.stamp)
        return jump

    def _correct(self, position: Position) -> float | None:
        last_jump = self._jumps[-1][1] if self._jumps else None
        offsets = {each: each.add_position(position, last_jump) for each in self._filters}
        self._rank()
        offset = offsets[self._filters[0]]
        if offset is None:
            self._jumps.clear()
            if position.stamp - self._trusted_until > OUTAGE_S:
                self._trusted_since = position.stamp
            self._trusted_until = position.stamp
            return None
        if not self._jumps:
            self._refused_since = position.stamp
        self._jumps.append((position.stamp, offset))
        while len(self._jumps) > MIN_FIXES and self._jumps[1][0] < position.stamp - DRIFT_WATCH_S:
            self._jumps.popleft()
        if len(self._jumps) >= MIN_FIXES:
            self._rescue(position)
        return math.hypot(*offset)

    def _rescue(self, position: Position) -> None:
        """Fixes that agree with each other win in the end. Scattered ones never do."""
        stamp, first_stamp, offset = position.stamp, self._jumps[0][0], self._jumps[-1][1]
        spread = max(math.dist(earlier, offset) for _, earlier in self._jumps)
        patience = min(self._jump_timeout, self._trusted_until - self._trusted_since)
        is_overdue = stamp - self._refused_since >= patience
        noise = GATE_SIGMAS * math.sqrt(position.variance)
        if spread < max(MIN_JUMP_M / 2, noise) + DRIFT_SPEED * (stamp - first_stamp):
            if is_overdue:
                for candidate in self._filters:
                    candidate.shift(offset)
                self._trust_anew(stamp)
            return
        self._startup.forget_before(self._refused_since)
        if filters := self._startup.from_motion(RESCUE_FIXES):
            self._adopt(filters, stamp, expected_yaw=None)
        elif is_overdue and self._startup.is_at_rest:
            self._filters = []

    def _start(self, stamp: float) -> None:
        seed = self._filters[0].state[YAW] if self._filters else self._fresh_heading(stamp)
        if filters := self._startup.from_motion():
            doubted, self._initial_yaw = self.filter, None
            trusted = self._trusted_since, self._trusted_until
            self._adopt(filters, stamp, seed)
            if doubted and abs(_turn(doubted.state[YAW], self._filters[0])) < SEED_TOLERANCE:
                self._filters, (self._trusted_since, self._trusted_until) = [doubted], trusted
        elif not self._filters:
            if seed is None and self._startup.is_at_rest:
                seed = self._initial_yaw
            if seed is not None and (filters := self._startup.from_heading(seed)):
                self._filters, self._is_doubted, self._initial_yaw = filters, True, None
                self._trust_anew(stamp)

    def _fresh_heading(self, stamp: float) -> float | None:
        is_fresh = self.heading and stamp - self.heading.stamp < HEADING_LIFETIME_S
        return self.heading.yaw if self.heading and is_fresh else None

    def _adopt(
        self, filters: list[InertialFilter], stamp: float, expected_yaw: float | None
    ) -> None:
        for candidate in filters:
            if expected_yaw is None:
                is_unexpected = candidate.state[FORWARD] < 0
            else:
                is_unexpected = abs(_turn(expected_yaw, candidate)) > math.pi / 2
            candidate.chi_squared += UNEXPECTED_CHI_SQUARED * is_unexpected
        self._filters, self._is_doubted = filters, False
        self._rank()
        self._trust_anew(stamp)

    def _rank(self) -> None:
        if len(self._filters) > 1:
            best, rival = sorted(self._filters, key=lambda candidate: candidate.chi_squared)
            is_beaten = rival.chi_squared - best.chi_squared > BEATEN_CHI_SQUARED
            is_beaten |= rival.state[FORWARD] < -MAX_REVERSE_SPEED
            self._filters = [best] if is_beaten else [best, rival]

    def _trust_anew(self, stamp: float) -> None:
        self._trusted_since = self._trusted_until = stamp
        self._jumps.clear()


def _turn(yaw: float, candidate: InertialFilter) -> float:
    return wrap_angle(candidate.state[YAW] - yaw)
