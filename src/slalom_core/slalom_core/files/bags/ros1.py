"""A ROS 1 bag: by its index if the recorder wrote one, and otherwise from its start.

The format is specified at http://wiki.ros.org/Bags/Format/2.0.
"""

from __future__ import annotations

import io
import math
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from slalom_core.files.bags.compression import decompress
from slalom_core.files.bags.part import (
    Channel,
    Chunk,
    ChunkedPart,
    DamageError,
    Offer,
    Stored,
    read_at,
    written_size,
)

MAGIC = b"#ROSBAG V2.0\n"
MESSAGE, CHUNK, CHUNK_INFO, CONNECTION = 2, 5, 6, 7


class _Record(NamedTuple):
    header: dict[bytes, bytes]
    start: int  # of its data
    end: int

    def number(self, name: bytes) -> int:
        if name not in self.header:
            raise DamageError(f"a record has no field '{name.decode()}'")
        return int.from_bytes(self.header[name], "little")

    def nanoseconds(self, name: bytes) -> int:
        nanoseconds, seconds = divmod(self.number(name), 1 << 32)
        return seconds * 10**9 + nanoseconds


class Ros1Part(ChunkedPart):
    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        with path.open("rb") as file:
            self._size, self._was_closed = file.seek(0, 2), True
            if not MAGIC.startswith(read_at(file, 0, len(MAGIC)).rstrip(b"\0")):
                raise DamageError("it does not start as a ROS 1 bag of version 2.0 does")
            try:
                self._read_index(file)
            except DamageError:
                self.channels, self.counts, self.chunks = {}, {}, []
                self.start, self.end = math.inf, -math.inf
                self._size, self._was_closed = written_size(file), False
                self._scan(file)

    def read_chunk(self, file: BinaryIO, chunk: Chunk) -> Iterator[Stored]:
        record = _record_at(file, chunk.offset, self._size)
        is_cut = self._is_unfinished(record)
        end = self._size if is_cut else min(record.end, self._size)
        packed = read_at(file, record.start, end - record.start)
        data = decompress(packed, record.header.get(b"compression", b"").decode(errors="replace"))
        if not is_cut and len(data) != record.number(b"size"):
            raise DamageError("a chunk is not of its stated size")
        content, place = io.BytesIO(data), 0
        try:
            while place < len(data):
                record = _record_at(content, place, len(data))
                if (place := record.end) > len(data):
                    raise DamageError("a record is not whole")
                if record.number(b"op") == MESSAGE:
                    message = data[record.start : record.end]
                    yield record.nanoseconds(b"time"), record.number(b"conn"), message
                elif record.number(b"op") == CONNECTION:
                    self._define(record, data[record.start : record.end])
        except DamageError:
            if not is_cut:  # the cut has a warning of its own
                raise

    def _is_unfinished(self, chunk: _Record) -> bool:
        """The recorder fills in a chunk's length, and its size unpacked, only as it closes it."""
        return not self._was_closed and (chunk.end == chunk.start or chunk.end > self._size)

    def _define(self, record: _Record, data: bytes) -> None:
        fields = {name: text.decode(errors="replace") for name, text in _fields(data).items()}
        latching = fields.get(b"latching")
        channel = Channel(
            topic=re.sub("/+", "/", record.header.get(b"topic", b"").decode(errors="replace")),
            type=fields.get(b"type", "").replace("/msg/", "/").replace("/", "/msg/"),
            encoding="ros1",
            definition=fields.get(b"message_definition", ""),
            offers=(Offer(latched=latching != "0", reliable=True),) if latching else (),
            publisher=fields.get(b"callerid", ""),
        )
        self.channels.setdefault(record.number(b"conn"), channel)

    def _read_index(self, file: BinaryIO) -> None:
        head = _record_at(file, len(MAGIC), self._size)
        if head.header.get(b"encryptor"):
            self.warn(f"{self.name} is encrypted; decrypt it with `rosbag decrypt`.")
            return
        if not (place := head.number(b"index_pos")):
            raise DamageError("there is no index")
        for _ in range(head.number(b"conn_count") + head.number(b"chunk_count")):
            record = _record_at(file, place, self._size)
            if (place := record.end) > self._size:
                raise DamageError("the index is not whole")
            data = read_at(file, record.start, record.end - record.start)
            if record.number(b"op") == CONNECTION:
                self._define(record, data)
            elif record.number(b"op") != CHUNK_INFO or len(data) != 8 * record.number(b"count"):
                raise DamageError("the index holds another kind of record")
            elif counts := dict(struct.iter_unpack("<II", data)):
                for key, count in counts.items():
                    self.counts[key] = self.counts.get(key, 0) + count
                first, last = record.nanoseconds(b"start_time"), record.nanoseconds(b"end_time")
                self.start, self.end = min(self.start, first), max(self.end, last)
                self.chunks.append(Chunk(first, record.number(b"chunk_pos"), 0, set(counts)))

    def _scan(self, file: BinaryIO) -> None:
        place = len(MAGIC)
        try:
            while place < self._size:
                record = _record_at(file, place, self._size)
                if record.number(b"op") == CHUNK:
                    self.survey(file, place, record.end - place)
                    if self._is_unfinished(record):
                        break
                place = record.end
        except DamageError:
            pass
        self.warn_of_cut()


def _record_at(file: BinaryIO, offset: int, size: int) -> _Record:
    """Its header must lie within `size` bytes. Its data need not."""
    length = int.from_bytes(read_at(file, min(offset, size), 4), "little")
    start = offset + 8 + length
    if start > size:
        raise DamageError("a record is not whole")
    header = _fields(file.read(length))
    return _Record(header, start, start + int.from_bytes(file.read(4), "little"))


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, place = {}, 0
    while place < len(data):
        start = place + 4
        place = start + int.from_bytes(data[place:start], "little")
        name, equals, value = data[start:place].partition(b"=")
        if not equals or place > len(data):
            raise DamageError("a record's header is not whole")
        fields[name] = value
    return fields
