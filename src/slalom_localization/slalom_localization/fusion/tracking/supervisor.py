"""Which filters run: none, one, or two that face opposite ways."""

from __future__ import annotations

import math
from enum import Enum, auto

from slalom_localization.fusion.filter.inertial_filter import InertialFilter, Speed
from slalom_localization.fusion.filter.observations import Levers
from slalom_localization.fusion.inputs.fixes import Position
from slalom_localization.fusion.inputs.readings import Step
from slalom_localization.fusion.parameters import FusionParameters
from slalom_localization.fusion.tracking.direction import (
    Travel,
    is_unexpected,
    ranked,
    turn_between,
)
from slalom_localization.fusion.tracking.referee import Referee, Ruling
from slalom_localization.fusion.tracking.startup import MIN_FIXES, Startup, matching_sign
from slalom_localization.measurements import Heading

HEADING_TOLERANCE = 0.2  # rad
INPUT_LIFETIME_S = 0.5  # of a heading from outside, and of a wheel speed
RESTART_FIXES = 5  # scattered fixes fall in line by chance too often in threes
STRAINED_NOISE_SCALE, REVIEW_PERIOD_S = 10.0, 3.0  # a filter that fits badly may face backwards


class Phase(Enum):
    WAITING = auto()  # no filter: for motion, or for a heading from outside
    UNCONFIRMED = auto()  # one filter, whose heading was given, and which motion has yet to confirm
    EITHER_WAY = auto()  # a course does not tell driving from reversing, so two filters run
    TRACKING = auto()  # one filter
    IN_REVIEW = auto()  # one filter that fits badly, until a fresh start has been tried beside it


class Supervisor:
    def __init__(
        self, levers: Levers, parameters: FusionParameters, initial_yaw: float | None
    ) -> None:
        self.phase = Phase.WAITING
        self.filter: InertialFilter | None = None  # the likeliest
        self.heading: Heading | None = None  # the latest from outside
        self._jump_timeout, self._initial_yaw = parameters.jump_timeout, initial_yaw
        self._startup = Startup(levers)
        self._referees: list[Referee] = []  # one for each filter, the likelier first
        self._unexpected: list[InertialFilter] = []  # those that started against the odds
        self._travel = Travel(parameters.max_reverse_distance)
        self._wheels = Speed(-math.inf, 0.0, 0.0)
        self._reviewed_at = -math.inf

    def add_step(self, step: Step) -> None:
        self._startup.add_step(step)
        for referee in self._referees:
            referee.filter.add_step(step)
            if referee.filter.is_lost:
                self._keep([other for other in self._referees if other is not referee])

    def add_speed(self, speed: Speed) -> bool:
        """Return whether the wheels were believed."""
        self._startup.add_speed(speed)
        self._wheels = speed
        believed = [r.filter.add_speed(matching_sign(speed, r.filter)) for r in self._referees]
        return not believed or believed[0]

    def add_position(self, position: Position) -> tuple[Ruling, float]:
        """Return what became of the fix, and how far it lay from the prediction."""
        self._startup.add_position(position)
        rulings = {referee: referee.judge(position) for referee in self._referees}
        self._rank()
        ruling, distance = Ruling.TAKEN, 0.0
        if self._referees:
            best = self._referees[0]
            ruling, distance = rulings[best], abs(best.offset)
            self._follow_up(best, ruling, position.stamp)
        if self.phase in (Phase.WAITING, Phase.UNCONFIRMED, Phase.IN_REVIEW):
            self._start(position.stamp)
        return ruling, distance

    def restart_without(self, *, wheels: bool, heading: bool) -> None:
        """Start again from the last few seconds, leaving out inputs that have proved wrong."""
        if wheels:
            self._startup.forget_speeds()
            self._wheels = Speed(-math.inf, 0.0, 0.0)
        if heading:
            self.heading = None
        if wheels or self.phase is not Phase.TRACKING:
            self._keep([])

    def _follow_up(self, best: Referee, ruling: Ruling, stamp: float) -> None:
        if best.dispute or ruling is Ruling.REPEATED:
            if best.dispute and ruling is Ruling.DIVERGED:
                self._restart(best, best.dispute.since, stamp)
        elif self.phase is not Phase.UNCONFIRMED:
            if not self._travel.confirm(best.filter, is_certain=len(self._referees) == 1):
                self._keep([])
            is_strained = best.filter.belief.noise_scale > STRAINED_NOISE_SCALE
            is_due = self.phase is Phase.TRACKING and stamp - self._reviewed_at > REVIEW_PERIOD_S
            if is_due and (is_strained or ruling is Ruling.IMU_DOUBTED):
                self.phase, self._reviewed_at = Phase.IN_REVIEW, stamp

    def _restart(self, best: Referee, since: float, stamp: float) -> None:
        """From the disputed fixes, if they fit the IMU or stand still."""
        self._startup.forget_before(since)
        if filters := self._candidates(RESTART_FIXES):
            self._adopt(filters, stamp, expected_yaw=None)
        elif best.is_overdue(stamp) and self._startup.is_at_rest:
            self._keep([])

    def _start(self, stamp: float) -> None:
        yaw = self._given_heading(stamp)
        if filters := self._candidates(MIN_FIXES):
            before, self._initial_yaw = self._referees, None
            self._adopt(filters, stamp, yaw)
            likeliest = self._referees[0].filter
            if before and turn_between(before[0].filter.yaw, likeliest) < HEADING_TOLERANCE:
                self._keep(before, Phase.TRACKING)  # it knows more
        elif self.phase is Phase.WAITING:
            if yaw is None and self._startup.is_at_rest:
                yaw = self._initial_yaw
            if yaw is not None and (filters := self._startup.from_heading(yaw)):
                self._initial_yaw = None
                self._keep([Referee(filters[0], self._jump_timeout, stamp)], Phase.UNCONFIRMED)

    def _candidates(self, min_fixes: int) -> list[InertialFilter]:
        return list(filter(self._travel.allows, self._startup.from_motion(min_fixes)))

    def _given_heading(self, stamp: float) -> float | None:
        if self.filter and self.phase is Phase.UNCONFIRMED:
            return self.filter.yaw
        is_fresh = self.heading and stamp - self.heading.stamp < INPUT_LIFETIME_S
        return self.heading.yaw if self.heading and is_fresh else None

    def _adopt(
        self, filters: list[InertialFilter], stamp: float, expected_yaw: float | None
    ) -> None:
        is_fresh = stamp - self._wheels.stamp < INPUT_LIFETIME_S
        speed = self._wheels.speed if is_fresh else self._travel.recent_speed(stamp)
        self._unexpected = [f for f in filters if is_unexpected(f, expected_yaw, speed)]
        referees = [Referee(candidate, self._jump_timeout, stamp) for candidate in filters]
        self._keep(referees, Phase.EITHER_WAY)
        self._rank()

    def _rank(self) -> None:
        referees = {referee.filter: referee for referee in self._referees}
        self._keep([referees[each] for each in ranked(list(referees), self._unexpected)])

    def _keep(self, referees: list[Referee], phase: Phase | None = None) -> None:
        """Every change of the filters passes here, so that the phase always fits them."""
        self._referees, self.phase = referees, phase or self.phase
        self.filter = referees[0].filter if referees else None
        if not referees:
            self.phase = Phase.WAITING
        elif len(referees) == 1 and self.phase is Phase.EITHER_WAY:
            self.phase = Phase.TRACKING
