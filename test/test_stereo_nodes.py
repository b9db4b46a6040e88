"""The calibration publisher and the capture node, over DDS."""

import itertools

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from live import since_today, today
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from slalom_calibration import (
    Board,
    Camera,
    RectifiedCamera,
    StereoCalibration,
    pair_images,
    read_image,
    render_board,
    spread_board_poses,
    write_calibration,
)
from slalom_calibration.nodes.camera_info import camera_from_message
from slalom_calibration.nodes.images import image_from_message
from slalom_core import InputError, Transform, edge_from_message
from slalom_core.nodes import header

CAMERA = Camera.from_focal((320, 240), 300, distortion=[-0.1, 0.01, 0, 0, 0])
RIGHT_FROM_LEFT = Transform.from_xyz([-0.06, 0, 0])


def message_of(image, stamp=0.0, encoding="mono8", **changes):
    fields = {"height": image.shape[0], "width": image.shape[1], "step": image[0].nbytes, **changes}
    stamped = header("camera", today(stamp))
    return Image(header=stamped, encoding=encoding, data=image.tobytes(), **fields)


def mentions(diagnostics, text):
    return lambda: any(text in status.message for array in diagnostics for status in array.status)


def test_a_pairs_frames_and_camera_info_are_published(graph, tmp_path):
    pair = StereoCalibration.from_cameras(CAMERA, CAMERA, RIGHT_FROM_LEFT, "front")
    file = write_calibration(tmp_path / "my results", pair)[0]
    graph.launch(
        "stereo.launch.xml", calibration_file=file, root_frame="camera_link", namespace="car"
    )
    static = graph.collect(TFMessage, "/tf_static", latched=True)
    infos = [
        graph.collect(CameraInfo, f"/car/front/{side}/camera_info") for side in ("left", "right")
    ]
    graph.wait_for(lambda: static and all(infos))

    edges = {
        (e.parent, e.child): e.parent_from_child
        for e in map(edge_from_message, static[0].transforms)
    }
    assert len(edges) == 4
    for side, y, (info, *_) in zip(("left", "right"), (0.03, -0.03), infos, strict=True):
        optical = (
            edges["camera_link", f"front_{side}"] @ edges[f"front_{side}", info.header.frame_id]
        )
        assert info.header.frame_id == f"front_{side}_optical"
        assert optical.apply([0.1, 0.2, 1]) == pytest.approx([1, y - 0.1, -0.2])
        assert -info.p[3] / info.p[0] == pytest.approx(0.03 - y)
        assert camera_from_message(info).project([1, 1, 4]) == pytest.approx(
            CAMERA.project([1, 1, 4])
        )


def test_one_cameras_info_follows_its_images_and_troubles_are_told(graph, tmp_path):
    (file,) = write_calibration(tmp_path, RectifiedCamera.single(CAMERA), {"passed": False})
    graph.run(
        "slalom_calibration",
        "calibration_publisher",
        calibration_file=file,
        camera_name="eye",
        follow_images=True,
    )
    static = graph.collect(TFMessage, "/tf_static", latched=True)
    infos, diagnostics = (
        graph.collect(CameraInfo, "eye/camera_info"),
        graph.collect(DiagnosticArray, "/diagnostics"),
    )
    images = graph.publisher(Image, "eye/image_raw")
    small, right_size = (
        message_of(np.zeros(shape, np.uint8), shape[0]) for shape in ((4, 8), (240, 320))
    )
    graph.wait_for(mentions(diagnostics, "the image is 8x4"), lambda: images.publish(small))
    graph.wait_for(mentions(diagnostics, "failed its check"))
    graph.wait_for(lambda: infos and static, lambda: images.publish(right_size))
    assert {(info.header.frame_id, since_today(info.header.stamp)) for info in infos} == {
        ("eye_optical", 240)
    }
    assert [(t.header.frame_id, t.child_frame_id) for t in static[0].transforms] == [
        ("eye", "eye_optical")
    ]


def test_the_publisher_refuses_a_missing_file(graph):
    node = graph.run("slalom_calibration", "calibration_publisher", calibration_file="none.yaml")
    graph.wait_for(lambda: node.has_ended)
    assert node.popen.returncode == 2
    assert "none.yaml: cannot be read" in node.output


def test_still_new_and_synchronised_pairs_are_captured(graph, tmp_path):
    board, out = Board(7, 4, 0.04), tmp_path / "capture"
    views = [
        [
            render_board(CAMERA, board, offset @ pose)
            for offset in (Transform.identity(), RIGHT_FROM_LEFT)
        ]
        for pose in spread_board_poses(CAMERA, board, 2, others=[(CAMERA, RIGHT_FROM_LEFT)])
    ]
    graph.launch("stereo.launch.xml", capture="true", board="7x4", square="40mm", out=out)
    status = graph.collect(String, "stereo_capture/status", latched=True)
    diagnostics = graph.collect(DiagnosticArray, "/diagnostics")
    cameras = [graph.publisher(Image, f"{side}/image_raw") for side in ("left", "right")]
    clock = itertools.count()

    def show(view, lag=0.001, **changes):
        stamp = next(clock)
        for camera, image, delay in zip(cameras, view, (0, lag), strict=True):
            camera.publish(message_of(image, stamp + delay, **changes))

    graph.wait_for(
        mentions(diagnostics, "no left and right stamps"), lambda: show(views[1], lag=0.3)
    )
    graph.wait_for(mentions(diagnostics, "bytes are not a"), lambda: show(views[1], height=7))
    assert not out.exists()
    for count, view in enumerate(views, 1):
        graph.wait_for(
            lambda count=count: status and status[-1].data.startswith(f"{count} pairs saved"),
            lambda view=view: show(view),
        )
    pairs, unpaired = pair_images(out / "left", out / "right")
    assert np.array_equal([[read_image(file) for file in pair] for pair in pairs], views)
    assert unpaired == []


RED = 76  # as grey


@pytest.mark.parametrize(
    ("encoding", "tile", "changes", "grey"),
    [
        ("rgb8", np.uint8([[[255, 0, 0]]]), {}, RED),
        ("bgra8", np.uint8([[[0, 0, 255, 255]]]), {}, RED),
        ("bayer_rggb8", np.uint8([[255, 0], [0, 0]]), {}, RED),
        ("bayer_gbrg8", np.uint8([[0, 0], [255, 0]]), {}, RED),
        ("yuv422_yuy2", np.uint8([[[40, 128]]]), {}, 40),
        ("uyvy", np.uint8([[[128, 40]]]), {}, 40),
        ("mono8", np.uint8([[9]]), {"width": 5}, 9),
        ("mono16", np.array([[1020, 400]], ">u2"), {"is_bigendian": 1}, 100),
    ],
)
def test_image_encodings(encoding, tile, changes, grey):
    image = np.tile(tile, (8, 8, 1)[: tile.ndim])
    decoded = image_from_message(message_of(image, encoding=encoding, **changes))
    assert (decoded.shape, decoded[3, 3]) == (
        (len(image), changes.get("width", image.shape[1])),
        grey,
    )


def test_an_unknown_encoding_and_an_uncalibrated_camera_are_refused():
    with pytest.raises(InputError, match="'32FC1' is not read"):
        image_from_message(message_of(np.zeros((2, 2), np.float32), encoding="32FC1"))
    with pytest.raises(InputError, match="fx and fy above 0"):
        camera_from_message(CameraInfo(width=640, height=480))
