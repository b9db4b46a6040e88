"""The values of one edge: invalid ones, and jumps in odometry."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from slalom_core import Bools, Floats
from slalom_frames.findings import Finding
from slalom_frames.tf.clock import Clock
from slalom_frames.tf.track import Track, as_transform, describe_offset, turn_between

JUMP_M, JUMP_RADIANS = 0.1, 0.15  # beyond what the steps around it predict
ACCELERATION = 4.0  # m/s² and rad/s², which may change the motion unseen between two samples
NOISE_FACTOR = 8  # times the median error, which is about five standard deviations
JITTER_S = 0.03  # of stamps
NEIGHBOURHOOD = 11  # steps
HOLD_S = 0.25  # a publisher may repeat its last pose for this long while the robot moves


def check_validity(track: Track) -> Iterator[Finding]:
    total = len(track.stamps)
    if count := int((~track.is_finite).sum()):
        message = f"{track} holds NaN or infinity in {count} of {total} messages"
        yield Finding("tf-not-finite", track.child, message)
    if (is_not_unit := track.is_finite & ~track.is_valid).any():
        length = np.hypot.reduce(track.poses[is_not_unit.argmax(), 3:])
        message = (
            f"{track} has a quaternion of length {length:.3g}, not 1, "
            f"in {is_not_unit.sum()} of {total} messages"
        )
        yield Finding("tf-quaternion", track.child, message)


def check_continuity(track: Track, clock: Clock) -> Iterator[Finding]:
    """REP 105: the robot's pose in odom may drift, but never jumps."""
    stamps, heard_at = track.stamps[track.is_valid], track.heard_at[track.is_valid]
    kept = _without_held_poses(track.valid_poses, stamps)
    poses, stamps, heard_at = track.valid_poses[kept], stamps[kept], heard_at[kept]
    if len(stamps) < 4:
        return
    seconds = np.diff(stamps)
    # In the robot's own axes, a steady bend is the same step each time.
    shifts = Rotation.from_quat(poses[:-1, 3:]).inv().apply(np.diff(poses[:, :3], axis=0))
    turns = turn_between(poses[:-1], poses[1:])
    unseen = ACCELERATION * seconds**2 / 2
    is_jump = _surprise(shifts, seconds) > JUMP_M + unseen
    is_jump |= _surprise(turns[:, None], seconds) > JUMP_RADIANS + unseen
    is_jump &= (seconds >= 0) & ~clock.was_reset(heard_at[:-1], heard_at[1:])
    if is_jump.any():
        first, count = int(is_jump.argmax()), int(is_jump.sum())
        step = as_transform(poses[first]).inverse() @ as_transform(poses[first + 1])
        message = (
            f"{track} jumps by {describe_offset(step)} in {seconds[first]:.3f} s, "
            f"at {stamps[first + 1]:.3f}" + (f", the first of {count} jumps" if count > 1 else "")
        )
        yield Finding("tf-odom-jump", track.child, message)


def _without_held_poses(poses: Floats, stamps: Floats) -> Bools:
    has_changed = (np.diff(poses, axis=0, prepend=np.nan) != 0).any(axis=1)
    last_change = np.maximum.accumulate(np.where(has_changed, np.arange(len(stamps)), 0))
    return np.asarray(has_changed | (stamps - stamps[last_change] > HOLD_S))


def _surprise(steps: Floats, seconds: Floats) -> Floats:
    """How far each of (N, K) steps is from what its neighbours predict, beyond their noise."""

    def usual(values: Floats) -> Floats:
        return np.asarray(median_filter(values, (NEIGHBOURHOOD, 1), mode="mirror"))

    durations = np.maximum(seconds, 1e-6)[:, None]
    velocities = usual(steps / durations)
    # The same step suits stamps that are uneven, the same speed suits messages that were lost,
    # and no step at all suits a robot that stops dead.
    predictions = (usual(steps), velocities * durations, 0.0)
    error = np.min([np.linalg.norm(steps - step, axis=1) for step in predictions], axis=0)
    noise = np.maximum(usual(error[:, None])[:, 0], np.median(error))
    return np.asarray(error - NOISE_FACTOR * noise - JITTER_S * np.linalg.norm(velocities, axis=1))
