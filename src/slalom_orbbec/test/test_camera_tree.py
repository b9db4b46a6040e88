"""The tree's names and geometry, from extrinsics that owners and the vendor published."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from slalom_core import InputError, Transform
from slalom_orbbec import STREAMS, Camera, Reading, TreeParameters, build_tree

IDENTITY = np.eye(3).ravel().tolist()
GEMINI_COLOR = Reading(
    [0.999995, 0.00177309, -0.00269853, -0.00176806, 0.999997, 0.00186701,
     0.00270184, -0.00186223, 0.999995],
    [-23.6961, -0.0629519, 0.303361],
)  # fmt: skip
FEMTO_COLOR = Reading(
    [0.993813, 0.000713588, -0.00148801, -0.00054392, 0.993814, 0.111057,
     0.00155805, -0.111056, 0.993813],
    [-32.5317, -1.03079, 1.90774],
)  # fmt: skip
GEMINI_IMU = Reading(IDENTITY, [-7.866, -1.068, 14.248])
FEMTO_IMU_TURN = [0, 0.104528, -0.994522, -1, 0, 0, 0, 0.994522, 0.104528]
LOGGED_FEMTO_IMU = Reading(FEMTO_IMU_TURN, [54.0122, -37.8292, -4.3784])  # in front of the lens
FEMTO_IMU = Reading(FEMTO_IMU_TURN, [-54.0122, 37.8292, 4.3784])  # made up: as far behind it
SAME = Reading(IDENTITY, [0, 0, 0])
RIGHT = Reading(IDENTITY, [-95, 0, 0])
GEMINI = Camera(
    "Gemini 336L",
    "G1",
    0x0807,
    dict(color=GEMINI_COLOR, left_ir=SAME, right_ir=RIGHT, accel=GEMINI_IMU, gyro=GEMINI_IMU),  # noqa: C408
)
FEMTO = Camera(
    "Femto Bolt",
    "F1",
    0x066B,
    {"color": FEMTO_COLOR, "ir": SAME, "accel": FEMTO_IMU, "gyro": FEMTO_IMU},
)


def parents(camera, **parameters):
    return {edge.child: edge.parent for edge in build_tree(camera, TreeParameters(**parameters))}


def poses(camera, **parameters):
    """Each frame's pose in the root."""
    edges = build_tree(camera, TreeParameters(**parameters))
    found = {edges[0].parent: Transform.identity()}
    for edge in edges:
        found[edge.child] = found[edge.parent] @ edge.parent_from_child
    return found


def with_reading(camera, **readings):
    return replace(camera, readings={**camera.readings, **readings})


def test_orbbec_names_hang_on_the_base_stream():
    expected = {f"cam_{s}_frame": "cam_depth_frame" for s in FEMTO.readings}
    expected |= {f"cam_{s}_optical_frame": f"cam_{s}_frame" for s in ["depth", *FEMTO.readings]}
    assert parents(FEMTO, camera_name="cam") == {"cam_depth_frame": "cam_link", **expected}


@pytest.mark.parametrize(
    ("camera", "disabled", "base"),
    [
        (FEMTO, ["depth"], "ir"),
        (GEMINI, ["depth"], "left_ir"),
        (GEMINI, ["depth", "left_ir"], "right_ir"),
        (GEMINI, ["depth", "left_ir", "right_ir"], "color"),
    ],
)
def test_the_base_is_the_first_enabled_stream(camera, disabled, base):
    tree = parents(camera, **{f"enable_{stream}": False for stream in disabled})
    assert tree[f"camera_{base}_frame"] == "camera_link"
    assert tree["camera_gyro_frame"] == f"camera_{base}_frame"
    assert not any(f"camera_{stream}_frame" in tree for stream in disabled)


def test_isaac_names_extend_their_parents():
    expected = {f"cam_{s}": "cam" for s in ("depth", "ir", "color", "imu")}
    expected |= {f"cam_{s}_optical": f"cam_{s}" for s in ("depth", "ir", "color")}
    assert parents(FEMTO, camera_name="cam", naming="isaac") == expected


def test_a_geminis_depth_optical_frame_is_the_plain_optical_rotation():
    pose = poses(GEMINI)["camera_depth_optical_frame"]
    np.testing.assert_allclose(pose.as_xyzw(), [-0.5, 0.5, -0.5, 0.5], atol=1e-15)
    assert not pose.translation.any()


def test_a_geminis_sensors_are_where_its_datasheet_has_them():
    found = poses(GEMINI)
    for stream, mm in [("color", [0, -23.75, 0]), ("right_ir", [0, -95, 0]),
                       ("accel", [-14.25, -7.87, -1.07])]:  # fmt: skip
        np.testing.assert_allclose(found[f"camera_{stream}_frame"].translation * 1000, mm, atol=0.5)


@pytest.mark.parametrize("product_id", [0x066B, 0x0669])
def test_a_femtos_link_is_level_with_its_colour_camera(product_id):
    found = poses(replace(FEMTO, product_id=product_id))
    assert found["camera_color_frame"].angle < 1e-9
    assert found["camera_depth_frame"].distance == 0
    assert np.degrees(found["camera_depth_frame"].as_rpy()[1]) == pytest.approx(6.3, abs=0.2)


def test_a_femtos_imu_is_turned_as_orbbecs_driver_logs_it():
    [edge] = [edge for edge in build_tree(FEMTO) if edge.child == "camera_gyro_frame"]
    logged = [0.525483, 0.473147, -0.473147, 0.525483]
    np.testing.assert_allclose(edge.parent_from_child.as_xyzw(), logged, atol=1e-5)


@pytest.mark.parametrize("naming", ["orbbec", "isaac"])
@pytest.mark.parametrize("camera", [GEMINI, FEMTO])
def test_no_frame_moves_when_streams_are_disabled(camera, naming):
    whole = poses(camera, naming=naming)
    streams = ["depth", *camera.readings]
    for count in range(1, len(streams)):
        for disabled in itertools.combinations(streams, count):
            some = poses(camera, naming=naming, **{f"enable_{s}": False for s in disabled})
            for frame, pose in some.items():
                np.testing.assert_allclose(pose.as_matrix(), whole[frame].as_matrix(), atol=1e-12)


def test_isaac_frames_have_body_axes_and_the_same_places():
    isaac = poses(FEMTO, naming="isaac", gyro_optical_frame_id="samples")
    orbbec = poses(FEMTO)
    assert np.degrees(isaac["camera_imu"].angle) < 0.5
    for ours, theirs in [("camera_color_optical", "color"), ("samples", "gyro")]:
        expected = orbbec[f"camera_{theirs}_optical_frame"].as_matrix()
        np.testing.assert_allclose(isaac[ours].as_matrix(), expected, atol=1e-12)
    assert isaac["camera_imu"].translation == pytest.approx(isaac["samples"].translation)


def test_synchronised_samples_get_an_identity_child_of_the_gyro():
    parameters = TreeParameters(enable_sync_output_accel_gyro=True, enable_gyro=False)
    edge = build_tree(GEMINI, parameters)[-1]
    assert edge.parent == "camera_gyro_optical_frame"
    assert edge.child == "camera_accel_gyro_optical_frame"
    np.testing.assert_array_equal(edge.parent_from_child.as_matrix(), np.eye(4))


def test_frames_can_be_renamed():
    tree = parents(GEMINI, link_frame_id="a", depth_frame_id="b", depth_optical_frame_id="c")
    assert (tree["c"], tree["b"], tree["camera_color_frame"]) == ("b", "a", "b")


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        ("timed out", "timed out"),
        (Reading([0] * 9, [0, 0, 0]), "all zeros"),
        (Reading(IDENTITY, [np.nan, 0, 0]), "NaN"),
        (Reading(np.diag([1, 1, 0.989]).ravel(), [-95, 0, 0]), "off a rotation"),
        (Reading(np.diag([1, 1, -1]).ravel(), [-95, 0, 0]), "mirror"),
        (Reading(IDENTITY, [-95000, 0, 0]), "outside the housing"),
        (SAME, "no baseline"),
    ],
)
def test_a_bad_reading_leaves_its_stream_out(reading, cause):
    camera = with_reading(GEMINI, right_ir=reading)
    assert cause in camera.warnings["right_ir"]
    missing = set(parents(GEMINI)) - set(parents(camera))
    assert missing == {"camera_right_ir_frame", "camera_right_ir_optical_frame"}


@pytest.mark.parametrize(
    ("camera", "stream", "reading", "cause"),
    [
        (FEMTO, "gyro", SAME, "never calibrated"),
        (FEMTO, "accel", Reading(FEMTO_IMU_TURN, [0, 0, 0]), "never calibrated"),
        (GEMINI, "color", SAME, "never calibrated"),
        (FEMTO, "gyro", LOGGED_FEMTO_IMU, "54 mm in front of"),
        (GEMINI, "gyro", Reading(IDENTITY, [0, 0, 45]), "45 mm behind"),
        (GEMINI, "color", Reading(IDENTITY, [-24, -25, 0]), "25 mm below"),
        (GEMINI, "color", Reading(IDENTITY, [-237, 0, 0]), "237 mm beside"),
        (replace(GEMINI, product_id=1), "color", Reading(IDENTITY, [-237, 0, 0]), "237 mm beside"),
        (GEMINI, "color", Reading(IDENTITY, [-23.69613] * 3), "bug of some versions"),
    ],
)
def test_a_sensor_where_none_can_be_is_left_out(camera, stream, reading, cause):
    faulty = with_reading(camera, **{stream: reading})
    assert list(faulty.warnings) == [stream]
    assert cause in faulty.warnings[stream]
    missing = set(parents(camera)) - set(parents(faulty))
    assert missing == {f"camera_{stream}_frame", f"camera_{stream}_optical_frame"}


def test_the_datasheets_gemini_335_fits_its_housing():
    imu, color = Reading(IDENTITY, [0.246, 0.065, 16.948]), Reading(IDENTITY, [-14, 0, -2.02])
    readings = {"color": color, "right_ir": Reading(IDENTITY, [-50, 0, 0]), "gyro": imu}
    assert Camera("Gemini 335", "G2", 0x0800, readings).warnings == {}


def test_a_matrix_within_the_tolerance_becomes_the_nearest_rotation():
    camera = with_reading(GEMINI, color=Reading(np.diag([1, 1, 0.991]).ravel(), [-24, 0, 0]))
    assert not camera.warnings
    np.testing.assert_allclose(camera.stream_from_depth["color"].rotation, np.eye(3), atol=1e-12)


def test_the_right_ir_camera_is_put_on_the_right():
    camera = with_reading(GEMINI, right_ir=Reading(IDENTITY, [95, 0, 0]))
    assert "corrected" in camera.warnings["right_ir"]
    for enable_depth in (True, False):
        pose = poses(camera, enable_depth=enable_depth)["camera_right_ir_frame"]
        assert pose.translation == pytest.approx([0, -0.095, 0])


@pytest.mark.parametrize(
    ("camera", "parameters", "message"),
    [
        (with_reading(FEMTO, color="timed out"), {}, "tilted"),
        (GEMINI, {f"enable_{stream}": False for stream in STREAMS}, "no stream"),
        (GEMINI, {"color_frame_id": "camera_link"}, "two frames are named 'camera_link'"),
        (GEMINI, {"camera_name": "front camera"}, "letters, digits and underscores"),
    ],
)
def test_refuses_a_tree_that_would_be_wrong(camera, parameters, message):
    with pytest.raises(InputError, match=message):
        parents(camera, **parameters)
