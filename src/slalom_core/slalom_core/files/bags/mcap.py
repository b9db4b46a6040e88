"""An MCAP file: by its summary if that is whole, and otherwise from its start.

The format is specified at https://mcap.dev/spec.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from slalom_core.files.bags.compression import decompress
from slalom_core.files.bags.part import (
    Channel,
    Chunk,
    ChunkedPart,
    DamageError,
    Stored,
    offers_from_profiles,
    read_at,
    written_size,
)

MAGIC = b"\x89MCAP0\r\n"
FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK = 2, 3, 4, 5, 6  # kinds of record
CHUNK_INDEX, STATISTICS, DATA_END = 8, 11, 15
RUN_BYTES = 1 << 20  # of records outside chunks, which are read together as if they were one

_RECORD = struct.Struct("<BQ")  # its kind, and the length of what follows
_MESSAGE = struct.Struct("<H4xQ8x")  # channel, log time
_FOOTER = struct.Struct("<BQQQI8s")  # a record's head, two offsets, the summary's CRC, the magic
_CRC_AND_MAGIC_BYTES = 12


class _Fields:
    """Takes a record's fields from its front."""

    def __init__(self, data: bytes) -> None:
        self._data, self._place = data, 0

    def numbers(self, layout: str) -> tuple[int, ...]:
        return struct.unpack(f"<{layout}", self._take(struct.calcsize(f"<{layout}")))

    def sized(self) -> bytes:
        return self._take(*self.numbers("I"))

    def text(self) -> str:
        return self.sized().decode(errors="replace")

    def counts(self) -> dict[int, int]:
        pairs = self.sized()
        return dict(struct.iter_unpack("<HQ", pairs[: len(pairs) // 10 * 10]))

    def texts(self) -> dict[str, str]:
        pairs, found = _Fields(self.sized()), {}
        while pairs.rest():
            key = pairs.text()
            found[key] = pairs.text()
        return found

    def rest(self) -> bytes:
        return self._data[self._place :]

    def _take(self, length: int) -> bytes:
        start, self._place = self._place, self._place + length
        if self._place > len(self._data):
            raise DamageError("a record ends before its fields do")
        return self._data[start : self._place]


class McapPart(ChunkedPart):
    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self._schemas: dict[int, tuple[str, str, str]] = {}  # type, encoding, definition
        with path.open("rb") as file:
            self._size = written_size(file)
            if not MAGIC.startswith(read_at(file, 0, min(len(MAGIC), self._size))):
                raise DamageError("it does not start as an MCAP file does")
            if not self._read_summary(file):
                self._scan(file)

    def read_chunk(self, file: BinaryIO, chunk: Chunk) -> Iterator[Stored]:
        is_cut = chunk.offset + chunk.length > self._size
        data = read_at(file, chunk.offset, min(chunk.length, self._size - chunk.offset))
        try:
            yield from self._messages_in(_unpack(data, is_cut) if data[0] == CHUNK else data)
        except DamageError:
            if not is_cut:  # the cut has a warning of its own
                raise

    def _messages_in(self, data: bytes) -> Iterator[Stored]:
        for kind, start, end in _records(data):
            if kind == MESSAGE and end - start >= _MESSAGE.size:
                channel_id, logged_at = _MESSAGE.unpack_from(data, start)
                if channel_id not in self.channels:
                    self.warn(f"{self.name} has messages of no known topic. They are lost.")
                yield logged_at, channel_id, data[start + _MESSAGE.size : end]
            elif kind in (SCHEMA, CHANNEL):
                self._define(kind, _Fields(data[start:end]))

    def _define(self, kind: int, fields: _Fields) -> None:
        (key,) = fields.numbers("H")
        if kind == SCHEMA:
            self._schemas.setdefault(key, (fields.text(), fields.text(), fields.text()))
        elif key not in self.channels:
            (schema_id,) = fields.numbers("H")
            type_name, language, definition = self._schemas.get(schema_id, ("", "", ""))
            if language == "ros1msg":
                type_name = type_name.replace("/", "/msg/")
            is_idl = language in ("ros2idl", "omgidl")
            topic, encoding = fields.text(), fields.text()
            self.channels[key] = Channel(
                topic,
                type_name,
                encoding,
                definition=definition if is_idl or language in ("ros2msg", "ros1msg") else "",
                is_idl=is_idl,
                offers=offers_from_profiles(fields.texts().get("offered_qos_profiles", "")),
            )

    def _read_summary(self, file: BinaryIO) -> bool:
        """Return whether it is there, sound and complete. Writers may leave any of it out."""
        footer_at = self._size - _FOOTER.size
        if footer_at < len(MAGIC):
            return False
        kind, _, offset, _, crc, magic = _FOOTER.unpack(read_at(file, footer_at, _FOOTER.size))
        if (kind, magic) != (FOOTER, MAGIC) or not 0 < offset < footer_at:
            return False
        summary = read_at(file, offset, self._size - _CRC_AND_MAGIC_BYTES - offset)
        if crc and zlib.crc32(summary) != crc:
            return False
        try:
            if self._take_summary(summary[: footer_at - offset], data_end=offset):
                return True
        except DamageError:
            pass
        self._schemas, self.channels, self.counts, self.chunks = {}, {}, {}, []
        return False

    def _take_summary(self, summary: bytes, data_end: int) -> bool:
        statistics = None
        for kind, start, end in _records(summary):
            fields = _Fields(summary[start:end])
            if kind in (SCHEMA, CHANNEL):
                self._define(kind, fields)
            elif kind == CHUNK_INDEX:
                first, _, offset, length = fields.numbers("4Q")
                self.chunks.append(Chunk(first, offset, length, set(fields.counts()) or None))
            elif kind == STATISTICS:
                statistics = fields.numbers("Q14xIQQ")
                self.counts = fields.counts()
        if statistics is None or not self._schemas:
            return False
        count, chunk_count, first, last = statistics
        is_within = all(0 < chunk.length <= data_end - chunk.offset for chunk in self.chunks)
        if not (is_within and 0 < len(self.chunks) == chunk_count and count == self.count):
            return False
        self.start, self.end = first, last
        return True

    def _scan(self, file: BinaryIO) -> None:
        run_start = place = len(MAGIC)
        kind = None
        while kind not in (DATA_END, FOOTER) and place + _RECORD.size <= self._size:
            kind, length = _RECORD.unpack(read_at(file, place, _RECORD.size))
            if not kind:  # no record has that kind
                break
            end = place + _RECORD.size + length
            if kind == CHUNK or place - run_start > RUN_BYTES:
                if place > run_start:
                    self.survey(file, run_start, place - run_start)
                run_start = place
            if kind == CHUNK:
                self.survey(file, place, end - place)
                run_start = end
            place = end
        if place > run_start:
            self.survey(file, run_start, place - run_start)
        was_closed = read_at(file, max(0, self._size - len(MAGIC)), len(MAGIC)) == MAGIC
        if kind not in (DATA_END, FOOTER):
            self.warn_of_cut()
        elif not was_closed:
            self.warn(f"{self.name} is cut short, but only in its index. No message is lost.")


def _records(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Each record's kind, and where its content starts and ends."""
    place, size = 0, len(data)
    while place < size:
        start = place + _RECORD.size
        kind, length = _RECORD.unpack_from(data, place) if start <= size else (0, 0)
        place = start + length
        if not kind or place > size:
            raise DamageError("a record is not whole")
        yield kind, start, place


def _unpack(record: bytes, is_cut: bool) -> bytes:
    fields = _Fields(record)
    size, crc = fields.numbers("25xQI")  # after the record's head and the chunk's two times
    method = fields.text()
    (packed_size,) = fields.numbers("Q")
    data = decompress(fields.rest()[:packed_size], method)
    if not is_cut and (len(data) != size or (crc and zlib.crc32(data) != crc)):
        raise DamageError("a chunk does not match its checksum")
    return data
