"""When a fix and the filter disagree, either can be wrong. The way that they part tells which."""

from __future__ import annotations

import math
from collections import deque
from enum import Enum, auto
from itertools import pairwise

from slalom_localization.fusion.filter.inertial_filter import GATE_SIGMAS, InertialFilter
from slalom_localization.fusion.inputs.fixes import Position

MIN_SURPRISE_M = 0.1
MIN_JUMP_M = 0.5  # a fix that is nearer is given little weight, but is not rejected
MAX_FLOAT_ERROR_M = 2.5  # of an RTK receiver that has not yet fixed its integers
STEP_PATIENCE_S, FLOAT_PATIENCE_S = 0.35, 0.75  # before offsets up to those two are believed
LEAP_SIGMAS = 4.0
SHARPENING = 4.0  # a variance that falls by this factor marks a new solution, which may jump
VARIANCE_MEMORY_S = 5.0
OUTAGE_S = 2.0  # after a longer one, the next fixes have not earned trust yet
DRIFT_SPEED = 0.5  # m/s; fixes that leave faster than this are no jump: the filter is wrong
MIN_HANG_SPEED = 0.5  # m/s; at rest, a receiver may well send the same position twice
DRIFT_WATCH_S = 1.0
MIN_DISPUTED_FIXES = 3  # two always lie in line
MAX_IMU_ERROR = 10.0  # m/s²; an offset that would need more is not the IMU's doing
USUAL_IMU_ERROR, USUAL_DRIFT = 3.0, 0.15  # m/s², and as a share of the distance driven
MIN_DOUBT_SPEED = 3.0  # m/s; any slower, a drifting RTK float solution looks just the same
IMU_ERROR_ONSET_S = 0.5  # for which such an error may hide in the fixes' noise
MAX_DOUBTS, DOUBT_MEMORY_S = 3, 5.0  # a filter that needs more is beyond correction


class Ruling(Enum):
    TAKEN = auto()
    IMU_DOUBTED = auto()  # the fix is taken, and the IMU is not believed for a while
    REJECTED = auto()
    REPEATED = auto()  # rejected: the receiver hangs, and sends its last position again
    DIVERGED = auto()  # the fix is rejected, but it may be the filter that is lost


class Dispute:
    """The offsets of an unbroken run of fixes that the filter did not expect."""

    def __init__(self, since: float) -> None:
        self.since = since
        self._recent: deque[tuple[float, complex]] = deque()

    def add(self, stamp: float, offset: complex) -> None:
        recent = self._recent
        recent.append((stamp, offset))
        while len(recent) > MIN_DISPUTED_FIXES and recent[1][0] < stamp - DRIFT_WATCH_S:
            recent.popleft()

    def __len__(self) -> int:
        return len(self._recent)

    def repeats(self, offset: complex) -> bool:
        """A fix near the last jump is that jump again, however uncertain the filter has become."""
        return 2 * abs(offset - self._recent[-1][1]) < abs(offset) > MIN_JUMP_M

    def is_steady(self, noise: float) -> bool:
        (first_stamp, _), (stamp, offset) = self._recent[0], self._recent[-1]
        spread = max(abs(earlier - offset) for _, earlier in self._recent)
        return spread < noise + DRIFT_SPEED * (stamp - first_stamp)

    def is_growing(self) -> bool:
        """Whether each offset leads on from the one before, as an error of the IMU's does."""
        return len(self) > 1 and all(
            abs(later) > abs(earlier) and (later * earlier.conjugate()).real > abs(earlier) ** 2
            for (_, earlier), (_, later) in pairwise(self._recent)
        )


class Referee:
    """Judges the fixes for one filter. A receiver jumps at once and then keeps its offset, while
    a faulty IMU leads the filter away gradually, and ever faster."""

    def __init__(self, inertial: InertialFilter, jump_timeout: float, stamp: float) -> None:
        self.filter, self._jump_timeout = inertial, jump_timeout
        self.dispute: Dispute | None = None
        self.offset = 0j  # of the last fix from its prediction
        self._last_xy: complex | None = None
        self._agreed_since = self._agreed_until = stamp
        self._loosest = stamp, 0.0  # the stamp and variance of the least certain recent fix
        self._doubts: deque[float] = deque([-math.inf] * MAX_DOUBTS, maxlen=MAX_DOUBTS)

    def judge(self, position: Position) -> Ruling:
        fix, before = self.filter.compare(position), self.offset
        offset = self.offset = complex(*fix.residual.tolist())
        is_repeat, self._last_xy = position.xy == self._last_xy, position.xy
        if variance := self._sharpened_from(position):
            self.filter.count_residual(fix)
            return self._move_to(position, variance)
        is_expected = fix.sigmas < GATE_SIGMAS or abs(offset) < MIN_SURPRISE_M
        is_jump = self.dispute.repeats(offset) if self.dispute else self._leaps(position, before)
        if is_expected and not is_jump:
            self.filter.take(fix)
            return self._agree(position.stamp, Ruling.TAKEN)
        if is_repeat and abs(self.filter.speed) > MIN_HANG_SPEED:
            return Ruling.REPEATED
        self.filter.count_residual(fix)
        is_gradual = self.dispute is None and self._is_gradual(position.stamp, before)
        if self.dispute is None:
            self.dispute = Dispute(position.stamp)
        self.dispute.add(position.stamp, offset)
        return self._settle(self.dispute, position, is_gradual)

    def is_overdue(self, stamp: float) -> bool:
        """Whether the dispute has lasted so long that the fixes should win."""
        patience = min(self._jump_timeout, self._agreed_until - self._agreed_since)
        if abs(self.offset) < MAX_FLOAT_ERROR_M:
            is_step = abs(self.offset) < MIN_JUMP_M
            patience = min(patience, STEP_PATIENCE_S if is_step else FLOAT_PATIENCE_S)
        return self.dispute is not None and stamp - self.dispute.since >= patience

    def _settle(self, dispute: Dispute, position: Position, is_gradual: bool) -> Ruling:
        """Fixes that agree with each other win in the end. Scattered ones never do."""
        stamp, distance = position.stamp, abs(self.offset)
        timing = position.timing_variance * self.filter.speed**2
        is_steady = dispute.is_steady(GATE_SIGMAS * math.sqrt(position.variance + timing))
        is_fast = abs(self.filter.speed) > MIN_DOUBT_SPEED
        points_at_imu = (is_gradual and is_fast) or (dispute.is_growing() and not is_steady)
        if (points_at_imu or self.filter.belief.unknown) and self._could_be_imu(stamp):
            self._doubts.append(stamp)
            self.filter.doubt_imu(max(stamp - self._agreed_until, IMU_ERROR_ONSET_S), distance)
            self.filter.take(self.filter.compare(position))
            return self._agree(stamp, Ruling.IMU_DOUBTED)
        if len(dispute) >= MIN_DISPUTED_FIXES:
            if not is_steady:
                return Ruling.DIVERGED
            if self.is_overdue(stamp):
                self._agreed_since = stamp
                return self._move_to(position, 0.0)
        if distance > MIN_JUMP_M:
            return Ruling.REJECTED
        self.filter.take(self.filter.compare(position, extra_variance=distance**2))
        return Ruling.TAKEN

    def _leaps(self, position: Position, before: complex) -> bool:
        """A receiver that wanders may be far out, but it does not get there between two fixes."""
        is_next = position.stamp - self._agreed_until < IMU_ERROR_ONSET_S
        leap = max(LEAP_SIGMAS * math.sqrt(position.wander), MAX_FLOAT_ERROR_M)
        return is_next and position.wander > 0 and abs(self.offset - before) > leap

    def _is_gradual(self, stamp: float, before: complex) -> bool:
        """Whether the offset grew from the one before, or had the time to grow between fixes."""
        seconds = stamp - self._agreed_until
        growth = min(USUAL_IMU_ERROR / 2 * seconds, USUAL_DRIFT * abs(self.filter.speed)) * seconds
        return abs(self.offset - before) < max(abs(before), growth)

    def _could_be_imu(self, stamp: float) -> bool:
        seconds = stamp - self._agreed_until
        reach = MAX_IMU_ERROR / 2 * max(seconds, IMU_ERROR_ONSET_S) ** 2
        is_recent = seconds < OUTAGE_S + DRIFT_WATCH_S
        has_credit = self.filter.belief.step.unknown or stamp - self._doubts[0] > DOUBT_MEMORY_S
        return is_recent and abs(self.offset) < reach and bool(has_credit)

    def _sharpened_from(self, position: Position) -> float | None:
        """The former variance, if this fix is far more certain and lies where the others might."""
        stamp, variance = self._loosest
        variance *= math.exp((stamp - position.stamp) / VARIANCE_MEMORY_S)
        if position.variance * SHARPENING < variance:
            self._loosest = position.stamp, position.variance
            reach = max(MAX_FLOAT_ERROR_M, GATE_SIGMAS * math.sqrt(variance))
            return variance if abs(self.offset) < reach else None
        if position.variance >= variance:
            self._loosest = position.stamp, position.variance
        return None

    def _move_to(self, position: Position, variance: float) -> Ruling:
        self.filter.release_position(variance + (GATE_SIGMAS * abs(self.offset)) ** 2)
        self.filter.take(self.filter.compare(position))
        self.offset = 0j
        return self._agree(position.stamp, Ruling.TAKEN)

    def _agree(self, stamp: float, ruling: Ruling) -> Ruling:
        if stamp - self._agreed_until > OUTAGE_S:
            self._agreed_since = stamp
        self._agreed_until, self.dispute = stamp, None
        return ruling
