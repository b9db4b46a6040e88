"""Which filters run: none, one, or two that face opposite ways."""

from __future__ import annotations

import math
from enum import Enum, auto

from slalom_core import wrap_angle
from slalom_localization.fusion.filter.inertial_filter import InertialFilter, Speed
from slalom_localization.fusion.filter.observations import Levers
from slalom_localization.fusion.inputs.fixes import Position
from slalom_localization.fusion.inputs.readings import Step
from slalom_localization.fusion.parameters import FusionParameters
from slalom_localization.fusion.tracking.referee import Referee, Ruling
from slalom_localization.fusion.tracking.startup import MIN_FIXES, Startup, matching_sign
from slalom_localization.measurements import Heading

UNEXPECTED_CHI_SQUARED = 6.0  # odds of 20 to 1 against reversing, or against a given heading
USUAL_REVERSE_SPEED, MAX_REVERSE_SPEED = 1.5, 7.0  # m/s
BEATEN_CHI_SQUARED = 40.0
MAX_BRAKING = 5.0  # m/s², on average over a stop and a start the other way
HEADING_TOLERANCE = 0.2  # rad
HEADING_LIFETIME_S = 0.5
RESTART_FIXES = 5  # scattered fixes fall in line by chance too often in threes
STRAINED_NOISE_SCALE, REVIEW_PERIOD_S = 10.0, 3.0  # a filter that fits badly may face backwards
MIN_WHEEL_SPEED = 0.1  # m/s, for its sign to mean something


class Phase(Enum):
    WAITING = auto()  # no filter: for motion, or for a heading from outside
    UNCONFIRMED = auto()  # one filter, whose heading motion has yet to confirm
    EITHER_WAY = auto()  # a course does not tell driving from reversing, so two filters run
    TRACKING = auto()  # one filter


class Travel:
    """What the GPS has confirmed of the vehicle's direction. It outlives the filter."""

    def __init__(self, max_reverse_distance: float) -> None:
        self._max_reverse_distance = max_reverse_distance
        self._stamp, self._speed, self._net_m = -math.inf, 0.0, 0.0

    @property
    def has_reversed_too_far(self) -> bool:
        """It is then likelier that the IMU has misled the filter."""
        return self._net_m < -self._max_reverse_distance

    def confirm(self, inertial: InertialFilter, is_certain: bool) -> None:
        if not self.has_reversed_too_far:
            self._net_m += inertial.speed * min(inertial.stamp - self._stamp, 1.0)
        self._stamp, self._speed = inertial.stamp, inertial.speed if is_certain else 0.0

    def allows(self, candidate: InertialFilter) -> bool:
        """Whether a new filter may go the way that it does: reversing takes time to begin."""
        if candidate.speed >= 0:
            return True
        change = MAX_BRAKING * (candidate.stamp - self._stamp)
        is_sudden = self._speed > 0 and self._speed - candidate.speed > change
        return not (is_sudden or self.has_reversed_too_far or candidate.speed < -MAX_REVERSE_SPEED)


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
        if self.phase in (Phase.WAITING, Phase.UNCONFIRMED):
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
        if ruling is Ruling.DIVERGED and best.dispute:
            self._startup.forget_before(best.dispute.since)
            if filters := self._candidates(RESTART_FIXES):
                self._adopt(filters, stamp, expected_yaw=None)
            elif best.is_overdue(stamp) and self._startup.is_at_rest:
                self._keep([])
        elif self.phase is not Phase.UNCONFIRMED and not best.dispute:
            was_allowed = not self._travel.has_reversed_too_far
            self._travel.confirm(best.filter, is_certain=self.phase is Phase.TRACKING)
            if was_allowed and self._travel.has_reversed_too_far:
                self._keep([])
            if self.phase is not Phase.TRACKING:
                return
            is_strained = best.filter.belief.noise_scale > STRAINED_NOISE_SCALE
            is_due = stamp - self._reviewed_at > REVIEW_PERIOD_S
            if is_due and (is_strained or ruling is Ruling.IMU_DOUBTED):
                self.phase, self._reviewed_at = Phase.UNCONFIRMED, stamp

    def _start(self, stamp: float) -> None:
        yaw = self.filter.yaw if self.filter else self._fresh_heading(stamp)
        if filters := self._candidates(MIN_FIXES):
            before, self._initial_yaw = self._referees, None
            self._adopt(filters, stamp, yaw)
            if (
                before
                and self.filter
                and _turn(before[0].filter.yaw, self.filter) < HEADING_TOLERANCE
            ):
                self._keep(before, Phase.TRACKING)
        elif self.phase is Phase.WAITING:
            if yaw is None and self._startup.is_at_rest:
                yaw = self._initial_yaw
            if yaw is not None and (filters := self._startup.from_heading(yaw)):
                self._initial_yaw = None
                self._keep([Referee(filters[0], self._jump_timeout, stamp)], Phase.UNCONFIRMED)

    def _candidates(self, min_fixes: int) -> list[InertialFilter]:
        return list(filter(self._travel.allows, self._startup.from_motion(min_fixes)))

    def _fresh_heading(self, stamp: float) -> float | None:
        is_fresh = self.heading and stamp - self.heading.stamp < HEADING_LIFETIME_S
        return self.heading.yaw if self.heading and is_fresh else None

    def _adopt(
        self, filters: list[InertialFilter], stamp: float, expected_yaw: float | None
    ) -> None:
        is_fresh = stamp - self._wheels.stamp < HEADING_LIFETIME_S
        wheels_reverse = is_fresh and self._wheels.speed < -MIN_WHEEL_SPEED
        for candidate in filters:
            if expected_yaw is None:
                is_unexpected = (candidate.speed < 0) != wheels_reverse
            else:
                is_unexpected = _turn(expected_yaw, candidate) > math.pi / 2
            if is_unexpected:
                candidate.chi_squared += UNEXPECTED_CHI_SQUARED
        referees = [Referee(candidate, self._jump_timeout, stamp) for candidate in filters]
        self._keep(referees, Phase.EITHER_WAY)
        self._rank()

    def _rank(self) -> None:
        possible = [r for r in self._referees if r.filter.speed > -MAX_REVERSE_SPEED]
        possible.sort(key=_cost)
        if len(possible) > 1 and _cost(possible[1]) - _cost(possible[0]) > BEATEN_CHI_SQUARED:
            possible.pop()
        self._keep(possible)

    def _keep(self, referees: list[Referee], phase: Phase | None = None) -> None:
        """Every change of the filters passes here, so that the phase always fits them."""
        self._referees, self.phase = referees, phase or self.phase
        self.filter = referees[0].filter if referees else None
        if not referees:
            self.phase = Phase.WAITING
        elif len(referees) == 1 and self.phase is Phase.EITHER_WAY:
            self.phase = Phase.TRACKING


def _cost(referee: Referee) -> float:
    """Twice the negative log likelihood. Few vehicles reverse much faster than a walk."""
    reversing = min(referee.filter.speed, 0.0) / USUAL_REVERSE_SPEED
    return referee.filter.chi_squared + reversing**2


def _turn(yaw: float, candidate: InertialFilter) -> float:
    return abs(wrap_angle(candidate.yaw - yaw))
