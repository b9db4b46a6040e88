"""Whether one edge has two publishers.

A live graph and a ROS 1 bag may name each message's publisher. A ROS 2 bag does not, so there two
publishers are told by the pattern that their values and stamps make.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from slalom_core import Bools, Floats
from slalom_frames.findings import Finding
from slalom_frames.tf.track import SAME, Track, apart, as_transform, describe_offset

ROUNDING = 1e-6  # metres, or in a quaternion; as much as passing through a float32 changes them
MIN_REPEATS = 10  # of a pattern, before it counts as one

MIN_FLIP = 0.02  # metres or radians; an encoder's last digit flickers by less
MIN_FLIPS = 3
MAX_FLIP_SPACING = 150  # messages; rarer flips are glitches, and not a second publisher
FLIP_OVER_NOISE = 15  # about five standard deviations
FAST_WHEEL = 1.8  # radians for each message, from which a spinning wheel seems to turn back

MIN_ZIGZAG_M = 2e-4
ZIGZAG_OVER_NOISE = 10
LONGEST_ZIGZAG = 12  # messages, after which two publishers of different rates are in step again


def check_publishers(track: Track) -> Finding | None:
    """An error if two publishers give different values, and a warning if they give the same."""
    is_shared = _has_two_named_publishers(track)
    place = _disagreement(track)
    if place is None and is_shared and _changes(track.valid_poses).any():
        message = f"{track} has two publishers at once, and its value changes"
        return Finding("tf-conflict", track.child, message)
    if place is not None:
        one, other = map(as_transform, track.valid_poses[place : place + 2])
        offset = describe_offset(one.inverse() @ other)
        message = f"{track} is published with conflicting values, {offset} apart"
        return Finding("tf-conflict", track.child, message)
    if is_shared or _comes_in_two_batches(track):
        return Finding("tf-duplicate", track.child, f"{track} has two publishers, with one value")
    if _has_each_stamp_twice(track):
        message = f"{track} is sent twice for each stamp, as if it had two publishers"
        return Finding("tf-duplicate", track.child, message)
    return None


def _has_two_named_publishers(track: Track) -> bool:
    """On /tf they must overlap in time, since a node that restarts is a new publisher."""
    if track.publishers is None:
        return False
    numbers = np.unique(track.publishers[track.publishers > 0])
    spans = [track.heard_at[track.publishers == number][[0, -1]] for number in numbers]
    return any(
        track.is_static or (one[0] < other[1] and other[0] < one[1])
        for one, other in combinations(spans, 2)
    )


def _comes_in_two_batches(track: Track) -> bool:
    """One broadcaster repeats an edge with the same others, or adds others and keeps its stamp."""
    if not track.is_static or track.batches is None:
        return False
    return bool(((np.diff(track.batches) != 0) & (np.diff(track.stamps) != 0)).any())


def _has_each_stamp_twice(track: Track) -> bool:
    counts = np.unique(track.stamps, return_counts=True)[1]
    is_paired = len(counts) >= MIN_REPEATS and bool(np.mean(counts == 2) > 0.8)
    return is_paired and not track.is_static


def _disagreement(track: Track) -> int | None:
    """A place among the valid poses where one publisher's value is followed by the other's."""
    poses, stamps = track.valid_poses, track.stamps[track.is_valid]
    changes = _changes(poses)
    if not changes.any():
        return None
    steps = apart(poses[:-1], poses[1:])
    if track.is_static:
        return int(np.where(changes, steps, -1).argmax())
    skips = apart(poses[:-2], poses[2:])
    places = (
        _clash(stamps, steps, skips),
        _flip(poses, steps, skips),
        _two_steady_values(poses, stamps),
        _zigzag(poses[:, :3], stamps),
    )
    return next((place for place in places if place is not None), None)


def _changes(poses: Floats) -> Bools:
    return _differ(poses[:-1], poses[1:])


def _differ(one: Floats, other: Floats) -> Bools:
    """A quaternion and its negative are the same rotation."""
    shift = np.abs(one[:, :3] - other[:, :3]).max(axis=1)
    turn = np.minimum(*(np.abs(one[:, 3:] + sign * other[:, 3:]).max(axis=1) for sign in (1, -1)))
    return np.asarray(np.maximum(shift, turn) > ROUNDING)


def _clash(stamps: Floats, steps: Floats, skips: Floats) -> int | None:
    """Where one stamp has two values. A coarse clock does that too, but in line with the motion."""
    differs = (np.diff(stamps) == 0) & (steps > SAME)
    if len(steps) == 1:
        return 0 if differs[0] else None
    clashes = differs[:-1] & (steps[:-1] + steps[1:] > 1.05 * skips + SAME)
    is_regular = clashes.sum() >= max(min(MIN_FLIPS, len(stamps) // 3), differs.sum() / 2)
    return int(clashes.argmax()) if is_regular else None


def _flip(poses: Floats, steps: Floats, skips: Floats) -> int | None:
    """Where the value leaps away and straight back, time and again by much the same amount."""
    if len(skips) < MIN_FLIPS:
        return None
    detours = (steps[:-1] + steps[1:] - skips) / 2
    # Noise makes no two skips alike. Steady publishers repeat theirs, even when they take turns.
    noise = min(np.quantile(np.abs(skips[lag:] - skips[:-lag]), 0.25) for lag in (1, 2))
    is_leap = (detours > max(MIN_FLIP, FLIP_OVER_NOISE * noise)) & (detours > skips / 5)
    shorter = np.minimum(steps[:-1], steps[1:])
    if np.ptp(poses[:, :3], axis=0).max() <= SAME:
        is_leap &= (shorter < FAST_WHEEL) | (skips <= SAME)
    # A joint that swings turns back too, but neither at every sample nor faster than it came.
    alternates = np.r_[True, is_leap[:-1]] & np.r_[is_leap[1:], True]
    stands_out = np.maximum(np.r_[0, steps[:-2]], np.r_[steps[2:], 0]) < 0.75 * shorter
    flips = np.flatnonzero(is_leap & (alternates | stands_out))
    if len(flips) < MIN_FLIPS or np.median(np.diff(flips)) > MAX_FLIP_SPACING:
        return None
    is_steady = np.median(np.abs(np.diff(np.log(detours[flips])))) < 0.25
    return int(flips[0]) if is_steady else None


def _two_steady_values(poses: Floats, stamps: Floats) -> int | None:
    """Where two fixed values take turns, each at its own rate. An encoder flickers at random."""
    is_second = _differ(poses, poses[:1])
    second = poses[is_second]
    if _differ(second, second[:1]).any():
        return None
    for own in (stamps[is_second], stamps[~is_second]):
        if len(own) < MIN_FLIPS + 1:
            return None
        gaps = np.diff(own)
        is_usual = np.abs(gaps - np.median(gaps)) < np.median(gaps) / 4
        if gaps[is_usual].sum() <= 0.8 * np.ptp(own):
            return None
    switches = np.flatnonzero(np.diff(is_second))
    return int(switches[0]) if len(switches) >= 2 * MIN_FLIPS else None


def _zigzag(points: Floats, stamps: Floats) -> int | None:
    """Where a path steps from side to side in a pattern that repeats, however small the steps.

    Only sideways steps count, because late stamps and held poses move a point along the path.
    """
    if len(points) < MIN_REPEATS * LONGEST_ZIGZAG / 2:
        return None
    chords, offsets = points[2:] - points[:-2], points[1:-1] - points[:-2]
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    if np.median(lengths) < ROUNDING:
        return None
    aside = np.cross(chords / np.maximum(lengths, ROUNDING), offsets)

    def change(lag: int) -> float:
        return float(np.quantile(np.linalg.norm(aside[lag:] - aside[:-lag], axis=1), 0.8))

    # A walking robot sways in a pattern too, but more slowly, and at even stamps.
    gaps = np.diff(stamps)
    longest = LONGEST_ZIGZAG if gaps.std() > gaps.mean() / 5 else 3
    noise = min(change(lag) for lag in range(2, longest + 1))
    if change(1) < max(MIN_ZIGZAG_M, ZIGZAG_OVER_NOISE * noise):
        return None
    bends = np.linalg.norm(np.diff(aside, axis=0), axis=1)
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)[1:-1]
    return int(np.where(bends >= change(1), steps, np.inf).argmin()) + 1
