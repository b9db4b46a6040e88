"""One scan against the map: find the pose, judge the fit, and only then change the map."""

from __future__ import annotations

import math
from enum import Enum, auto

import numpy as np

from slalom_core import Bools, Floats, Ints
from slalom_localization.mapping.joint_filter import JointFilter
from slalom_localization.mapping.landmarks import Landmarks
from slalom_localization.mapping.matching import (
    GATE,
    PATTERN_SIZE,
    Comparison,
    Pairs,
    compare,
    find_pattern,
)
from slalom_localization.mapping.motion import GYRO_BIAS, RESTED_GYRO_BIAS, Step
from slalom_localization.mapping.plane import Points
from slalom_localization.mapping.sensor_model import SensorModel

MIN_MATCHES = 3  # cones that confirm a pose which is expected
MIN_EVIDENCE = 4  # cones that refute it, or establish another
UNPROVEN_NOISE = 9.0  # times the variance for a second sighting, as both may be false detections
GOOD_SHARE = 0.6  # of the cones due in a scan; with fewer matched, a better pose is looked for
POOR_SHARE = 0.4  # and with fewer than this, the scan does not fit
MAPPED_SHARE = 0.6  # of the detections, at least, are due to be on a complete map
CLEAR_GAIN = 3  # more cones that another pose must explain
JOINT_GATE_PER_PAIR = 3.0  # added to the gate; a true pair adds 2 on average
PASSES = 3  # the near cones fix the pose, which makes the next ones sure

# How far from the predicted pose the search reaches, in metres and radians.
LEAST_SLACK = np.array([1.0, 0.1])
START_SLACK = np.array([2.0, 0.3])  # the car is put at the start of a loaded map by hand
SLACK_PER_M = np.array([0.04, 0.001])  # driven since the last scan that fitted
SLACK_GROWTH = 1.3  # after each search that fails, until it covers the whole map
MAX_SLACK = np.array([1e4, math.pi])
WIDE_SLACK_M, WIDE_EVIDENCE = 4.0, 7  # a wider search finds more chance fits, so it needs more


class Verdict(Enum):
    FITS = auto()
    UNTESTED = auto()  # too few mapped cones were due in it
    CONTRADICTS = auto()


class Tracker:
    def __init__(self, max_range: float) -> None:
        self.joint, self.sensor = JointFilter(), SensorModel(max_range)
        self.landmarks = Landmarks(self.joint, self.sensor)
        self.is_placed = True  # false on a loaded map, until a scan has been found on it
        self.driven_m = 0.0
        self._slack: Floats = LEAST_SLACK.copy()

    def load(self, cones: Points, colors: Ints) -> None:
        self.landmarks.load(cones, colors)
        self.is_placed, self._slack = False, START_SLACK.copy()

    def move(self, step: Step, slack: Floats | float = 0.0) -> None:
        distance = abs(step.pose.place - self.joint.pose.place)
        self.driven_m += distance
        self._slack = np.minimum(self._slack + slack + SLACK_PER_M * distance, MAX_SLACK)
        self.joint.predict(step)

    def trust_gyro(self) -> None:
        """The odometry has measured the gyro's bias at rest, and taken it out."""
        bias = range(GYRO_BIAS, GYRO_BIAS + 1)
        self.joint.forget(bias)
        self.joint.loosen(bias, RESTED_GYRO_BIAS**2)

    def observe(self, seen: Points, colors: Ints, is_complete: bool, insist: bool) -> Verdict:
        """`seen` is sorted by range. With `insist`, it is mapped even if it contradicts the map."""
        landmarks = self.landmarks
        self.sensor.widen_view(seen)
        landmarks.wake_those_in_view()
        view = self._compare(seen)
        pairs = view.pair_up(np.ones(len(seen), bool), view.is_sure)
        matched = self._count_known(pairs)
        due = self._count_due(view, matched, len(seen), is_complete)
        if due >= MIN_EVIDENCE and (matched < GOOD_SHARE * due or not self.is_placed):
            if found := self._search(seen, matched + CLEAR_GAIN if self.is_placed else 0):
                pairs, view = found, self._compare(seen)
            elif (matched < POOR_SHARE * due or not self.is_placed) and not insist:
                self._slack = np.minimum(self._slack * SLACK_GROWTH, MAX_SLACK)
                return Verdict.CONTRADICTS
        if not (self.is_placed and len(seen)):
            return Verdict.UNTESTED
        pairs, view = self._update(seen, view, pairs)
        fits = self._count_known(pairs) >= MIN_MATCHES
        if fits:
            self._slack = LEAST_SLACK.copy()
        if fits or not is_complete:
            landmarks.revise(seen, colors, view, pairs, self.driven_m)
        return Verdict.FITS if fits else Verdict.UNTESTED

    def _compare(self, seen: Points) -> Comparison:
        expected, covariance = self.joint.sight(self.landmarks.slots)
        return compare(seen, expected, covariance, self.sensor.noise(expected))

    def _count_known(self, pairs: Pairs) -> int:
        return int(self.landmarks.is_repeated(pairs.cones).sum())

    def _count_due(
        self, view: Comparison, matched: int, detections: int, is_complete: bool
    ) -> float:
        """How many detections should match a mapped cone, if the pose is right."""
        if not self.is_placed:
            return detections
        known = self.landmarks.confirmed[self.landmarks.awake]
        if matched >= 2:  # what is in doubt is then some older part of the map, and not the pose
            known &= view.is_sure
        due = self.sensor.detection_rate(view.expected[known]).sum()
        if is_complete and due < MIN_EVIDENCE:
            due = max(due, MAPPED_SHARE * detections)
        return float(min(due, detections))

    def _search(self, seen: Points, least: int) -> Pairs | None:
        """Look for the scan's pattern around the predicted pose, and move the pose there."""
        joint, landmarks = self.joint, self.landmarks
        cones, near = landmarks.points(), seen[:PATTERN_SIZE]
        cones = cones[np.argsort(abs(cones - joint.pose.place))]
        reach = self._slack[0] + self._slack[1] * abs(near)
        allowed = abs(joint.pose.apply(near)[:, None] - cones) < reach[:, None]
        needed = max(min(least, len(near) - 1), MIN_EVIDENCE, math.ceil(len(near) / 2))
        if self._slack[0] > WIDE_SLACK_M or not self.is_placed:
            needed = max(needed, math.ceil(0.7 * len(near)))
        if self._slack[0] > WIDE_SLACK_M:
            needed = max(needed, WIDE_EVIDENCE)
        fit = find_pattern(near, self._deviation(near), cones, allowed, needed)
        if fit is None:
            return None
        joint.jump(fit.cones_from_seen)
        self.is_placed = True
        landmarks.wake_those_in_view()
        apart = abs(joint.points(landmarks.slots) - cones[fit.pairs.cones, None])
        rows, awake = np.nonzero(apart < 1e-6)
        return Pairs(fit.pairs.detections[rows], awake)

    def _update(self, seen: Points, view: Comparison, pairs: Pairs) -> tuple[Pairs, Comparison]:
        """Update the filter with `pairs`, and with those that then become clear."""
        slots = self.landmarks.slots
        spare, unmatched = np.ones(len(seen), bool), np.ones(len(slots), bool)
        used = [Pairs(pairs.detections[:0], pairs.cones[:0])]
        for _ in range(PASSES):
            if not len(pairs.cones):
                pairs = self._recognise(seen, view, unmatched)
            if not len(pairs.cones):
                break
            rows, cones = pairs
            is_real = self.landmarks.is_repeated(cones)
            noise = view.noise[cones] * np.where(is_real, 1.0, UNPROVEN_NOISE)[:, None]
            surprise = self.joint.update(slots[cones], seen[rows], noise)
            self.sensor.learn_noise(view.expected[cones[is_real]], surprise[is_real])
            spare[rows] = unmatched[cones] = False
            used.append(pairs)
            view = self._compare(seen)
            pairs = view.pair_up(spare, unmatched & view.is_sure)
        return Pairs(*map(np.concatenate, zip(*used, strict=True))), view

    def _recognise(self, seen: Points, view: Comparison, unmatched: Bools) -> Pairs:
        """Match cones that the pose has drifted from, as at the end of a lap, as a pattern.

        A detection may be matched already, to a second entry for its cone. The two then merge.
        """
        doubtful = unmatched & ~view.is_sure & self.landmarks.confirmed[self.landmarks.awake]
        if doubtful.sum() >= MIN_MATCHES:
            due = min(self.sensor.detection_rate(view.expected[doubtful]).sum(), PATTERN_SIZE)
            least = max(MIN_MATCHES, math.ceil(GOOD_SHARE * due))
            allowed = (view.distance < GATE) & doubtful
            if fit := find_pattern(seen, self._deviation(seen), view.expected, allowed, least):
                rows, cones = fit.pairs
                slots = self.landmarks.slots[cones]
                distance = self.joint.joint_distance(slots, seen[rows], view.noise[cones])
                if distance < GATE + JOINT_GATE_PER_PAIR * len(rows):
                    return fit.pairs
        return Pairs(np.empty(0, int), np.empty(0, int))

    def _deviation(self, seen: Points) -> Floats:
        deviation: Floats = np.sqrt(self.sensor.noise(seen).max(axis=1))
        return deviation
