"""`slalom check` on our own robot, live and from files."""

import importlib.util
import json
import re
from pathlib import Path

import pytest

from slalom_frames import RULES

ROOT = Path(__file__).resolve().parent.parent
URDF = ROOT / "urdf" / "slalom_car.urdf"
RECORDINGS = ROOT / "src" / "slalom_orbbec" / "test" / "recordings"


def check_live(graph, *arguments, until=lambda result: True, repeating=None):
    """Listen, and again if need be: DDS may take long to find a publisher on a busy machine."""
    for _ in range(10):
        check = graph.start("slalom", "check", "tf", "--json", "--duration", 1.5, *arguments)
        graph.wait_for(lambda check=check: check.has_ended, repeating, period_s=0.05)
        result = json.loads(check.output.splitlines()[-1])
        if "edges" in result and until(result):
            break
    return check.popen.returncode, result


def children(result):
    return {edge["child"] for edge in result["edges"]}


def test_our_urdf_has_no_finding(slalom):
    assert slalom("check", "urdf", URDF, "--rules", "isaac") == (0, {"findings": []})


def test_errors_fail_and_warnings_do_not(slalom):
    broken = ROOT / "src" / "slalom_frames" / "test" / "broken_urdf"
    status, result = slalom("check", "urdf", broken / "nan.urdf")
    (finding,) = result["findings"]
    assert (status, finding["severity"], finding["frame"], finding["line"]) == (1, "error", "b", 1)
    status, result = slalom("check", "urdf", broken / "degrees.urdf")
    assert (status, [finding["severity"] for finding in result["findings"]]) == (0, ["warning"])
    assert slalom("check", "urdf", broken / "absent.urdf")[0] == 2


def test_xacro_arguments_are_given_as_to_xacro(slalom, tmp_path):
    path = tmp_path / "car.xacro"
    path.write_text('<robot name="r"><link name="$(arg root)"/></robot>')
    assert slalom("check", "urdf", path, "root:=base_link", "--rules", "isaac")[0] == 0
    assert slalom("check", "urdf", path, "--rules", "isaac", "--arg", "root:=body")[0] == 1


def test_a_bag_that_is_cut_short_is_checked_and_its_part_is_named(slalom):
    status, result = slalom("check", "tf", ROOT / "src/slalom_core/test/bags/last_part_cut")
    assert (status, result["findings"], children(result)) == (0, [], {"gps", "imu_link"})
    assert [warning.startswith("run_1.mcap is cut") for warning in result["warnings"]] == [True]


def test_the_manual_lists_every_rule_as_the_code_has_it():
    text = (ROOT / "docs" / "checks.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\S+)` \| (error|warning) \| .+ \| (.+) \|$", text, re.MULTILINE)
    assert sorted(rows) == sorted((r.id, r.severity, r.remedy) for r in RULES.values())


def test_the_running_demo_has_no_finding(graph):
    from tf2_msgs.msg import TFMessage

    moving = graph.collect(TFMessage, "/tf")
    graph.launch("sim.launch.xml", laps=20, out="out")
    graph.wait_for(lambda: len(moving) > 20)
    wanted = {"base_link", "os_sensor"}
    status, result = check_live(
        graph, "--rules", "isaac", "--urdf", URDF, until=lambda r: wanted <= children(r)
    )
    assert (status, result["findings"]) == (0, [])
    (edge,) = (edge for edge in result["edges"] if edge["child"] == "base_link")
    assert abs(edge["age_s"]) < 1  # against /clock; by the wall clock it is decades old


@pytest.mark.skipif(not importlib.util.find_spec("pyorbbecsdk"), reason="needs pyorbbecsdk2")
@pytest.mark.parametrize("recording", ["gemini_336l.bag", "femto_bolt.bag"])
def test_the_orbbec_publisher_has_no_finding(graph, recording):
    name = "front_stereo_camera"
    graph.launch(
        "camera.launch.xml", camera_name=name, naming="isaac", recording=RECORDINGS / recording
    )
    graph.wait_for(lambda: graph.node.count_publishers("/tf_static"))
    status, result = check_live(graph, "--rules", "isaac")
    assert (status, result["findings"]) == (0, [])
    assert f"{name}_color_optical" in children(result)
    assert (f"{name}_imu" in children(result)) == recording.startswith("gemini")


def test_faults_are_heard_live(graph):
    from sensor_msgs.msg import Image
    from tf2_msgs.msg import TFMessage

    from slalom_core import Edge, Transform
    from slalom_core.nodes import edge_to_message, header, stamp_from_seconds

    volatile = graph.publisher(TFMessage, "/tf_static", subscribers=0)
    moving = graph.publisher(TFMessage, "/tf", subscribers=0)
    rival = graph.publisher(TFMessage, "/tf", subscribers=0)
    images = graph.publisher(Image, "/image", subscribers=0)

    def publish():
        late = stamp_from_seconds(graph.node.get_clock().now().nanoseconds * 1e-9 - 30)
        odometry, mount = ("odom", "base_link"), ("base_link", "camera")
        for topic, ends in ((moving, odometry), (rival, odometry), (volatile, mount)):
            edge = Edge(*ends, Transform.identity())
            topic.publish(TFMessage(transforms=[edge_to_message(edge, late)]))
        images.publish(Image(header=header("camera", late)))

    def rules(result):
        return {finding["rule"] for finding in result["findings"]}

    expected = {"tf-static-qos", "tf-stale", "tf-image-frame", "tf-duplicate"}
    status, result = check_live(graph, until=lambda r: expected <= rules(r), repeating=publish)
    assert (status, rules(result)) == (1, expected)
