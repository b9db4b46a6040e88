"""What a bag holds for the stack: its topics, its origin and where its sensors are."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from slalom_core import (
    Edge,
    Frames,
    FrameTree,
    InputError,
    Origin,
    Transform,
    edge_from_message,
)
from slalom_core.files import Bag
from slalom_localization import Fix
from slalom_planning import SCAN_DEFINITION, is_raw_sweep

NO_TOPIC = "none"
SCAN_TYPE_NAME = "ModifiedFloat32MultiArray"  # in any package
DEFINITIONS = {SCAN_TYPE_NAME: SCAN_DEFINITION}
TF_TYPE_NAMES = ("TFMessage", "tfMessage")
TF_WATCH_S = 5.0
CLOUDS_TRIED = 3  # a driver's first sweep may be a sliver


@dataclass(frozen=True)
class Role:
    """A topic with one of `types` is found by itself. One with a `general` type may hold anything,
    so it is taken only under its usual name, or when asked for."""

    types: tuple[str, ...]
    general: tuple[str, ...] = ()
    usual_name: str = ""
    required: bool = False


ROLES = {
    "fix": Role(("NavSatFix",), required=True),
    "imu": Role(("Imu",), required=True),
    "wheel": Role(("Odometry",), usual_name="odom"),
    "yaw": Role((), ("Float32",), "global_yaw"),
    "scan": Role((SCAN_TYPE_NAME,), ("PointCloud2", "PoseArray"), "sorted_cones_time"),
    "points": Role((), ("PointCloud2",)),  # raw sweeps, which are found by their content
}
ROLES_WITHOUT_GPS = {
    name: replace(role, required=name in ("imu", "wheel"))
    for name, role in ROLES.items()
    if name not in ("fix", "yaw")
}
OWN_OUTPUTS = ("odometry/fused", "odometry/local")  # in a bag from a car that ran Slalom


def choose_topics(
    bag: Bag,
    wishes: Mapping[str, str | None],
    optional: Collection[str] = (),
    *,
    uses_gps: bool = True,
) -> tuple[dict[str, str], list[str]]:
    """The topic of each role that has one, and notes on those left without.

    The roles in `optional` may be left without, although a replay requires them.
    """
    chosen: dict[str, str] = {}
    notes: list[str] = []
    problems: list[str] = []
    for name, role in (ROLES if uses_gps else ROLES_WITHOUT_GPS).items():
        wish, fitting = wishes.get(name), _topics_of(bag, role.types + role.general)
        is_required = role.required and name not in optional
        if wish == NO_TOPIC and not is_required:
            continue
        found = _wished(wish, fitting) if wish else _evident(bag, role, fitting)
        if name == "points" and not wish and "scan" not in chosen and not wishes.get("scan"):
            found = [topic for topic in fitting if holds_sweeps(bag, topic)]
        kind, option = " or ".join(role.types + role.general), f"--{name}-topic"
        if len(found) == 1:
            chosen[name] = found[0]
        elif wish:
            others = f"{option} can be {', '.join(fitting)}" if fitting else "nor on any other"
            problems.append(f"has no {kind} messages on '{wish}'; {others}")
        elif found:
            choice = f"has several {name} topics ({', '.join(found)}); choose one with {option}"
            (problems if is_required else notes).append(choice)
        elif is_required:
            listed = ", ".join(f"{t.name} ({t.type})" for t in bag.topics.values()) or "none"
            remedy = " (to go by the cones, set `use_gps: false`)" if name == "fix" else ""
            problems.append(f"has no {kind} messages; its topics: {listed}{remedy}")
    if "points" in chosen and "scan" in chosen and wishes.get("scan"):
        problems.append("can be read with --scan-topic or with --points-topic, but not with both")
    elif "points" in chosen:
        chosen.pop("scan", None)
    elif "scan" in chosen and holds_sweeps(bag, topic := chosen["scan"]):
        problems.append(f"has raw sweeps on '{topic}', not cones; give --points-topic {topic}")
    if problems:
        raise InputError(". It ".join(problems), bag.path)
    return chosen, [f"The bag {note}. None is used." for note in notes]


def holds_sweeps(bag: Bag, topic: str) -> bool:
    """Whether the topic has a lidar's raw sweeps, and not one point for each cone."""
    if topic not in _topics_of(bag, ["PointCloud2"]):
        return False
    try:
        return any(is_raw_sweep(m.message) for m in islice(bag.messages([topic]), CLOUDS_TRIED))
    except InputError:  # it is reported when the topic is used
        return False


def drop_unplaced_sweeps(
    bag: Bag, topics: dict[str, str], frames: Frames, given: Sequence[Edge]
) -> list[str]:
    """Leave out sweeps that nobody asked for if TF does not place them, and return a note."""
    try:
        read_mountings(bag, {"points": topics["points"]}, frames, given)
    except InputError as error:
        cause = str(error).removeprefix(f"{bag.path}: ")
        return [f"The bag's sweeps on {topics.pop('points')} are not used: {cause}."]
    return []


def first_fix_origin(bag: Bag, fix_topic: str) -> Origin:
    for logged in bag.messages([fix_topic]):
        fix, altitude = Fix.from_message(logged.message), logged.message.altitude
        if not fix.defect and (fix.latitude or fix.longitude):  # some drivers start at 0, 0
            return Origin(fix.latitude, fix.longitude, altitude if -1e3 < altitude < 1e4 else 0.0)
    raise InputError(f"has no usable GPS fix on '{fix_topic}'", bag.path)


def sensor_frame(bag: Bag, topics: Mapping[str, str]) -> dict[str, str]:
    """The parameter `sensor_frame` as the scans state it, for a user who has not set it."""
    topic = topics.get("scan") or topics.get("points")
    first = next(bag.messages([topic]), None) if topic else None
    stated = first.message.header.frame_id.lstrip("/") if first else ""
    return {"sensor_frame": stated} if stated else {}


def parse_mount(text: str, vehicle_frame: str) -> Edge:
    frame, _, listed = text.partition("=")
    try:
        numbers = [float(number) for number in listed.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (3, 6) or not all(map(math.isfinite, numbers)):
        raise InputError(
            f"--mount '{text}' is not FRAME=X,Y,Z[,ROLL,PITCH,YAW], as in gps=0.9,0,1.1"
        )
    mount = Transform.from_xyz_rpy(numbers[:3], numbers[3:] or (0, 0, 0))
    return Edge(vehicle_frame, frame.lstrip("/"), mount)


def read_mountings(
    bag: Bag, topics: Mapping[str, str], frames: Frames, given: Sequence[Edge]
) -> list[Edge]:
    """From /tf_static, then `given`. A sensor that neither places is refused, not guessed."""
    edges = [*_tf_edges(bag, "tf_static", watch_s=np.inf), *given]
    defaults = {"fix": frames.antenna_frame, "imu": frames.imu_frame}
    wanted = {}  # the frames of which one must be joined to the vehicle, by topic
    for role in [role for role in ("fix", "imu", "scan", "points") if role in topics]:
        stated = next(bag.messages([topics[role]])).message.header.frame_id.lstrip("/")
        wanted[topics[role]] = [name for name in (stated, defaults.get(role)) if name]

    def unplaced() -> dict[str, list[str]]:
        tree = FrameTree(edges)
        return {
            topic: names
            for topic, names in wanted.items()
            if all(tree.find(frames.vehicle_frame, name) is None for name in names)
        }

    if unplaced():  # ROS 1's tf publishes fixed edges on /tf
        edges[:0] = _tf_edges(bag, "tf", TF_WATCH_S)
    if missing := {topic: names[0] for topic, names in unplaced().items() if names}:
        sensors = " or ".join(f"'{frame}' ({topic})" for topic, frame in missing.items())
        options = " ".join(f"--mount {frame}=X,Y,Z" for frame in dict.fromkeys(missing.values()))
        raise InputError(
            f"its TF does not join {sensors} to '{frames.vehicle_frame}'; give {options} "
            "(metres, then ,ROLL,PITCH,YAW in radians if turned), --urdf FILE, "
            "or another --vehicle-frame",
            bag.path,
        )
    return edges


def tf_topics(bag: Bag, name: str = "tf") -> list[str]:
    return [topic for topic in _topics_of(bag, TF_TYPE_NAMES) if _is_named(topic, name)]


def _topics_of(bag: Bag, type_names: Sequence[str]) -> list[str]:
    types = {topic.type for topic in bag.topics.values()}
    return bag.topics_of_type(*(kind for kind in types if kind.rpartition("/")[2] in type_names))


def _is_named(topic: str, name: str) -> bool:
    """In any namespace."""
    return bool(name) and f"/{topic}".endswith(f"/{name}")


def _wished(wish: str, fitting: Sequence[str]) -> list[str]:
    return [topic for topic in fitting if topic.lstrip("/") == wish.lstrip("/")]


def _evident(bag: Bag, role: Role, fitting: Sequence[str]) -> list[str]:
    usual = [topic for topic in fitting if _is_named(topic, role.usual_name)]
    typed = _topics_of(bag, role.types)
    return usual or [t for t in typed if not any(_is_named(t, own) for own in OWN_OUTPUTS)]


def _tf_edges(bag: Bag, name: str, watch_s: float) -> list[Edge]:
    """The edges that stay the same over the topic's first `watch_s`; of tf_static, the latest."""
    topics = tf_topics(bag, name)
    edges: dict[str, Edge] = {}
    moving, end = set(), None
    for logged in bag.messages(topics):
        end = logged.logged_at + watch_s if end is None else end
        if logged.logged_at > end:
            break
        for edge in map(edge_from_message, logged.message.transforms):
            before = edges.get(edge.child, edge).parent_from_child.as_matrix()
            if name == "tf" and not np.array_equal(before, edge.parent_from_child.as_matrix()):
                moving.add(edge.child)
            edges[edge.child] = edge
    return [edge for child, edge in edges.items() if child not in moving]
