"""Check a TF tree that was heard live or read from a bag."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator

from slalom_frames.axes import misturned_optical_frames
from slalom_frames.findings import Finding, active_rules, select
from slalom_frames.lengths import oversized_edges
from slalom_frames.tf import tree, values
from slalom_frames.tf.clock import Clock
from slalom_frames.tf.isaac import check_drivers
from slalom_frames.tf.joints import check_joints
from slalom_frames.tf.publishers import check_publishers
from slalom_frames.tf.recording import Recording
from slalom_frames.tf.stamps import check_sensor_stamps, check_stamps
from slalom_frames.urdf.model import Urdf


def check_tf(
    recording: Recording,
    rules: str = "rep",
    *,
    urdf: Urdf | None = None,
    ignore: Collection[str] = (),
) -> list[Finding]:
    """The tree's findings, errors first. `rules` is "rep" or "isaac", less the ids in `ignore`."""
    active = active_rules(rules, ignore)
    groups = tree.tracks_by_child(recording)
    layout, clock = tree.layout_of(groups), Clock.of(recording)

    findings = [*_check_sources(recording, clock), *tree.check_shape(recording, layout)]
    for child, tracks in groups.items():
        findings += tree.check_parents(child, tracks, layout)
        for track in tracks:
            findings += values.check_validity(track)
            if rival := check_publishers(track):
                findings.append(rival)
            if tree.is_odometry(track, layout) and not (rival and rival.is_error):
                findings += values.check_continuity(track, clock)
            if not track.is_static:
                # An edge that another has replaced is not awaited.
                ended_at = recording.ended_at if track is tracks[0] else track.heard_at[-1]
                findings += check_stamps(track, clock, ended_at)
    mistimed = {f.frame for f in findings if f.rule in ("tf-stale", "tf-future")}
    timely = [t for t in recording.tracks if not t.is_static and t.child not in mistimed]
    for sensor in recording.sensors:
        joined = [track for track in timely if layout.joins(sensor.frame, track.child)]
        findings += check_sensor_stamps(sensor, joined, clock)
    findings += misturned_optical_frames(layout)
    findings += oversized_edges(layout, tree.fixed_to_robot(layout))
    findings += tree.check_sensor_frames(recording, layout)
    if urdf:
        findings += check_joints(urdf, groups, layout)
    contested = {f.frame for f in findings if f.rule in ("tf-two-parents", "tf-conflict")}
    findings += check_drivers(recording, layout, contested)

    place = f"in {recording.namespace}, " if recording.namespace else ""
    return [dataclasses.replace(f, message=place + f.message) for f in select(findings, active)]


def _check_sources(recording: Recording, clock: Clock) -> Iterator[Finding]:
    for node in recording.unlatched:
        publisher = f"the publisher of {node}" if node else "a publisher"
        message = f"{publisher} on /tf_static is not transient-local and reliable"
        yield Finding("tf-static-qos", "", message)
    if clock.is_inferred:
        message = f"all stamps are on another clock, so they are only judged against {clock.name}"
        yield Finding("tf-clock", "", message)
    elif recording.has_clock_topic and not len(recording.clock):
        yield Finding("tf-clock", "", "/clock is silent, so the age of stamps is not judged")
