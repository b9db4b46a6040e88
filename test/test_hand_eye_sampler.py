"""The sampling node, over DDS, with a made-up arm on TF."""

import itertools

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from live import today
from sensor_msgs.msg import CameraInfo, Image
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from slalom_calibration import Board, Camera, render_board, spread_board_poses
from slalom_calibration.hand_eye import FrameNames, PosePairs, read_samples, write_samples
from slalom_core import Edge, Transform
from slalom_core.nodes import edge_to_message, header

BOARD, CAMERA = Board(7, 4, 0.03), Camera.from_focal((640, 480), 600)
MIDDLE = Transform.from_xyz(BOARD.points.mean(0))
VIEWS = [corner @ MIDDLE for corner in spread_board_poses(CAMERA, BOARD, 5)]
HAND_FROM_CAMERA = Transform.from_xyz_rpy([0.04, -0.03, 0.08], [0.2, -0.1, 1.4])
BASE_FROM_TARGET = Transform.from_xyz_rpy([0.7, 0.1, 0.3], [2.9, 0.3, -0.8])
FRAMES = FrameNames(hand="tool0")


class Arm:
    """Its stamps are its own, and advance a second with each message."""

    def __init__(self, graph, source, timeout=100.0):
        self.file = graph.folder / "samples.csv"
        parameters = {"samples_file": self.file, "hand_frame": FRAMES.hand, "board": "7x4"}
        parameters |= {"square": "30mm", "target_source": source, "timeout": timeout}
        self.process = graph.run("slalom_calibration", "hand_eye_sampler", **parameters)
        self._graph, self._source, self._seconds = graph, source, itertools.count(1)
        kinds = {
            "/tf": TFMessage,
            "target_pose": PoseStamped,
            "image": Image,
            "camera_info": CameraInfo,
        }
        self._send = {
            name: graph.node.create_publisher(kind, name, 10).publish
            for name, kind in kinds.items()
        }
        self._client = graph.node.create_client(Trigger, "/hand_eye_sampler/record")
        graph.wait_for(self._client.service_is_ready)

    def record(self, view):
        answer = self._client.call_async(Trigger.Request())
        self._graph.wait_for(answer.done, repeating=view and (lambda: self._show(view)))
        return answer.result()

    def record_until(self, view, words):
        """The node may still be reading the last view when the call comes, and so refuse it."""
        for _ in range(10):
            if words in (answer := self.record(view)).message:
                return answer
        raise AssertionError(answer.message)

    def _show(self, view):
        stamp = today(next(self._seconds))
        hand = BASE_FROM_TARGET @ view.inverse() @ HAND_FROM_CAMERA.inverse()
        edges = [edge_to_message(Edge(FRAMES.base, FRAMES.hand, hand), stamp)]
        target = edge_to_message(Edge(FRAMES.camera, FRAMES.target, view), stamp)
        if self._source == "tf":
            edges.append(target)
        elif self._source == "pose":
            pose = PoseStamped(header=target.header)
            pose.pose.orientation, position = target.transform.rotation, pose.pose.position
            position.x, position.y, position.z = view.translation.tolist()
            self._send["target_pose"](pose)
        else:
            size = {"header": header(FRAMES.camera, stamp), "width": 640, "height": 480}
            self._send["camera_info"](CameraInfo(**size, k=CAMERA.matrix.ravel().tolist()))
            image = Image(**size, encoding="mono8", step=640)
            corner = view @ MIDDLE.inverse()
            image.data.frombytes(render_board(CAMERA, BOARD, corner).tobytes())
            self._send["image"](image)
        self._send["/tf"](TFMessage(transforms=edges))


def test_recorded_samples_calibrate_the_arm(graph, slalom):
    arm = Arm(graph, "tf")
    for number, view in enumerate(VIEWS, 1):
        assert arm.record_until(view, f"recorded sample {number} ").success
    assert not arm.record_until(VIEWS[1], "where it was for sample 2").success

    status, printed = slalom("calibrate", "hand-eye", arm.file)
    assert (status, printed["samples"], printed["camera"]["parent"]) == (0, 5, "tool0")
    assert printed["camera"]["xyz"] == pytest.approx(HAND_FROM_CAMERA.translation, abs=1e-5)


@pytest.mark.parametrize("source", ["pose", "image"])
def test_the_target_may_come_from_a_topic_and_joins_an_earlier_file(graph, source):
    earlier = PosePairs.from_transforms([Transform.identity()], [VIEWS[1]])
    write_samples(graph.folder / "samples.csv", earlier, FRAMES)
    arm = Arm(graph, source)
    assert arm.record(VIEWS[0]).success
    expected = np.array([VIEWS[1].as_matrix(), VIEWS[0].as_matrix()])
    assert read_samples(arm.file).samples.camera_from_target == pytest.approx(expected, abs=0.003)


def test_a_call_with_no_poses_says_what_is_missing_and_writes_nothing(graph):
    health = graph.collect(DiagnosticArray, "/diagnostics")
    arm = Arm(graph, "tf", timeout=0.2)
    answer = arm.record(None)
    assert (answer.success, arm.file.exists()) == (False, False)
    assert "no transform from 'tool0' to 'arm_base'" in answer.message
    graph.wait_for(lambda: health and health[-1].status[0].message == answer.message)


def test_another_calibrations_file_is_refused(graph):
    earlier = PosePairs.from_transforms([Transform.identity()], [VIEWS[1]])
    write_samples(graph.folder / "other.csv", earlier, FRAMES)
    node = graph.run("slalom_calibration", "hand_eye_sampler", samples_file="other.csv")
    graph.wait_for(lambda: node.has_ended)
    assert (node.popen.returncode, "holds samples of other frames" in node.output) == (2, True)
