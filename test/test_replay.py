import json
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from slalom_core import Origin
from slalom_core.files import Bag
from slalom_localization import LocalProjection, read_route
from slalom_planning import SCAN_DEFINITION, SCAN_TYPE
from slalom_sim import load_track
from slalom_sim.cli import DRIVE

FIX, IMU, SCANS = "/ublox_gps_node/fix", "/imu/data", "/sorted_cones_time"
ORIGIN = ("--origin", "{0.ref_lat},{0.ref_lon}".format(load_track().origin))
STORE = get_typestore(Stores.ROS2_HUMBLE)
STORE.register(get_types_from_msg(SCAN_DEFINITION, SCAN_TYPE))


@pytest.fixture(scope="module")
def lap(tmp_path_factory):
    """A folder with the bag and the true trace of a demo lap that starts with no heading."""
    folder = tmp_path_factory.mktemp("lap")
    arguments = ["--no-heading", "--record", str(folder / "bag"), "--out", str(folder)]
    assert DRIVE.main("drive", "", arguments) == 0
    return folder


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def errors_m(poses, truth):
    truth = truth[(truth["stamp"] > poses["stamp"][0]) & (truth["stamp"] < poses["stamp"][-1])]
    return np.hypot(*(np.interp(truth["stamp"], poses["stamp"], poses[a]) - truth[a] for a in "xy"))


def rewrite(source, target, change=lambda topic, message: [topic], seconds=6.0, kind="mcap"):
    """Copy a bag's start. `change` may alter a message, and names the topics to log it on."""
    ros1 = get_typestore(Stores.ROS1_NOETIC)
    ros1.register(get_types_from_msg(SCAN_DEFINITION, SCAN_TYPE))
    ros1.register(
        get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
    )
    if kind == "ros1":
        writer, store = rosbag1.Writer(target), ros1
    else:
        plugin = rosbag2.StoragePlugin[kind.upper()]
        writer, store = rosbag2.Writer(target, version=8, storage_plugin=plugin), STORE
    connections, end, logged = {}, None, 0
    with Bag(source) as bag, writer:
        for topic, time, message, _ in bag.messages(bag.topics):
            if time > (end := end or time + seconds):
                break
            name = bag.topics[topic].type
            for new in change(topic, message):
                if new not in connections:
                    connections[new] = writer.add_connection(new, name, typestore=store)
                data = STORE.serialize_cdr(message, name)
                data = STORE.cdr_to_ros1(data, name) if kind == "ros1" else data
                logged = max(logged + 1, round(time * 1e9))  # ROS 1 would reorder equal times
                writer.write(connections[new], logged, data)
    return target


def test_a_recorded_lap_replays_to_the_true_line_with_paths_a_report_and_a_route(
    slalom, lap, tmp_path, open_report
):
    status, summary = slalom("replay", lap / "bag", *ORIGIN, "--save-route", "line.csv")
    out, truth = tmp_path / "out/replay", table(lap / "trace.csv")
    assert status == 0
    assert summary == json.loads((out / "summary.json").read_text())
    assert summary["topics"] == {"fix": FIX, "imu": IMU, "scan": SCANS}
    assert summary["scans_with_path"] > 0.9 * summary["scans"] > 250
    assert any("walking speed" in reason for reason in summary["scans_without"])

    poses = table(out / "poses.csv")
    assert poses.dtype.names == ("stamp", "x", "y", "yaw", "speed")
    assert np.diff(poses["stamp"]) == pytest.approx(0.01, abs=1e-5)
    assert np.sqrt(np.mean(errors_m(poses, truth) ** 2)) < 0.03

    def from_true_line(x, y):
        return np.hypot(x[:, None] - truth["x"], y[:, None] - truth["y"]).min(axis=1)

    paths = table(out / "paths.csv")[::20]
    assert np.median(from_true_line(paths["x"], paths["y"])) < 0.3
    route = read_route(tmp_path / "line.csv", load_track().origin)
    assert route.closed
    assert from_true_line(*route.xy.T).max() < 0.25
    assert "no heading" in open_report(out / "report.html").page_source


def test_every_kind_of_bag_gives_the_same_poses(slalom, lap, tmp_path):
    mcap = rewrite(lap / "bag", tmp_path / "a")
    humble = rewrite(lap / "bag", tmp_path / "b", kind="sqlite3")
    with closing(sqlite3.connect(humble / "b.db3")) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    ros1 = rewrite(lap / "bag", tmp_path / "c.bag", kind="ros1")
    results = []
    for bag in (mcap / "a.mcap", humble, ros1):
        status, summary = slalom("replay", bag)
        assert (status, summary["scans"]) == (0, 59)
        results.append(np.loadtxt("out/replay/poses.csv", delimiter=",", skiprows=1))
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])


def test_several_fix_topics_are_listed_and_one_can_be_chosen(slalom, lap, tmp_path):
    bag = rewrite(lap / "bag", tmp_path / "a", lambda t, _: [t, "/spare"] if t == FIX else [t])
    for choice in ((), ("--fix-topic", IMU)):
        status, result = slalom("replay", bag, *choice)
        assert status == 2
        assert all(words in result["error"] for words in (FIX, "/spare", "--fix-topic"))
    status, summary = slalom("replay", bag, "--fix-topic", "spare", "--scan-topic", "none")
    assert (status, summary["topics"]) == (0, {"fix": "/spare", "imu": IMU})


def test_mountings_come_from_tf_or_from_options_and_are_never_guessed(slalom, lap, tmp_path):
    def keeping(tf):
        return lambda topic, _: {"/tf_static": tf, SCANS: []}.get(topic, [topic])

    bare = rewrite(lap / "bag", tmp_path / "a", keeping([]))
    status, result = slalom("replay", bare)
    assert status == 2
    assert "--mount gps_antenna=X,Y,Z --mount chassis_imu=X,Y,Z" in result["error"]
    mounts = "--mount", "gps_antenna=0.9,0,1.1", "--mount", "chassis_imu=0.7,0,0.3,0,0,0"
    for arguments in ((bare, *mounts), (rewrite(lap / "bag", tmp_path / "b", keeping(["/tf"])),)):
        assert slalom("replay", *arguments, *ORIGIN)[0] == 0
        assert errors_m(table("out/replay/poses.csv"), table(lap / "trace.csv"))[-50:].max() < 0.1


def test_a_bag_that_yields_no_pose_fails_and_says_why(slalom, lap, tmp_path):
    def ahead(topic, message):
        if topic == FIX:
            message.header.stamp.sec += 18
        return [topic] * (topic != SCANS)

    bag = rewrite(lap / "bag", tmp_path / "a", ahead)
    status, summary = slalom("replay", bag)
    assert (status, summary["poses"]) == (1, 0)
    assert "GPS clock is 17.94 s ahead" in summary["failure"]
    assert slalom("replay", bag, "--fix-delay", "0.06")[0] == 0


def test_a_gyro_in_degrees_fails_and_the_report_plots_it(slalom, lap, tmp_path, open_report):
    def in_degrees(topic, message):
        if topic == IMU:
            turn = message.angular_velocity
            turn.x, turn.y, turn.z = np.degrees([turn.x, turn.y, turn.z])
        return [] if topic == SCANS else [topic]

    status, summary = slalom("replay", rewrite(lap / "bag", tmp_path / "a", in_degrees, 20))
    assert status == 1
    assert "in degrees a second" in summary["failure"]
    page = open_report(tmp_path / "out/replay/report.html").page_source
    assert "The sensors against each other" in page


@pytest.mark.parametrize(
    ("name", "imu"),
    [("dresden", "imu_link=0,0,0"), ("rtk_regained", "imure_link=0,0,0,3.1416,0,0")],
)
def test_real_logs_pass_with_no_false_start_and_no_fix_rejected(slalom, shared_data, name, imu):
    mounts = "--mount", "gps=0,0,0", "--mount", imu
    status, summary = slalom("replay", shared_data / "drives" / name, *mounts)
    assert (status, summary["fixes"]["rejected"]) == (0, 0)
    assert table("out/replay/poses.csv")["speed"].min() > -2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--origin", "12"), "LAT,LON"),
        (("--origin", "-95,10"), "-90 to 90"),
        (("--mount", "gps=1,2"), "FRAME=X,Y,Z"),
        (("--jump-timeout", "-1"), "0 to 60"),
        (("--vehicle-frame", "car"), "--vehicle-frame"),
    ],
)
def test_unusable_options_are_refused(slalom, lap, arguments, words):
    status, result = slalom("replay", lap / "bag", *arguments)
    assert status == 2
    assert words in result["error"]


def test_recording_never_overwrites(slalom, lap):
    status, result = slalom("drive", "--record", lap / "bag")
    assert (status, "exists already" in result["error"]) == (2, True)


def test_the_broadcaster_can_still_drive(slalom):
    assert slalom("drive", "--localization", "broadcaster")[0] == 0


def test_a_real_drive_with_a_biased_gyro_in_the_south(slalom, shared_data, tmp_path):
    north = LocalProjection(Origin(40.096627, -105.147448, 1601.5))
    south = LocalProjection(Origin(-33.9, 151.2, 20.0))

    def moved(topic, message):
        if topic == IMU:
            message.angular_velocity.z += math.radians(1.2)
        elif math.isfinite(message.latitude):
            place = south.to_lat_lon(north.to_xy(message.latitude, message.longitude))
            message.latitude, message.longitude = place
        return [topic] * (topic in (IMU, "/fix_faults"))

    bag = rewrite(shared_data / "drive/bag", tmp_path / "south", moved, seconds=150)
    assert slalom("replay", bag, "--origin", "-33.9,151.2,20")[0] == 0
    poses, truth = table("out/replay/poses.csv"), table(shared_data / "drive/truth.csv")
    assert poses["stamp"][0] < truth["stamp"][0]
    assert np.diff(poses["stamp"]).max() < 0.02
    assert np.sqrt(np.mean(errors_m(poses, truth[truth["outage"] == -1]) ** 2)) < 0.03
    assert errors_m(poses, truth).max() < 0.9


def test_a_bag_that_is_cut_short_is_replayed_and_its_part_is_named(slalom):
    bag = Path(__file__).resolve().parents[1] / "src/slalom_core/test/bags/last_part_cut"
    _, result = slalom("replay", bag)
    assert any(note.startswith("run_1.mcap is cut short") for note in result["notes"])
