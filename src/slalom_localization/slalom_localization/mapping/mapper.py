"""Odometry and scans in; the cone map, the pose on it and what is wrong, out."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from slalom_core import (
    CLOCK_JUMP_S,
    Diagnostic,
    Diagnostics,
    InputError,
    Transform,
    wrap_angle,
)
from slalom_localization.fusion.estimator import Estimate
from slalom_localization.mapping.cone_map import COLORS, UNKNOWN, ConeMap, MapParameters
from slalom_localization.mapping.first_lap import MIN_LAP_M, SPACING_M, FirstLap
from slalom_localization.mapping.map_file import read_cone_map
from slalom_localization.mapping.plane import Pose, to_points, to_xy
from slalom_localization.mapping.timeline import OdometryHistory, ScanQueue, WaitingScan
from slalom_localization.mapping.tracking import motion
from slalom_localization.mapping.tracking.motion import Sample
from slalom_localization.mapping.tracking.tracker import Tracker, Verdict

MAX_DETECTIONS = 100  # the nearest of a scan
MAX_TRAIL = 300  # points of the driven line that wait for a scan
MAX_UNCHECKED_S = 1.0  # with no scan that fits, the pose no longer counts as on the map
MAX_CONTRADICTIONS = 3  # scans in a row; fewer may be the detector's fault
TRUST_SCANS = 3  # that must fit before the map is trusted, at first and after a contradiction
PATIENCE_SCANS = 15  # that contradict an unfinished map, before mapping goes on regardless
REVISION_M = 0.05  # a cone must move this far to make a new revision
REVISION_S = 0.45  # between revisions, once the first lap is over
BROKEN_RAD = 0.1  # standard deviation of the heading; a lap with all sensors stays under 0.03
NOTABLE_MOUNT_M, NOTABLE_MOUNT_RAD, NOTABLE_OFFSET_S = 0.3, math.radians(3), 0.08


class ConeMapper:
    """Maps cones from odometry and scans, closes the loop and localises on the map.

    The map's frame is where `odom` was at the first scan, or else that of the loaded map.
    """

    def __init__(self, parameters: MapParameters | None = None, known: ConeMap | None = None):
        """`known` is a map to localise on, in place of the one in `map_file`."""
        self._parameters = parameters = parameters or MapParameters()
        if known is None and parameters.map_file:
            known = read_cone_map(parameters.map_file)
        self.map = known or ConeMap()
        self.stamp: float | None = None  # of the last scan used
        self._is_loaded = known is not None
        self._tracker, self._odometry = Tracker(parameters.map_range), OdometryHistory()
        self._lap: FirstLap | None = None
        self._map_from_odom = Pose()
        self._scans = ScanQueue(self._odometry)
        self._trail: deque[Sample] = deque(maxlen=MAX_TRAIL)
        self._sample: Sample | None = None  # the odometry at the last scan, if there was any
        self._now = self._revised_at = self._fitted_at = -math.inf
        self._contradictions, self._distrust = 0, TRUST_SCANS
        self._mount, self._time_offset = Pose(), 0.0  # as of the last scan that surely fitted

    @property
    def map_from_odom(self) -> Transform:
        """As of the last scan that had odometry."""
        return self._map_from_odom.as_transform()

    @property
    def is_placed(self) -> bool:
        """False while `map_from_odom` is a guess, as before a scan is found on a loaded map."""
        tracker, has_begun = self._tracker, self.stamp is not None or not self._is_loaded
        return has_begun and tracker.is_placed and not tracker.is_guessing

    @property
    def agrees(self) -> bool:
        """Whether recent scans fit the map, so that `map_from_odom` can be relied on."""
        is_fresh = self._now - self._fitted_at <= MAX_UNCHECKED_S
        is_trusted = self.is_placed and not self._distrust
        return is_fresh and is_trusted and self._sample is not None and self._is_unbroken

    @property
    def mount_correction(self) -> Transform:
        """Moves cones from where the described mount puts them to the true vehicle frame."""
        return self._mount.as_transform()

    @property
    def time_offset(self) -> float:
        """Seconds to add to a scan's stamp."""
        return self._time_offset

    def add_odometry(self, estimate: Estimate, now: float) -> None:
        """Take the vehicle's pose in `odom`."""
        if not all(map(math.isfinite, estimate[:7])):
            return
        self.tick(now)
        if (newest := self._odometry.newest) and estimate.stamp <= newest.stamp:
            if estimate.stamp >= newest.stamp - CLOCK_JUMP_S:
                return
            self._turn_back(newest.stamp - estimate.stamp)
        sample, self._scans.odometry_at = self._odometry.add(estimate), now
        if not self._trail or abs(sample.pose.place - self._trail[-1].pose.place) >= SPACING_M:
            self._trail.append(sample)
        self._use_a_scan()

    def add_cones(
        self, stamp: float, cones: ArrayLike, colors: ArrayLike | None, now: float
    ) -> None:
        """Take a scan's (N, 2) cones in the vehicle's frame, with no correction applied."""
        xy = np.asarray(cones, float) if np.size(cones) else np.empty((0, 2))
        kinds = np.full(len(xy), UNKNOWN) if colors is None else np.asarray(colors, int)
        if xy.shape[1:] != (2,) or kinds.shape != xy.shape[:1]:
            raise InputError(f"need (N, 2) cones and (N,) colours, not {xy.shape}, {kinds.shape}")
        self.tick(now)
        ranges = np.hypot(*xy.T)
        count = min((ranges < self._parameters.map_range).sum(), MAX_DETECTIONS)
        kept = np.argsort(ranges)[:count]
        kinds = np.where((kinds >= 0) & (kinds < len(COLORS)), kinds, UNKNOWN)
        self._scans.add(WaitingScan(stamp, to_points(xy[kept]), kinds[kept], now))
        self._use_a_scan()

    def on_map(self, odometry: Estimate) -> Estimate | None:
        """The same pose in the map's frame; None until a scan has placed this odometry on it."""
        if not (self.is_placed and self._is_unbroken):
            return None
        place, yaw = self._map_from_odom @ Pose(complex(odometry.x, odometry.y), odometry.yaw)
        return odometry._replace(x=place.real, y=place.imag, yaw=wrap_angle(yaw))

    def diagnostics(self, now: float) -> Diagnostics:
        found: Diagnostics = {}
        if self._contradictions >= MAX_CONTRADICTIONS:
            message = "the scans do not fit the cone map, so the pose on it is not known"
            if self._is_loaded:
                message += "; check that map_file is a map of this track"
            found["map"] = Diagnostic(message, is_error=True)
        elif self._tracker.is_guessing:
            found["map"] = Diagnostic(
                "the car was found again on the cone map, which is not yet confirmed"
            )
        elif self._scans.is_off_clock:
            message = "the scans' stamps are far from the odometry's, so they are not mapped"
            found["map"] = Diagnostic(message, is_error=True)
        elif self.stamp is not None and self._sample is None:
            found["map"] = Diagnostic("there is no odometry, so the map follows the scans alone")
        elif now - self._fitted_at > MAX_UNCHECKED_S and math.isfinite(self._fitted_at):
            found["map"] = Diagnostic("no mapped cones are seen, so the pose is dead reckoned")
        elif self._tracker.joint.covariance[motion.YAW, motion.YAW] > BROKEN_RAD**2:
            message = (
                "the heading was lost for a while, so the map is bent and its loop may not close"
            )
            found["map"] = Diagnostic(message)
        mount, offset = self._mount, self._time_offset
        if (
            abs(mount.place) > NOTABLE_MOUNT_M
            or abs(mount.yaw) > NOTABLE_MOUNT_RAD
            or abs(offset) > NOTABLE_OFFSET_S
        ):
            found["mount"] = Diagnostic(
                f"the cone sensor seems {abs(mount.place):.1f} m, {math.degrees(mount.yaw):.0f}° "
                f"and {offset:.2f} s from its description; run slalom calibrate mount"
            )
        return found

    def tick(self, now: float) -> None:
        """Let time pass, so that `agrees` ends when all inputs fall silent."""
        if now < self._now - CLOCK_JUMP_S:
            self._fitted_at += now - self._now
            self._scans.clear()
        self._now = now

    @property
    def _is_unbroken(self) -> bool:
        """Whether the odometry has had no gap or jump since `map_from_odom` was found."""
        newest, last = self._odometry.newest, self._sample
        return self.stamp is None or bool(newest and last and newest.stretch == last.stretch)

    def _turn_back(self, seconds: float) -> None:
        """The map stays. The next scan is found on it with no help from the odometry."""
        self._odometry.clear()
        self._scans.clear()
        self._trail.clear()
        if self.stamp is not None:
            self.stamp -= seconds

    def _use_a_scan(self) -> None:
        """One a call at most, so that a backlog does not stall the caller."""
        ready = self._scans.take(motion.time_offset(self._tracker.joint.state), self._now)
        if ready is None:
            return
        scan, sample = ready
        if self.stamp is None and sample:
            self._begin(sample)
        elif self.stamp is not None and scan.stamp > self.stamp:
            self._move(scan.stamp - self.stamp, sample)
        else:
            return
        self.stamp = scan.stamp
        self._observe(scan, sample)

    def _begin(self, sample: Sample) -> None:
        known, start = self.map, sample.pose
        if self._is_loaded:
            start = Pose(complex(*known.start[:2]), known.start[2])
            self._tracker.load(to_points(known.cones), known.colors)
        self._tracker.joint.place(start)
        if known.closed:
            self._lap = FirstLap(self._tracker.joint, start)
            self._lap.load(to_points(known.driven))
        self._trail.clear()

    def _move(self, seconds: float, end: Sample | None) -> None:
        start = self._sample
        if start and end and start.stretch == end.stretch:
            self._tracker.follow_odometry(start, end)
        else:
            self._tracker.coast(seconds, start)
            self._distrust = TRUST_SCANS
            self._trail.clear()

    def _observe(self, scan: WaitingScan, sample: Sample | None) -> None:
        tracker, before = self._tracker, self._map_from_odom
        is_complete = self.map.closed
        insist = self._contradictions >= PATIENCE_SCANS and not (is_complete or self._is_loaded)
        verdict = tracker.observe(scan.seen, scan.colors, is_complete, insist)
        mount = motion.vehicle_from_scan(tracker.joint.state)
        offset, car = motion.time_offset(tracker.joint.state), tracker.joint.pose @ mount.inverse()
        self._sample = sample and sample.after(scan.stamp + offset - sample.stamp)
        if self._sample:
            self._map_from_odom = car @ self._sample.pose.inverse()
        if verdict is Verdict.CONTRADICTS:
            self._contradictions += 1
            if self._contradictions >= MAX_CONTRADICTIONS:
                self._distrust = TRUST_SCANS
            return
        if verdict is Verdict.FITS:
            self._contradictions, self._distrust = 0, max(0, self._distrust - 1)
            self._fitted_at = self._now
            if tracker.is_proven:
                self._mount, self._time_offset = mount, offset
        if tracker.is_placed and not tracker.is_guessing:
            self._lap = self._lap or FirstLap(tracker.joint, car)
            self._lap.extend(self._take_trail(before) if sample else [car.place])
            is_due = not self._lap.is_final or abs(scan.stamp - self._revised_at) > REVISION_S
            if tracker.is_proven and is_due:
                self._publish(self._lap, car)
                self._revised_at = scan.stamp

    def _take_trail(self, before: Pose) -> list[complex]:
        """The line since the last scan, with the correction of the pose spread along it."""
        passed = []
        while len(self._trail) > 1 and self._sample and self._trail[0].stamp <= self._sample.stamp:
            passed.append(self._trail.popleft().pose)
        ends = [((before @ pose).place, (self._map_from_odom @ pose).place) for pose in passed]
        return [old + (new - old) * (i + 1) / len(ends) for i, (old, new) in enumerate(ends)]

    def _publish(self, lap: FirstLap, car: Pose) -> None:
        landmarks, old = self._tracker.landmarks, self.map
        confirmed = landmarks.confirmed
        cones, records = landmarks.points()[confirmed], landmarks.records[confirmed]
        is_old = records["found_at"] < self._tracker.driven_m - MIN_LAP_M
        lap.check(car, cones, recognised=cones[is_old & landmarks.is_in_sight()[confirmed]])
        colors, driven = landmarks.colors()[confirmed], lap.points()
        if (
            (lap.closed, len(driven)) != (old.closed, len(old.driven))
            or not np.array_equal(colors, old.colors)
            or (abs(cones - to_points(old.cones)) > REVISION_M).any()
        ):
            self.map = ConeMap(
                cones=to_xy(cones),
                colors=colors,
                driven=to_xy(driven),
                closed=lap.closed,
                revision=old.revision + 1,
                start=(lap.start.place.real, lap.start.place.imag, lap.start.yaw),
            )
