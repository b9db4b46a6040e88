"""The life of a mapped cone: first seen, confirmed, out of view, moved, gone."""

from __future__ import annotations

import numpy as np

from slalom_core import Bools, Floats, Ints
from slalom_localization.mapping.cone_map import COLORS, UNKNOWN
from slalom_localization.mapping.plane import Points
from slalom_localization.mapping.tracking.joint_filter import TETHER, JointFilter, fixed_tethers
from slalom_localization.mapping.tracking.matching import GATE, Comparison, Pairs
from slalom_localization.mapping.tracking.sensor_model import SensorModel

CONFIRMING_SIGHTINGS = 4  # false detections almost never repeat this often in one place
ANCHOR_SIGHTINGS = 6
MAX_IN_FILTER = 130  # the nearest cones in view, which bounds the time that a scan takes
LEAVING_TOGETHER = 6  # cones: tethering six takes hardly longer than tethering one
LOADED_DEVIATION_M = 0.05
RESTING_DEVIATION_M = 0.02  # added each time a cone comes back into view, so it can creep
MIN_SPACING_M = 0.45  # a cone's base is 0.23 m wide, so two nearer than this are one
MAX_DRIFT_M = 2.0  # a detection this near a cone that is not yet recognised is no new cone
DISPLACED_SCANS = 3  # in a row with a detection just beside a cone, before it is moved there
MIN_DUE_RATE = 0.4  # a detection rate at which a miss counts against an unconfirmed cone
MIN_TELLING_RATE, MAX_TELLING_RATE = 0.7, 0.9  # detection rates at which a miss is evidence
GONE_EVIDENCE = 11.0  # minus the log of the chance of its misses: five of them at close range
MAX_COLOR_VOTES = 30

ASLEEP = -1
_RECORD = np.dtype(
    [
        ("slot", int),  # in the filter, or ASLEEP while the tether holds it
        ("tether", TETHER),
        ("sightings", int),
        ("misses", int),  # in a row
        ("doubts", int),  # all its misses that were well inside the view
        ("absence", float),  # the evidence that it is gone
        ("displaced", int),
        ("votes", int, len(COLORS)),
        ("found_at", float),  # metres driven when it was first seen
    ]
)


class Landmarks:
    """Those in view are awake: they are in the filter. `Comparison` and `Pairs` index those."""

    def __init__(self, joint: JointFilter, sensor: SensorModel) -> None:
        self._joint, self._sensor = joint, sensor
        self.records = np.zeros(0, _RECORD)
        self.awake: Ints = np.empty(0, int)

    def load(self, cones: Points, colors: Ints) -> None:
        self.records = records = np.zeros(len(cones), _RECORD)
        records["slot"], records["sightings"] = ASLEEP, CONFIRMING_SIGHTINGS
        records["tether"] = fixed_tethers(cones, LOADED_DEVIATION_M)
        records["votes"][np.arange(len(cones)), colors] = CONFIRMING_SIGHTINGS

    @property
    def slots(self) -> Ints:
        slots: Ints = self.records["slot"][self.awake]
        return slots

    @property
    def confirmed(self) -> Bools:
        confirmed: Bools = self.records["sightings"] >= CONFIRMING_SIGHTINGS
        return confirmed

    def is_repeated(self, cones: Ints) -> Bools:
        """Whether each of these awake cones has been seen twice, as false detections seldom are."""
        repeated: Bools = self.records["sightings"][self.awake[cones]] > 1
        return repeated

    def is_in_sight(self) -> Bools:
        """Whether the last scan held each."""
        in_sight: Bools = (self.records["slot"] != ASLEEP) & (self.records["misses"] == 0)
        return in_sight

    def points(self) -> Points:
        points = self._joint.follow(self.records["tether"])
        points[self.awake] = self._joint.points(self.slots)
        return points

    def colors(self) -> Ints:
        votes = self.records["votes"].copy()
        votes[:, UNKNOWN] = 1  # one vote may be a mistake; argmax takes the first of equals
        colors: Ints = votes.argmax(axis=1)
        return colors

    def wake_those_in_view(self) -> None:
        records, joint, points = self.records, self._joint, self.points()
        ahead = joint.pose.inverse().apply(points)
        wanted = self._sensor.may_see(ahead)
        if wanted.sum() > MAX_IN_FILTER:
            wanted &= abs(ahead) < np.sort(abs(ahead[wanted]))[MAX_IN_FILTER]
        is_awake = records["slot"] != ASLEEP
        if (leaving := is_awake & ~wanted).sum() >= LEAVING_TOGETHER:
            records["tether"][leaving] = joint.tether(records["slot"][leaving], points[leaving])
            joint.remove(records["slot"][leaving])
            records["slot"][leaving] = ASLEEP
        if (coming := wanted & ~is_awake).any():
            records["tether"]["spread"][coming] += RESTING_DEVIATION_M**2 * np.eye(2)
            records["slot"][coming] = joint.add_tethered(records["tether"][coming])

        # One that the view only brushed is confirmed by less, or keeps its count for the next lap.
        is_brushed = ~wanted & (records["sightings"] == CONFIRMING_SIGHTINGS - 1)
        records["sightings"][is_brushed & (records["doubts"] <= 1)] = CONFIRMING_SIGHTINGS
        self._drop(~wanted & (records["sightings"] == 1))

    def revise(
        self, seen: Points, colors: Ints, view: Comparison, pairs: Pairs, driven_m: float
    ) -> None:
        """Take in a scan that fits the map. `view` compares them after the filter's update."""
        detected = np.zeros(len(self.awake), bool)
        detected[pairs.cones] = True
        spare = np.delete(np.arange(len(seen)), pairs.detections)
        apart = abs(seen[spare, None] - view.expected)
        is_beside = (apart < MIN_SPACING_M) | (view.distance[spare] < 2 * GATE)
        is_beside &= (apart < MAX_DRIFT_M) & (detected | self.confirmed[self.awake])
        self._count_sightings(self.awake[pairs.cones], colors[pairs.detections])
        self._count_misses(view, detected, is_beside.sum(axis=0) > 0)
        self._free_displaced(view.is_sure & ~detected, np.where(is_beside, apart, 0.0))
        gone = self._find_gone(view.expected)
        fresh = spare[~is_beside.any(axis=1)]
        self._drop(gone)
        self._add(seen[fresh], colors[fresh], driven_m)

    def _count_sightings(self, cones: Ints, colors: Ints) -> None:
        records = self.records
        records["sightings"][cones] += 1
        for count in ("misses", "absence", "displaced"):
            records[count][cones] = 0
        records["votes"][cones, colors] += 1
        records["votes"][cones[records["votes"][cones, 1:].max(axis=1) > MAX_COLOR_VOTES]] //= 2
        ripe = cones[records["sightings"][cones] == ANCHOR_SIGHTINGS]
        self._joint.offer_anchors(records["slot"][ripe])

    def _count_misses(self, view: Comparison, detected: Bools, is_near_one: Bools) -> None:
        self.records["misses"][self.awake[~detected]] += 1
        is_due = self._sensor.detection_rate(view.expected) > MIN_DUE_RATE
        self.records["doubts"][self.awake[~detected & is_due]] += 1
        known = view.is_sure & self.confirmed[self.awake]
        if (missed := known & ~detected & ~is_near_one).any():
            rate = self._sensor.least_detection_rate(view.expected[missed])
            rate = np.where(rate < MIN_TELLING_RATE, 0.0, np.minimum(rate, MAX_TELLING_RATE))
            self.records["absence"][self.awake[missed]] -= np.log(1 - rate)
        self._sensor.learn_view(view.expected[known], detected[known])

    def _free_displaced(self, missed: Bools, offsets: Floats) -> None:
        """Make a nudged cone so uncertain that the next scan moves it, and not the car."""
        offset = offsets.max(axis=0, initial=0.0)
        self.records["displaced"][self.awake[missed & (offset > 0)]] += 1
        for index in np.flatnonzero(self.records["displaced"][self.awake] >= DISPLACED_SCANS):
            slot = self.slots[index]
            self._joint.loosen(range(slot, slot + 2), (offset[index] / 2) ** 2)
            self.records["displaced"][self.awake[index]] = 0

    def _find_gone(self, expected: Points) -> Bools:
        records = self.records
        gone: Bools = records["absence"] > GONE_EVIDENCE
        gone |= ~self.confirmed & (records["doubts"] >= np.maximum(records["sightings"], 2))
        gone |= (records["sightings"] == 1) & (records["misses"] > 1)
        # Of two entries for one cone, the one with fewer sightings goes when it is next missed.
        sightings = records["sightings"][self.awake]
        stale = np.flatnonzero(records["misses"][self.awake])
        is_twin = abs(expected[stale, None] - expected) < MIN_SPACING_M
        is_twin &= sightings > sightings[stale, None]
        gone[self.awake[stale[is_twin.any(axis=1)]]] = True
        return gone

    def _add(self, seen: Points, colors: Ints, driven_m: float) -> None:
        is_first = ~np.tril(abs(seen[:, None] - seen) < MIN_SPACING_M, -1).any(axis=1)
        seen, colors = seen[is_first], colors[is_first]
        if len(seen):
            new = np.zeros(len(seen), _RECORD)
            new["slot"] = self._joint.add_seen(seen, self._sensor.noise(seen))
            new["sightings"], new["found_at"] = 1, driven_m
            new["votes"][np.arange(len(seen)), colors] = 1
            self.records = np.concatenate([self.records, new])
            self.awake = np.flatnonzero(self.records["slot"] != ASLEEP)

    def _drop(self, gone: Bools) -> None:
        if gone.any():
            slots = self.records["slot"][gone]
            self._joint.remove(slots[slots != ASLEEP])
            self.records = self.records[~gone]
        self.awake = np.flatnonzero(self.records["slot"] != ASLEEP)
