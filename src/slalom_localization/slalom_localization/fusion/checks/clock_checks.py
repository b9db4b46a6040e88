"""Stamps that are on different clocks."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from slalom_localization.fusion.checks.comparison import Comparison
from slalom_localization.fusion.filter.belief import MAX_DELAY_S

MAX_LEAD_S, MAX_LAG_S = 0.2, 0.5  # of a stamp, before it is said to disagree with the ROS clock
PATIENCE_S, MIN_MESSAGES = 2.0, 3  # a stall or a jump of the clock is over sooner

SHIFTS_S = np.linspace(-1.2, 1.2, 49)
MAX_SHIFT_S = 0.22  # the filter learns a smaller one
KEPT_COMPARISONS, MIN_COMPARISONS, REVIEW_COMPARISONS = 60, 25, 10
STRIDE = 3  # changes over this many comparisons are matched, since a slope cancels in them
RESOLUTION = 0.45  # of the time between comparisons
MIN_EXPLAINED = 0.6  # of the variance, at the best shift
MIN_IMPROVEMENT = 2.0  # of what is left unexplained, against no shift
MAX_COURSE_DEVIATION = 0.15  # rad; a receiver without RTK smooths its track, which delays it


class ClockCheck:
    """For one sensor's stamps, against the ROS clock and against the IMU's stamps."""

    def __init__(self, sensor: str) -> None:
        self.mistake: str | None = None
        self._sensor = sensor
        self._remedy = "synchronise the clocks" + (", or set fix_delay" if sensor == "GPS" else "")
        self._apart_since, self._apart_messages = math.inf, 0

    def add(self, stamp: float, imu_time: float | None, now: float) -> str | None:
        """`imu_time` is `now` on the IMU's clock. Returns a warning if this stamp is odd."""
        # No measurement arrives before it is made, however late the IMU's may be.
        if imu_time is None or -MAX_DELAY_S < stamp - imu_time < self._allowed_lead(imu_time, now):
            self.mistake, self._apart_since, self._apart_messages = None, math.inf, 0
        else:
            self._apart_since = min(self._apart_since, now)
            self._apart_messages += 1
            if now - self._apart_since > PATIENCE_S and self._apart_messages >= MIN_MESSAGES:
                self.mistake = self._describe(stamp - imu_time, "IMU's")
        if -MAX_LEAD_S < now - stamp < MAX_LAG_S or self.mistake:
            return None
        return self._describe(stamp - now, "ROS clock")

    def _allowed_lead(self, imu_time: float, now: float) -> float:
        imu_latency = now - imu_time
        return MAX_LEAD_S + (imu_latency if 0 < imu_latency < MAX_LEAD_S else 0.0)

    def _describe(self, lead: float, other: str) -> str:
        offset = f"{abs(lead):.2f} s {'ahead of' if lead > 0 else 'behind'}"
        return f"the {self._sensor} clock is {offset} the {other}: {self._remedy}"


class ShiftCheck:
    """Stamps that are under a second late look like latency. Only the motion shows them.

    It lines up the forward accelerations, since the turn rates are shifted by the antenna's place
    and the tyres' slip as well.
    """

    def __init__(self) -> None:
        self.mistake: str | None = None
        self._rows: deque[tuple[float, float, float]] = deque(maxlen=KEPT_COMPARISONS)
        self._count, self._shift = 0, math.nan

    def add(self, row: Comparison) -> None:
        if self._rows and row.stamp <= self._rows[-1][0]:
            self._rows.clear()
        is_precise = row.course_deviation < MAX_COURSE_DEVIATION
        self._rows.append((row.stamp, row.acceleration if is_precise else math.nan, row.imu[3]))
        self._count += 1
        if self._count % REVIEW_COMPARISONS == 0:
            self._judge()

    def _judge(self) -> None:
        stamps, by_gps, by_imu = np.array(self._rows).T
        shifted = np.interp(stamps + SHIFTS_S[:, None], stamps, by_imu)
        gps, imu = (each[..., STRIDE:] - each[..., :-STRIDE] for each in (by_gps, shifted))
        is_known = np.isfinite(gps + imu.sum(axis=0))
        if is_known.sum() < MIN_COMPARISONS:
            return
        gps, imu = gps[is_known], imu[:, is_known]
        explained = (imu @ gps) ** 2 / ((imu**2).sum(axis=1) * (gps @ gps) + 1e-12)
        best, unshifted = explained.max(), explained[len(SHIFTS_S) // 2]
        shift = float(SHIFTS_S[explained.argmax()])
        before, self._shift = self._shift, shift if best > MIN_EXPLAINED else math.nan
        if not abs(self._shift - before) < MAX_SHIFT_S:  # two reviews in a row must agree
            return
        if abs(shift) < max(MAX_SHIFT_S, RESOLUTION * np.median(np.diff(stamps))):
            self.mistake = None
        elif 1 - unshifted > MIN_IMPROVEMENT * (1 - best):
            self.mistake = (
                f"the GPS stamps each change of speed {abs(shift):.1f} s "
                f"{'before' if shift > 0 else 'after'} the IMU does: synchronise the clocks, "
                "or set fix_delay"
            )
