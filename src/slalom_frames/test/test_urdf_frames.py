import pytest
from urdf_text import OPTICAL, arm, part, robot, solid

from slalom_core import InputError
from slalom_frames import check_urdf

BASE = "base_link"
FOOTPRINT = part(BASE, "base_footprint")
CAMERA = part(BASE, "camera_link", "0.3 0 0.5")
TYRE = solid('<cylinder radius="0.1" length="0.05"/>', "1.5708 0 0")
MESH = solid('<mesh filename="part.stl"/>')


@pytest.fixture
def check(tmp_path):
    def run(*parts, rules="isaac", root=BASE, **options):
        (tmp_path / "r.urdf").write_text(robot(*parts, root=root))
        return {(f.rule, f.frame) for f in check_urdf(tmp_path / "r.urdf", rules, **options)}

    return run


@pytest.mark.parametrize(
    "parts",
    [
        [CAMERA, part("camera_link", "camera_optical", rpy=OPTICAL)],
        [part(BASE, "cam", rpy="3.14 0.5 2"), part("cam", "cam_optical", rpy="-1.57 0 -1.57")],
        [part(BASE, "rear_optical", rpy="-1.9 0.01 1.5708")],
        [part(BASE, "down_optical", rpy="3.1416 0 -1.5708")],
        [part(BASE, "a_optical", rpy=OPTICAL), part("a_optical", "b_optical", "0.1 0 0")],
        [part(BASE, "cam", rpy=OPTICAL), part("cam", "cam_optical")],
        [part(BASE, "cam", rpy="1.5708 0 1.5708"), part("cam", "cam_optical", rpy="0 0 3.1416")],
        [*arm(), part("tool0", "camera_optical_frame", rpy="0 0 0.7")],
        [part(BASE, "optical_flow_link"), part(BASE, "optical_post")],
    ],
)
def test_true_optical_frames_pass_however_they_are_hung(check, parts):
    assert check(*parts, rules="rep") == set()


@pytest.mark.parametrize("parent", [BASE, "camera_link", "wrist_camera", "head_tilt"])
@pytest.mark.parametrize(
    "rpy", ["0 0 0", "1.5708 0 1.5708", "0 1.5708 0", "1.5708 -1.5708 0", "0 0 -1.5708"]
)
def test_a_frame_named_optical_with_other_axes_fails(check, parent, rpy):
    head = part(BASE, "head_tilt", kind="revolute")
    parts = [
        CAMERA,
        head,
        *arm(),
        part("tool0", "wrist_camera"),
        part(parent, "x_optical", rpy=rpy),
    ]
    assert check(*parts, rules="rep") == {("optical-axes", "x_optical")}


@pytest.mark.parametrize("rpy", ["-1.5708 0 0", "-1.5708 0 1.5708", "3.1416 0 0"])
def test_an_optical_frame_looks_where_its_camera_does(check, rpy):
    found = check(CAMERA, part("camera_link", "camera_optical", rpy=rpy), rules="rep")
    assert found == {("optical-axes", "camera_optical")}


@pytest.mark.parametrize("name", ["front_camera", "lidar", "imu_link"])
@pytest.mark.parametrize(
    "rpy", ["0 0 -1.5708", "0 0 2.2", "0 0.6 1", "0 1.5708 0", "3.1416 0 0", "3.1416 -1 -1.5708"]
)
def test_a_sensor_may_be_yawed_pitched_or_upside_down(check, name, rpy):
    assert check(FOOTPRINT, part(BASE, name, rpy=rpy)) == set()


@pytest.mark.parametrize(
    ("name", "rpy"),
    [("lidar", OPTICAL), ("frontCam", OPTICAL), ("d435i", "-1.9 0 1.5708"), ("zed2", "-1.57 0 0")],
)
def test_a_sensor_with_optical_axes_fails(check, name, rpy):
    assert check(FOOTPRINT, part(BASE, name, rpy=rpy)) == {("isaac-sensor-axes", name)}


@pytest.mark.parametrize(
    "parts",
    [
        [CAMERA, part("camera_link", "camera_left_mount", rpy=OPTICAL)],
        [CAMERA, part("camera_link", "camera_bracket"), part("camera_bracket", "imu_link")],
        [CAMERA, part("camera_link", "camera_2_link"), part("camera_link", "chassis_imu")],
        [CAMERA, part(BASE, "camera_left_link"), part("camera_link", "camera_usb_plug_link")],
        [part(BASE, "lidar"), part("lidar", "front_camera"), part("front_camera", "left_camera")],
        [part(BASE, "front_cam"), part("front_cam", "front_left_cam"), part("front_cam", "lidar")],
        [part(BASE, "velodyne_base_link", rpy="0 0 1"), part("velodyne_base_link", "velodyne")],
        [part(BASE, "sensor_kit"), part("sensor_kit", "left_camera"), part("sensor_kit", "imu")],
        [part(BASE, "cad", rpy=OPTICAL, body=MESH), part("cad", "cam", rpy="1.5708 -1.5708 0")],
        [part(BASE, "vertical_lidar", rpy="-1.5708 0 0"), part(BASE, "camshaft", kind="revolute")],
        [part(BASE, "sensor_link"), part(BASE, "imu"), part(BASE, "hawk_rotor", kind="revolute")],
        [part(BASE, "camera_mast", rpy=OPTICAL), part(BASE, "tower_sensor_plate", kind="revolute")],
        [*arm(), part("tool0", "ft_sensor"), part("tool0", "tcp", rpy=OPTICAL)],
        [part(BASE, "shin", kind="revolute"), part("shin", "foot_contact_sensor")],
    ],
)
def test_mounts_peers_and_limbs_are_no_driver_frames(check, parts):
    assert check(FOOTPRINT, *parts) == set()


@pytest.mark.parametrize(
    ("main", "parent", "child", "rpy", "rule"),
    [
        ("os_sensor", "os_sensor", "os_imu", "0 0 0", "isaac-sub-sensor"),
        ("stereo_camera", "stereo_camera", "stereo_camera_left", "0 0 0", "isaac-sub-sensor"),
        ("stereo_camera", BASE, "stereo_camera_left", "0 0 0", "isaac-sub-sensor"),
        ("zed_camera_link", "zed_camera_link", "zed_imu_link", "0 0 0", "isaac-sub-sensor"),
        ("head_camera", "head_camera", "head_camera_rgb", "0 0 0", "isaac-sub-sensor"),
        ("mast_camera", "mast_camera", "mast_camera_rgb", "0 0 0", "isaac-sub-sensor"),
        ("kinect", "kinect", "depth_frame", "0 0 0", "isaac-sub-sensor"),
        ("camera", "camera", "cameraOptical", OPTICAL, "isaac-optical-frame"),
        ("camera", "camera", "image_plane", OPTICAL, "isaac-optical-frame"),
        ("camera", BASE, "view", OPTICAL, "isaac-optical-frame"),
    ],
)
def test_frames_that_a_driver_owns_fail(check, main, parent, child, rpy, rule):
    assert check(FOOTPRINT, part(BASE, main), part(parent, child, rpy=rpy)) == {(rule, child)}


def test_a_sensor_behind_a_moving_joint_fails(check):
    turret = part(BASE, "camera_pan", kind="revolute")
    gazebo = '<gazebo reference="eye"><sensor type="gpu_lidar"/></gazebo>'
    found = check(FOOTPRINT, turret, part("camera_pan", "cam"), part("camera_pan", "eye"), gazebo)
    assert found == {("isaac-sensor-fixed", "cam"), ("isaac-sensor-fixed", "eye")}


@pytest.mark.parametrize("prefix", ["r1/", "fleet/r1/", "r1_"])
def test_the_base_may_have_the_robots_prefix(check, prefix):
    assert check(part(prefix + BASE, prefix + "base_footprint"), root=prefix + BASE) == set()


@pytest.mark.parametrize("root", ["camera_base_link", "arm_base_link", "chassis"])
def test_another_root_fails(check, root):
    assert check(part(root, "camera_link"), root=root) == {("isaac-root", root)}


@pytest.mark.parametrize(
    ("name", "height", "body", "rule"),
    [
        ("left_wheel", 0.1, TYRE, None),
        ("left_wheel", 0.09, TYRE, None),
        ("left_wheel", 0.05, TYRE, "isaac-ground"),
        ("left_wheel", 0.2, TYRE, "isaac-ground"),
        ("fl", 0.05, TYRE, "isaac-ground"),
        ("left_wheel", 0.1, MESH, "isaac-ground-not-judged"),
        ("left_wheel", -0.03, MESH, "isaac-ground"),
        ("rotor", 0.3, solid('<cylinder radius="0.1" length="0.01"/>'), "isaac-ground-not-judged"),
    ],
)
def test_the_ground_is_judged_from_wheels(check, name, height, body, rule):
    found = check(part(BASE, name, f"0 0.2 {height}", kind="continuous", body=body))
    assert found == ({(rule, BASE)} if rule else set())


def test_a_wheels_motor_is_not_on_the_ground(check):
    motor = part(BASE, "wheel_motor", "0 0.1 0.3", body=TYRE)
    wheel = part("wheel_motor", "wheel", kind="continuous", body=MESH)
    assert check(motor, wheel) == {("isaac-ground-not-judged", BASE)}


def wheels(*places):
    return [part(BASE, f"wheel_{n}", xyz, kind="continuous") for n, xyz in enumerate(places)]


@pytest.mark.parametrize(
    ("parts", "is_level"),
    [
        ([part(BASE, "base_footprint", rpy="1.5708 0 0")], False),
        ([part(BASE, "base_footprint", rpy="0 0.2 0")], False),
        ([part(BASE, "base_footprint", rpy="3.1416 0 0")], False),
        ([part(BASE, "base_footprint", rpy="0 0.02 1.5")], True),
        (wheels("0 0.1 0.3", "0 0.1 -0.3"), False),  # y is up, as in many CAD programs
        (wheels("0.3 0 0", "-0.3 0 0", "0.3 0 1", "-0.3 0 1"), False),
        (wheels("0 0.7 0.8", "0 -0.7 0.8", "1.5 0.6 0.4", "1.5 -0.6 0.4"), True),  # a tractor
    ],
)
def test_the_base_must_be_level_with_the_ground(check, parts, is_level):
    assert (("isaac-level", BASE) not in check(*parts)) == is_level
    assert check(*parts, rules="rep") == set()


def test_millimetres_are_one_warning_and_a_place_in_the_world_is_none(check):
    parts = part(BASE, "lidar", "900 0 1000"), part(BASE, "imu", "0 0 -35")
    assert check(*parts, rules="rep") == {("length-units", "lidar")}
    truck = part("world", BASE, "250 -40 0"), part(BASE, "lidar", "7.5 0 3.9")
    assert check(*truck, rules="rep", root="world") == set()


@pytest.mark.parametrize("name", ["mast_mount_camera_rgb", "mount_cam", "wrist_eye", "cam_holder"])
def test_an_optical_frame_that_was_not_turned_fails_whatever_its_camera_is_called(check, name):
    def found(camera_rpy, optical_rpy):
        camera = part("tool0", f"{name}_link", rpy=camera_rpy)
        optical = part(f"{name}_link", f"{name}_optical_frame", rpy=optical_rpy)
        return check(*arm(), camera, optical, rules="rep")

    assert found("0 0 0", "0 0 0") == {("optical-axes", f"{name}_optical_frame")}
    assert found("0 0 0", OPTICAL) == found(OPTICAL, "0 0 0") == set()


def test_the_ground_is_judged_from_the_footprint(check):
    assert check(part(BASE, "base_footprint", "0 0 -0.1")) == {("isaac-ground", BASE)}


@pytest.mark.parametrize(
    "text",
    [
        "cam\r\n# spare\r\nlidar\r\n",
        "cam, lidar",
        '["cam", "lidar"]',
        "sensors:\n- cam\n- lidar",
        "name: car\nsensors:\n  cam:\n  lidar:\n    rate: 10\n  drivetrain:",
        "cam: {rate: 30}\nroof: {frame_id: lidar}",
        "sensors:\n- {name: cam, rate: 30}\n- lidar: {rate: 10}",
    ],
)
def test_listed_sensors_must_have_exactly_that_name(check, tmp_path, text):
    (tmp_path / "sensors").write_text(text)
    parts = FOOTPRINT, part(BASE, "cam"), part(BASE, "Lidar")
    assert check(*parts, sensors=tmp_path / "sensors") == {("sensor-missing", "lidar")}


@pytest.mark.parametrize("text", ["name: car\nwheels: 4", "sensors:", "sensors: [[cam]]"])
def test_a_file_that_names_no_sensors_is_refused(check, tmp_path, text):
    (tmp_path / "sensors").write_text(text)
    with pytest.raises(InputError, match="names no sensors"):
        check(CAMERA, sensors=tmp_path / "sensors")


def test_a_listed_frame_is_a_sensor_whatever_its_name(check, tmp_path):
    (tmp_path / "sensors").write_text("tool0")
    found = check(FOOTPRINT, *arm(), sensors=tmp_path / "sensors")
    assert found == {("isaac-sensor-fixed", "tool0")}


def test_a_sensor_far_from_its_nominal_pose_is_warned_of(check, tmp_path):
    nominal = tmp_path / "nominal.urdf"
    names = ("cam", "lidar", "imu", "xt32", "lidar_mount")
    nominal.write_text(robot(*(part(BASE, name, "1 0 1") for name in names)))
    found = check(
        FOOTPRINT,
        part(BASE, "cam", "1.01 0 0.99", "0.01 0.02 0"),
        part("cam", "lidar", "0 0.2 0"),
        part(BASE, "imu", "1 0 1", "0 0 0.3"),
        sensors=nominal,
    )
    assert found == {("sensor-pose", "lidar"), ("sensor-pose", "imu"), ("sensor-missing", "xt32")}


def test_single_rules_can_be_turned_off(check):
    assert check(CAMERA, ignore=["isaac-ground-not-judged"]) == set()
    with pytest.raises(InputError, match="did you mean 'isaac-root'"):
        check(CAMERA, ignore=["isac-root"])


@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("amz_gotthard", set()),
        ("realsense_d435i_mount_only", set()),
        ("turtlebot3_burger_raw", {"root"}),
        ("turtlebot3_waffle_pi", {"root", "sub-sensor", "optical-frame"}),
        ("husky", {"ground"}),
        ("turtlebot4_standard", {"sub-sensor", "optical-frame"}),
        ("orbbec_femto_bolt", {"sub-sensor", "optical-frame"}),
    ],
)
def test_real_robots(shared_data, name, rules):
    path = shared_data / "urdf" / "real" / f"{name}.urdf"
    assert not any(finding.is_error for finding in check_urdf(path))
    errors = [finding for finding in check_urdf(path, "isaac") if finding.is_error]
    assert {finding.rule.removeprefix("isaac-") for finding in errors} == rules
    if name == "husky":
        assert "132 mm above" in errors[0].message
