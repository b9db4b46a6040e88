"""The real SDK on two recordings, the saved file, and the choice among connected cameras."""

import importlib.util
import json
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from slalom_core import InputError, Transform
from slalom_orbbec import (
    Camera,
    CameraUnavailableError,
    Reading,
    SourceParameters,
    TreeParameters,
    build_tree,
    read_camera,
    read_camera_file,
    write_camera_file,
)
from slalom_orbbec.sources import choose_device

RECORDINGS = Path(__file__).parent / "recordings"
needs_sdk = pytest.mark.skipif(
    not importlib.util.find_spec("pyorbbecsdk"), reason="needs the Orbbec SDK: docs/camera.md"
)

# Asks the SDK for every ordered pair of sensors, with no code of ours in between.
ASK_FOR_ALL_PAIRS = """
import json, pathlib, sys
import pyorbbecsdk
pathlib.Path("quiet.xml").write_text(
    "<Config><Log><FileLogLevel>5</FileLogLevel></Log>"
    "<Device><EnumerateNetDevice>false</EnumerateNetDevice></Device></Config>")
context = pyorbbecsdk.Context("quiet.xml")
device = pyorbbecsdk.PlaybackDevice(sys.argv[1])
sensors = device.get_sensor_list()
profiles = {
    s.get_type().name[:-7].lower(): s.get_stream_profile_list().get_stream_profile_by_index(0)
    for s in map(sensors.get_sensor_by_index, range(sensors.get_count()))}
pairs = [(a, b, profiles[a].get_extrinsic_to(profiles[b])) for a in profiles for b in profiles]
pairs = [(a, b, e.rot.tolist(), e.transform.tolist()) for a, b, e in pairs]
pathlib.Path("pairs.json").write_text(json.dumps(pairs))
"""
POINTS_MM = np.array([[0, 0, 1000], [300, -200, 930], [-400, 300, 870]])  # 1 m away
SAVED = Camera(
    "Gemini",
    "0012E3",
    0x0807,
    {"color": Reading([1, 0, 0, 0, 1, 0, 0, 0, 1], [-23.75, 1e-5, 0]), "gyro": "timed out"},
)


def read_recording(path):
    return read_camera(SourceParameters(recording=str(path)))


@needs_sdk
@pytest.mark.parametrize(
    ("name", "streams", "limit_mm"), [("gemini_336l", 6, 0.01), ("femto_bolt", 5, 3.0)]
)
def test_a_point_carried_through_the_tree_lands_where_the_sdk_puts_it(
    tmp_path, name, streams, limit_mm
):
    recording = RECORDINGS.absolute() / f"{name}.bag"
    subprocess.run([sys.executable, "-c", ASK_FOR_ALL_PAIRS, recording], cwd=tmp_path, check=True)
    pairs = json.loads((tmp_path / "pairs.json").read_text())
    assert len(pairs) == streams**2

    root_from = {"camera_link": Transform.identity()}
    for edge in build_tree(read_recording(recording), TreeParameters()):
        root_from[edge.child] = root_from[edge.parent] @ edge.parent_from_child
    left_out = {"accel", "gyro"} if name == "femto_bolt" else set()  # outside its housing
    for source, target, rotation, translation in pairs:
        if {source, target} & left_out:
            continue
        a, b = (root_from[f"camera_{stream}_optical_frame"] for stream in (source, target))
        carried = (b.inverse() @ a).apply(POINTS_MM / 1000) * 1000
        expected = POINTS_MM @ np.reshape(rotation, (3, 3)).T + translation
        assert np.linalg.norm(carried - expected, axis=1).max() < limit_mm, (source, target)


@needs_sdk
def test_reading_prints_nothing_and_leaves_no_log(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("내 카메라.bag").write_bytes((RECORDINGS / "femto_bolt.bag").read_bytes())
    camera = read_recording("내 카메라.bag")
    assert (camera.model, camera.product_id) == ("Orbbec Femto Bolt", 0x066B)
    assert list(camera.warnings) == ["accel", "gyro"]
    assert capfd.readouterr() == ("", "")
    assert len(list(tmp_path.iterdir())) == 1


@needs_sdk
def test_nan_from_the_sdk_costs_one_stream_live_and_saved(tmp_path):
    whole = (RECORDINGS / "gemini_336l.bag").read_bytes()
    (tmp_path / "nan.bag").write_bytes(
        whole.replace(struct.pack("<f", -23.6961), struct.pack("<f", np.nan))
    )
    live = read_recording(tmp_path / "nan.bag")
    write_camera_file(tmp_path / "saved.yaml", live)
    for camera in (live, read_camera_file(tmp_path / "saved.yaml")):
        assert "NaN" in camera.warnings["color"]
        assert set(camera.stream_from_depth) == {"depth", "left_ir", "right_ir", "accel", "gyro"}


@needs_sdk
@pytest.mark.parametrize("length", [0, 5000])
def test_a_cut_recording_is_refused(tmp_path, length):
    (tmp_path / "cut.bag").write_bytes((RECORDINGS / "gemini_336l.bag").read_bytes()[:length])
    with pytest.raises(InputError, match=r"cut\.bag: is not a whole recording"):
        read_recording(tmp_path / "cut.bag")


@needs_sdk
def test_a_camera_that_is_not_connected_is_unavailable():
    with pytest.raises(CameraUnavailableError, match="no Orbbec camera with the serial number X"):
        read_camera(SourceParameters(serial_number="X"))


def test_without_the_sdk_only_a_saved_file_works(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyorbbecsdk", None)
    write_camera_file(path := tmp_path / "saved.yaml", SAVED)
    assert read_camera(SourceParameters(camera_file=str(path))) == SAVED
    for source in (SourceParameters(), SourceParameters(recording=str(path))):
        with pytest.raises(InputError, match=r"pip install (--user )?pyorbbecsdk2"):
            read_camera(source)


def test_another_cameras_file_is_refused(tmp_path):
    write_camera_file(path := tmp_path / "saved.yaml", SAVED)
    with pytest.raises(InputError, match="is from the camera 0012E3, not from B"):
        read_camera(SourceParameters(serial_number="B", camera_file=str(path)))


def test_a_file_cut_anywhere_gives_no_wrong_frame(tmp_path):
    write_camera_file(path := tmp_path / "saved.yaml", SAVED)
    whole = path.read_text()
    for end in range(whole.index("error")):
        path.write_text(whole[:end])
        with pytest.raises(InputError, match=r"saved\.yaml"):
            read_camera_file(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version: 1", "format_version: 2", "line 1: .*update Slalom"),
        ("depth_to_color", "depth_to_colour", "line 6: .*did you mean 'depth_to_color'"),
        ("trans_mm", "trans", "line 7: depth_to_color needs 'trans_mm'"),
        ("-23.75", "-23,75", "line 8: .*list of 3 numbers"),
        ("-23.75", "far", "line 8: .*'far'"),
        ("pid: 2055", "", "pid has no value"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, old, new, message):
    write_camera_file(path := tmp_path / "saved.yaml", SAVED)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_camera_file(path)


DEVICES = [{"uid": "2-1-4", "serial_number": "A"}, {"uid": "2-1.3-7", "serial_number": "B"}]


@pytest.mark.parametrize(
    ("source", "uid"),
    [
        ({"serial_number": "B"}, "2-1.3-7"),
        ({"usb_port": "2-1"}, "2-1-4"),
        ({"usb_port": "2-1.3-7"}, "2-1.3-7"),
    ],
)
def test_chooses_among_cameras_by_serial_number_or_port(source, uid):
    assert choose_device(DEVICES, SourceParameters(**source)) == uid


def test_takes_the_only_camera_and_never_guesses_among_several():
    assert choose_device(DEVICES[:1], SourceParameters()) == "2-1-4"
    for source in (SourceParameters(), SourceParameters(serial_number="A", usb_port="2-1.3")):
        with pytest.raises(CameraUnavailableError, match=r"A on port 2-1, B on port 2-1\.3"):
            choose_device(DEVICES, source)
