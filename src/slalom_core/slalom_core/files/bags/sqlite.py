"""A rosbag2 SQLite file."""

from __future__ import annotations

import contextlib
import math
import sqlite3
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from slalom_core.files.bags.part import Channel, DamageError, Part, Stored, offers_from_profiles
from slalom_core.files.bags.sqlite_pages import MAGIC, SqlitePages, is_cut_short

# After a crash these hold the newest messages, or what is needed to undo a half-written change.
SIDE_FILE_ENDINGS = ("-wal", "-journal")


class SqlitePart(Part):
    """With `is_copy`, the file is ours to change, and SQLite may apply its side files to it."""

    def __init__(self, path: Path, name: str, is_copy: bool = False) -> None:
        super().__init__(path, name)
        self._pages: SqlitePages | None = None
        with path.open("rb") as file:
            if not MAGIC.startswith(file.read(len(MAGIC)).rstrip(b"\0")):
                raise DamageError("it does not start as an SQLite file does")
        if is_copy:
            with contextlib.closing(sqlite3.connect(path)) as database:
                _rows(database, "PRAGMA journal_mode = DELETE")
        with self._connection() as database:
            self._read_channels(database)
            is_sound = not is_cut_short(path) and self._count(database)
        if not is_sound:
            pages = self._salvage()
            self.counts, self.start, self.end = pages.counts, pages.start, pages.end
            if is_cut_short(path):
                self.warn_of_cut()
            else:
                self._warn_of_damage()

    def messages(self, channel_ids: Collection[int]) -> Iterator[Stored]:
        done_until, given_then = -math.inf, 0
        if self._pages is None:
            query = (
                "SELECT timestamp, topic_id, data FROM messages "
                f"WHERE topic_id IN ({','.join(map(str, channel_ids))}) ORDER BY timestamp, id"
            )
            try:
                with self._connection() as database:
                    for row in database.execute(query):
                        given_then = given_then + 1 if row[0] == done_until else 1
                        done_until = int(row[0])
                        yield row
                return
            except (sqlite3.DatabaseError, TypeError, ValueError):
                self._warn_of_damage()
        for stored in self._salvage().messages(channel_ids):
            if stored[0] == done_until and given_then:
                given_then -= 1
            elif stored[0] >= done_until:
                yield stored

    @contextlib.contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        # Opened as immutable, it needs no lock, so a read-only folder will do.
        address = f"{self.path.resolve().as_uri()}?immutable=1"
        database = sqlite3.connect(address, uri=True, check_same_thread=False)
        with contextlib.closing(database):
            database.text_factory = lambda text: text.decode(errors="replace")
            _rows(database, "PRAGMA writable_schema = ON")  # or a file cut short is refused whole
            yield database

    def _read_channels(self, database: sqlite3.Connection) -> None:
        """Which tables and columns there are depends on the ROS distribution."""
        definitions = {
            row.get("topic_type"): row
            for row in _rows(database, "SELECT * FROM message_definitions")
            if row.get("encoding") in ("ros2msg", "ros2idl")
        }
        for row in _rows(database, "SELECT * FROM topics"):
            if not (isinstance(row.get("id"), int) and isinstance(row.get("name"), str)):
                continue
            defined = definitions.get(row.get("type"), {})
            self.channels[row["id"]] = Channel(
                topic=row["name"],
                type=str(row.get("type")),
                encoding=str(row.get("serialization_format")),
                definition=str(defined.get("encoded_message_definition", "")),
                is_idl=defined.get("encoding") == "ros2idl",
                offers=offers_from_profiles(str(row.get("offered_qos_profiles", ""))),
            )

    def _count(self, database: sqlite3.Connection) -> bool:
        query = "SELECT topic_id, count(*), min(timestamp), max(timestamp) FROM messages GROUP BY 1"
        try:
            for key, count, first, last in database.execute(query).fetchall():
                self.counts[key] = count
                self.start, self.end = min(self.start, first), max(self.end, last)
        except (sqlite3.DatabaseError, TypeError, ValueError):
            return False
        return self.counts.keys() <= self.channels.keys()

    def _salvage(self) -> SqlitePages:
        if self._pages is None:
            self._pages = SqlitePages(self.path, self.name)
        return self._pages

    def _warn_of_damage(self) -> None:
        self.warn(f"{self.name} is damaged. Its whole messages were read; others may be lost.")


def _rows(database: sqlite3.Connection, query: str) -> list[dict[str, Any]]:
    """Those that come before any damage; none if there is no such table."""
    rows = []
    with contextlib.suppress(sqlite3.DatabaseError, ValueError):
        cursor = database.execute(query)
        for row in cursor:
            rows.append(dict(zip((column[0] for column in cursor.description), row, strict=True)))
    return rows
