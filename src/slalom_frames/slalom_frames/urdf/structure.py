"""From elements to a `Urdf`, and the checks that its links and joints form one tree."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slalom_core import Edge, Transform, suggest
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout
from slalom_frames.urdf.model import Joint, Link, Shape, Urdf
from slalom_frames.urdf.schema import parse_numbers
from slalom_frames.urdf.source import Element

MAX_SUGGESTIONS = 20  # each costs a pass over all the names


def build(robot: Element) -> Urdf:
    """Values that the syntax check refuses are given their defaults here."""
    links = [_link(element) for element in robot.all("link")]
    joints = [_joint(element) for element in robot.all("joint")]
    sensors = {
        gazebo.get("reference"): sensor.get("type")
        for gazebo in robot.all("gazebo")
        for sensor in gazebo.all("sensor")
    }
    return Urdf(
        robot.get("name"),
        {link.name: link for link in links},
        {joint.name: joint for joint in joints},
        sensors,
        robot.path,
    )


def layout_of(urdf: Urdf) -> Layout:
    """With every joint at zero."""
    joints = urdf.joints.values()
    return Layout((j.edge for j in joints), (j.child for j in joints if not j.is_fixed), urdf.links)


def check_structure(robot: Element) -> Iterator[Finding]:
    if not robot.get("name").strip():
        yield robot.finding("urdf-missing-name", "", "<robot> has no name")
    for tag in ("link", "joint", "material"):
        yield from _check_names(robot.all(tag))
    yield from _check_references(robot)
    yield from _check_tree(robot)


def _check_names(elements: list[Element]) -> Iterator[Finding]:
    first_named: dict[str, Element] = {}
    for element in elements:
        name = element.get("name")
        frame = name if element.tag == "link" else element.get_in("child", "link")
        first = first_named.setdefault(name, element)
        if not name.strip() and element.tag != "material":
            yield element.finding("urdf-missing-name", frame, f"a <{element.tag}> has no name")
        elif first is not element:
            message = f"there is already a {element.tag} '{name}', {_place(first, element)}"
            yield element.finding("urdf-duplicate-name", frame, message)


def _check_references(robot: Element) -> Iterator[Finding]:
    links, joints = ({e.get("name") for e in robot.all(tag)} for tag in ("link", "joint"))
    missing = 0
    for joint in robot.all("joint"):
        title = f"joint '{joint.get('name')}'"
        for role in ("parent", "child"):
            end = joint.first(role)
            if end and "link" in end.attributes and (name := end.get("link")) not in links:
                missing += 1
                hint = suggest(name, links) if missing <= MAX_SUGGESTIONS else ""
                hint = f"; {hint}" if hint.endswith("?") else ""
                message = f"the {role} of {title} is '{name}', which is not a link{hint}"
                yield end.finding("urdf-missing-link", name, message)
        if (leader := joint.get_in("mimic", "joint")) and leader not in joints:
            message = f"{title} mimics '{leader}', which is not a joint"
            yield joint.finding("urdf-joint-motion", joint.get_in("child", "link"), message)


def _check_tree(robot: Element) -> Iterator[Finding]:
    joint_above: dict[str, Element] = {}
    edges = []
    for joint in robot.all("joint"):
        parent, child = joint.get_in("parent", "link"), joint.get_in("child", "link")
        if not child:
            continue
        first = joint_above.setdefault(child, joint)
        edges.append(Edge(parent, child, Transform.identity()))
        if first is not joint:
            yield joint.finding(
                "urdf-two-parents",
                child,
                f"'{child}' is the child of '{parent}' here, and of "
                f"'{first.get_in('parent', 'link')}' {_place(first, joint)}",
            )
    links = {link.get("name"): link for link in robot.all("link") if link.get("name")}
    layout = Layout(edges, frames=links)
    for loop in layout.cycles():
        message = f"the joints form a cycle: {' -> '.join([*loop, loop[0]])}"
        yield joint_above[loop[0]].finding("urdf-cycle", loop[0], message)
    roots = [root for root in layout.roots if root in links]
    roots.sort(key=lambda root: -sum(1 for _ in layout.descendants(root)))
    for root in roots[1:]:
        message = f"'{root}' is a second root: no joint joins it to '{roots[0]}'"
        yield links[root].finding("urdf-roots", root, message)


def _place(other: Element, here: Element) -> str:
    return f"on line {other.line}" + ("" if other.path == here.path else f" of {other.path}")


def _link(link: Element) -> Link:
    shapes = []
    for solid in link.all("collision") + link.all("visual"):
        geometry = solid.first("geometry")
        for shape in geometry.children[:1] if geometry else []:
            radius = parse_numbers(shape.get("radius"), 1)
            shapes.append(Shape(shape.tag, _origin(solid), radius[0] if radius else None))
    return Link(link.get("name"), tuple(shapes), link.path, link.line)


def _joint(joint: Element) -> Joint:
    axis = np.array(parse_numbers(joint.get_in("axis", "xyz"), 3) or [1.0, 0.0, 0.0])
    return Joint(
        joint.get("name"),
        joint.get("type"),
        joint.get_in("parent", "link"),
        joint.get_in("child", "link"),
        _origin(joint),
        axis / (np.linalg.norm(axis) or 1.0),
        joint.path,
        joint.line,
    )


def _origin(owner: Element) -> Transform:
    xyz, rpy = (parse_numbers(owner.get_in("origin", a), 3) or [0, 0, 0] for a in ("xyz", "rpy"))
    return Transform.from_xyz_rpy(xyz, rpy)
