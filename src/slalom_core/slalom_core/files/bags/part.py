"""What every storage file of a bag offers, whatever its format."""

from __future__ import annotations

import bisect
import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

import yaml

# A power cut can leave zeros in place of the last blocks. No usual message ends in so many.
UNWRITTEN_RUN_BYTES = 512
_BLOCK_BYTES = 1 << 16

Stored = tuple[int, int, bytes]  # when it was logged in nanoseconds, its channel's id, its bytes


class Offer(NamedTuple):
    """The quality of service of one of a topic's publishers."""

    latched: bool  # transient-local, or ROS 1's latching
    reliable: bool


@dataclass(frozen=True)
class Channel:
    """One topic in one file. In ROS 1 each publisher has a channel of its own."""

    topic: str
    type: str  # package/msg/Type
    encoding: str  # of the messages: cdr, ros1, or one that cannot be decoded
    definition: str = ""  # empty where the file has none
    is_idl: bool = False
    offers: tuple[Offer, ...] = ()
    publisher: str = ""


class Part(ABC):
    """A storage file. It is open only while it is read, as a bag may have hundreds."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name  # the name is the user's, and the path may be a copy
        self.channels: dict[int, Channel] = {}
        self.counts: dict[int, int] = {}  # of messages, by channel
        self.start: float = math.inf  # nanoseconds
        self.end: float = -math.inf
        self.warnings: list[str] = []

    @abstractmethod
    def messages(self, channel_ids: Collection[int]) -> Iterator[Stored]:
        """In the order in which they were logged."""

    @property
    def count(self) -> int:
        return sum(count for key, count in self.counts.items() if key in self.channels)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def warn_of_cut(self) -> None:
        if self.count:
            kept = f"Its {self.count:,} whole messages, over {(self.end - self.start) / 1e9:.1f} s,"
            self.warn(f"{self.name} is cut short. {kept} were read; any after them are lost.")
        else:
            self.warn(f"{self.name} is cut short before its first whole message.")


class UnreadablePart(Part):
    """A file that is too damaged to open. Its warning says why."""

    def messages(self, channel_ids: Collection[int]) -> Iterator[Stored]:
        return iter(())


class Chunk(NamedTuple):
    """A stretch of a file that is read at once."""

    start: int  # no message in it was logged earlier, in nanoseconds
    offset: int
    length: int
    channel_ids: Collection[int] | None  # None where the file's index does not say


class DamageError(Exception):
    """Bytes are not what their format says that they must be."""


class ChunkedPart(Part):
    """A file that is read a chunk at a time, so that damage costs only the chunks that it hits."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self.chunks: list[Chunk] = []

    @abstractmethod
    def read_chunk(self, file: BinaryIO, chunk: Chunk) -> Iterator[Stored]:
        """Its messages, in any order. Raises `DamageError` after the last one that is sound."""

    def survey(self, file: BinaryIO, offset: int, length: int) -> None:
        """Read a chunk to learn what the file's missing index would have said of it."""
        stored = self._sound_messages(file, Chunk(0, offset, length, None))
        if not stored:
            return
        times, channel_ids, _ = zip(*stored, strict=True)
        for key in set(channel_ids):
            self.counts[key] = self.counts.get(key, 0) + channel_ids.count(key)
        self.start, self.end = min(self.start, *times), max(self.end, *times)
        self.chunks.append(Chunk(min(times), offset, length, set(channel_ids)))

    def messages(self, channel_ids: Collection[int]) -> Iterator[Stored]:
        wanted, time_of = set(channel_ids), itemgetter(0)
        chunks = [c for c in self.chunks if c.channel_ids is None or wanted & set(c.channel_ids)]
        waiting: list[Stored] = []  # chunks may overlap in time
        unseen = sum(self.counts.get(key, 0) for key in wanted)
        with self.path.open("rb") as file:
            for chunk in sorted(chunks, key=lambda chunk: (chunk.start, chunk.offset)):
                due = bisect.bisect_left(waiting, chunk.start, key=time_of)
                yield from waiting[:due]
                fresh = [item for item in self._sound_messages(file, chunk) if item[1] in wanted]
                waiting = sorted(waiting[due:] + fresh, key=time_of)
                unseen -= len(fresh)
        if unseen > 0 and not self.warnings:
            self.warn(f"{self.name} is damaged: it lacks {unseen:,} of the messages in its index.")
        yield from waiting

    def _sound_messages(self, file: BinaryIO, chunk: Chunk) -> list[Stored]:
        stored: list[Stored] = []
        try:
            stored.extend(self.read_chunk(file, chunk))
        except DamageError as error:
            self.warn(f"{self.name} is damaged ({error}). The messages at that place are lost.")
        return stored


def read_at(file: BinaryIO, offset: int, length: int) -> bytes:
    file.seek(offset)
    return file.read(length)


def written_size(file: BinaryIO) -> int:
    """The file's size, without the zeros that stand for blocks that never reached the disk."""
    size = end = file.seek(0, 2)
    while end:
        start = max(0, end - _BLOCK_BYTES)
        end = start + len(read_at(file, start, end - start).rstrip(b"\0"))
        if end > start:
            break
    return end if size - end >= UNWRITTEN_RUN_BYTES else size


@functools.lru_cache(maxsize=64)
def offers_from_profiles(text: str) -> tuple[Offer, ...]:
    """From rosbag2's `offered_qos_profiles`, whose values are numbers before Jazzy."""
    try:
        return tuple(
            Offer(
                latched=profile["durability"].lower() in ("1", "transient_local"),
                reliable=profile["reliability"].lower() not in ("2", "best_effort"),
            )
            for profile in yaml.load(text, yaml.BaseLoader) or ()
        )
    except (yaml.YAMLError, AttributeError, KeyError, TypeError, RecursionError):
        return ()
