"""Stale, future and backward stamps on `/tf`, and sensors' stamps against them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slalom_frames import names
from slalom_frames.findings import Finding
from slalom_frames.tf.clock import ANOTHER_CLOCK_S, Clock
from slalom_frames.tf.recording import SensorFrame
from slalom_frames.tf.track import Track

STALE_S = 1.0
MISSED_PERIODS = 5  # a slow publisher is stale only after so many
SILENCE_AFTER_ONE_S = 3.0  # when there is no period to go by
FUTURE_S = 0.25
POST_DATED_S = 2.5  # AMCL and others date map -> odom ahead on purpose, by 1 s unless told
BACKWARD_S = 1e-3
TF_HISTORY_S = 10.0  # what a tf2 buffer keeps unless told otherwise
SENSOR_AHEAD_S = 0.5  # longer than a lookup usually waits for TF


def check_stamps(track: Track, clock: Clock, ended_at: float) -> Iterator[Finding]:
    earliest, latest = clock.bounds(track.heard_at)
    lag, lead = earliest - track.stamps, track.stamps - latest
    if lead.max() > _allowed_lead(track):
        yield Finding("tf-future", track.child, _off_clock(track, lead.max(), "ahead of", clock))
    # The odd late message is the network's doing, but not most of them or all the last ones.
    if (usual_lag := max(np.sort(lag)[len(lag) // 2], lag[-5:].min())) > STALE_S:
        yield Finding("tf-stale", track.child, _off_clock(track, usual_lag, "behind", clock))
    elif not _is_sighting(track):
        yield from _check_silences(track, clock, ended_at)

    steps = np.diff(track.stamps)
    is_backward = (steps < -BACKWARD_S) & ~clock.was_reset(track.heard_at[:-1], track.heard_at[1:])
    if is_backward.any():
        message = (
            f"the stamps of {track} go back by up to {-steps[is_backward].min():.3f} s, "
            f"first after {track.stamps[is_backward.argmax()]:.3f}"
        )
        yield Finding("tf-backward", track.child, message)


def check_sensor_stamps(
    sensor: SensorFrame, tracks: list[Track], clock: Clock
) -> Iterator[Finding]:
    """Can the moving edges in `tracks` be looked up at the stamps of the sensor's messages?"""
    if not (tracks and sensor.timings):
        return
    heard_at, stamps = np.array(sensor.timings).T
    if not stamps.any():
        message = f"messages on {sensor.topic} have no stamp, so TF gives its latest pose for them"
        yield Finding("tf-sensor-delay", sensor.frame, message)
        return
    # How far each message is ahead of the edge that is nearest to it in time.
    leads = np.full(len(stamps), np.inf)
    for track in tracks:
        lead = stamps - np.interp(heard_at, track.heard_at, track.stamps)
        outside = np.abs(heard_at - heard_at.clip(track.heard_at[0], track.heard_at[-1]))
        is_nearer = (outside < SENSOR_AHEAD_S / 2) & (np.abs(lead) < np.abs(leads))
        leads[is_nearer] = lead[is_nearer]
    leads = leads[np.isfinite(leads) & ~clock.was_reset(heard_at, heard_at)]
    is_off = (leads > SENSOR_AHEAD_S) | (leads < -STALE_S)
    if is_off.sum() <= len(leads) / 10:  # the odd late message is the network's doing
        return
    usual = float(np.median(leads[is_off]))
    offset = f"{abs(usual):,.1f} s {'ahead of' if usual > 0 else 'behind'} TF's"
    if np.mean(np.abs(leads) > TF_HISTORY_S) >= 0.5:
        message = (
            f"the stamps on {sensor.topic} are on another clock: they are {offset}, "
            "so a lookup at those stamps fails"
        )
        yield Finding("tf-sensor-clock", sensor.frame, message)
    else:
        share = "the" if is_off.all() else f"{is_off.mean():.0%} of the"
        message = f"{share} stamps on {sensor.topic} are {offset}"
        yield Finding("tf-sensor-delay", sensor.frame, message)


def _check_silences(track: Track, clock: Clock, ended_at: float) -> Iterator[Finding]:
    patience = max(STALE_S, MISSED_PERIODS * track.period) if track.period else SILENCE_AFTER_ONE_S
    if (silence := clock.elapsed(track.heard_at[-1], ended_at)) > patience:
        yield Finding("tf-stale", track.child, f"{track} was last published {silence:.1f} s ago")
    elif track.period:
        steps = np.diff(track.stamps)
        longest = int(steps.argmax())
        if min(steps[longest], clock.elapsed(*track.heard_at[longest : longest + 2])) > patience:
            message = f"{track} pauses for {steps[longest]:.1f} s at {track.stamps[longest]:.3f}"
            yield Finding("tf-gap", track.child, message)


def _allowed_lead(track: Track) -> float:
    if names.has_role("odom", track.child) or names.has_role("map", track.parent):
        return POST_DATED_S + (track.period or 0.0)
    # ROS 1's static_transform_publisher dates each message one period ahead.
    return FUTURE_S + ((track.period or STALE_S) if track.is_constant else 0.0)


def _is_sighting(track: Track) -> bool:
    """A marker's frame is published only while it is in view."""
    is_seen_by_camera = names.is_optical(track.parent) and not names.sensor_kind(track.child)
    return is_seen_by_camera or names.is_marker(track.child)


def _off_clock(track: Track, seconds: float, side: str, clock: Clock) -> str:
    message = f"the stamps of {track} are {seconds:.2f} s {side} {clock.name}"
    if seconds < ANOTHER_CLOCK_S:
        return message
    return f"{message}; its publisher sets no stamp, or differs in use_sim_time"
