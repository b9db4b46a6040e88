"""One scan against the map: find the pose, judge the fit, and only then change the map."""

from __future__ import annotations

import math
from enum import Enum, auto

import numpy as np

from slalom_core import Bools, Floats, Ints
from slalom_localization.mapping.plane import Points
from slalom_localization.mapping.tracking import motion
from slalom_localization.mapping.tracking.joint_filter import JointFilter
from slalom_localization.mapping.tracking.landmarks import Landmarks
from slalom_localization.mapping.tracking.matching import (
    GATE,
    PATTERN_SIZE,
    Comparison,
    Pairs,
    compare,
    find_pattern,
)
from slalom_localization.mapping.tracking.motion import Sample, Step
from slalom_localization.mapping.tracking.search import (
    BLIND_SLACK,
    MAX_SLACK,
    START_SLACK,
    Closeness,
    Search,
)
from slalom_localization.mapping.tracking.sensor_model import SensorModel

MIN_MATCHES = 3  # cones that confirm a pose which is expected
MIN_EVIDENCE = 4  # cones that refute it, or establish another
UNPROVEN_NOISE = 9.0  # times the variance for a second sighting, as both may be false detections
GOOD_SHARE = 0.6  # of the cones due in a scan; with fewer matched, a better pose is looked for
POOR_SHARE = 0.4  # and with fewer than this, the scan does not fit
START_SHARE = 0.7  # of the nearest detections, to place the car on a loaded map
MAPPED_SHARE = 0.6  # of the detections, at least, are due to be on a complete map
CLEAR_GAIN = 3  # more cones that another pose must explain
JOINT_GATE, JOINT_GATE_PER_PAIR = 5.0, 2.7  # a true pair adds 2 on average
# Along an evenly spaced straight, a few cones also fit one place further on.
NEXT_CONE_M, FAR_MATCHES = 1.5, 5  # a pattern that lies further off needs this many cones
SAME_PLACE_M = 1e-6  # waking a cone does not move it
PROOF_M = 20.0  # driven with good fits from a new place on a map, before the map may change
PASSES = 3  # the near cones fix the pose, which makes the next ones sure


class Verdict(Enum):
    FITS = auto()
    UNTESTED = auto()  # too few mapped cones were due in it
    CONTRADICTS = auto()


class Tracker:
    def __init__(self, max_range: float) -> None:
        self.joint, self.sensor = JointFilter(), SensorModel(max_range)
        self.landmarks = Landmarks(self.joint, self.sensor)
        self.is_placed = True  # false on a loaded map, until a scan has been found on it
        self.driven_m = self._rested_s = 0.0
        self.is_guessing = False  # a search of the whole map gave the pose, and it is unproven
        self._proven_at: float | None = None  # metres driven, while a new place is unproven
        self._search, self._closeness = Search(), Closeness()

    @property
    def is_proven(self) -> bool:
        return self.is_placed and self._proven_at is None

    def load(self, cones: Points, colors: Ints) -> None:
        self.landmarks.load(cones, colors)
        self.is_placed, self._search = False, Search(START_SLACK)

    def follow_odometry(self, start: Sample, end: Sample) -> None:
        self._move(motion.step_by_odometry(self.joint.state, start, end))
        is_standing = not (start.velocity or end.velocity or end.yaw_rate)
        self._rested_s = self._rested_s + end.stamp - start.stamp if is_standing else 0.0
        if self._rested_s >= motion.REST_S:  # the odometry has taken the gyro's bias out
            bias = range(motion.GYRO_BIAS, motion.GYRO_BIAS + 1)
            self.joint.forget(bias)
            self.joint.loosen(bias, motion.RESTED_GYRO_BIAS**2)

    def coast(self, seconds: float, last: Sample | None) -> None:
        """Move with no odometry. `last` is its last sample, if it has only now broken off."""
        if last:
            twist = np.array([last.velocity.real, last.velocity.imag, last.yaw_rate])
            self.joint.forget(motion.TWIST, twist)
            self._closeness = Closeness()  # earlier fits say nothing of the next ones
        self.joint.loosen(motion.TWIST, motion.TWIST_NOISE**2 * seconds)
        self._move(motion.step_by_twist(self.joint.state, seconds), BLIND_SLACK * seconds**2)

    def observe(self, seen: Points, colors: Ints, is_complete: bool, insist: bool) -> Verdict:
        """`seen` is sorted by range. With `insist`, it is mapped even if it contradicts the map."""
        self.sensor.widen_view(seen)
        self.landmarks.wake_those_in_view()
        view = self._compare(seen)
        pairs = view.pair_up(np.ones(len(seen), bool), view.is_sure)
        matched = self._count_known(pairs)
        due = self._count_due(view, matched, len(seen), is_complete)
        is_weak = due >= MIN_EVIDENCE and (matched < GOOD_SHARE * due or not self.is_placed)
        if is_weak and (found := self._relocate(seen, matched, is_complete)):
            pairs, view = found, self._compare(seen)
        elif is_weak and (matched < POOR_SHARE * due or not self.is_proven) and not insist:
            self._search.widen()
            return Verdict.CONTRADICTS
        elif not (self.is_placed and len(seen)):
            return Verdict.UNTESTED
        elif is_complete or not self.is_proven:
            self._closeness.count(view.distance[pairs], due)
            if self._closeness.has_failed:
                self.is_placed, self._search = False, Search(MAX_SLACK)
                return Verdict.CONTRADICTS
        pairs, view = self._update(seen, view, pairs)
        is_close = self._closeness.is_sound or (self.is_proven and not is_complete)
        fits = is_close and self._count_known(pairs) >= MIN_MATCHES
        if fits:
            self._search = Search()
            if self._proven_at is not None and self.driven_m > self._proven_at:
                self._proven_at, self.is_guessing = None, False
        if (fits or not is_complete) and self.is_proven:
            self.landmarks.revise(seen, colors, view, pairs, self.driven_m)
        return Verdict.FITS if fits else Verdict.UNTESTED

    def _move(self, step: Step, slack: Floats | float = 0.0) -> None:
        distance = abs(step.pose.place - self.joint.pose.place)
        self.driven_m += distance
        self._search.allow_for(distance, slack)
        self.joint.predict(step)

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

    def _relocate(self, seen: Points, matched: int, is_complete: bool) -> Pairs | None:
        """Look for a pose that explains clearly more than `matched` cones, and move there."""
        joint, landmarks, cones = self.joint, self.landmarks, self.landmarks.points()
        least = matched + CLEAR_GAIN
        if not self.is_placed:
            least = math.ceil(START_SHARE * min(len(seen), PATTERN_SIZE))
        # On a whole map, the best place must compete with all that resemble it.
        anywhere = self._search.is_wide and (is_complete or not self.is_placed)
        noise = self.sensor.noise(seen)
        fit = self._search.find(seen, noise, cones, joint.pose, least=least, anywhere=anywhere)
        if fit is None:
            return None
        if anywhere or not self.is_placed:
            self._proven_at, self.is_guessing = self.driven_m + PROOF_M, anywhere
            self._closeness = Closeness()
        joint.jump(fit.cones_from_seen)
        self.is_placed = True
        landmarks.wake_those_in_view()
        awake, rows = np.nonzero(
            abs(joint.points(landmarks.slots)[:, None] - cones[fit.pairs.cones]) < SAME_PLACE_M
        )
        pairs = Pairs(fit.pairs.detections[rows], awake)
        if anywhere or not self._is_drift(seen, noise[pairs.detections], pairs):
            joint.blame_pose()
        return pairs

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
            if not self.is_guessing:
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
        nothing = Pairs(np.empty(0, int), np.empty(0, int))
        if doubtful.sum() < MIN_MATCHES:
            return nothing
        due = min(self.sensor.detection_rate(view.expected[doubtful]).sum(), PATTERN_SIZE)
        least = max(MIN_MATCHES, math.ceil(GOOD_SHARE * due))
        allowed = (view.distance < GATE) & doubtful
        fit = find_pattern(seen, self.sensor.noise(seen), view.expected, allowed, least)
        if fit is None:
            return nothing
        rows, cones = fit.pairs
        if abs(view.expected[cones] - seen[rows]).mean() > NEXT_CONE_M and len(rows) < FAR_MATCHES:
            return nothing
        return fit.pairs if self._is_drift(seen, view.noise[cones], fit.pairs) else nothing

    def _is_drift(self, seen: Points, noise: Floats, pairs: Pairs) -> bool:
        """Whether the filter's own uncertainty explains the residuals of these pairs together."""
        if not len(pairs.cones):
            return False
        slots = self.landmarks.slots[pairs.cones]
        distance = self.joint.joint_distance(slots, seen[pairs.detections], noise)
        return distance < JOINT_GATE + JOINT_GATE_PER_PAIR * len(slots)
