"""`slalom calibrate mount`, and replay's warning, on scripted drives through a field of cones."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import Writer

from slalom_calibration.mount.calibration import calibrate_mount
from slalom_calibration.mount.drive import Drive, View
from slalom_core import Edge, Frames, FrameTree, Origin, Transform
from slalom_frames import read_urdf
from slalom_perception.alignment import Motion
from slalom_planning import Scan
from slalom_sim import CarParameters, Mounts, SensorParameters, Track
from slalom_sim.output.recording import TF_TYPE, _Recorder, recording
from slalom_sim.world.car import CarState, Controls, advance
from slalom_sim.world.sensors import STEP_S, Sensors

DESCRIBED = Mounts().edges(Frames())
TRUE = Mounts(sensor_xyz=(1.2, -0.3, 1.0), sensor_rpy=(0, 0, math.radians(5)))
SENSORS = SensorParameters(
    wheel_rate=50.0, heading_rate=0.0, scan_noise=0.05, scan_range=14.0, scan_delay=0.11
)
URDF = """<robot name="car"><link name="base_link"/><link name="os_sensor"/>
<joint name="lidar_joint" type="fixed"><parent link="base_link"/><child link="os_sensor"/>
<origin xyz="0.9 0 1"/></joint></robot>"""

# The steering angle and the speed, from the seconds since the start.
SCRIPTS = {
    "weaving": lambda t: (0.22 * math.sin(1.3 * t), 5.5 + 2 * math.sin(0.8 * t)),
    "straight": lambda t: (0.0, 6.0),
    "circle": lambda t: (0.15, 6.0),
    "standing": lambda t: (0.0, 0.0),
}


@cache
def driven(script, mounts=TRUE, sensors=SENSORS, seconds=22):
    """The true states, and each measurement with its time of arrival."""
    rng, car, states = np.random.default_rng(0), CarParameters(), [CarState(0, 0, 0)]
    for step in range(round(seconds / STEP_S)):
        steering, speed = SCRIPTS[script](step * STEP_S)
        pedal = np.clip(3 * (speed - states[-1].speed), -4, 4) if step > 100 and speed else -4
        states.append(advance(car, states[-1], Controls(steering, pedal), STEP_S))
    squares = np.mgrid[-180:180:4, -180:180:4].reshape(2, -1).T
    line = np.array([(state.x, state.y) for state in states[::50]])
    squares = squares[np.linalg.norm(squares[:, None] - line, axis=2).min(axis=1) < 8]
    cones = squares + rng.uniform(-1, 1, squares.shape)
    track = Track("field", cones, np.zeros(len(cones), int), cones[:0], (0, 0, 0), Origin())
    sensing = Sensors(track, sensors, mounts, Frames(), seed=0)
    times = 100 + STEP_S * np.arange(len(states))
    log = [(m, t) for i, t in enumerate(times) for m in sensing.sense(i, t, states[i])]
    return times, states, log


def write_bag(path, log, late_s=0.0, edges=DESCRIBED, frame="os_sensor"):
    with recording(path, edges, 100.0) as record:
        for measurement, now in log:
            if getattr(measurement, "frame", "") == "os_sensor":
                measurement = replace(measurement, stamp=measurement.stamp + late_s, frame=frame)
            record(measurement, now)
    return path


def drive_of(script="weaving", speed_scale=1.0, turn_scale=1.0, flip=(1, 1, 1), late_s=0.0):
    times, states, log = driven(script)
    rng = np.random.default_rng(0)
    speeds = rng.normal([state.speed for state in states], 0.02) * speed_scale
    yaw_rates = rng.normal([state.yaw_rate for state in states], 0.003) * turn_scale
    views = [View(m.stamp + late_s, m.points * flip) for m, _ in log if isinstance(m, Scan)]
    return Drive(DESCRIBED[1], views, Motion.from_speeds(times, speeds, yaw_rates), "a test", None)


def assert_near(found, true):
    error = true.inverse() @ found
    assert error.distance < 0.05
    assert math.degrees(error.angle) < 0.3


def mount_in(summary):
    return Transform.from_xyz_xyzw(summary["sensor"]["xyz"], summary["sensor"]["xyzw"])


@pytest.fixture(scope="module")
def sloppy_bag(tmp_path_factory):
    return write_bag(tmp_path_factory.mktemp("mount") / "bag", driven("weaving")[2], late_s=0.1)


def test_finds_the_mount_and_writes_it_into_the_urdf(slalom, sloppy_bag, tmp_path, open_report):
    (urdf := tmp_path / "car.urdf").write_text(URDF)
    status, summary = slalom("calibrate", "mount", sloppy_bag, "--update-urdf", urdf)
    assert status == 0, summary
    assert (summary["sensor"]["parent"], summary["sensor"]["child"]) == ("base_link", "os_sensor")
    assert_near(mount_in(summary), TRUE.vehicle_from_sensor)
    assert summary["time_offset_s"] == pytest.approx(-0.1, abs=0.005)
    assert summary["held_out"]["spread_after_m"] < summary["held_out"]["spread_before_m"] / 3
    written = FrameTree(read_urdf(urdf).fixed_edges()).lookup("base_link", "os_sensor")
    assert_near(written, TRUE.vehicle_from_sensor)
    saved = yaml.safe_load((tmp_path / "out/mount/mount.yaml").read_text())
    assert saved["sensor"] == summary["sensor"]
    assert "scan_time_offset: -0." in open_report(tmp_path / "out/mount/report.html").page_source


def test_replay_warns_until_the_mount_and_the_offset_are_set(slalom, sloppy_bag, tmp_path):
    _, summary = slalom("replay", sloppy_bag)
    assert "slalom calibrate mount" in " ".join(summary["notes"])
    (params := tmp_path / "car.yaml").write_text("/**: {ros__parameters: {scan_time_offset: -0.1}}")
    right = f"os_sensor=1.2,-0.3,1,0,0,{math.radians(5)}"
    _, summary = slalom("replay", sloppy_bag, "--mount", right, "--params-file", params)
    assert "slalom calibrate mount" not in " ".join(summary["notes"])


def test_raw_sweeps_also_give_roll_pitch_and_height(slalom, tmp_path):
    true = Mounts(sensor_xyz=(1.0, 0.1, 0.8), sensor_rpy=tuple(np.radians([1.5, -2, 183])))
    sensors = replace(SENSORS, raw_sweeps=True, sweep_beams=32, scan_field_of_view=1.6)
    backwards = Transform.from_xyz_rpy((0, 0, 0.04), (0, 0, math.pi))  # as an Ouster's driver adds
    edges = [*DESCRIBED, Edge("os_sensor", "os_lidar", backwards)]
    log = driven("weaving", true, sensors)[2]
    bag = write_bag(tmp_path / "bag", log, late_s=-0.05, edges=edges, frame="os_lidar")
    (urdf := tmp_path / "car.urdf").write_text(URDF)
    status, summary = slalom("calibrate", "mount", bag, "--update-urdf", urdf)
    assert status == 0, summary
    assert summary["time_offset_s"] == pytest.approx(0.05, abs=0.005)
    written = FrameTree(read_urdf(urdf).fixed_edges()).lookup("base_link", "os_sensor")
    assert_near(written @ backwards, true.vehicle_from_sensor)

    status, summary = slalom("replay", bag, "--scan-topic", "/points")
    assert status == 2
    assert "give --points-topic /points" in summary["error"]


def test_finds_a_sensor_that_faces_backwards_from_recorded_poses():
    times, states, _ = driven("weaving")
    poses = np.array([(state.x, state.y, math.remainder(state.yaw, math.tau)) for state in states])
    drive = drive_of(flip=(-1, -1, 1), late_s=0.25)
    result = calibrate_mount(replace(drive, motion=Motion.from_poses(times[::5], poses[::5])))
    assert result.passed, result.problems
    true = TRUE.vehicle_from_sensor @ Transform.from_xy_yaw(0, 0, math.pi)
    assert_near(result.sensor.parent_from_child, true)
    assert result.time_offset_s == pytest.approx(-0.25, abs=0.005)


@pytest.mark.parametrize(
    ("script", "hidden", "remedy"),
    [
        ("straight", {"x", "y"}, "corners"),
        ("circle", {"x", "yaw"}, "straights"),
        ("standing", {"x", "y", "yaw", "time_offset"}, "two laps"),
    ],
)
def test_says_what_a_drive_cannot_show(script, hidden, remedy):
    summary = calibrate_mount(drive_of(script)).as_dict()
    assert not summary["passed"]
    assert set(summary["undetermined"]) >= hidden
    assert remedy in " ".join(summary["problems"])


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"flip": (1, -1, -1)}, "upside down"),
        ({"turn_scale": -1}, "IMU's axes"),
        ({"speed_scale": 3.6}, "units"),
        ({"late_s": 37.0}, "one clock"),
    ],
)
def test_a_mistake_that_no_mount_explains_fails(mistake, words):
    result = calibrate_mount(drive_of(**mistake))
    assert words in " ".join(result.problems)


def test_takes_the_motion_from_tf_when_there_is_no_imu(slalom, tmp_path):
    times, states, log = driven("weaving")
    with Writer(tmp_path / "bag", version=8) as writer:
        recorder = _Recorder(writer)
        recorder.log_mountings(DESCRIBED, 100.0)
        for scan, now in (item for item in log if isinstance(item[0], Scan)):
            recorder.log(scan, now)
        for time, state in zip(times[::5], states[::5], strict=True):
            pose = recorder._blank("geometry_msgs/msg/TransformStamped")
            stamp, p, q = pose.header.stamp, pose.transform.translation, pose.transform.rotation
            stamp.sec, stamp.nanosec = divmod(round(time * 1e9), 10**9)
            pose.header.frame_id, pose.child_frame_id = "map", "base_link"
            p.x, p.y, q.z, q.w = state.x, state.y, math.sin(state.yaw / 2), math.cos(state.yaw / 2)
            message = recorder._blank(TF_TYPE)
            message.transforms.append(pose)
            recorder._write("tf", TF_TYPE, message, time)
    status, summary = slalom("calibrate", "mount", "bag")
    assert status == 0, summary
    assert_near(mount_in(summary), TRUE.vehicle_from_sensor)


def test_a_failed_result_leaves_the_urdf_alone(slalom, tmp_path):
    bag = write_bag(tmp_path / "bag", driven("straight", seconds=9)[2])
    (urdf := tmp_path / "car.urdf").write_text(URDF)
    status, summary = slalom("calibrate", "mount", bag, "--update-urdf", urdf)
    assert (status, urdf.read_text()) == (1, URDF)
    assert {"x", "y"} <= set(summary["undetermined"])

    status, summary = slalom("calibrate", "mount", bag, "--imu-topic", "none")
    assert status == 2
    assert "has no motion of the car" in summary["error"]
