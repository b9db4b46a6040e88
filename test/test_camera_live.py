"""`slalom camera`, and the camera's node over DDS, with the real SDK on recordings."""

import importlib.util
import os
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("pyorbbecsdk"),
    reason="needs the Orbbec SDK: docs/camera.md",
)

RECORDINGS = Path(__file__).resolve().parent.parent / "src/slalom_orbbec/test/recordings"
GEMINI, FEMTO = RECORDINGS / "gemini_336l.bag", RECORDINGS / "femto_bolt.bag"
NODE = "slalom_orbbec", "orbbec_frames"

# The real SDK, except that its USB bus holds the recording `plugged.bag` once that file exists.
SDK_WITH_A_SOCKET = """
import pathlib, sys, types
folder = pathlib.Path(__file__).parent
sys.path.remove(str(folder))
del sys.modules["pyorbbecsdk"]
import pyorbbecsdk as real

plugged = folder / "plugged.bag"
real.Context.query_devices = lambda _: types.SimpleNamespace(
    get_count=lambda: int(plugged.exists()),
    get_device_uid_by_index=lambda _: "2-1-5",
    get_device_serial_number_by_index=lambda _: "SYNTH0001",
    get_device_by_uid=lambda _: real.PlaybackDevice(str(plugged)),
)
"""


def collect_tf(graph, topic):
    from tf2_msgs.msg import TFMessage

    return graph.collect(TFMessage, topic, latched=topic == "/tf_static")


def collect_extrinsics(graph, topic):
    from slalom_msgs.msg import Extrinsics

    return graph.collect(Extrinsics, topic, latched=True)


def assert_same_edges(message, printed):
    from slalom_core import edge_from_message

    edges = [edge_from_message(transform).as_dict() for transform in message.transforms]
    for edge, expected in zip(edges, printed["transforms"], strict=True):
        assert (edge["parent"], edge["child"]) == (expected["parent"], expected["child"])
        assert edge["xyz"] + edge["xyzw"] == pytest.approx(expected["xyz"] + expected["xyzw"])


def test_a_saved_file_gives_the_recordings_tree(slalom):
    status, live = slalom("camera", "--recording", FEMTO, "--save", "femto.yaml")
    assert (status, len(live["transforms"])) == (0, 6)
    assert ["outside the housing" in warning for warning in live["warnings"]] == [True, True]
    assert slalom("camera", "--file", "femto.yaml") == (0, live)
    options = "--name", "front", "--naming", "isaac", "--disable", "depth", "ir"
    _, some = slalom("camera", "--file", "femto.yaml", *options)
    children = [edge["child"] for edge in some["transforms"]]
    assert children == ["front_color", "front_color_optical"]


def test_two_cameras_publish_side_by_side(graph, slalom):
    _, gemini = slalom("camera", "--recording", GEMINI)
    options = "--name", "rear", "--naming", "isaac", "--save", "rear.yaml"
    _, femto = slalom("camera", "--recording", FEMTO, *options)
    saved = Path("rear.yaml").absolute()
    graph.launch("camera.launch.xml", recording=GEMINI)
    graph.launch("camera.launch.xml", camera_file=saved, camera_name="rear", naming="isaac")

    trees = collect_tf(graph, "/tf_static")
    color = collect_extrinsics(graph, "/camera/depth_to_color")
    ir = collect_extrinsics(graph, "/rear/depth_to_ir")
    graph.wait_for(lambda: len(trees) == 2 and color and ir)
    trees.sort(key=lambda message: message.transforms[0].header.frame_id)
    assert_same_edges(trees[0], gemini)
    assert_same_edges(trees[1], femto)
    assert color[0].header.frame_id == "depth_to_color_extrinsics"
    np.testing.assert_allclose(color[0].rotation[:3], [0.999995, 0.001773, -0.002699], atol=2e-6)
    np.testing.assert_allclose(color[0].translation, [-0.0236961, -0.000063, 0.000303], atol=1e-6)


def test_a_rate_moves_the_tree_to_tf_and_the_drivers_frame_names_work(graph):
    static, moving = collect_tf(graph, "/tf_static"), collect_tf(graph, "/tf")
    names = {"camera_color_frame_id": "rgb", "color_optical_frame_id": "rgb_optical"}
    graph.run(*NODE, recording=GEMINI, tf_publish_rate=20, **names)
    graph.wait_for(lambda: len(moving) >= 3)
    assert moving[0].transforms[0].header.stamp != moving[1].transforms[0].header.stamp
    edges = {(t.header.frame_id, t.child_frame_id) for t in moving[0].transforms}
    assert {("camera_depth_frame", "rgb"), ("rgb", "rgb_optical")} <= edges
    assert not static


def test_extrinsics_do_not_depend_on_publish_tf(graph):
    right = collect_extrinsics(graph, "/camera/depth_to_right_ir")
    graph.run(*NODE, "-r", "__ns:=/camera", recording=GEMINI, publish_tf=False, enable_gyro=False)
    graph.wait_for(lambda: right and graph.node.count_publishers("/camera/depth_to_accel"))
    assert list(right[0].translation) == [-0.095, 0, 0]
    for topic in ("/tf", "/tf_static", "/camera/depth_to_gyro", "/camera/depth_to_ir"):
        assert graph.node.count_publishers(topic) == 0


def test_a_message_type_without_the_fields_is_refused(graph):
    node = graph.run(*NODE, recording=GEMINI, extrinsics_type="std_msgs/String")
    graph.wait_for(lambda: node.has_ended)
    assert node.popen.returncode == 2
    assert "float64[9] rotation" in node.output


def test_waits_for_a_camera_to_be_plugged_in(graph, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray

    (socket := tmp_path / "socket").mkdir()
    (socket / "pyorbbecsdk.py").write_text(SDK_WITH_A_SOCKET)
    graph.environment["PYTHONPATH"] = f"{socket}{os.pathsep}{os.environ['PYTHONPATH']}"
    reports, trees = graph.collect(DiagnosticArray, "/diagnostics"), collect_tf(graph, "/tf_static")
    node = graph.run(*NODE, usb_port="2-1")
    graph.wait_for(lambda: reports and "waiting for the camera" in reports[-1].status[0].message)
    assert not trees

    (socket / "plugged.bag").symlink_to(GEMINI)
    graph.wait_for(lambda: trees and reports[-1].status[0].message == "ok")
    assert len(trees[0].transforms) == 12
    assert node.interrupt() == 0
