"""Feeds a bag to the pipeline in logged order, and keeps only the rows that will be written."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from slalom_core import Floats, InputError
from slalom_core.files import Bag
from slalom_driving.pipeline import Answer, Measurement, Pipeline
from slalom_localization import Estimate, Fix, Heading, ImuSample, WheelSpeed
from slalom_planning import decode_scan

CHECK_PERIOD_S = 0.1  # as in the node


@dataclass
class Trouble:
    """An unbroken stretch of one subject on /diagnostics, with its last message."""

    subject: str
    start: float
    end: float
    message: str


class Rows:
    """A growing table of floats, at eight bytes each."""

    def __init__(self, *names: str) -> None:
        self.names, self._values = names, array("d")

    def add(self, *row: float) -> None:
        self._values.extend(row)

    def as_array(self) -> Floats:
        return np.array(self._values).reshape(-1, len(self.names))


class Replay:
    def __init__(self, pipeline: Pipeline) -> None:
        self.poses = Rows("stamp", "x", "y", "yaw", "speed")
        self.checks = Rows("stamp", "x", "y", "speed", "variance")  # of the pose, ten a second
        self.paths = Rows("stamp", "x", "y", "speed")  # in the reference frame
        self.scans: Counter[str] = Counter()  # by why there was no full path; "" for those with one
        self.troubles: list[Trouble] = []
        self.start = self.end = math.nan  # on the recorder's clock
        self.fix_counts = pipeline.fusion.counts
        self._pipeline = pipeline
        self._ongoing: dict[str, Trouble] = {}
        self._unchecked: Estimate | None = None

    def run(self, bag: Bag, topics: Mapping[str, str]) -> None:
        """`topics` are by role."""
        roles = {topic: role for role, topic in topics.items()}
        total = sum(bag.topics[topic].count for topic in roles)
        checked_at = -math.inf
        stream = tqdm(bag.messages(roles), total=total, unit=" messages", leave=False, disable=None)
        for topic, now, message, _ in stream:
            if math.isnan(self.start):
                self.start = checked_at = now
            if now - checked_at >= CHECK_PERIOD_S:
                self._check(checked_at := now)
            self.end = now
            try:
                measurement = _decode(roles[topic], message, now)
            except InputError as error:
                self.scans[str(error).partition(":")[0]] += 1
                continue
            if estimate := self._pipeline.add(measurement, now):
                self.poses.add(*estimate[:5])
                self._unchecked = estimate
            for answer in self._pipeline.answers():
                self._keep(answer)

    def _check(self, now: float) -> None:
        fusion, ongoing = self._pipeline.fusion, {}
        for subject, message in fusion.troubles(now).items():
            if subject not in self._ongoing:
                self._ongoing[subject] = Trouble(subject, now, now, message)
                self.troubles.append(self._ongoing[subject])
            trouble = ongoing[subject] = self._ongoing[subject]
            trouble.end, trouble.message = now, message
        self._ongoing = ongoing
        if (estimate := self._unchecked) and "pose" not in ongoing:
            variance = fusion.deviations[0] ** 2
            self.checks.add(estimate.stamp, estimate.x, estimate.y, estimate.speed, variance)
        self._unchecked = None

    def _keep(self, answer: Answer) -> None:
        self.scans[answer.plan.reason] += 1
        if answer.reference_from_vehicle:
            xy = answer.reference_from_vehicle.apply_xy(answer.plan.xy)
            for (x, y), speed in zip(xy.tolist(), answer.plan.speed.tolist(), strict=True):
                self.paths.add(answer.stamp, x, y, speed)


def _decode(role: str, message: Any, now: float) -> Measurement:
    match role:
        case "imu":
            return ImuSample.from_message(message)
        case "fix":
            return Fix.from_message(message)
        case "wheel":
            return WheelSpeed.from_message(message)
        case "yaw":
            return Heading(now, message.data)
    return decode_scan(message)
