import json
import random

import numpy as np
import pytest
from tf_traffic import EPOCH, OPTICAL, TF, Traffic, circling, healthy, pose
from urdf_text import part, robot

from slalom_frames import check_tf, read_urdf
from slalom_frames.cli import CHECK_TF
from slalom_frames.tf.drawing import draw_tree
from slalom_frames.tf.recording import Recorder

NAN = float("nan")
BASE = "base_link"


def odometry(value=circling, **options):
    return Traffic().moving("odom", BASE, value, **options)


def shifted(x=0.0, y=0.0, when=lambda t: True):
    return lambda t: np.add(circling(t), np.multiply((x, y, 0, 0, 0, 0, 0), when(t)))


@pytest.mark.parametrize(
    ("fault", "rule", "frame"),
    [
        (lambda t: t.moving("map", BASE), "tf-two-parents", BASE),
        (lambda t: t.static("camera", "lidar"), "tf-two-parents", "lidar"),
        (lambda t: t.static(BASE, "lidar", pose(0.21, 0, 0.3)), "tf-conflict", "lidar"),
        (lambda t: t.moving("odom", BASE, shifted(y=0.03)), "tf-conflict", BASE),
        (lambda t: t.moving("odom", BASE, shifted(1), span=(0.02, 10)), "tf-conflict", BASE),
        (lambda t: t.moving("odom", BASE, shifted(y=0.1), 17, (0.02, 10)), "tf-conflict", BASE),
        (lambda t: t.moving("odom", BASE, pose(), 3, (0.02, 10)), "tf-conflict", BASE),
        (lambda t: t.static(BASE, "lidar", pose(0.2002, 0, 0.3)), "tf-conflict", "lidar"),
        (
            lambda t: t.static("camera", "camera_optical", pose(rpy=(-1.57, 0, -1.57))),
            "tf-conflict",
            "camera_optical",
        ),
        (
            lambda t: t.moving(BASE, "a", pose(1)).moving(BASE, "a", pose(1.0004), 7, (0.01, 10)),
            "tf-conflict",
            "a",
        ),
        (lambda t: t.moving("odom", BASE, shifted(y=0.002), span=(0.025, 10)), "tf-conflict", BASE),
        (lambda t: t.moving("odom", BASE, shifted(y=0.004), 5, (0.02, 10)), "tf-conflict", BASE),
        (lambda t: t.moving("odom", BASE), "tf-duplicate", BASE),
        (lambda t: t.sensor("/scan", "lidar", shift=312 - EPOCH), "tf-sensor-clock", "lidar"),
        (lambda t: t.sensor("/scan", "lidar", shift=37), "tf-sensor-clock", "lidar"),
        (lambda t: t.sensor("/scan", "lidar", shift=-3), "tf-sensor-delay", "lidar"),
        (
            lambda t: t.sensor("/scan", "lidar", shift=lambda t: -EPOCH - t),
            "tf-sensor-delay",
            "lidar",
        ),
        (
            lambda t: t.sensor("/scan", "lidar", shift=lambda t: -EPOCH * (t < 4)),
            "tf-sensor-delay",
            "lidar",
        ),
        (lambda t: t.static(BASE, "gps", pose(900, 0, 1100)), "length-units", "gps"),
        (lambda t: t.moving(BASE, "lidar", pose(0.2, 0, 0.3)), "tf-static-and-moving", "lidar"),
        (lambda t: t.static("gps_link", "antenna"), "tf-disconnected", "gps_link"),
        (lambda t: t.static("a", "b").static("b", "a"), "tf-cycle", "a"),
        (lambda t: t.static("a", "a"), "tf-cycle", "a"),
        (lambda t: t.static("", "a"), "tf-empty-name", "a"),
        (lambda t: t.static(BASE, "a", (NAN, 0, 0, 0, 0, 0, 1)), "tf-not-finite", "a"),
        (
            lambda t: t.static(BASE, "a_optical", (0, 0, 0, 0, 0, 0, 0)),
            "tf-quaternion",
            "a_optical",
        ),
        (lambda t: t.moving(BASE, "a", (0, 0, 0, 0, 0, 0.5, 1)), "tf-quaternion", "a"),
        (lambda t: t.moving(BASE, "a", span=(0, 7)), "tf-stale", "a"),
        (lambda t: t.moving(BASE, "a", shift=-2), "tf-stale", "a"),
        (lambda t: t.moving(BASE, "a", pose(), shift=lambda t: min(7 - t, 0)), "tf-stale", "a"),
        (lambda t: t.moving(BASE, "a", pose(), shift=-EPOCH), "tf-stale", "a"),
        (lambda t: t.moving(BASE, "a", span=(0, 0.01)), "tf-stale", "a"),
        (lambda t: t.moving(BASE, "a", span=(0, 3)).moving(BASE, "a", span=(6, 10)), "tf-gap", "a"),
        (lambda t: t.moving(BASE, "a", shift=0.6), "tf-future", "a"),
        (lambda t: t.moving(BASE, "a", shift=lambda t: -0.3 * (t > 5)), "tf-backward", "a"),
        (lambda t: t.sensor("/scan", "laser"), "tf-sensor-frame", "laser"),
        (lambda t: t.sensor("/scan", ""), "tf-sensor-frame", ""),
        (lambda t: t.sensor("/image", "camera", is_image=True), "tf-image-frame", "camera"),
        (lambda t: t.sensor("/image", "wheel", is_image=True), "tf-image-frame-name", "wheel"),
        (lambda t: t.static("camera", "ir_optical"), "optical-axes", "ir_optical"),
    ],
)
def test_one_fault_gives_one_finding(fault, rule, frame):
    assert fault(healthy()).findings() == {(rule, frame)}


@pytest.mark.parametrize(
    "habit",
    [
        lambda t: t,
        lambda t: t.sensor("/scan", "lidar", shift=-0.4).static("map", "dock", pose(300, 80)),
        lambda t: t.moving(BASE, "lift", lambda t: pose(z=t // 2 % 2 * 0.001)),
        lambda t: t.moving(BASE, "sway", lambda t: pose(t, 0.02 * np.sin(8 * np.pi * t))),
        lambda t: t.moving(BASE, "slow", hz=0.25),
        lambda t: t.moving(BASE, "late_starter", span=(8, 10)),
        lambda t: t.moving(BASE, "ros1_static", pose(1), hz=1, shift=1),
        lambda t: t.moving(BASE, "slam", shift=-0.6),
        lambda t: t.moving(BASE, "coarse_clock", hz=50, shift=lambda t: -(t % 0.1)),
        lambda t: t.moving(BASE, "fast_wheel", lambda t: pose(rpy=(0, 59 * t, 0))),
        lambda t: t.moving(BASE, "knee", lambda t: pose(rpy=(0, np.cos(4 * np.pi * t) / 2, 0))),
        lambda t: t.moving(BASE, "nodding", lambda t: pose(rpy=(0, abs(t % 1 - 0.5) * 2, 0))),
        lambda t: t.moving("camera_optical", "tag36h11:3", span=(2, 4)),
        lambda t: t.moving("odom", "goal", lambda t: pose(5 * (t // 3))),
        lambda t: t.static("/base_link", "/lidar", (0.2, 0, 0.3, 0, 0, 0, -1)),
        lambda t: t.static(BASE, "rounded", (0, 0, 0, 0, 0, 0.707, 0.707)),
        lambda t: t.static("map", "utm").static("earth", "map").static(BASE, "base_footprint"),
        lambda t: t.sensor("/scan", "/lidar").sensor("/image", "camera_optical", is_image=True),
        lambda t: t.static(BASE, "eye", pose(rpy=OPTICAL)).sensor("/image", "eye", is_image=True),
        lambda t: t.sensor("/range_image", "lidar", is_image=True),
        lambda t: t.moving("map", "r2/odom", pose(), shift=1).moving("r2/odom", "r2/base_link"),
    ],
)
def test_the_habits_of_real_robots_pass(habit):
    assert habit(healthy()).findings() == set()


@pytest.mark.parametrize("axes", [1, 3])
@pytest.mark.parametrize("seed", range(5))
def test_noise_is_neither_a_conflict_nor_a_jump(seed, axes):
    rng = np.random.default_rng(seed)
    assert odometry(lambda t: pose(*rng.normal(0, 0.03, axes))).findings() == set()


@pytest.mark.parametrize(
    "value",
    [
        shifted(y=0.3, when=lambda t: t > 5),
        shifted(x=5, when=lambda t: 5 < t < 5.06),
        shifted(x=1, when=lambda t: t // 1),
        lambda t: pose(0.5 * (t > 5)),
        lambda t: pose(t, rpy=(0, 0, 0.5 * (t > 5))),
        lambda t: circling(t % 6),
    ],
)
def test_odometry_must_not_jump(value):
    assert odometry(value).findings() == {("tf-odom-jump", BASE)}


def test_fast_rough_odometry_is_no_jump():
    rng = np.random.default_rng(0)
    racing = lambda t: circling(t, speed=30, radius=60)  # noqa: E731
    lossy = odometry(racing)
    lossy.messages = [message for message in lossy.messages if rng.random() > 0.2]
    for traffic in (
        lossy,
        odometry(racing, hz=2),
        odometry(racing, shift=lambda t: rng.uniform(-0.04, 0)),
        odometry(lambda t: racing(t // 0.1 * 0.1), hz=50),
        odometry(lambda t: racing(min(t, 5))),
    ):
        assert traffic.findings() == set()


@pytest.mark.parametrize(
    ("chain", "frame"),
    [
        ([("odom", "map"), ("map", BASE)], "map"),
        ([(BASE, "odom")], "odom"),
        ([("map", "odom"), ("map", BASE)], "odom"),
        ([("map", "r1/base_link"), ("r1/base_link", "r1/odom")], "r1/odom"),
    ],
)
def test_map_odom_and_base_link_have_an_order(chain, frame):
    traffic = Traffic()
    for parent, child in chain:
        traffic.moving(parent, child)
    assert traffic.findings() == {("tf-order", frame)}


@pytest.mark.parametrize("share", [0.05, 0.2, 0.5])
def test_an_encoder_that_flickers_between_two_counts_is_one_publisher(share):
    rng = np.random.default_rng(0)
    traffic = Traffic().moving(
        BASE, "a", lambda t: pose(rpy=(0, 0.002 * (rng.random() < share), 0))
    )
    assert traffic.findings() == set()


@pytest.mark.parametrize(("second_stamp", "expected"), [(0, set()), (2, {"tf-duplicate"})])
def test_a_driver_and_a_urdf_are_told_apart_by_what_they_send_together(second_stamp, expected):
    """With the first message's stamp, it is one broadcaster that has added an edge."""
    traffic = Traffic().static("camera", "depth").static(BASE, "camera")
    traffic.send("/tf_static", 0, second_stamp, "camera", "depth", pose())
    traffic.messages[1][2].transforms += traffic.messages.pop()[2].transforms
    assert {rule for rule, _ in traffic.findings()} == expected


@pytest.mark.parametrize(
    ("publisher", "expected"),
    [(lambda n: n % 3 == 0, ["tf-conflict"]), (lambda n: n > 100, [])],
    ids=["at once", "restarted"],
)
def test_publishers_that_are_named_need_no_pattern(publisher, expected):
    recorder = Recorder()
    for n, (t, topic, message) in enumerate(odometry().in_order()):
        recorder.add(topic, TF, message, EPOCH + t, f"/node_{publisher(n)}")
    assert [finding.rule for finding in check_tf(*recorder.recordings())] == expected


def test_an_inverted_edge_is_a_cycle():
    found = healthy().moving(BASE, "odom", span=(0, 9.5)).findings()
    assert {("tf-two-parents", "odom"), ("tf-cycle", "odom")} <= found


def test_an_object_that_changes_hands_is_only_a_warning():
    traffic = healthy().moving("map", "box", span=(0, 5)).moving(BASE, "box", span=(5, 10))
    assert traffic.findings() == {("tf-reparented", "box")}


def test_robots_with_trees_of_their_own_are_only_a_warning():
    traffic = Traffic().moving("r1/odom", "r1/base_link").moving("r2/odom", "r2/base_link")
    assert traffic.findings() == {("tf-separate-robots", "r2/odom")}


def test_robots_with_topics_of_their_own_are_checked_apart():
    traffic = odometry(namespace="/r1").moving("odom", BASE, pose(5), namespace="/r2")
    traffic.static(BASE, "lidar", namespace="/r1").sensor("/r1/scan", "lidar")
    assert traffic.findings() == set()
    assert traffic.sensor("/r2/scan", "lidar").findings() == {("tf-sensor-frame", "lidar")}


@pytest.mark.parametrize(
    "clock", [lambda t: 5 + t / 4, lambda t: 5 + 3 * t, lambda t: 5 + min(t, 4)]
)
def test_simulated_time_may_be_slow_fast_or_paused(clock):
    traffic = Traffic(clock).ticks(10).moving("odom", BASE, lambda t: circling(clock(t)))
    assert traffic.findings() == set()
    on_wall_time = traffic.moving(BASE, "wheel", pose(), shift=EPOCH)
    assert on_wall_time.findings() == {("tf-future", "wheel")}


def test_a_bag_that_loops_has_no_backward_stamps_or_jumps():
    traffic = Traffic(lambda t: 100 + t % 4).moving("odom", BASE, lambda t: circling(t % 4))
    assert traffic.findings() == {("tf-clock", "")}
    assert traffic.ticks().findings() == set()


def test_without_clock_simulated_stamps_are_judged_against_each_other():
    traffic = healthy(clock=lambda t: 50 + t).moving(BASE, "a", hz=10, shift=-3)
    assert traffic.findings() == {("tf-clock", ""), ("tf-stale", "a")}


@pytest.mark.parametrize(
    ("joint", "finding"),
    [
        (part(BASE, "lidar", "0.2 0 0.3"), None),
        (part(BASE, "camera_optical", "0.3 0 0.2", "-1.5708 0 -1.5708"), None),
        (part(BASE, "wheel", "0 0.2 0.1", kind="continuous"), None),
        (part(BASE, "lidar", "0.2 0 0.305"), ("tf-urdf-mismatch", "lidar")),
        (part(BASE, "lidar", "0.2 0 0.3", "0 0.01 0"), ("tf-urdf-mismatch", "lidar")),
        (part(BASE, "wheel", "0 0.2 0.1"), ("tf-urdf-mismatch", "wheel")),
        (
            part(BASE, "wheel", "0 0.2 0.1", kind="revolute", axis="1 0 0"),
            ("tf-urdf-mismatch", "wheel"),
        ),
        (part(BASE, "lidar", "0.2 0 0", kind="prismatic", axis="0 0 2"), None),
        (part(BASE, "gps"), ("tf-urdf-missing", "gps")),
    ],
)
def test_tf_must_agree_with_the_urdf(tmp_path, joint, finding):
    (tmp_path / "r.urdf").write_text(robot(joint))
    assert healthy().findings(urdf=read_urdf(tmp_path / "r.urdf")) == {finding} - {None}


def test_a_urdf_is_compared_under_each_robots_frame_prefix(tmp_path):
    (tmp_path / "r.urdf").write_text(robot(part(BASE, "lidar", "1 0 0")))
    traffic = Traffic()
    for prefix, x in (("r1/", 1), ("r2/", 2)):
        traffic.moving("map", prefix + BASE).static(prefix + BASE, prefix + "lidar", pose(x))
    assert traffic.findings(urdf=read_urdf(tmp_path / "r.urdf")) == {
        ("tf-urdf-mismatch", "r2/lidar")
    }


STEREO = "front_stereo_camera"


def stereo(left=f"{STEREO}_left", left_parent=STEREO, optical=None, main_rpy=(0, 0, 0)):
    return (
        healthy()
        .static(BASE, STEREO, pose(rpy=main_rpy))
        .static(left_parent, left)
        .static(left, optical or f"{left}_optical", pose(rpy=OPTICAL))
        .static(STEREO, f"{STEREO}_imu")
        .static(STEREO, "tripod_mount")
    )


@pytest.mark.parametrize(
    ("traffic", "expected"),
    [
        (stereo, set()),
        (lambda: stereo(left=f"{STEREO}_wide"), set()),
        (
            lambda: stereo(left=f"{STEREO}_wide", optical="wide_optical"),
            {("isaac-tf-name", "wide_optical"), ("isaac-tf-optical-child", f"{STEREO}_wide")},
        ),
        (lambda: healthy().static(BASE, STEREO).sensor("/imu", BASE), set()),
        (lambda: stereo(left="left_camera"), {("isaac-tf-name", "left_camera")}),
        (lambda: stereo(left_parent=BASE), {("isaac-tf-root", f"{STEREO}_left")}),
        (lambda: stereo(main_rpy=OPTICAL), {("isaac-sensor-axes", STEREO)}),
        (
            lambda: stereo(optical=f"{STEREO}_left_optical_frame"),
            {("isaac-tf-optical-child", f"{STEREO}_left")},
        ),
        (
            lambda: stereo().static(STEREO, f"{STEREO}_right"),
            {("isaac-tf-optical-child", f"{STEREO}_right")},
        ),
        (lambda: stereo().static(BASE, "rear_cam"), {("isaac-tf-optical-child", "rear_cam")}),
        (
            lambda: stereo().static(STEREO, f"{STEREO}_gyro", pose(rpy=OPTICAL)),
            {("isaac-sensor-axes", f"{STEREO}_gyro")},
        ),
        (lambda: stereo().moving(BASE, "imu", pose()), {("isaac-tf-static", "imu")}),
        (lambda: stereo().static("wheel", "imu"), {("isaac-tf-static", "wheel")}),
        (
            lambda: stereo().static(BASE, "x_optical", pose(rpy=OPTICAL)),
            {("isaac-tf-root", "x_optical")},
        ),
    ],
)
def test_isaacs_rules_for_drivers(traffic, expected):
    assert traffic().findings("isaac") == expected
    assert traffic().findings("rep") == set()


def test_two_sensors_with_one_name():
    found = stereo().static(BASE, STEREO, pose(-1)).findings("isaac")
    assert found == {("tf-conflict", STEREO), ("isaac-tf-unique-name", STEREO)}


def test_any_tangle_of_frames_is_drawn_and_judged(tmp_path):
    frames = ["", "map", "odom", BASE, "r1/base_link", "cam", "cam_left", "cam_optical", "sensor"]
    values = [
        pose(),
        pose(1, rpy=OPTICAL),
        (NAN,) * 7,
        (0,) * 7,
        (1e30, 0, 0, 0, 0, 0, 1),
        circling,
    ]
    (tmp_path / "r.urdf").write_text(robot(part(BASE, "cam"), part("cam", "cam_left")))
    urdf, rng = read_urdf(tmp_path / "r.urdf"), random.Random(0)
    for _ in range(200):
        traffic = Traffic().sensor("/image", rng.choice(frames), is_image=True)
        edges = [rng.choices(frames, k=2) for _ in range(rng.randint(1, 7))]
        for parent, child in edges:
            if rng.random() < 0.5:
                traffic.static(parent, child, rng.choice(values[:-1]))
            else:
                traffic.moving(parent, child, rng.choice(values), 1, (0, rng.randint(1, 6)))
        found = {rule for rule, _ in traffic.findings("isaac", urdf=urdf)}
        assert ("tf-empty-name" in found) == any("" in edge for edge in edges)
        drawn = draw_tree(traffic.recordings()[0]).split()
        assert all(child in drawn for parent, child in edges if parent and child)


@pytest.mark.parametrize("kind", ["mcap", "sqlite3", "ros1"])
def test_a_bag_is_drawn_with_rates_and_ages(tmp_path, capsys, kind):
    assert CHECK_TF.main("slalom", "", [str(healthy().write(tmp_path / "run", kind))]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "map",
        "└─ odom                     5.0 Hz, age -0.848 s",
        "   └─ base_link             20.0 Hz, age 0.002 s",
        "      ├─ camera             static",
        "      │  └─ camera_optical  static",
        "      ├─ lidar              static",
        "      └─ wheel              20.0 Hz, age 0.002 s",
        "",
        "No findings under the rep rules.",
    ]


def test_a_bag_tells_of_its_publishers_clock_and_sensors(tmp_path, capsys):
    traffic = healthy(clock=lambda t: t).ticks(10).sensor("/image", "camera", is_image=True)
    path = traffic.write(tmp_path / "run", "mcap", latched=False)
    assert CHECK_TF.main("slalom", "", [str(path), "--json"]) == 1
    findings = json.loads(capsys.readouterr().out)["findings"]
    assert [finding["rule"] for finding in findings] == ["tf-static-qos", "tf-image-frame"]
    assert CHECK_TF.main("slalom", "", [str(path), "--ignore", "tf-static-qos,tf-image-frame"]) == 0


def test_a_bag_without_tf_is_unusable(tmp_path, capsys):
    path = Traffic().sensor("/imu", BASE).write(tmp_path / "run", "mcap")
    assert CHECK_TF.main("slalom", "", [str(path)]) == 2
    assert "record /tf" in capsys.readouterr().err
