"""The recent odometry, and the scans that wait for it."""

from __future__ import annotations

import bisect
import math
from collections import deque
from typing import NamedTuple

from slalom_core import Ints, wrap_angle
from slalom_localization.fusion.estimator import Estimate
from slalom_localization.mapping.plane import Points, Pose
from slalom_localization.mapping.tracking.motion import Sample

HISTORY_S = 1.5  # a scan that is older than this is not used
MAX_GAP_S = 0.25  # between two odometry samples, for the motion across it to be believed
MAX_EXTRAPOLATION_S = 0.03
MAX_JUMP_M, MAX_JUMP_RAD = 1.0, 0.3  # beyond what its speeds explain, the odometry has restarted
MAX_WAIT_S = 0.15  # for the odometry of a scan's moment; then the scan is used without it
MAX_WAITING = 4  # scans
MAX_LEAD_S = 0.5  # of a scan over the odometry's clock


class WaitingScan(NamedTuple):
    stamp: float
    seen: Points
    colors: Ints
    arrival: float


class OdometryHistory:
    def __init__(self) -> None:
        self._samples: deque[Sample] = deque()
        self._stretch = 0

    @property
    def newest(self) -> Sample | None:
        return self._samples[-1] if self._samples else None

    def clear(self) -> None:
        self._samples.clear()
        self._stretch += 1

    def add(self, estimate: Estimate) -> Sample:
        """The estimate must be newer than the last one."""
        stamp, place, yaw = estimate.stamp, complex(estimate.x, estimate.y), estimate.yaw
        if last := self.newest:
            gap, turn = stamp - last.stamp, wrap_angle(yaw - last.pose.yaw)
            yaw = last.pose.yaw + turn
            if (
                gap > MAX_GAP_S
                or abs(place - last.pose.place) > MAX_JUMP_M + gap * abs(last.velocity)
                or abs(turn) > MAX_JUMP_RAD + gap * abs(last.yaw_rate)
            ):
                self._stretch += 1
        velocity = complex(estimate.speed, estimate.lateral_speed)
        sample = Sample(stamp, Pose(place, yaw), velocity, estimate.yaw_rate, self._stretch)
        self._samples.append(sample)
        while self._samples[0].stamp < stamp - HISTORY_S:
            self._samples.popleft()
        return sample

    def at(self, stamp: float) -> Sample | None:
        """None where the odometry does not cover that moment."""
        samples = self._samples
        index = bisect.bisect_right(samples, stamp, key=lambda sample: sample.stamp)
        if index == 0:
            return None
        before = samples[index - 1]
        seconds = stamp - before.stamp
        if index == len(samples) or samples[index].stretch != before.stretch:
            return before.after(seconds) if seconds <= MAX_EXTRAPOLATION_S else None
        after = samples[index]
        share = seconds / (after.stamp - before.stamp)
        place = before.pose.place + share * (after.pose.place - before.pose.place)
        yaw = before.pose.yaw + share * (after.pose.yaw - before.pose.yaw)
        velocity = before.velocity + share * (after.velocity - before.velocity)
        yaw_rate = before.yaw_rate + share * (after.yaw_rate - before.yaw_rate)
        return Sample(stamp, Pose(place, yaw), velocity, yaw_rate, before.stretch)


class ScanQueue:
    def __init__(self, odometry: OdometryHistory) -> None:
        self._odometry = odometry
        self._waiting: deque[WaitingScan] = deque(maxlen=MAX_WAITING)
        self.odometry_at = -math.inf  # when the newest sample came
        self.is_off_clock = False  # the last scan's stamp was too far from the odometry's

    def clear(self) -> None:
        self._waiting.clear()

    def add(self, scan: WaitingScan) -> None:
        if newest := self._odometry.newest:
            lead = scan.stamp - newest.stamp - (scan.arrival - self.odometry_at)
            self.is_off_clock = not -HISTORY_S < lead < MAX_LEAD_S
            if not self.is_off_clock:
                self._waiting.append(scan)

    def take(self, time_offset: float, now: float) -> tuple[WaitingScan, Sample | None] | None:
        """The oldest scan with the odometry of its moment, unless that may still come."""
        if not self._waiting or not (newest := self._odometry.newest):
            return None
        taken, arrival = self._waiting[0].stamp + time_offset, self._waiting[0].arrival
        sample = self._odometry.at(taken)
        if sample is None and taken > newest.stamp and now - arrival < MAX_WAIT_S:
            return None
        return self._waiting.popleft(), sample
