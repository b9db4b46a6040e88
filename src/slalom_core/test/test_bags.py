import random
import shutil
import sqlite3
import sys
from dataclasses import asdict

import numpy as np
import pytest
from rosbags import interfaces, rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from slalom_core import InputError, pip_command
from slalom_core.files import Bag, Offer

TEXT, COUNT = "std_msgs/msg/String", "team_msgs/msg/Count"
LOGGED = [("/words", 1, "one"), ("/counts", 2, 2), ("/words", 3, "three")]
NO_TIME = interfaces.QosTime(0, 0)
LATCHED = interfaces.Qos(
    interfaces.QosHistory.KEEP_LAST,
    1,
    interfaces.QosReliability.RELIABLE,
    interfaces.QosDurability.TRANSIENT_LOCAL,
    NO_TIME,
    NO_TIME,
    interfaces.QosLiveliness.AUTOMATIC,
    NO_TIME,
    False,
)


def write(folder, kind, compression="NONE"):
    ros1 = kind == "ros1"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg("int32 data", COUNT))
    if ros1:
        path, latched = folder / "run.bag", {"latching": 1, "callerid": "/talker"}
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
    else:
        path, latched = folder / "run", {"offered_qos_profiles": [LATCHED]}
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[kind.upper()])
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
        serialize = store.serialize_cdr
    with writer:
        connections = {
            "/words": writer.add_connection("/words", TEXT, typestore=store, **latched),
            "/counts": writer.add_connection("/counts", COUNT, typestore=store),
        }
        for topic, seconds, data in LOGGED:
            name = connections[topic].msgtype
            writer.write(
                connections[topic], seconds * 10**9, serialize(store.types[name](data), name)
            )
    return path


def storage_file(path):
    return path if path.is_file() else next(f for f in path.iterdir() if f.suffix != ".yaml")


def read(path, topics=("/words", "/counts"), definitions=None):
    with Bag(path, definitions) as bag:
        return [(m.topic, m.logged_at, m.message.data) for m in bag.messages(topics)]


@pytest.fixture(params=["mcap", "sqlite3", "ros1"])
def path(request, tmp_path):
    return write(tmp_path, request.param)


def test_streams_in_logged_order_from_the_folder_or_the_bare_file(path):
    assert read(path) == read(storage_file(path)) == LOGGED
    assert read(path, ["/counts"]) == [LOGGED[1]]
    assert read(path, []) == []


def test_lists_topics_with_their_types_and_offers(path):
    with Bag(path) as bag:
        words = bag.topics["/words"]
        assert (words.type, words.count, words.offers) == (TEXT, 2, (Offer(True, True),))
        assert bag.topics["/counts"].offers == ()
        assert bag.topics_of_type(COUNT) == ["/counts"]


@pytest.mark.parametrize(
    ("kind", "mode"), [("mcap", "STORAGE"), ("sqlite3", "FILE"), ("sqlite3", "MESSAGE")]
)
def test_reads_compressed_bags(tmp_path, kind, mode):
    path = write(tmp_path, kind, mode)
    assert read(path) == read(storage_file(path)) == LOGGED


def test_ros1_names_the_publisher(tmp_path):
    with Bag(write(tmp_path, "ros1")) as bag:
        assert next(bag.messages(["/words"])).publisher == "/talker"


def test_reads_a_folder_whose_metadata_was_never_written(tmp_path):
    path = write(tmp_path, "sqlite3")
    (path / "metadata.yaml").unlink()
    assert read(path) == LOGGED


def test_a_humble_bag_needs_definitions_for_custom_types_alone(tmp_path):
    path = write(tmp_path, "sqlite3")
    database = sqlite3.connect(storage_file(path))
    database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;")
    database.close()
    assert read(path, ["/words"]) == LOGGED[::2]
    assert read(path, definitions={"Count": "int32 data"}) == LOGGED
    with pytest.raises(InputError, match=f"does not define {COUNT}"):
        read(path)


@pytest.mark.parametrize("length", [0, 5, 40])
def test_a_bag_with_no_whole_message_is_refused_by_name(path, length):
    file = storage_file(path)
    file.write_bytes(file.read_bytes()[:length])
    with pytest.raises(InputError, match=f"no whole message. {file.name} is cut short"):
        read(path)


def test_what_is_not_a_bag_is_refused(tmp_path):
    shutil.copy(__file__, tmp_path / "notes.txt")
    for name, cause in (("absent", "no such file"), ("notes.txt", "not a bag"), ("", "not a bag")):
        with pytest.raises(InputError, match=cause):
            Bag(tmp_path / name)


def test_a_misspelt_topic_gets_the_nearest_name(path):
    with pytest.raises(InputError, match="did you mean '/words'"):
        read(path, ["/word"])


def test_names_the_install_command_where_rosbags_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(InputError, match=r"-m pip install (--user )?rosbags"):
        Bag("anything")


def test_damage_anywhere_gives_every_message_or_a_warning_or_an_input_error(path):
    file, dice = storage_file(path), random.Random(0)
    sound, noticed = file.read_bytes(), 0
    filled = [place for place, byte in enumerate(sound) if byte not in b"\0 "]
    for _ in range(30):
        damaged = bytearray(sound)
        for place in dice.sample(filled, 3):
            damaged[place] ^= 1 << dice.randrange(8)
        file.write_bytes(damaged)
        try:
            with Bag(file) as bag:
                count = len(list(bag.messages(["/words", "/counts"])))
        except InputError:
            noticed += 1
        else:
            assert count == len(LOGGED) or bag.warnings
    assert noticed


def test_the_install_command_suits_a_system_python_that_pip_would_refuse(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/usr/bin/python3")
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    expected = "PIP_BREAK_SYSTEM_PACKAGES=1 /usr/bin/python3 -m pip install --user rosbags"
    assert pip_command("rosbags") == expected


@pytest.mark.parametrize("little_endian", [True, False])
def test_messages_of_one_length_keep_their_own_layouts(tmp_path, little_endian):
    """Two strings trade lengths, which moves the fields between and after them."""
    name, store = "team_msgs/msg/Mixed", get_typestore(Stores.ROS2_HUMBLE)
    text = "string a,int8 b,float64[2] c,string d,bool e,builtin_interfaces/Time f,float32 g"
    store.register(get_types_from_msg(text.replace(",", "\n"), name))
    mixed, time = store.types[name], store.types["builtin_interfaces/msg/Time"]
    sent = [
        mixed("é" * n, -n, np.array([n / 3, -1e300]), "y" * (16 - 2 * n), n > 3, time(-n, 9), 0.5)
        for n in (0, 0, 4, 4, 1, 1, 8, 0, 5, 4)
    ]
    with rosbag2.Writer(tmp_path / "run", version=8) as writer:
        connection = writer.add_connection("/mixed", name, typestore=store)
        for number, message in enumerate(sent):
            data = store.serialize_cdr(message, name, little_endian=little_endian)
            writer.write(connection, number, data)
    with Bag(tmp_path / "run") as bag:
        for item, message in zip(bag.messages(["/mixed"]), sent, strict=True):
            np.testing.assert_equal(asdict(item.message), asdict(message))
