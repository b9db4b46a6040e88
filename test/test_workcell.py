"""The two-arm workcell: its URDF, its launch file, and the whole procedure from pictures."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from slalom_calibration import (
    Board,
    Camera,
    StereoCalibration,
    read_stereo_calibration,
    render_board,
    spread_board_poses,
    write_calibration,
)
from slalom_calibration.hand_eye import (
    FrameNames,
    PointPairs,
    Workcell,
    calibrate_hand_eye,
    read_hand_eye,
    update_urdf,
    write_hand_eye,
)
from slalom_calibration.imaging.images import write_png
from slalom_core import Edge, FrameTree, InputError, Transform, edge_from_message
from slalom_core.files import write_csv
from slalom_frames import check_urdf

URDF = Path(__file__).resolve().parent.parent / "urdf" / "workcell.urdf"
SIDES = ("left", "right")
NOMINAL = Workcell.from_urdf(URDF)

# The workcell as it was really built: centimetres and degrees from the drawing.
WORLD_FROM_CAMERA = NOMINAL.lookup("world", "camera_left_optical") @ Transform.from_xyz_rpy(
    [0.01, -0.015, 0.02], [0.03, -0.02, 0.015]
)
RIGHT_FROM_LEFT = Transform.from_xyz_rpy([-0.0612, 0.0006, -0.0004], [0.004, -0.01, 0.003])
BASE_FROM_CAMERA = {
    "left": Transform.from_xyz_rpy([-0.16, 0.01, 0], [0, 0.01, 0.05]).inverse() @ WORLD_FROM_CAMERA,
    "right": Transform.from_xyz_rpy([0.14, 0, 0.01], [0.01, 0, -0.1]).inverse() @ WORLD_FROM_CAMERA,
}
SPOTS = np.random.default_rng(0).uniform([-0.2, -0.15, 0], [0.2, 0.15, 0.15], (8, 3))
SPOTS_IN_CAMERA = WORLD_FROM_CAMERA.inverse().apply(SPOTS)
REACHED = {side: BASE_FROM_CAMERA[side].apply(SPOTS_IN_CAMERA) for side in SIDES}
COLUMNS = [f"{name}_{axis}" for name in ("camera", *SIDES) for axis in "xyz"]


@pytest.fixture
def results(tmp_path):
    """Each arm's exact hand_eye.yaml."""
    paths = {}
    for side in SIDES:
        frames = FrameNames(base=f"arm_{side}_base")
        result = calibrate_hand_eye(PointPairs(SPOTS_IN_CAMERA, REACHED[side]), frames=frames)
        paths[side] = write_hand_eye(tmp_path / f"{side} arm", result) / "hand_eye.yaml"
    return paths


def test_the_urdf_is_the_drawing():
    assert check_urdf(URDF) == []
    camera = NOMINAL.lookup("world", "camera_link")
    assert camera.translation == pytest.approx([0, -0.5, 0.6])
    assert camera.apply([camera.distance, 0, 0]) == pytest.approx([0, 0, 0], abs=1e-8)
    assert np.degrees(camera.as_rpy()) == pytest.approx([0, 50.2, 90], abs=0.01)
    for side, x, y in (("left", -0.15, 0.03), ("right", 0.15, -0.03)):
        assert NOMINAL.arm_from_world(side, [x, 0, 0]) == pytest.approx([0, 0, 0])
        optical = NOMINAL.lookup("camera_link", f"camera_{side}_optical")
        assert optical.apply([0.1, 0.2, 1]) == pytest.approx([1, y - 0.1, -0.2], abs=1e-8)
    # Straight ahead of the left lens is 30 mm to the left of the origin.
    ahead = [0, 0, camera.distance]
    assert NOMINAL.world_from_camera(ahead) == pytest.approx([-0.03, 0, 0], abs=1e-8)
    assert NOMINAL.arm_from_camera("right", ahead) == pytest.approx([-0.18, 0, 0], abs=1e-8)


def test_the_built_in_layout_is_the_urdfs():
    for edge in NOMINAL.edges:
        built_in = Workcell.nominal().lookup(edge.parent, edge.child).as_matrix()
        assert built_in == pytest.approx(edge.parent_from_child.as_matrix(), abs=1e-8)


def test_a_result_moves_its_own_arm_and_nothing_else(results, tmp_path):
    result = read_hand_eye(results["left"])
    copy = tmp_path / "workcell.urdf"
    copy.write_bytes(URDF.read_bytes())
    named = Edge(result.parent, "camera_left_optical", result.parent_from_child)
    update_urdf(copy, "arm_left_base_joint", named)
    for workcell in (NOMINAL.calibrated(left=result), Workcell.from_urdf(copy)):
        in_arm = workcell.arm_from_camera("left", SPOTS_IN_CAMERA)
        assert in_arm == pytest.approx(REACHED["left"], abs=1e-5)
        for before, after in zip(NOMINAL.edges, workcell.edges, strict=True):
            assert (before.parent, before.child) == (after.parent, after.child)
            moved = (before.parent_from_child.inverse() @ after.parent_from_child).distance > 1e-9
            assert moved == (before.child == "arm_left_base")
    with pytest.raises(InputError, match="right arm was measured from 'arm_left_base'"):
        NOMINAL.calibrated(right=result)


def test_validate_gives_each_arms_error_and_their_disagreement(slalom, results):
    # The arms miss by 3 mm each, in opposite directions.
    off = {side: BASE_FROM_CAMERA[side].rotation[:, 0] * 0.003 for side in SIDES}
    left, right = REACHED["left"] + off["left"], REACHED["right"] - off["right"]
    rows = np.hstack([SPOTS_IN_CAMERA, left, right]).tolist()
    rows[0][6:] = ["", "", ""]
    write_csv("fresh.csv", COLUMNS, rows)
    command = ("calibrate", "validate", "fresh.csv", "--left", results["left"])

    status, printed = slalom(*command, "--right", results["right"])
    figures = [*printed["arms"].values(), printed["disagreement"]]
    assert [each["points"] for each in figures] == [8, 7, 7]
    assert [each["rms_mm"] for each in figures] == pytest.approx([3, 3, 6])
    assert (status, [problem[:17] for problem in printed["problems"]]) == (1, ["the arms disagree"])
    assert slalom(*command)[0] == 0
    status, printed = slalom(*command, "--right", results["left"])
    assert (status, "was given as --right" in printed["error"]) == (2, True)


def test_a_pixel_reaches_each_arm_within_5_mm_from_pictures_alone(slalom):
    board, options = Board(9, 6, 0.03), ("--board", "9x6", "--square", "30mm")
    left = Camera.from_focal((960, 720), (820, 818), (484, 355), distortion=[-0.12, 0.05, 0, 0, 0])
    right = Camera.from_focal((960, 720), 826, (474, 363), distortion=[-0.11, 0.04, 0, 0, 0])
    views = spread_board_poses(left, board, 12, others=[(right, RIGHT_FROM_LEFT)])
    for number, view in enumerate(views):
        write_png(f"left/{number}.png", render_board(left, board, view))
        write_png(f"right/{number}.png", render_board(right, board, RIGHT_FROM_LEFT @ view))
    assert slalom("calibrate", "stereo", "left", "right", *options, "--out", "stereo")[0] == 0

    random = np.random.default_rng(1)
    hand_from_board = Transform.from_xyz_rpy([-0.1, 0.03, 0.05], [0.1, 3.0, 0.2])
    for side in SIDES:
        rows = []
        for number, spot in enumerate(SPOTS_IN_CAMERA * 0.8):
            tilt = Rotation.from_rotvec(random.uniform(-0.45, 0.45, 3)).as_matrix()
            view = Transform(tilt, spot - tilt @ board.points.mean(0))
            write_png(f"{side}_arm/{number}.png", render_board(left, board, view))
            slack = Transform.from_xyz_rpy(random.normal(0, 3e-4, 3), random.normal(0, 5e-4, 3))
            hand = BASE_FROM_CAMERA[side] @ view @ hand_from_board.inverse() @ slack
            rows.append([f"{number}.png", *hand.translation.tolist(), *hand.as_xyzw().tolist()])
        header = ["image", *(f"hand_{c}" for c in ("x", "y", "z", "qx", "qy", "qz", "qw"))]
        write_csv(f"{side}_arm/poses.csv", header, rows)
        files = (
            f"{side}_arm/poses.csv",
            "--camera-info",
            "stereo/left.yaml",
            "--out",
            f"{side}_arm",
        )
        assert slalom("calibrate", "hand-eye", *files, *options)[0] == 0

    stereo = read_stereo_calibration("stereo/stereo_calib.yaml")
    arms = [f"{side}_arm/hand_eye.yaml" for side in SIDES]
    workcell = NOMINAL.calibrated(stereo, *map(read_hand_eye, arms))
    pixels = left.project(SPOTS_IN_CAMERA), right.project(RIGHT_FROM_LEFT.apply(SPOTS_IN_CAMERA))
    seen = stereo.triangulate(*pixels).xyz
    for side in SIDES:
        misses = [
            np.linalg.norm(cell.arm_from_camera(side, seen) - REACHED[side], axis=1)
            for cell in (workcell, NOMINAL)
        ]
        assert misses[0].max() < 0.005 < misses[1].min()
    baseline = workcell.lookup("camera_left_optical", "camera_right_optical").distance
    assert baseline == pytest.approx(RIGHT_FROM_LEFT.distance, abs=2e-4)

    write_csv("fresh.csv", COLUMNS, np.hstack([seen, *REACHED.values()]).tolist())
    assert (
        slalom("calibrate", "validate", "fresh.csv", "--left", arms[0], "--right", arms[1])[0] == 0
    )


def test_launch_publishes_each_edge_once_with_the_results_in_place(graph, results, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray
    from std_msgs.msg import String
    from tf2_msgs.msg import TFMessage

    camera = Camera.from_focal((640, 480), 500)
    write_calibration(
        tmp_path, StereoCalibration.from_cameras(camera, camera, RIGHT_FROM_LEFT, "head")
    )
    static = graph.collect(TFMessage, "/tf_static", latched=True)
    description = graph.collect(String, "/workcell_description", latched=True)
    health = graph.collect(DiagnosticArray, "/diagnostics")
    graph.launch(
        "workcell.launch.xml", stereo=tmp_path / "stereo_calib.yaml", left_arm=results["left"]
    )
    graph.wait_for(lambda: static and description and health)

    edges = [edge_from_message(each) for message in static for each in message.transforms]
    assert sorted((e.parent, e.child) for e in edges) == sorted(
        (e.parent, e.child) for e in NOMINAL.edges
    )
    assert graph.node.count_publishers("/tf_static") == 1
    tree = FrameTree(edges)
    for target, source, expected in (
        ("arm_left_base", "camera_left_optical", BASE_FROM_CAMERA["left"]),
        ("camera_right_optical", "camera_left_optical", RIGHT_FROM_LEFT),
        ("arm_right_base", "camera_link", NOMINAL.lookup("arm_right_base", "camera_link")),
    ):
        assert tree.lookup(target, source).as_matrix() == pytest.approx(
            expected.as_matrix(), abs=1e-6
        )
    assert 'name="arm_left_base"' in description[0].data
    assert health[-1].status[0].message == "not calibrated, so nominal: the right arm"
