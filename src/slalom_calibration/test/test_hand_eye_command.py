"""`slalom calibrate hand-eye`: its files in and out."""

import json

import numpy as np
import pytest
import yaml
from known_arm import CARRIED, FIXED, gap, hand_that_shows, point_pairs, pose_pairs
from pose_writers import WRITERS

from slalom_calibration import (
    Board,
    Camera,
    read_camera_info,
    render_board,
    spread_board_poses,
    write_camera_info,
)
from slalom_calibration.hand_eye import FrameNames, read_hand_eye, read_samples, write_samples
from slalom_calibration.hand_eye.cli import HAND_EYE
from slalom_calibration.imaging.images import write_png
from slalom_core import BODY_FROM_OPTICAL, InputError, Transform
from slalom_core.files import write_csv
from slalom_frames import read_urdf

POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
OUT = "out/hand_eye"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if "open_report" not in request.fixturenames:  # its plots take most of a run's time
        monkeypatch.setattr("slalom_calibration.hand_eye.cli.write_report", lambda *_: None)

    def hand_eye(*arguments):
        status = HAND_EYE.main("hand-eye", "", [*map(str, arguments), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return hand_eye


@pytest.fixture
def samples(tmp_path):
    poses = pose_pairs(count=10)
    poses.camera_from_target[4] = poses.camera_from_target[4] @ np.diag([-1, -1, 1, 1])
    write_samples(tmp_path / "samples.csv", poses, FrameNames(hand="tool0"))
    return tmp_path / "samples.csv"


def test_json_yaml_and_npy_agree(run, samples, tmp_path):
    status, printed = run(samples, "--camera-frame", "wrist_optical")
    camera = read_hand_eye(tmp_path / OUT / "hand_eye.yaml")
    assert (status, camera.parent, camera.child) == (0, "tool0", "wrist_optical")
    assert gap(camera, CARRIED)[0] < 3
    assert printed["camera"]["xyz"] == camera.as_dict()["xyz"]
    assert printed["target"]["xyz"] == pytest.approx(FIXED.translation, abs=0.003)
    matrix = np.load(tmp_path / OUT / "hand_eye.npy", allow_pickle=False)
    assert matrix == pytest.approx(camera.parent_from_child.as_matrix())
    (rejected,) = printed["rejected"]
    assert (rejected["index"], rejected["sample"], rejected["parts"]) == (
        4,
        "line 6",
        ["orientation"],
    )


def test_the_report_opens_and_names_the_bad_sample(run, samples, tmp_path, open_report):
    run(samples)
    page = open_report(tmp_path / OUT / "report.html")
    assert page.execute_script("return document.images.length") == 3
    assert "line 6" in page.execute_script("return document.body.innerText")


def test_a_failed_result_is_printed_but_never_replaces_a_good_one(run, samples, tmp_path):
    run(samples)
    good = (tmp_path / OUT / "hand_eye.yaml").read_bytes()
    status, printed = run(samples, "--max-error", "0.5mm")
    assert (status, printed["passed"], len(printed["camera"]["xyzw"])) == (1, False, 4)
    assert (tmp_path / OUT / "hand_eye.yaml").read_bytes() == good
    with pytest.raises(InputError, match="failed its check"):
        read_hand_eye(tmp_path / OUT / "failed" / "hand_eye.yaml")


def test_only_a_result_that_passes_reaches_the_urdf(run, samples, tmp_path):
    urdf = tmp_path / "arm.urdf"
    text = """<robot name="arm"><link name="tool0"/><link name="camera_link"/>
      <joint name="mount" type="fixed"><parent link="tool0"/><child link="camera_link"/></joint>
    </robot>"""
    urdf.write_text(text)
    options = ("--update-urdf", urdf, "--joint", "mount")
    assert run(samples, *options, "--max-error", "0.5mm")[0] == 1
    assert urdf.read_text() == text
    driver = {
        "parent": "camera",
        "child": "color_optical",
        "xyz": [0, 0.02, 0],
        "xyzw": [-1, 1, -1, 1],
    }
    (tmp_path / "frames.json").write_text(json.dumps({"transforms": [driver]}))
    assert run(samples, *options, "--driver-frames", "frames.json")[0] == 0
    body = CARRIED @ BODY_FROM_OPTICAL.inverse() @ Transform.from_xyz([0, -0.02, 0])
    assert (gap(read_urdf(urdf).joints["mount"], body) < [3, 0.5]).all()


def test_columns_may_be_in_any_order_and_name_their_unit(run):
    points = point_pairs()
    header = ["Arm Z (mm)", "arm_y_mm", "arm_x_mm", "camera_x", "camera_y", "camera_z"]
    write_csv(
        "points.csv", header, np.hstack([points.in_base[:, ::-1] * 1000, points.in_camera]).tolist()
    )
    status, printed = run("points.csv")
    assert (status, "target" in printed) == (0, False)
    assert printed["camera"]["xyz"] == pytest.approx(FIXED.translation, abs=0.005)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hand_qw", "hand_w", "no column named hand_qw"),
        ("hand_x", "x", "no known kind"),
        ("target,1\n", "target,2\n", "format newer"),
        ("tool0", "flange", "mixes samples"),
        ("hand_z,hand_qx", "hand_qx,hand_z", "quaternion has a length"),
    ],
)
def test_an_unusable_file_is_named_with_the_cause(run, samples, old, new, message):
    samples.write_text(samples.read_text().replace(old, new, 1))
    status, printed = run(samples)
    assert status == 2
    assert message in printed["error"]
    assert samples.name in printed["error"]


def test_cut_or_garbled_files_never_crash_the_readers(run, samples, tmp_path):
    run(samples)
    random, refused = np.random.default_rng(0), 0
    for path, read in ((samples, read_samples), (tmp_path / OUT / "hand_eye.yaml", read_hand_eye)):
        whole = path.read_text()
        for _ in range(100):
            place = random.integers(len(whole))
            stray = random.choice([",", "\n", "e99", "nan", "[", ": ", "-", '"'])
            path.write_text(whole[:place] + stray + whole[place + random.choice([0, 3, 9999]) :])
            try:
                read(path)
            except InputError as error:
                refused += path.name in str(error)
    assert refused > 100


def test_two_pose_files_give_the_camera_and_say_how_they_were_read(run, tmp_path, open_report):
    poses = pose_pairs(count=10)
    (tmp_path / "hand.txt").write_text(WRITERS["kuka bare"](poses.base_from_hand))
    (tmp_path / "target.txt").write_text(WRITERS["tum"](poses.camera_from_target))
    files = ("--hand", "hand.txt", "--target", "target.txt")
    status, printed = run(*files)
    assert status == 0
    assert printed["camera"]["xyz"] == pytest.approx(CARRIED.translation, abs=0.002)
    stated = {"rotation": "moving-zyx-deg", "unit": "mm", "order": "position-first"}
    assert printed["reading"]["hand"] == stated
    text = open_report(tmp_path / OUT / "report.html").execute_script(
        "return document.body.innerText"
    )
    assert "--hand-rotation moving-zyx-deg --hand-unit mm" in text
    assert f"next best reading has {printed['reading']['lead']:.1f} times" in text

    for mistake, complaint in (
        (("--mode", "eye-to-hand"), "wrong mode"),
        (("--hand-rotation", "abb"), "cannot be read with --hand-rotation wxyz"),
        (("--hand-rotation", "kukka"), "did you mean 'kuka'"),
        (("--images", "."), "one of --target and --images"),
    ):
        status, printed = run(*files, *mistake)
        assert status == 2
        assert complaint in printed["error"]


def test_a_newer_result_is_refused(run, samples, tmp_path):
    run(samples)
    path = tmp_path / OUT / "hand_eye.yaml"
    path.write_text(yaml.safe_dump({**yaml.safe_load(path.read_text()), "format_version": 2}))
    with pytest.raises(InputError, match="update Slalom"):
        read_hand_eye(path)


@pytest.mark.parametrize(
    ("board", "options"),
    [
        (Board.charuco(7, 5, 0.03, 0.022), "--board 7x5 --square 30mm --marker 22mm"),
        (Board(7, 5, 0.03), "--board 7x5 --square 30mm"),  # the same after half a turn
    ],
)
def test_images_and_hand_poses_give_the_camera(run, tmp_path, board, options):
    camera = Camera.from_focal((800, 600), 700, distortion=[-0.1, 0.03, 0, 0, 0])
    write_camera_info("camera.yaml", camera)
    half_turn = Transform.from_xyz_rpy(2 * board.points.mean(0), [0, 0, np.pi])
    rows = []
    for number, view in enumerate(spread_board_poses(camera, board, 8)):
        view = view @ half_turn if number in (2, 3, 6) else view
        write_png(f"{number}.png", render_board(camera, board, view))
        hand = hand_that_shows(view, "eye-in-hand")
        rows.append([f"{number}.png", *hand.translation.tolist(), *hand.as_xyzw().tolist()])
    write_png("5.png", np.zeros((600, 800), np.uint8))
    write_csv("poses.csv", ["image", *(f"hand_{column}" for column in POSE)], rows)

    status, printed = run("poses.csv", *options.split())
    assert (status, printed["rejected"], list(printed["skipped"])) == (0, [], ["5.png"])
    assert (gap(read_hand_eye(tmp_path / OUT / "hand_eye.yaml"), CARRIED) < [1, 0.2]).all()
    assert len(read_samples(tmp_path / OUT / "image_poses.csv").samples) == 7

    write_camera_info("small.yaml", Camera.from_focal((400, 300), 350))
    status, printed = run("poses.csv", *options.split(), "--camera-info", "small.yaml")
    assert status == 2
    assert "calibrated at 400x300" in printed["error"]


def test_a_folder_of_images_gives_the_camera_too_and_exposes_a_wrong_camera_file(run, tmp_path):
    camera = Camera.from_focal((640, 480), 560, distortion=[-0.15, 0.03, 0, 0, 0])
    board, options = Board(7, 6, 0.03), "--board 7x6 --square 30mm --hand hand.txt --images ."
    views = spread_board_poses(camera, board, 8)
    for number, view in enumerate(views, 7):  # so that 9 must come before 10
        write_png(f"shot{number}.png", render_board(camera, board, view))
    hands = np.array([hand_that_shows(view, "eye-to-hand").as_matrix() for view in views])
    (tmp_path / "hand.txt").write_text(WRITERS["ur"](hands))

    status, printed = run(*options.split())
    assert (status, printed["mode"], printed["image_camera"]["used"]) == (0, "eye-to-hand", True)
    assert (gap(read_hand_eye(tmp_path / OUT / "hand_eye.yaml"), FIXED) < [1, 0.1]).all()
    assert read_camera_info(printed["image_camera"]["file"]).focal == pytest.approx(560, abs=1)

    status, printed = run(*options.split(), "--max-error", "0.01mm")
    assert status == 1
    assert "focal length uncertain" in printed["problems"][-1]

    write_camera_info("ideal.yaml", Camera.from_focal((640, 480), 560))
    status, printed = run(*options.split(), "--camera-info", "ideal.yaml", "--max-error", "2mm")
    assert (status, printed["image_camera"]["used"]) == (1, False)
    assert printed["image_camera"]["held_out_mm"] < 1
