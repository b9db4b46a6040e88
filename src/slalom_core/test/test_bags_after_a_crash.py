"""Bags as a car leaves them when it is switched off in mid-recording."""

import contextlib
import shutil
import sqlite3
import struct
from pathlib import Path

import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from slalom_core import InputError
from slalom_core.files import Bag

CASES = Path(__file__).parent / "bags"
TOPICS = ("/tf_static", "/imu", "/fix")
TEXT = "std_msgs/msg/String"
# Every tenth is longer than an SQLite page, and each ends in a mark that can be searched for.
WORDS = [f"{n}:{'.' * (9000 if n % 10 == 9 else 200)}<end of {n}>" for n in range(1200)]


def read_case(path):
    with Bag(path) as bag:
        found = [(item.topic, item.logged_at, repr(item.message)) for item in bag.messages(TOPICS)]
        return found, bag.warnings


@pytest.fixture(scope="module")
def control():
    found, warnings = read_case(CASES / "control")
    assert ([topic for topic, _, _ in found].count("/fix"), len(found), warnings) == (20, 101, [])
    return found


@pytest.fixture
def copy_of(tmp_path):
    return lambda case: Path(shutil.copytree(CASES / case, tmp_path / case))


@pytest.mark.parametrize(
    "case",
    ["empty_storage_id", "no_message_index", "unknown_schema", "zstd_killed", "zstd_no_metadata"],
)
def test_gives_what_the_sound_bag_gives(control, case):
    assert read_case(CASES / case) == (control, [])


def test_a_part_that_is_cut_gives_its_whole_messages_and_is_named(control):
    found, (warning,) = read_case(CASES / "last_part_cut")
    assert found == control[:97]
    assert warning.startswith("run_1.mcap is cut short")


def test_only_the_topic_with_no_definition_is_refused():
    with Bag(CASES / "unknown_schema") as bag, pytest.raises(InputError, match="'/cones'"):
        next(bag.messages(["/cones"]))


@pytest.mark.parametrize("metadata", [b"", b"\0" * 900, b"rosbag2_bagfile_information:\n  vers"])
def test_metadata_that_was_not_written_whole_is_not_needed(control, copy_of, metadata):
    folder = copy_of("control")
    (folder / "metadata.yaml").write_bytes(metadata)
    assert read_case(folder) == (control, [])


def test_offers_that_only_the_metadata_holds_are_known(copy_of):
    file = copy_of("control") / "run_0.mcap"
    data = file.read_bytes().replace(b"offered_qos_profiles", b"some_other_key______")
    file.write_bytes(data[:-12] + bytes(4) + data[-8:])  # a summary with no checksum
    with Bag(file) as bare, Bag(file.parent) as whole:
        assert bare.topics["/tf_static"].offers == ()
        assert whole.topics["/tf_static"].offers == ((True, True),)


def test_an_empty_a_missing_and_an_unlisted_part_are_each_named(control, copy_of):
    folder = copy_of("control")
    metadata = folder / "metadata.yaml"
    metadata.write_text(
        metadata.read_text().replace("- run_0.mcap", "- run_0.mcap\n  - run_1.mcap")
    )
    (folder / "run_2.mcap").touch()
    shutil.copy(folder / "run_0.mcap", folder / "recovered.mcap")
    found, (missing, unlisted, empty) = read_case(folder)
    assert found == control
    assert missing.startswith("run_1.mcap is missing")
    assert unlisted.startswith("recovered.mcap was not read")
    assert empty.startswith("run_2.mcap is cut short")

    metadata.unlink()  # the copy is now read too, but no message is given twice
    found, (gap, _) = read_case(folder)
    assert found == control
    assert "missing between run_0.mcap and run_2.mcap" in gap


def test_a_part_that_was_being_compressed_is_read_from_its_plain_file(control, copy_of):
    folder = copy_of("zstd_killed")
    (folder / "run_1.db3.zstd").write_bytes((folder / "run_0.db3.zstd").read_bytes()[:900])
    assert read_case(folder) == (control, [])


def test_a_damaged_chunk_costs_only_its_own_messages(control, copy_of):
    file = copy_of("control") / "run_0.mcap"
    data = bytearray(file.read_bytes())
    data[2200:2300] = bytes(100)  # within the second of three chunks, which has 38 messages
    file.write_bytes(data)
    found, (warning,) = read_case(file)
    assert found == control[:26] + control[64:]
    assert warning.startswith("run_0.mcap is damaged")


def write_words(folder, kind, compression=None):
    store = get_typestore(Stores.ROS1_NOETIC if kind == "ros1" else Stores.ROS2_HUMBLE)
    if kind == "ros1":
        writer, serialize = rosbag1.Writer(folder / "run.bag"), store.serialize_ros1
        writer.chunk_threshold = 100_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin, serialize = rosbag2.StoragePlugin[kind.upper()], store.serialize_cdr
        writer = rosbag2.Writer(folder / "run", version=8, storage_plugin=plugin)
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/words", TEXT, typestore=store)
        for number, words in enumerate(WORDS, 1):
            writer.write(connection, number * 10**8, serialize(store.types[TEXT](words), TEXT))
    return next(file for file in folder.rglob("run*.*"))


def read_words(path):
    with Bag(path) as bag:
        return [item.message.data for item in bag.messages(["/words"])], bag.warnings


@pytest.mark.parametrize("kind", ["mcap", "ros1", "sqlite3"])
@pytest.mark.parametrize("zeros_follow", [False, True])
def test_a_cut_anywhere_keeps_the_messages_before_it(tmp_path, kind, zeros_follow):
    file = write_words(tmp_path, kind)
    sound = file.read_bytes()
    for share in (0.1, 0.45, 0.9):
        kept = sound[: int(share * len(sound)) // 512 * 512]
        file.write_bytes(kept.ljust(len(sound), b"\0") if zeros_follow else kept)
        found, (warning,) = read_words(file)
        assert warning.startswith(file.name)
        assert found == WORDS[: len(found)] or (kind == "sqlite3" and set(found) < set(WORDS))
        # SQLite keeps the start of each long row, and 20 short ones, on a page that it may not
        # have reached.
        assert 0 <= kept.count(b"<end of") - len(found) <= (20 if kind == "sqlite3" else 1)


@pytest.mark.parametrize(
    ("kind", "compression"),
    [("mcap", "STORAGE"), ("mcap", "FILE"), ("sqlite3", "FILE"), ("ros1", "LZ4"), ("ros1", "BZ2")],
)
def test_a_compressed_file_that_is_cut_gives_its_start(tmp_path, kind, compression):
    file = write_words(tmp_path, kind, compression)
    assert read_words(file) == (WORDS, [])
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 3])
    found, (warning,) = read_words(file)
    assert 100 < len(found) < len(WORDS)
    assert found[:100] == WORDS[:100]
    assert warning.startswith(f"{file.name} is cut short")


def test_a_ros1_bag_that_is_still_active_has_no_index_and_an_open_chunk(tmp_path):
    sound = write_words(tmp_path, "ros1").read_bytes()
    data = bytearray(sound[: sound.index(b"<end of 150>") + 12])
    index_at = data.index(b"index_pos=") + 10
    data[index_at : index_at + 8] = bytes(8)
    size_at = data.rindex(b"size=") + 5  # the last field, and then the length of the chunk's data
    data[size_at : size_at + 8] = bytes(8)
    (active := tmp_path / "run.bag.active").write_bytes(data)
    assert read_words(active)[0] == WORDS[:151]


def test_an_mcap_file_with_no_chunks_is_put_in_order(tmp_path):
    """rosbag2's `fastwrite` preset writes these."""

    def record(kind, content):
        return struct.pack("<BQ", kind, len(content)) + content

    def texts(*values):
        return b"".join(struct.pack("<I", len(value)) + value.encode() for value in values)

    data = b"\x89MCAP0\r\n" + record(1, texts("ros2", ""))
    data += record(3, b"\1\0" + texts(TEXT, "ros2msg", "string data"))
    data += record(4, b"\1\0\1\0" + texts("/words", "cdr", ""))
    for n in (*range(1, len(WORDS)), 0):
        head = struct.pack("<HIQQ", 1, 0, n, n)
        data += record(5, head + b"\0\1\0\0" + texts(WORDS[n] + "\0"))
    (file := tmp_path / "run_0.mcap").write_bytes(data + record(5, bytes(99))[:50])
    assert read_words(file)[0] == WORDS


def test_messages_still_in_the_write_ahead_log_are_read_and_the_files_left_alone(tmp_path):
    """rosbag2's `resilient` preset leaves one."""
    file, killed = write_words(tmp_path, "sqlite3"), tmp_path / "killed"
    with contextlib.closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages (topic_id, timestamp, data) "
            "SELECT topic_id, timestamp + 1e12, data FROM messages WHERE id <= 50"
        )
        shutil.copytree(file.parent, killed)
    before = {file: file.read_bytes() for file in killed.iterdir()}
    assert read_words(killed) == (WORDS + WORDS[:50], [])
    assert {file: file.read_bytes() for file in killed.iterdir()} == before


def test_a_damaged_time_index_loses_no_message(tmp_path):
    file = write_words(tmp_path, "sqlite3")
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.execute("CREATE INDEX IF NOT EXISTS timestamp_idx ON messages (timestamp ASC)")
    data = bytearray(file.read_bytes())
    index_leaf = max(start for start in range(0, len(data), 4096) if data[start] == 10)
    data[index_leaf : index_leaf + 4096] = bytes(4096)
    file.write_bytes(data)
    found, (warning,) = read_words(file)
    assert (found, "is damaged" in warning) == (WORDS, True)


def test_a_message_that_cannot_be_decoded_is_counted_and_a_topic_of_them_is_refused(tmp_path):
    file = write_words(tmp_path, "sqlite3")

    def spoil(condition):
        with contextlib.closing(sqlite3.connect(file, isolation_level=None)) as database:
            database.execute(f"UPDATE messages SET data = x'00010000ff' WHERE {condition}")

    spoil("id = 1")
    found, (warning,) = read_words(file)
    assert (found, warning.startswith("1 of the messages on '/words'")) == (WORDS[1:], True)
    spoil("id > 1")
    with pytest.raises(InputError, match="no message on '/words' can be decoded"):
        read_words(file)
