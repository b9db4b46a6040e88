"""What was heard on a ROS graph, collected alike from a live one and from a bag."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from slalom_core import Floats, InputError, seconds_from_stamp
from slalom_core.files import Bag
from slalom_frames.tf.track import Track

CLOCK_TOPIC = "/clock"
TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
IMAGE_TYPES = tuple(f"sensor_msgs/msg/{n}" for n in ("Image", "CompressedImage", "CameraInfo"))
_OTHER_TYPES = (
    "Imu LaserScan MagneticField MultiEchoLaserScan NavSatFix PointCloud PointCloud2 Range"
)
SENSOR_TYPES = IMAGE_TYPES + tuple(f"sensor_msgs/msg/{n}" for n in _OTHER_TYPES.split())
MAX_EDGES = 20_000
SENSOR_SAMPLE_S = 0.2  # between the messages of a sensor whose stamps are kept


@dataclass(frozen=True)
class SensorFrame:
    """A frame that a sensor topic's messages name."""

    topic: str
    frame: str
    is_image: bool
    delay: float  # from the stamp of its first message until that was heard
    # When some of its messages were heard, and their stamps. CameraInfo often has none that matter.
    timings: list[tuple[float, float]] = field(default_factory=list, compare=False)


@dataclass(frozen=True)
class Recording:
    """One TF tree: that of `/tf` and `/tf_static`, or of a robot's own pair in a namespace."""

    namespace: str  # empty, or such as "/robot1"
    tracks: list[Track]
    sensors: list[SensorFrame]
    unlatched: list[str]  # publishers on tf_static that late listeners miss; "" if nameless
    clock: Floats  # (N, 2): when each message on /clock was heard, and its time
    has_clock_topic: bool
    ended_at: float  # on the listener's or the recorder's clock
    warnings: tuple[str, ...] = ()  # what was lost of a damaged bag


def is_tf_topic(topic: str) -> bool:
    return topic.rpartition("/")[2] in ("tf", "tf_static")


class Recorder:
    """Takes messages with ROS's fields, and the time in seconds at which each was heard."""

    def __init__(self) -> None:
        self.has_clock_topic = False
        self.ended_at = -math.inf
        self._samples: dict[tuple[str, str, str], array[float]] = defaultdict(lambda: array("d"))
        self._sensors: dict[tuple[str, str], SensorFrame] = {}
        self._unlatched: dict[str, list[str]] = defaultdict(list)
        self._clock = array("d")
        self._numbers: dict[Hashable, int] = {"": 0}  # for publishers, and for sets of edges

    def add(
        self, topic: str, type_name: str, message: Any, heard_at: float, publisher: Hashable = ""
    ) -> None:
        """`publisher` tells the topic's publishers apart, where the source of the messages can."""
        self.ended_at = max(self.ended_at, heard_at)
        if type_name in TF_TYPES:
            batch: Hashable = ""
            if topic.endswith("_static"):
                batch = frozenset(edge.child_frame_id.lstrip("/") for edge in message.transforms)
            origin = self._number(publisher), self._number(batch)
            for transform in message.transforms:
                self._add_transform(topic, transform, heard_at, origin)
        elif topic == CLOCK_TOPIC:
            self.has_clock_topic = True
            self._clock.extend((heard_at, seconds_from_stamp(message.clock)))
        else:
            self._add_sensor_message(topic, type_name, message.header, heard_at)

    def add_unlatched_publisher(self, topic: str, node: str = "") -> None:
        self._unlatched[_namespace(topic)].append(node)

    def recordings(self) -> list[Recording]:
        """One for each namespace with TF topics. A sensor belongs to the nearest above it."""
        tracks: dict[str, list[Track]] = {namespace: [] for namespace in self._unlatched}
        for (topic, parent, child), samples in self._samples.items():
            rows = np.frombuffer(samples).reshape(-1, 11)
            is_static = topic.endswith("_static")
            track = Track(
                parent,
                child,
                is_static,
                heard_at=rows[:, 0],
                stamps=rows[:, 1],
                poses=rows[:, 2:9],
                publishers=rows[:, 9],
                batches=rows[:, 10],
            )
            tracks.setdefault(_namespace(topic), []).append(track)

        def home_of(sensor: SensorFrame) -> str | None:
            above = [name for name in tracks if sensor.topic.startswith(name + "/")]
            return max(above, key=len, default=next(iter(tracks)) if len(tracks) == 1 else None)

        return [
            Recording(
                namespace,
                tracks[namespace],
                [sensor for sensor in self._sensors.values() if home_of(sensor) == namespace],
                self._unlatched.get(namespace, []),
                np.array(self._clock).reshape(-1, 2),
                self.has_clock_topic,
                self.ended_at,
            )
            for namespace in sorted(tracks)
        ]

    def _number(self, thing: Hashable) -> int:
        return self._numbers.setdefault(thing, len(self._numbers))

    def _add_sensor_message(self, topic: str, type_name: str, header: Any, heard_at: float) -> None:
        key, stamp = (topic, header.frame_id.lstrip("/")), seconds_from_stamp(header.stamp)
        if key not in self._sensors:
            self._sensors[key] = SensorFrame(*key, type_name in IMAGE_TYPES, heard_at - stamp)
        timings = self._sensors[key].timings
        is_due = not timings or heard_at - timings[-1][0] >= SENSOR_SAMPLE_S
        if is_due and not type_name.endswith("CameraInfo"):
            timings.append((heard_at, stamp))

    def _add_transform(
        self, topic: str, message: Any, heard_at: float, origin: tuple[int, int]
    ) -> None:
        # Like tf2, drop ROS 1's leading slash.
        key = (topic, message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/"))
        p, q = message.transform.translation, message.transform.rotation
        stamp = seconds_from_stamp(message.header.stamp)
        self._samples[key].extend((heard_at, stamp, p.x, p.y, p.z, q.x, q.y, q.z, q.w, *origin))
        if len(self._samples) > MAX_EDGES:
            raise InputError(f"TF has more edges than the limit of {MAX_EDGES:,}")


def read_bag(path: Path | str) -> list[Recording]:
    """The TF trees in a ROS 2 or ROS 1 bag."""
    recorder = Recorder()
    with Bag(path) as bag:
        tf_topics = [topic for topic in bag.topics_of_type(*TF_TYPES) if is_tf_topic(topic)]
        if not tf_topics:
            problem = "holds no transforms; record /tf and /tf_static too"
            raise InputError(". ".join([problem, *bag.warnings]), path)
        for topic in tf_topics:
            if topic.endswith("_static") and not all(map(all, bag.topics[topic].offers)):
                recorder.add_unlatched_publisher(topic)
        clock = [t for t in bag.topics_of_type("rosgraph_msgs/msg/Clock") if t == CLOCK_TOPIC]
        for item in bag.messages([*tf_topics, *clock, *bag.topics_of_type(*SENSOR_TYPES)]):
            type_name = bag.topics[item.topic].type
            recorder.add(item.topic, type_name, item.message, item.logged_at, item.publisher)
    if not (recordings := recorder.recordings()):
        raise InputError("holds only empty TF messages", path)
    return [replace(recording, warnings=tuple(bag.warnings)) for recording in recordings]


def _namespace(topic: str) -> str:
    return topic.rpartition("/")[0]
