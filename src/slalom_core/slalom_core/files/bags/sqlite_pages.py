"""The messages of an SQLite file that SQLite cannot read, taken from its pages.

SQLite finds rows through pages that it writes later than the rows, so a cut can hide them all.
The format is specified at https://www.sqlite.org/fileformat2.html.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from slalom_core.files.bags.part import (
    Chunk,
    ChunkedPart,
    DamageError,
    Stored,
    read_at,
    written_size,
)

MAGIC = b"SQLite format 3\0"
HEADER_BYTES = 100
TABLE_LEAF = 13  # the first byte of a page that holds rows
PAGES_AT_ONCE = 64
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by type; the last are 0 and 1
_FIRST_BLOB_TYPE = 12


def is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        header, size = file.read(HEADER_BYTES), file.seek(0, 2)
    return size < HEADER_BYTES or size < _page_size(header) * _number(header[28:32])


class SqlitePages(ChunkedPart):
    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        with path.open("rb") as file:
            self._page_size = _page_size(file.read(HEADER_BYTES))
            self._size = written_size(file)
            step = PAGES_AT_ONCE * self._page_size
            for offset in range(0, self._size, step):
                self.survey(file, offset, step)

    def read_chunk(self, file: BinaryIO, chunk: Chunk) -> Iterator[Stored]:
        data = read_at(file, chunk.offset, min(chunk.length, self._size - chunk.offset))
        size = self._page_size
        for start in range(0, len(data) - size + 1, size):
            page = data[start : start + size]
            if page[0] != TABLE_LEAF:
                continue
            for pointer in range(8, min(8 + 2 * _number(page[3:5]), size), 2):
                with contextlib.suppress(DamageError):
                    row = self._row(file, page, _number(page[pointer : pointer + 2]))
                    if message := _as_message(row):
                        yield message

    def _row(self, file: BinaryIO, page: bytes, place: int) -> bytes:
        """A long row keeps its start on this page, and the rest on a chain of others."""
        size = self._page_size
        length, place = _varint(page, place)
        _, place = _varint(page, place)  # the row's id
        if length <= size - 35:
            return page[place : place + length]
        least = (size - 12) * 32 // 255 - 23
        here = least + (length - least) % (size - 4)
        here = here if here <= size - 35 else least
        pieces, missing = [page[place : place + here]], length - here
        link, visited = page[place + here : place + here + 4], set()
        while missing > 0:
            number = _number(link)
            offset, needed = (number - 1) * size, min(4 + missing, size)
            if not number or offset + needed > self._size or number in visited:
                raise DamageError("a row is not whole")
            visited.add(number)
            following = read_at(file, offset, needed)
            link = following[:4]
            pieces.append(following[4:])
            missing -= size - 4
        return b"".join(pieces)


def _as_message(row: bytes) -> Stored | None:
    """Only the table `messages` has rows of an id, two integers and a blob."""
    header_end, place = _varint(row, 0)
    types = []
    while place < header_end:
        kind, place = _varint(row, place)
        types.append(kind)
    if len(types) != 4 or types[0] or types[3] < _FIRST_BLOB_TYPE or types[3] % 2:
        return None
    numbers = []
    for kind in types[1:3]:
        if kind not in _INTEGER_BYTES:
            return None
        start, place = place, place + _INTEGER_BYTES[kind]
        numbers.append(int.from_bytes(row[start:place], "big", signed=True) or int(kind == 9))
    channel_id, logged_at = numbers
    is_whole = len(row) - place == (types[3] - _FIRST_BLOB_TYPE) // 2
    return (logged_at, channel_id, row[place:]) if is_whole else None


def _varint(data: bytes, place: int) -> tuple[int, int]:
    """Its value, and the place after it. No length or id in a bag needs the ninth byte."""
    value = 0
    for end, byte in enumerate(data[place : place + 8], place + 1):
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value, end
    raise DamageError("a number is not whole")


def _page_size(header: bytes) -> int:
    stated = _number(header[16:18])
    return 65536 if stated == 1 else max(stated, 512)


def _number(data: bytes) -> int:
    return int.from_bytes(data, "big")
