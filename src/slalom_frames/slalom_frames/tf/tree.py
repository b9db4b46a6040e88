"""The shape of a TF tree, and the frames that sensor messages name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise

from slalom_core import suggest
from slalom_frames import axes, names
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout
from slalom_frames.tf.recording import Recording, SensorFrame
from slalom_frames.tf.track import Track

_BASES = ("base_link", "base_footprint")
_SCANNER_WORDS = {"lidar", "os", "ouster", "sonar", "radar", "map", "odom", "world"}


def tracks_by_child(recording: Recording) -> dict[str, list[Track]]:
    """Each frame's edges from above. The one heard last, which tf2 would follow, comes first."""
    groups = defaultdict(list)
    for track in recording.tracks:
        if track.parent and track.child:
            groups[track.child].append(track)
    return {
        child: sorted(tracks, key=lambda track: (track.parent == child, -track.heard_at[-1]))
        for child, tracks in groups.items()
    }


def layout_of(groups: dict[str, list[Track]]) -> Layout:
    tracks = [group[0] for group in groups.values()]
    moving = [track.child for track in tracks if not (track.has_value and _is_rigid(track))]
    return Layout((track.latest_edge() for track in tracks), moving)


def _is_rigid(track: Track) -> bool:
    """Some drivers repeat their fixed edges on /tf. A joint at rest is constant too."""
    is_sensor = names.sensor_kind(track.child) or names.is_optical(track.child)
    return track.is_static or bool(is_sensor and track.is_constant)


def check_parents(child: str, tracks: list[Track], layout: Layout) -> Iterator[Finding]:
    parents = sorted({track.parent for track in tracks})
    for parent in parents:
        if sum(track.parent == parent for track in tracks) > 1:
            message = f"'{parent}' -> '{child}' is on both /tf and /tf_static"
            yield Finding("tf-static-and-moving", child, message)
    if len(parents) == 1:
        return
    listed = " and ".join(f"'{parent}'" for parent in parents)
    in_turn = sorted(tracks, key=lambda track: track.heard_at[0])
    is_handover = all(not t.is_static and len(t.stamps) > 1 for t in tracks) and all(
        one.heard_at[-1] < other.heard_at[0] for one, other in pairwise(in_turn)
    )
    if is_handover:
        yield Finding("tf-reparented", child, f"'{child}' is the child of {listed} in turn")
    else:
        yield Finding("tf-two-parents", child, f"'{child}' is the child of {listed}")
    for parent in parents:
        above = [parent, *layout.ancestors(parent)]
        if child in above and not is_handover:
            yield _cycle(above[above.index(child) :: -1])


def check_shape(recording: Recording, layout: Layout) -> Iterator[Finding]:
    for track in recording.tracks:
        if not (track.parent and track.child):
            yield Finding("tf-empty-name", track.child or track.parent, f"{track} lacks a name")
    yield from map(_cycle, layout.cycles())
    yield from _check_connection(recording, layout)
    yield from _check_order(layout)


def _cycle(loop: list[str]) -> Finding:
    return Finding("tf-cycle", loop[0], f"the edges form a cycle: {' -> '.join([*loop, loop[0]])}")


def _check_connection(recording: Recording, layout: Layout) -> Iterator[Finding]:
    robots: dict[str, set[str]] = defaultdict(set)  # the prefixes of the bases under each root
    for frame, prefix in _bases(layout).items():
        robots[layout.root_of[frame]].add(prefix)
    size = {root: sum(1 for _ in layout.descendants(root)) for root in layout.roots}
    roots = sorted(
        layout.roots, key=lambda root: ("" not in robots[root], not robots[root], -size[root])
    )
    # A frame with two parents is drawn under one of them, but it does join the other.
    joined = {
        layout.root_of.get(frame)
        for track in recording.tracks
        if track.parent and layout.parent(track.child) not in (None, track.parent)
        for frame in (track.parent, track.child)
    }
    for root in roots[1:]:
        if root in joined:
            continue
        message = f"nothing joins the tree of '{root}' to that of '{roots[0]}'"
        prefixes = robots[root] - robots[roots[0]]
        if any(p.endswith("/") or p + "odom" in layout.root_of for p in prefixes):
            yield Finding("tf-separate-robots", root, message)
        else:
            yield Finding("tf-disconnected", root, message + _lacks_static(recording))


def _bases(layout: Layout) -> dict[str, str]:
    """Each robot's base frames, with their prefix."""
    found = ((f, names.prefix_before(role, f)) for f in layout.frames for role in _BASES)
    return {frame: prefix for frame, prefix in found if prefix is not None}


def fixed_to_robot(layout: Layout) -> list[str]:
    """The frames below a robot's base whose edges are static. The others may be far away."""
    below = {frame for base in _bases(layout) for frame in layout.descendants(base)}
    return [frame for frame in layout.frames if frame in below and frame not in layout.moving]


def _check_order(layout: Layout) -> Iterator[Finding]:
    for prefix in sorted({"", *_bases(layout).values()}):
        shared = [prefix + r if prefix + r in layout.root_of else r for r in ("earth", "map")]
        base = next((prefix + r for r in _BASES if prefix + r in layout.root_of), "")
        for upper, lower in combinations([*shared, prefix + "odom", base], 2):
            if layout.joins(upper, lower) and upper not in layout.ancestors(lower):
                place = "below" if lower in layout.ancestors(upper) else "beside"
                message = f"'{upper}' is {place} '{lower}'; REP 105 puts it above"
                yield Finding("tf-order", upper, message)


def is_odometry(track: Track, layout: Layout) -> bool:
    """Is it the edge from odom to the robot, and not to a goal or to something seen?"""
    if track.is_static or not names.has_role("odom", track.parent):
        return False
    if len(layout.children.get(track.parent, [])) == 1:
        return not names.has_role("map", track.child)
    below = [track.child, *layout.descendants(track.child)] if track.child in layout.root_of else []
    return any(names.has_role(role, frame) for frame in below for role in _BASES)


def check_sensor_frames(recording: Recording, layout: Layout) -> Iterator[Finding]:
    known = {frame for track in recording.tracks for frame in (track.parent, track.child)} - {""}
    topics: dict[str, list[SensorFrame]] = defaultdict(list)
    for sensor in recording.sensors:
        topics[sensor.frame].append(sensor)
    for frame, sensors in topics.items():
        if frame not in known:
            hint = suggest(frame, known)
            hint = f"; {hint}" if hint.endswith("?") else _lacks_static(recording)
            problem = (
                f"are in '{frame}', which is not on the tree{hint}" if frame else "name no frame"
            )
            yield Finding("tf-sensor-frame", frame, f"messages on {_listed(sensors)} {problem}")
        elif (images := [sensor for sensor in sensors if sensor.is_image]) and (
            frame in layout.root_of
        ):
            yield from _check_image_frame(frame, _listed(images), layout)


def _check_image_frame(frame: str, topics: str, layout: Layout) -> Iterator[Finding]:
    # A lidar's range image or a picture of the map is no camera's.
    if names.is_optical(frame) or _SCANNER_WORDS.intersection(names.words(frame)):
        return
    pose, edge = axes.upright_pose(layout, frame), layout.edges.get(frame)
    if (pose and axes.stands_like_optical(pose)) or (
        edge and axes.is_optical_turn(edge.parent_from_child)
    ):
        return
    message = f"images on {topics} are in '{frame}'"
    below = (f for f in layout.descendants(frame) if names.is_optical(f))
    optical = next((f for f in below if axes.is_optical_turn(layout.lookup(frame, f))), None)
    is_base = any(names.has_role(role, frame) for role in _BASES)
    if optical or is_base or (pose and not axes.looks_down(pose)):
        hint = f"; did you mean '{optical}'?" if optical else ""
        yield Finding("tf-image-frame", frame, f"{message}, which is not an optical frame{hint}")
    else:
        message += ", which is not named optical, and whose axes cannot be judged"
        yield Finding("tf-image-frame-name", frame, message)


def _listed(sensors: list[SensorFrame]) -> str:
    return ", ".join(sorted(sensor.topic for sensor in sensors))


def _lacks_static(recording: Recording) -> str:
    has_static = any(track.is_static for track in recording.tracks)
    return "" if has_static else "; nothing was heard on /tf_static"
