"""A bag's topics and messages, from all of its parts."""

from __future__ import annotations

import errno
import heapq
import importlib.util
import math
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from slalom_core.errors import InputError, pip_command, suggest
from slalom_core.files.bags.decoding import Decode, make_decoder
from slalom_core.files.bags.folder import open_parts
from slalom_core.files.bags.part import Channel, Offer, Part

_Raw = tuple[int, Channel, Decode, bytes]  # when it was logged, in nanoseconds, comes first


@dataclass(frozen=True)
class BagTopic:
    name: str
    type: str  # package/msg/Type, in ROS 1 bags too
    count: int
    offers: tuple[Offer, ...]  # empty where the bag does not say


class BagMessage(NamedTuple):
    topic: str
    logged_at: float  # seconds, on the recorder's clock
    message: Any  # with the fields of the ROS message
    publisher: str  # the node's name, which only ROS 1 bags keep; else empty


def require_rosbags() -> None:
    """A workspace that was built without `rosdep install` may lack it."""
    if importlib.util.find_spec("rosbags") is None:
        raise InputError(f"bags need the Python package rosbags: {pip_command('rosbags')}")


class Bag:
    """A ROS 2 bag's folder, or an .mcap, .db3 or .bag file. Use it in a `with` statement.

    A bag that is cut short or damaged gives the messages that are whole, and `warnings` says what
    was lost. One with no whole message is refused.

    Humble's sqlite3 bags do not define their types. The standard ones are known; `definitions`
    gives others as .msg text, by their name without the package.
    """

    def __init__(self, path: Path | str, definitions: Mapping[str, str] | None = None) -> None:
        require_rosbags()
        self.path, self._definitions = Path(path), definitions or {}
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._decoders: dict[Channel, Decode] = {}
        self._undecodable: Counter[str] = Counter()  # messages, by topic
        try:
            with self._naming_the_bag():
                self._parts, self._file_warnings = open_parts(self.path, self._scratch_folder)
            if self.warnings and not any(part.count for part in self._parts):
                problem = f"is damaged or cut short, and has no whole message. {self.warnings[0]}"
                raise InputError(problem, self.path)
        except BaseException:
            self._remove_scratch_folder()
            raise
        self.topics = _topics(self._parts)

    def __enter__(self) -> Bag:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        """A message without a field that its reader expects is the bag's fault too."""
        self._remove_scratch_folder()
        if isinstance(error, AttributeError) and (kind := getattr(error.obj, "__msgtype__", None)):
            raise InputError(f"its {kind} has no field '{error.name}'", self.path) from None

    @property
    def warnings(self) -> list[str]:
        """What was lost, in sentences. The list is complete once the messages have been read."""
        return [
            *self._file_warnings,
            *(warning for part in self._parts for warning in part.warnings),
            *(
                f"{count:,} of the messages on '{topic}' could not be decoded, and are left out."
                for topic, count in self._undecodable.items()
            ),
        ]

    def topics_of_type(self, *types: str) -> list[str]:
        """Those that hold at least one message."""
        return [name for name, t in self.topics.items() if t.type in types and t.count]

    def messages(self, topics: Collection[str]) -> Iterator[BagMessage]:
        """Stream the topics' messages in the order in which they were logged."""
        for topic in topics:
            if topic not in self.topics:
                raise InputError(
                    f"has no topic '{topic}'; {suggest(topic, self.topics)}", self.path
                )
        failures: Counter[str] = Counter()
        with self._naming_the_bag():
            for group in _overlapping(self._parts):
                streams = [self._stream(part, topics) for part in group]
                merged = streams[0] if len(streams) == 1 else _merge(streams)
                for nanoseconds, channel, decode, data in merged:
                    try:
                        message = decode(data)
                    except Exception as error:  # wrong bytes can fail in any way
                        failures[channel.topic] += 1
                        self._note_undecodable(channel.topic, failures[channel.topic], error)
                    else:
                        seconds = nanoseconds * 1e-9
                        yield BagMessage(channel.topic, seconds, message, channel.publisher)

    def _stream(self, part: Part, topics: Collection[str]) -> Iterator[_Raw]:
        wanted = {
            key: (channel, self._decoder(channel))
            for key, channel in part.channels.items()
            if channel.topic in topics and part.counts.get(key)
        }
        if wanted:
            for nanoseconds, key, data in part.messages(wanted):
                channel, decode = wanted[key]
                yield nanoseconds, channel, decode, data

    def _decoder(self, channel: Channel) -> Decode:
        key = replace(channel, topic="", offers=(), publisher="")
        if key not in self._decoders:
            try:
                self._decoders[key] = make_decoder(channel, self._definitions)
            except InputError as error:
                raise InputError(str(error), self.path) from None
        return self._decoders[key]

    def _note_undecodable(self, topic: str, count: int, error: Exception) -> None:
        """`count` is of one pass through the bag, and a caller may make several."""
        self._undecodable[topic] = max(self._undecodable[topic], count)
        if count == self.topics[topic].count:
            raise InputError(
                f"no message on '{topic}' can be decoded as {self.topics[topic].type} ({error}); "
                "the bag is damaged, or was recorded with another version of that type",
                self.path,
            ) from None

    def _scratch_folder(self) -> Path:
        if self._scratch is None:
            self._scratch = tempfile.TemporaryDirectory(prefix="slalom_bag_")
        return Path(self._scratch.name)

    def _remove_scratch_folder(self) -> None:
        if self._scratch is not None:
            self._scratch.cleanup()

    @contextmanager
    def _naming_the_bag(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            problem = f"cannot be read: {error.strerror or error}"
            if error.errno == errno.ENOSPC:
                folder = tempfile.gettempdir()
                problem = f"cannot be unpacked in {folder}; set TMPDIR to a folder with more space"
            raise InputError(problem, self.path) from None


def _overlapping(parts: list[Part]) -> list[list[Part]]:
    """Groups of parts that share a stretch of time, in order. Most parts are alone in theirs."""
    groups: list[list[Part]] = []
    end = -math.inf
    for part in sorted((part for part in parts if part.count), key=lambda part: part.start):
        if part.start > end:
            groups.append([])
        groups[-1].append(part)
        end = max(end, part.end)
    return groups


def _merge(streams: list[Iterator[_Raw]]) -> Iterator[_Raw]:
    """A message that two parts hold is given once, as when a repaired copy lies beside a part."""

    def numbered(number: int) -> Iterator[tuple[int, int, _Raw]]:
        return ((raw[0], number, raw) for raw in streams[number])

    moment, first_holder = None, dict[tuple[str, bytes], int]()
    for at, number, raw in heapq.merge(*map(numbered, range(len(streams))), key=itemgetter(0)):
        if at != moment:
            moment, first_holder = at, {}
        if first_holder.setdefault((raw[1].topic, raw[3]), number) == number:
            yield raw


def _topics(parts: list[Part]) -> dict[str, BagTopic]:
    types: dict[str, str] = {}
    counts: Counter[str] = Counter()
    offers: Counter[tuple[str, Offer]] = Counter()
    for part in parts:
        for key, channel in part.channels.items():
            types.setdefault(channel.topic, channel.type)
            counts[channel.topic] += part.counts.get(key, 0)
        # Each part lists the same publishers again.
        offers |= Counter((c.topic, offer) for c in part.channels.values() for offer in c.offers)
    return {
        name: BagTopic(
            name,
            types[name],
            counts[name],
            tuple(offer for topic, offer in offers.elements() if topic == name),
        )
        for name in sorted(types)
    }
