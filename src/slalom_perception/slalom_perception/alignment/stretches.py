"""The drive, cut into stretches of a few seconds, in which each cone is followed from scan to scan.

A stretch is short enough for dead reckoning to hold, and shares only `Unknowns` with the others.
So some can be held out of the fit, and the fit can be repeated without each in turn.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slalom_core import Floats, Ints
from slalom_perception.alignment.motion import Motion, Path
from slalom_perception.alignment.unknowns import Places, Unknowns

MIN_SCANS = 7  # in a stretch
MIN_SCAN_PERIOD_S = 0.075  # of 20 scans a second, every other one is enough
MAX_SCAN_GAP_S = 0.6  # a longer one ends a stretch, and a cone unseen for as long is forgotten
MIN_SPEED = 0.5  # m/s; a car that stands shows nothing
MAX_OFFSET_S = 0.5  # the motion must be known this far around a scan
MAX_RANGE_M = 25.0  # beyond this, the car's pitch and the gyro's noise move a cone too much
MAX_CONES = 60  # the nearest of a scan
SAME_CONE_M = 0.7  # from scan to scan; well under half the distance between cones
MIN_SIGHTINGS = 4
FOLLOWING_SHARE = 0.6  # how far a followed cone moves toward each new sighting


class LevelScan(NamedTuple):
    stamp: float
    cones: Floats  # (N, 2) from the sensor, along the vehicle's axes as the mount is described
    times: Floats | None = None  # (N,) from the stamp to when each cone was seen


class Fixes(NamedTuple):
    """GPS fixes that are exact to centimetres."""

    stamps: Floats
    xy: Floats  # (N, 2) metres east and north
    sigma: Floats  # (N,) metres, the standard deviation along each axis
    antenna_xy: Floats  # (2,) in the vehicle's frame


@dataclass(frozen=True)
class Stretch:
    path: Path
    stamps: Floats  # of the scans
    scan: Ints  # for each sighting of a cone; it never decreases
    seen: Places  # from the sensor
    times: Floats  # from the scan's stamp

    def place(self, unknowns: Unknowns) -> Places:
        """Where each sighting lies by dead reckoning, from the pose at the first scan."""
        stamps = self.stamps + unknowns.time_offset
        places, yaws = self.path.poses(stamps, unknowns)
        move, turn = self.path.between(stamps[self.scan], stamps[self.scan] + self.times, unknowns)
        from_sensor = self.seen * np.exp(1j * unknowns.yaw) / (1 + unknowns.range_scale)
        from_car = move + np.exp(1j * turn) * (complex(unknowns.x, unknowns.y) + from_sensor)
        placed: Places = places[self.scan] + np.exp(1j * yaws[self.scan]) * from_car
        return placed

    def follow_cones(self, unknowns: Unknowns) -> Ints:
        """Number the cones, and give each sighting its cone's number, or -1."""
        placed = self.place(unknowns)
        cone_of, count = np.empty(len(placed), int), 0
        places, seen_at = np.empty(len(placed), complex), np.empty(len(placed))
        ends = np.searchsorted(self.scan, np.arange(len(self.stamps) + 1))
        for stamp, start, end in zip(self.stamps, ends[:-1], ends[1:], strict=True):
            new, cones = placed[start:end], np.full(end - start, -1)
            recent = np.flatnonzero(seen_at[:count] > stamp - MAX_SCAN_GAP_S)
            if len(recent):
                gaps = np.abs(new[:, None] - places[recent])
                nearest = gaps.argmin(axis=1)
                is_same = gaps.argmin(axis=0)[nearest] == np.arange(len(new))
                is_same &= gaps.min(axis=1) < SAME_CONE_M
                cones[is_same] = known = recent[nearest[is_same]]
                places[known] += FOLLOWING_SHARE * (new[is_same] - places[known])
            is_new = cones < 0
            cones[is_new] = count + np.arange(is_new.sum())
            places[cones[is_new]], count = new[is_new], count + int(is_new.sum())
            seen_at[cones], cone_of[start:end] = stamp, cones
        lasts = np.bincount(cone_of) >= MIN_SIGHTINGS
        return np.where(lasts, np.cumsum(lasts) - 1, -1)[cone_of]


def cut_stretches(
    motion: Motion, scans: Sequence[LevelScan], time_offset: float, longest_s: float
) -> list[Stretch]:
    """Of the scans that were taken on the move, while the motion is known."""
    if len(motion.stamps) < 2:
        return []
    stamps = np.array([scan.stamp for scan in scans]) + time_offset
    speeds = np.interp(stamps, motion.stamps, np.abs(motion.velocity))
    is_usable = motion.is_known(stamps, MAX_OFFSET_S) & (speeds > MIN_SPEED)
    groups: list[list[LevelScan]] = []
    for index in np.flatnonzero(is_usable).tolist():
        scan = _nearest_cones(scans[index])
        since = scan.stamp - groups[-1][-1].stamp if groups else np.inf
        if since < MIN_SCAN_PERIOD_S or not len(scan.cones):
            continue
        if since > MAX_SCAN_GAP_S or scan.stamp - groups[-1][0].stamp > longest_s:
            groups.append([])
        groups[-1].append(scan)
    return [_stretch(motion, group, time_offset) for group in groups if len(group) >= MIN_SCANS]


def cone_means(placed: Places, cone_of: Ints) -> Places:
    """The mean place of each cone. `cone_of` has no -1."""
    sums = np.bincount(cone_of, placed.real) + 1j * np.bincount(cone_of, placed.imag)
    return np.asarray(sums / np.bincount(cone_of), complex)


def _nearest_cones(scan: LevelScan) -> LevelScan:
    ranges = np.hypot(*scan.cones.T)
    order = np.argsort(ranges)[:MAX_CONES]
    kept = order[(ranges[order] < MAX_RANGE_M) & (ranges[order] > 0)]
    times = np.zeros(len(kept)) if scan.times is None else np.nan_to_num(scan.times[kept])
    return LevelScan(scan.stamp, scan.cones[kept], times)


def _stretch(motion: Motion, scans: Sequence[LevelScan], time_offset: float) -> Stretch:
    stamps = np.array([scan.stamp for scan in scans])
    start, end = stamps[[0, -1]] + time_offset
    return Stretch(
        path=Path(motion, start - MAX_OFFSET_S, end + MAX_OFFSET_S),
        stamps=stamps,
        scan=np.repeat(np.arange(len(scans)), [len(scan.cones) for scan in scans]),
        seen=np.vstack([scan.cones for scan in scans]) @ np.array([1, 1j]),
        times=np.hstack([np.asarray(scan.times) for scan in scans]),
    )
