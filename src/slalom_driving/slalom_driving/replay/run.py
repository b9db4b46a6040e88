"""Feeds a bag to the stack in logged order, and keeps only the rows that will be written."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from slalom_core import Diagnostic, Floats, Frames, InputError
from slalom_core.files import Bag
from slalom_driving.localisation import Poses
from slalom_driving.replay.lidar import LidarLog
from slalom_driving.stack import Measurement, Observer, Stack
from slalom_localization import Estimate, Fix, Heading, ImuSample, WheelSpeed
from slalom_perception import StampedCones, Sweep, decode_sweep
from slalom_planning import Scan, StampedLane, StampedPlan, decode_scan

CHECK_PERIOD_S = 0.1  # as in the nodes
PLANNING_NODES = ("classify_cones_by_side", "reference_path_planning")


@dataclass
class Trouble:
    """An unbroken stretch of one subject on /diagnostics, with its last message."""

    subject: str
    start: float
    end: float
    message: str
    node: str  # which would have published it
    is_error: bool = False  # if it ever was; the message is then the last error's


class Rows:
    """A growing table of floats, at eight bytes each."""

    def __init__(self, *names: str) -> None:
        self.names, self._values = names, array("d")

    def add(self, *row: float) -> None:
        self._values.extend(row)

    def as_array(self) -> Floats:
        return np.array(self._values).reshape(-1, len(self.names))


class Replay(Observer):
    def __init__(self, stack: Stack) -> None:
        self.poses = Rows("stamp", "x", "y", "yaw", "speed")
        self.checks = Rows("stamp", "x", "y", "speed", "variance")  # of the pose, ten a second
        self.paths = Rows("stamp", "x", "y", "speed")  # in the reference frame
        self.scans: Counter[str] = Counter()  # by why there was no full path; "" for those with one
        self.troubles: list[Trouble] = []
        self.start = self.end = math.nan  # on the recorder's clock
        self.stack, self.fusion, stack.observer = stack, stack.localisation.fusion, self
        self.fix_counts = self.fusion.counts if self.fusion else Counter()
        self.lidar = LidarLog(stack)
        self._ongoing: dict[tuple[str, str], Trouble] = {}  # by node and subject
        self._unchecked: Estimate | None = None
        self._plan: StampedPlan | None = None
        self._reference_from_odom: tuple[Estimate, Estimate] | None = None  # one pose, in both

    def run(self, bag: Bag, topics: Mapping[str, str]) -> None:
        """`topics` are by role."""
        roles = {topic: role for role, topic in topics.items()}
        total = sum(bag.topics[topic].count for topic in roles)
        checked_at, has_scans = -math.inf, "scan" in topics or "points" in topics
        stream = tqdm(bag.messages(roles), total=total, unit=" messages", leave=False, disable=None)
        for topic, now, message, _ in stream:
            if math.isnan(self.start):
                self.start = checked_at = now
            if now - checked_at >= CHECK_PERIOD_S:
                self._check(checked_at := now, has_scans)
            self.end = now
            try:
                measurement = decode(roles[topic], message, now)
            except InputError as error:
                if roles[topic] == "points":
                    self.stack.cones.refuse_sweep(str(error), now)
                else:
                    self.stack.lanes.refuse_scan(str(error))
                self.scans[str(error).partition(":")[0]] += 1
            else:
                self._feed(measurement, now, has_scans)

    def _feed(self, measurement: Measurement, now: float, has_scans: bool) -> None:
        is_alone = not (has_scans or self.stack.localisation.odometer)
        if self.fusion and is_alone and not isinstance(measurement, (Scan, Sweep)):
            # No later stage has anything to do, and passing each pose on would cost a fifth more.
            if estimate := self.fusion.add(measurement, now):
                self.poses.add(*estimate[:5])
                self._unchecked = estimate
            return
        answered = self.lidar.sweeps
        self.lidar.add(measurement)
        self.stack.add(measurement, now)
        if isinstance(measurement, Sweep) and self.lidar.sweeps == answered:
            self.scans["the sweep shows no ground below the lidar"] += 1

    def on_cones(self, sweep: Sweep, cones: StampedCones) -> None:
        self.lidar.add_sweep(sweep, cones)

    def on_poses(self, poses: Poses) -> None:
        self.lidar.add_poses(poses)
        if estimate := poses.localised:
            self.poses.add(*estimate[:5])
            self._unchecked = estimate
            if poses.odometry:
                self._reference_from_odom = estimate, poses.odometry

    def on_plan(self, plan: StampedPlan) -> None:
        self._plan = plan

    def on_lane(self, lane: StampedLane) -> None:
        """Counts the scan's answer, which came just before, and keeps its path."""
        if self._plan is None or self._plan.stamp != lane.stamp:
            self.scans["TF does not place the sensor that paths are given in"] += 1
            return
        plan = self._plan.plan
        self.scans[plan.reason] += 1
        if lane.frame == self.stack.localisation.odom_frame and self._reference_from_odom:
            localised, odometry = (
                pose.reference_from_vehicle for pose in self._reference_from_odom
            )
            plan = plan.transformed(localised @ odometry.inverse())
        elif lane.frame != self.stack.configuration.read(Frames).reference_frame:
            return
        for (x, y), speed in zip(plan.xy.tolist(), plan.speed.tolist(), strict=True):
            self.paths.add(lane.stamp, x, y, speed)

    def _check(self, now: float, has_scans: bool) -> None:
        ongoing = {}
        stages = self.stack if has_scans else self.stack.localisation
        for node, diagnostics in stages.diagnostics(now).items():
            for subject, diagnostic in diagnostics.items():
                ongoing[node, subject] = self._extend(node, subject, diagnostic, now)
        self._ongoing = ongoing
        if (estimate := self._unchecked) and ("gps_imu_fusion", "pose") not in ongoing:
            variance = self.fusion.deviations[0] ** 2 if self.fusion else math.nan
            self.checks.add(estimate.stamp, estimate.x, estimate.y, estimate.speed, variance)
        self._unchecked = None

    def _extend(self, node: str, subject: str, diagnostic: Diagnostic, now: float) -> Trouble:
        trouble = self._ongoing.get((node, subject))
        if trouble is None:
            self.troubles.append(trouble := Trouble(subject, now, now, diagnostic.message, node))
        trouble.end = now
        if diagnostic.is_error or not trouble.is_error:
            trouble.message, trouble.is_error = diagnostic
        return trouble


def decode(role: str, message: Any, now: float) -> Measurement:
    match role:
        case "imu":
            return ImuSample.from_message(message)
        case "fix":
            return Fix.from_message(message)
        case "wheel":
            return WheelSpeed.from_message(message)
        case "yaw":
            return Heading(now, message.data)
        case "points":
            return decode_sweep(message)
    return decode_scan(message)
