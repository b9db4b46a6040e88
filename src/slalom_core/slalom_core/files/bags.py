"""ROS 2 and ROS 1 bags, read with no ROS installed."""

from __future__ import annotations

import heapq
import importlib.util
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from slalom_core.errors import InputError, suggest

SUFFIXES = (".mcap", ".db3", ".bag")
_IDL_TITLE = re.compile(r"={80}\nIDL: .*\n")


class Offer(NamedTuple):
    """The quality of service of one of a topic's publishers."""

    latched: bool  # transient-local, or ROS 1's latching
    reliable: bool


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
    """rosbags has no rosdep key, so a ROS workspace may be without it."""
    if importlib.util.find_spec("rosbags") is None:
        raise InputError("bags need the Python package rosbags: python3 -m pip install rosbags")


class Bag:
    """A ROS 2 bag's folder, or an .mcap, .db3 or .bag file. Use it in a `with` statement.

    Humble's sqlite3 bags do not define their types. The standard ones are known; `definitions`
    gives others as .msg text, by their name without the package.
    """

    def __init__(self, path: Path | str, definitions: Mapping[str, str] | None = None) -> None:
        require_rosbags()
        self.path, self._definitions = Path(path), definitions or {}
        with ExitStack() as stack, self._blaming_the_bag():
            self._readers = [stack.enter_context(_reader(part)) for part in self._parts()]
            self.topics = _topics([c for reader in self._readers for c in reader.connections])
            self._open_files = stack.pop_all()

    def __enter__(self) -> Bag:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        """A message without a field that its reader expects is the bag's fault too."""
        self._open_files.close()
        if isinstance(error, AttributeError) and (kind := getattr(error.obj, "__msgtype__", None)):
            raise InputError(f"its {kind} has no field '{error.name}'", self.path) from None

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
        with self._blaming_the_bag():
            streams = [self._stream(reader, topics) for reader in self._readers]
            yield from heapq.merge(*streams, key=lambda item: item.logged_at)

    def _parts(self) -> list[Path]:
        path = self.path
        if not path.exists():
            raise InputError("there is no such file or folder", path)
        if (path / "metadata.yaml").is_file():
            return [path]
        # A recorder that was killed leaves no metadata.yaml, and ROS 1's split bags never have one.
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        if parts := [file for file in files if file.suffix in SUFFIXES]:
            return parts
        raise InputError("is not a bag; give a ROS 2 bag's folder, or an .mcap, .db3 or .bag", path)

    def _stream(self, reader: Any, topics: Collection[str]) -> Iterator[BagMessage]:
        wanted = [c for c in reader.connections if c.topic in topics and c.msgcount]
        if not wanted:  # to rosbags, no connections means all of them
            return
        decoders = {connection.id: self._decoder(connection) for connection in wanted}
        for connection, nanoseconds, data in reader.messages(wanted):
            message = decoders[connection.id](data, connection.msgtype)
            publisher = getattr(connection.ext, "callerid", None) or ""
            yield BagMessage(connection.topic, nanoseconds * 1e-9, message, publisher)

    def _decoder(self, connection: Any) -> Callable[[bytes, str], Any]:
        """Each connection has its own types, so an odd definition spoils no other topic."""
        from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

        name, text = connection.msgtype, connection.msgdef.data
        store = get_typestore(Stores.EMPTY if text else Stores.ROS2_HUMBLE)
        if connection.msgdef.format.name == "IDL":
            for section in filter(str.strip, _IDL_TITLE.split(text)):
                store.register(get_types_from_idl(section))
        elif name not in store.fielddefs:
            text = text or self._definitions.get(name.rpartition("/")[2])
            if not text:
                problem = f"does not define {name}, the type of '{connection.topic}'"
                raise InputError(f"{problem}; record with `-s mcap`, which does", self.path)
            store.register(get_types_from_msg(text, name))
        return store.deserialize_ros1 if _is_ros1(connection) else store.deserialize_cdr

    @contextmanager
    def _blaming_the_bag(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}", self.path) from None
        except Exception as error:  # damage surfaces as any error of rosbags, zstd, lz4 or SQLite
            cause = str(error).rstrip(".") or type(error).__name__
            raise InputError(
                f"is damaged or cut short ({cause}); `mcap recover`, `ros2 bag reindex` or "
                "`rosbag reindex` may mend it",
                self.path,
            ) from None


def _reader(path: Path) -> Any:
    from rosbags import rosbag1, rosbag2

    is_ros1 = path.suffix == ".bag" and path.is_file()
    return rosbag1.Reader(path) if is_ros1 else rosbag2.Reader(path)


def _is_ros1(connection: Any) -> bool:
    return hasattr(connection.ext, "latching")


def _topics(connections: list[Any]) -> dict[str, BagTopic]:
    by_name: dict[str, list[Any]] = {}
    for connection in connections:
        by_name.setdefault(connection.topic, []).append(connection)
    return {
        name: BagTopic(
            name,
            group[0].msgtype,
            sum(connection.msgcount for connection in group),
            tuple(offer for connection in group for offer in _offers(connection)),
        )
        for name, group in sorted(by_name.items())
    }


def _offers(connection: Any) -> list[Offer]:
    if _is_ros1(connection):
        latching = connection.ext.latching
        return [] if latching is None else [Offer(bool(latching), reliable=True)]
    return [
        Offer(qos.durability.name == "TRANSIENT_LOCAL", qos.reliability.name != "BEST_EFFORT")
        for qos in connection.ext.offered_qos_profiles
    ]
