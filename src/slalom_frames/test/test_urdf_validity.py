import copy
import random
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from urdf_text import LIMIT, part, robot

from slalom_core import FrameTree, InputError
from slalom_frames import check_urdf, read_urdf

BROKEN = {
    "badtype": "urdf-invalid",
    "degrees": "urdf-degrees",
    "detached_cycle": "urdf-cycle",
    "dup_joint": "urdf-duplicate-name",
    "dup_link": "urdf-duplicate-name",
    "missing_link": "urdf-missing-link",
    "nan": "urdf-number",
    "rev_nolimit": "urdf-invalid",
    "two_parents": "urdf-two-parents",
    "two_roots": "urdf-roots",
    "typo_attr": "urdf-misspelt",
    "xyz2": "urdf-number",
}
EVERY_ELEMENT = """<robot name="r" version="1.0">
<material name="red"><color rgba="1 0 0 1"/></material><material name="wood"><texture filename="w"/></material>
<link name="a">
  <inertial><origin xyz="0 0 1"/><mass value="1"/><inertia ixx="1" ixy="0" ixz="0" iyy="1" iyz="0" izz="1"/></inertial>
  <visual><geometry><mesh filename="m" scale="1 1 1"/></geometry><material name="red"/></visual>
  <collision><geometry><cylinder radius="1" length="1"/></geometry></collision>
</link><link name="b"/><link name="c"/><link name="d"/>
<joint name="ab" type="revolute"><parent link="a"/><child link="b"/><origin xyz="1 2 3" rpy="0 0 1"/>
  <axis xyz="0 0 1"/><limit lower="-1" upper="1" effort="1" velocity="1"/><dynamics damping="1"/>
  <safety_controller k_velocity="1" k_position="1" soft_lower_limit="0"/><calibration rising="0"/>
</joint>
<joint name="bc" type="continuous"><parent link="b"/><child link="c"/><mimic joint="ab" offset="1"/></joint>
<joint name="cd" type="fixed"><parent link="c"/><child link="d"/><axis xyz="0 0 0"/></joint>
</robot>"""  # noqa: E501
ODD_VALUES = [
    *(
        "",
        " ",
        "1 ",
        " 1",
        "+1",
        "1.",
        ".5",
        "1e3",
        "1e",
        "1e999",
        "nan",
        "inf",
        "0x1",
        "1_0",
        "1,5",
    ),
    *(
        "1 2",
        "1 2 3",
        "1 2 3 4",
        "1, 2, 3",
        "1\t2\t3",
        "1\n 2 3",
        " 1  2  3 ",
        "1 2 \uff13",
        "1.1",
        "1.00",
    ),
    *("a", "d", "ab", "red", "fixed", "prismatic", "planar", "floating", "Fixed", "${x}"),
]


@pytest.fixture
def check(tmp_path):
    def run(text, **options):
        (tmp_path / "r.urdf").write_text(text, encoding="utf-8")
        return check_urdf(tmp_path / "r.urdf", **options)

    return run


def mutate(text, rng):
    root = ElementTree.fromstring(text)
    parent, element = rng.choice([(root, root), *((p, c) for p in root.iter() for c in p)])
    name = rng.choice([*element.attrib] or ["name"])
    change = rng.randrange(9)
    if change == 0 and element is not root:
        parent.remove(element)
    elif change == 1 and element is not root:
        parent.append(copy.deepcopy(element))
    elif change == 2:
        element.tag = element.tag[:-1]
    elif change == 3:
        element.attrib.pop(name, None)
    elif change == 4:
        element.set(name + "s", element.attrib.pop(name, ""))
    else:
        element.set(name, rng.choice(ODD_VALUES))
    return ElementTree.tostring(root, "unicode").replace("&#09;", "\t").replace("&#10;", "\n")


@pytest.mark.skipif(not shutil.which("check_urdf"), reason="sudo apt install liburdfdom-tools")
def test_rejects_whatever_urdfdom_rejects(check, tmp_path):
    rng, rejected = random.Random(0), 0
    for _ in range(300):
        text = mutate(EVERY_ELEMENT, rng)
        has_error = any(finding.is_error for finding in check(text))
        if subprocess.run(["check_urdf", tmp_path / "r.urdf"], capture_output=True).returncode:
            rejected += 1
            assert has_error, text
    assert rejected > 50


def test_a_file_with_an_error_is_never_read_and_one_without_always_is(check, tmp_path):
    rng = random.Random(1)
    for _ in range(300):
        if any(finding.is_error for finding in check(mutate(EVERY_ELEMENT, rng))):
            with pytest.raises(InputError, match="line"):
                read_urdf(tmp_path / "r.urdf")
        else:
            assert read_urdf(tmp_path / "r.urdf").root == "a"


@pytest.mark.parametrize(("name", "rule"), BROKEN.items())
def test_each_broken_file_gets_its_one_finding(name, rule):
    (finding,) = check_urdf(Path(__file__).parent / "broken_urdf" / f"{name}.urdf")
    assert (finding.rule, finding.line) == (rule, 1)


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ('<origin xyz="1 2 3"', '<orgin xyz="1 2 3"', "urdf-misspelt"),
        ("rpy=", "ypr=", "urdf-misspelt"),
        ("rpy=", "quat_xyzw=", "urdf-misspelt"),
        ("upper=", "uper=", "urdf-misspelt"),
        ("1 2 3", "1\t2\t3", "urdf-number"),
        ("1 2 3", "1,5 2 3", "urdf-number"),
        ('<link name="d"/>', '<link name="d"/><link/>', "urdf-missing-name"),
        ('<link name="d"/>', '<link name="d"><origin xyz="0 0 1"/></link>', "urdf-ignored"),
        ("<dynamics", '<origin xyz="0 0 1"/><dynamics', "urdf-ignored"),
        ('<mass value="1"/>', "", "urdf-incomplete"),
        ('<mass value="1"/>', '<mass value="1,5"/>', "urdf-incomplete"),
        ("scale=", "scael=", "urdf-ignored"),
        ('lower="-1" upper="1"', 'lower="-90" upper="90"', "urdf-degrees"),
        ('lower="-1" upper="1"', 'lower="1" upper="-1"', "urdf-joint-motion"),
        ('rpy="0 0 1"', 'rpy="0 5 0"', "urdf-degrees"),
        ('rpy="0 0 1"', 'rpy="0 -12.5 0"', "urdf-degrees"),
        ('mimic joint="ab"', 'mimic joint="ba"', "urdf-joint-motion"),
    ],
)
def test_names_the_mistake_and_its_line(check, old, new, rule):
    line = EVERY_ELEMENT[: EVERY_ELEMENT.index(old)].count("\n") + 1
    assert [(f.rule, f.line) for f in check(EVERY_ELEMENT.replace(old, new))] == [(rule, line)]


@pytest.mark.parametrize(
    "addition",
    [
        '<gazebo reference="b"><joint name="loop" type="ball"><parent>a</parent></joint></gazebo>',
        '<ros2_control name="s" type="system"><joint name="b_joint"/></ros2_control>',
        '<transmission name="t"><joint name="b_joint"/></transmission>',
        '<mujoco><compiler angle="radian"/></mujoco><loop_joint name="l"/><sensor name="s"/>',
        part("b", "c", body='<contact><lateral_friction value="1"/></contact><self_collision/>'),
        part("b", "c").replace('type="fixed"', 'type="fixed" dont_collapse="true"'),
        part("b", "c").replace("</joint>", '<axis xyz=""/></joint>'),
        part("b", "c", rpy="4.7124 6.2832 7.854"),
        part("b", "c", kind="revolute").replace(LIMIT, LIMIT.replace('1" effort', '1e16" effort')),
        part("b", "c", kind="continuous").replace(
            "</joint>", '<dynamics D="1" friction="0"/></joint>'
        ),
    ],
)
def test_other_tools_extensions_and_habits_pass(check, addition):
    assert check(robot(part("base_link", "b"), addition)) == []


def test_utf16_is_read_but_reported_since_ros_cannot_load_it(tmp_path):
    path = tmp_path / "r.urdf"
    path.write_text(EVERY_ELEMENT, encoding="utf-16")
    assert len(read_urdf(path).links) == 4
    assert ["UTF-8" in finding.message for finding in check_urdf(path)] == [True]


@pytest.mark.parametrize("text", ["<robot><link></robot>", "<gpx/>", "x,y\n1,2\n", " "])
def test_what_is_no_urdf_is_unusable(check, text):
    with pytest.raises(InputError, match=r"r\.urdf"):
        check(text)


def test_fixed_edges_chain_as_geometry_says(tmp_path):
    path = tmp_path / "r.urdf"
    mast = part("base_link", "mast", "1 0 0", "0 0 1.5707963267948966")
    path.write_text(robot(mast, part("mast", "tip", "2 0 3"), part("tip", "x", kind="revolute")))
    urdf = read_urdf(path)
    tree = FrameTree(urdf.fixed_edges())
    assert tree.lookup("base_link", "tip").translation == pytest.approx([1, 2, 3])
    assert tree.frames == {"base_link", "mast", "tip"}
    assert urdf.joints["tip_joint"].line == 4


def test_a_chain_longer_than_the_call_stack_is_read(check):
    assert check(robot(*(part(f"l{n}", f"l{n + 1}") for n in range(1500)), root="l0")) == []
