"""A result goes into one joint's origin, and nothing else in the file changes."""

import re

import pytest
from known_arm import CARRIED, gap

from slalom_calibration.hand_eye import update_urdf
from slalom_core import BODY_FROM_OPTICAL, Edge, FrameTree, InputError, Transform
from slalom_frames import check_urdf, read_urdf

ORIGIN = "<origin rpy='0 0 0'  xyz = \"0.1 0 0\" />"
URDF = f"""<?xml version="1.0"?>
<!-- Caméra: <joint name="camera_joint" type="fixed"><origin xyz="9 9 9"/></joint> -->
<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
\t<link name="base"/><link name="tool0"/><link name="bracket"/>
\t<link name="camera_link"/><link name="camera_color_optical"/>
\t<joint name="wrist" type="continuous"><parent link="base"/><child link="tool0"/></joint>
\t<joint name="bracket_joint" type="fixed">
\t\t<parent link="tool0"/><child link="bracket"/><origin xyz="0 0.02 0.01" rpy="0.3 0 1"/>
\t</joint>
\t<joint type="fixed" name='camera_joint'>
\t\t<!-- <origin xyz="1 1 1"/> -->
\t\t{ORIGIN}
\t\t<parent link="bracket"/><child link="camera_link"/>
\t</joint>
\t<joint name="optical_joint" type="fixed">
\t\t<parent link="camera_link"/><child link="camera_color_optical"/>
\t\t<origin xyz="0 0.015 0" rpy="-1.5707963 0 -1.5707963"/>
\t</joint>
</robot>
""".replace("\n", "\r\n")
RESULT = Edge("tool0", "camera_optical", CARRIED)


@pytest.fixture
def urdf(tmp_path):
    def write(old="", new=""):
        assert old in URDF
        (tmp_path / "arm.urdf").write_bytes(URDF.replace(old, new).encode())
        return tmp_path / "arm.urdf"

    return write


def optical_in_hand(path):
    tree = FrameTree(read_urdf(path).fixed_edges())
    return Edge("", "", tree.lookup("tool0", "camera_color_optical"))


def test_only_the_origins_numbers_change_and_the_optical_frame_lands_on_the_result(urdf):
    path = urdf()
    assert update_urdf(path, "camera_joint", RESULT) == [
        "the camera's optical frame is 'camera_color_optical'"
    ]
    before, after = map(re.escape, URDF.split(ORIGIN))
    origin = "<origin rpy='[-. 0-9]+'  xyz = \"[-. 0-9]+\" />"
    assert re.fullmatch(before + origin + after, path.read_bytes().decode())
    assert gap(optical_in_hand(path), CARRIED).max() < 0.002
    assert check_urdf(path) == []
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "origin",
    [
        "",
        "<origin/>",
        '<origin xyz="0 0 1"></origin>',
        '<xacro:property name="a" value="1"/><origin xyz="${a} 0 0"/>',
    ],
)
def test_an_origin_may_be_missing_partial_or_computed(urdf, origin):
    path = urdf(ORIGIN, origin)
    update_urdf(path, "camera_joint", RESULT)
    assert gap(optical_in_hand(path), CARRIED).max() < 0.002


def test_without_an_optical_frame_the_joint_gets_body_axes(urdf):
    path = urdf("camera_color_optical", "sticker")
    looking_along_x = Transform.from_xyz([0.1, 0, 0.2]) @ BODY_FROM_OPTICAL
    assumed = update_urdf(path, "camera_joint", Edge("hand", "camera_optical", looking_along_x))
    assert (
        gap(read_urdf(path).joints["camera_joint"], Transform.from_xyz([0.1, 0, 0.2])).max() < 1e-6
    )
    assert "hand frame is 'bracket'" in assumed[1]


@pytest.mark.parametrize(
    ("joint", "result", "message"),
    [
        ("camera_jont", RESULT, "did you mean 'camera_joint'"),
        ("wrist", RESULT, "is continuous"),
        ("optical_joint", RESULT, "holds the optical frame"),
        ("camera_joint", Edge("base", "camera_optical", CARRIED), "not on a chain of fixed joints"),
        ("camera_joint", Edge("flange", "camera_optical", CARRIED), "between 'flange' and"),
        ("camera_joint", Edge("tool0", "depth_optical", CARRIED), "one of: camera_color_optical"),
    ],
)
def test_a_joint_that_cannot_take_the_result_leaves_the_file_alone(urdf, joint, result, message):
    path = urdf()
    with pytest.raises(InputError, match=message):
        update_urdf(path, joint, result)
    assert path.read_bytes() == URDF.encode()


def test_a_joint_that_a_macro_names_is_refused_with_the_numbers_to_use(urdf):
    path = urdf(
        "<joint type=\"fixed\" name='camera_joint'>",
        '<xacro:property name="n" value="camera"/><joint type="fixed" name="${n}_joint">',
    )
    with pytest.raises(InputError, match='by hand to xyz="'):
        update_urdf(path, "camera_joint", RESULT)
