import sys

import pytest
from urdf_text import part

from slalom_core import InputError
from slalom_frames import check_urdf, read_urdf

MACRO = f"""<xacro:macro name="sensor" params="name yaw:=0">
{part("base_link", "${name}", "${reach * 2} 0 0", "0 0 ${yaw}")}
</xacro:macro>"""


def write(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    head = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    path.write_text("\n".join([head, *lines, "</robot>"]))
    return path


def package(folder, name):
    folder.mkdir(parents=True)
    (folder / "package.xml").write_text(f"<package><name>{name}</name></package>")
    return folder


def car(folder, yaw="0"):
    return write(
        folder / "urdf" / "car.urdf",
        '<xacro:arg name="reach" default="1"/><xacro:property name="reach" value="$(arg reach)"/>',
        '<xacro:include filename="$(find parts)/sensor.xacro"/>',
        f'<link name="base_link"/><xacro:sensor name="lidar" yaw="{yaw}"/>',
    )


@pytest.fixture(autouse=True)
def no_ros(monkeypatch):
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    monkeypatch.delenv("ROS_PACKAGE_PATH", raising=False)
    monkeypatch.setitem(sys.modules, "ament_index_python.packages", None)


@pytest.fixture
def own(tmp_path):
    return package(tmp_path / "my ws" / "src" / "cars" / "car", "car")


@pytest.mark.parametrize("place", ["workspace", "AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH"])
def test_finds_packages_with_no_ros(place, own, tmp_path, monkeypatch):
    folder = tmp_path / "elsewhere" / "share" / "parts"
    if place == "workspace":
        folder = own.parents[1] / "vendor" / "named_otherwise"
    else:
        monkeypatch.setenv(place, str(tmp_path / "elsewhere"))
    write(package(folder, "parts") / "sensor.xacro", MACRO)
    joint = read_urdf(car(own), {"reach": "1.5"}).joints["lidar_joint"]
    assert joint.parent_from_child.translation.tolist() == [3, 0, 0]


def test_a_finding_points_into_the_included_macro(own):
    included = write(package(own.parent / "parts", "parts") / "sensor.xacro", MACRO)
    (finding,) = check_urdf(car(own, yaw="90"))
    assert (finding.rule, finding.path, finding.line) == ("urdf-degrees", included, 3)


def test_a_missing_package_is_named_with_the_remedy(own):
    with pytest.raises(InputError, match=r"car\.urdf, line 3: .*'parts'.*ROS_PACKAGE_PATH"):
        check_urdf(car(own))


def test_a_package_that_only_holds_meshes_need_not_be_found(own):
    mesh = '<visual><geometry><mesh filename="$(find art)/a.stl"/></geometry></visual>'
    optional = '<xacro:include filename="extras.xacro" optional="true"/>'
    assert check_urdf(write(own / "r.xacro", f'<link name="a">{mesh}</link>', optional)) == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('<link name="$(arg prefix)a"/>', "line 2: .*prefix:=VALUE"),
        ('<xacro:include filename="gone.xacro"/>', "line 2: .*gone.xacro"),
        ('<link name="$(env SLALOM_UNSET)"/>', "line 2: .*SLALOM_UNSET"),
    ],
)
def test_what_the_caller_must_supply_is_unusable_input(own, line, message):
    with pytest.raises(InputError, match=message):
        check_urdf(write(own / "r.xacro", line))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('<link name="${nmae}"/>', "nmae"),
        ('<link name="${1 / 0}"/>', "division by zero"),
        ("<xacro:wheel/>", "wheel"),
        ('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>', "without end"),
    ],
)
def test_a_defect_in_the_xacro_is_a_finding(own, line, cause):
    (finding,) = check_urdf(write(own / "r.xacro", '<link name="a"/>', line))
    assert (finding.rule, finding.line) == ("urdf-xacro", 3)
    assert cause in finding.message


def test_blocks_conditions_and_yaml_expand(own):
    (own / "car.yaml").write_text("height: 0.25\n")
    path = write(
        own / "r.xacro",
        '<xacro:property name="c" value="${xacro.load_yaml(\'$(find car)/car.yaml\')}"/>',
        '<xacro:property name="d" value="$(find car)/car.yaml"/>',
        '<xacro:macro name="m" params="*origin"><link name="b"/><joint name="j" type="fixed">',
        '<parent link="a"/><child link="b"/><xacro:insert_block name="origin"/></joint>',
        "</xacro:macro>",
        '<link name="a"/><xacro:if value="false"><link name="stray"/></xacro:if>',
        '<xacro:m><origin xyz="0 0 ${xacro.load_yaml(d).height}"/></xacro:m>',
    )
    assert read_urdf(path).joints["j"].parent_from_child.translation.tolist() == [0, 0, 0.25]


def test_runaway_expansion_is_refused(own, monkeypatch):
    monkeypatch.setattr("slalom_frames.urdf.expansion.MAX_STEPS", 1000)
    doubling = [
        f'<xacro:macro name="m{n}">{f"<xacro:m{n + 1}/>" * 2}</xacro:macro>' for n in range(40)
    ]
    with pytest.raises(InputError, match="limit"):
        check_urdf(write(own / "r.xacro", *doubling, '<xacro:macro name="m40"/><xacro:m0/>'))


@pytest.mark.parametrize(
    "leftover",
    [
        '<xacro:include filename="$(find gone)/colours.xacro"/>',
        "<xacro:gazebo_plugins/>",
        part("base_link", "b", body="<visual><geometry><sphere radius='1'/></geometry><xacro:grey/>"
             "</visual>"),
    ],
)  # fmt: skip
def test_leftover_xacro_in_a_file_that_urdfdom_loads_is_a_warning(own, leftover):
    path = write(
        own / "r.urdf", '<link name="base_link"/>', part("base_link", "x_optical"), leftover
    )
    found = [(finding.rule, finding.severity, finding.line) for finding in check_urdf(path)]
    assert found == [("optical-axes", "error", 3), ("urdf-leftover-xacro", "warning", 4)]
    assert "x_optical" in read_urdf(path).links


def test_a_broken_xacro_that_is_no_robot_without_its_macros_is_still_an_error(own):
    path = write(own / "r.urdf", '<link name="a"/><link name="b"/><xacro:joint_of a="a" b="b"/>')
    assert [finding.rule for finding in check_urdf(path)] == ["urdf-xacro"]
