"""Checks of each element by itself: spelling, numbers and required parts."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from slalom_core import suggest
from slalom_frames import names
from slalom_frames.findings import Finding
from slalom_frames.urdf.schema import JOINT_TYPES, ROBOT, Schema, parse_numbers
from slalom_frames.urdf.source import Element

_WHERE_FORGIVEN = {"urdf-number": "urdf-incomplete", "urdf-misspelt": "urdf-ignored"}
_REPEATABLE = ("link", "joint", "material", "visual", "collision")
_STAND_INS_FOR_NO_LIMIT = (50, 100, 200)  # radians, as people write for a joint that spins freely


def check_syntax(robot: Element) -> Iterator[Finding]:
    if robot.tag != "robot":
        yield robot.finding("urdf-invalid", "", f"the top element is <{robot.tag}>, not <robot>")
    if not re.fullmatch(r"\s*\+?0*1\.0+", version := robot.get("version", "1.0")):
        yield robot.finding("urdf-invalid", "", f"the URDF version is '{version}', not 1.0")
    yield from _check_own(robot, ROBOT, "", "urdf-invalid")
    for element in robot.children:
        if element.tag == "joint":
            frame = element.get_in("child", "link")
            yield from _check_tree(element, ROBOT.children["joint"], frame, "urdf-invalid")
            yield from _check_joint(element, frame)
        elif element.tag in ROBOT.children:
            frame = element.get("name") if element.tag == "link" else ""
            # Nothing in a link or a material moves a frame, and urdfdom loads the robot anyway.
            for finding in _check_tree(
                element, ROBOT.children[element.tag], frame, "urdf-incomplete"
            ):
                yield replace(finding, rule=_WHERE_FORGIVEN.get(finding.rule, finding.rule))


def _check_tree(element: Element, schema: Schema, frame: str, if_missing: str) -> Iterator[Finding]:
    """`if_missing` is the rule for a missing part: urdfdom forgives one in a link, not a joint."""
    yield from _check_own(element, schema, frame, if_missing)
    seen = set()
    for child in element.children:
        if child.tag in seen and child.tag not in _REPEATABLE:
            message = f"<{element.tag}> has a second <{child.tag}>, which is ignored"
            yield child.finding("urdf-ignored", frame, message)
        elif child.tag in schema.children and not _is_unused_axis(element, child):
            seen.add(child.tag)
            yield from _check_tree(child, schema.children[child.tag], frame, if_missing)
    if element.tag == "geometry" and not seen:
        message = "<geometry> holds no box, cylinder, sphere or mesh"
        yield element.finding("urdf-incomplete", frame, message)
    if element.tag == "origin":
        angles = parse_numbers(element.get("rpy"), 3) or []
        if any(map(_is_angle_in_degrees, angles)):
            in_radians = " ".join(f"{math.radians(angle):.6g}" for angle in angles)
            message = (
                f'rpy="{element.get("rpy")}" looks like degrees; in radians it is "{in_radians}"'
            )
            yield element.finding("urdf-degrees", frame, message)


def _check_own(element: Element, schema: Schema, frame: str, if_missing: str) -> Iterator[Finding]:
    present = {*element.attributes} & {*schema.attributes}
    present |= {child.tag for child in element.children} & {*schema.children}
    for name in schema.required:
        if name not in present:
            part = f"<{name}>" if name in schema.children else f"'{name}'"
            yield element.finding(if_missing, frame, f"<{element.tag}> has no {part}")
    for name, value in element.attributes.items():
        count = schema.attributes.get(name)
        if count and parse_numbers(value, count) is None:
            wanted = "a finite number" if count == 1 else f"{count} finite numbers"
            message = f"{name}={value!r} in <{element.tag}> is not {wanted}"
            yield element.finding("urdf-number", frame, message)
        elif count is None and ":" not in name and name not in schema.extensions:
            finding = _unknown_attribute(element, name, [*schema.attributes], frame)
            if finding.is_error or not _is_zero(value):  # nothing is lost with a stray zero
                yield finding
    for child in element.children:
        if child.tag not in schema.children and ":" not in child.tag:
            yield from _unknown_child(element, child, [*schema.children], frame)


def _unknown_attribute(element: Element, name: str, valid: list[str], frame: str) -> Finding:
    absent = [other for other in valid if other not in element.attributes]
    message = f"<{element.tag}> has no attribute '{name}'"
    if meant := _misspelling_of(name, absent):
        return element.finding("urdf-misspelt", frame, f"{message}; did you mean '{meant}'?")
    if element.tag in ("origin", "axis") and absent and name != "name":  # part of a pose is lost
        return element.finding("urdf-misspelt", frame, f"{message}; {suggest(name, absent)}")
    return element.finding("urdf-ignored", frame, f"{message}, so it is ignored")


def _unknown_child(
    parent: Element, child: Element, valid: list[str], frame: str
) -> Iterator[Finding]:
    """Most are other tools' extensions, and pass in silence."""
    absent = [tag for tag in valid if tag in _REPEATABLE or parent.first(tag) is None]
    if meant := _misspelling_of(child.tag, absent):
        moves_a_frame = parent.tag == "joint" or meant in ("link", "joint")
        message = f"<{parent.tag}> has no element <{child.tag}>; did you mean <{meant}>?"
        yield child.finding("urdf-misspelt" if moves_a_frame else "urdf-ignored", frame, message)
    elif (parent.tag, child.tag) == ("link", "origin") and not _is_zero(*child.attributes.values()):
        message = "an <origin> directly in a <link> is ignored; its joint places a link"
        yield child.finding("urdf-ignored", frame, message)


def _is_zero(*vectors: str) -> bool:
    return all(parse_numbers(vector, 3) == [0, 0, 0] for vector in vectors)


def _misspelling_of(word: str, valid: Iterable[str]) -> str | None:
    word = word.lower()
    for candidate in valid:
        likeness = difflib.SequenceMatcher(None, word, candidate).ratio()
        is_near = likeness >= 0.75 and abs(len(word) - len(candidate)) <= 2
        if is_near or sorted(word) == sorted(candidate):
            return candidate
    return None


def _is_unused_axis(joint: Element, child: Element) -> bool:
    """CAD exporters write `<axis xyz=""/>` in fixed joints, where it is never read."""
    return child.tag == "axis" and joint.get("type") in ("fixed", "floating")


def _check_joint(joint: Element, frame: str) -> Iterator[Finding]:
    kind, title = joint.get("type"), f"joint '{joint.get('name')}'"
    if "type" in joint.attributes and kind not in JOINT_TYPES:
        message = f"{title} has the type '{kind}'; {suggest(kind, JOINT_TYPES)}"
        yield joint.finding("urdf-invalid", frame, message)
    dynamics, limit = joint.first("dynamics"), joint.first("limit")
    if dynamics and not {"damping", "friction"} & {*dynamics.attributes}:
        yield dynamics.finding("urdf-invalid", frame, "<dynamics> has no 'damping' or 'friction'")
    if kind in ("revolute", "continuous", "prismatic") and _is_zero(joint.get_in("axis", "xyz")):
        yield joint.finding("urdf-joint-motion", frame, f"{title} has an axis of zero length")
    if kind not in ("revolute", "prismatic"):
        return
    if limit is None:
        yield joint.finding("urdf-invalid", frame, f"the {kind} {title} has no <limit>")
        return
    lower, upper = ((parse_numbers(limit.get(end), 1) or [0])[0] for end in ("lower", "upper"))
    message = f"{title} has the limits {lower:g} to {upper:g}"
    if lower > upper:
        yield limit.finding("urdf-joint-motion", frame, f"{message}, which allow no position")
    elif kind == "revolute" and not names.is_wheel(frame) and _is_limit_in_degrees(lower, upper):
        yield limit.finding("urdf-degrees", frame, f"{message}, which look like degrees")


def _is_angle_in_degrees(angle: float) -> bool:
    """A whole number above pi, or more than a turn that is no multiple of a quarter turn."""
    if angle.is_integer():
        return abs(angle) > math.pi
    return abs(angle) > math.tau + 0.02 and abs(math.remainder(angle, math.pi / 2)) > 0.01


def _is_limit_in_degrees(lower: float, upper: float) -> bool:
    widest = max(-lower, upper)
    return 15 <= widest <= 360 and widest % 5 == 0 and widest not in _STAND_INS_FOR_NO_LIMIT
