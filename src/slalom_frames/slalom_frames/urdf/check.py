"""Read a URDF or xacro file, or check it."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from slalom_core import InputError
from slalom_core.files import read_bytes, read_text
from slalom_frames.axes import misturned_optical_frames
from slalom_frames.findings import Finding, active_rules, select
from slalom_frames.lengths import oversized_edges
from slalom_frames.urdf.expansion import XacroError, calls_a_macro, expand, is_xacro
from slalom_frames.urdf.expected import ExpectedSensors
from slalom_frames.urdf.isaac import check_isaac
from slalom_frames.urdf.model import Urdf
from slalom_frames.urdf.source import Element, read_elements
from slalom_frames.urdf.structure import build, check_structure, layout_of
from slalom_frames.urdf.syntax import check_syntax

MAX_LINKS = 10_000
PAN_AND_TILT = 2  # so many joints at zero leave a camera upright; an arm's do not


def read_urdf(path: Path | str, arguments: Mapping[str, str] | None = None) -> Urdf:
    """Read a URDF or xacro file, with xacro's `arguments`. Raises `InputError` unless valid."""
    try:
        robot, _ = _load(Path(path), arguments or {})
        findings = [*check_syntax(robot), *check_structure(robot)]
    except XacroError as error:
        findings = [error.finding]
    for finding in findings:
        if finding.is_error:
            raise InputError(finding.message, finding.path, finding.line)
    return build(robot)


def check_urdf(
    path: Path | str,
    rules: str = "rep",
    *,
    sensors: Path | str | None = None,
    ignore: Collection[str] = (),
    arguments: Mapping[str, str] | None = None,
) -> list[Finding]:
    """The file's findings, errors first. Raises `InputError` if it cannot be read as XML.

    `rules` is "rep" or "isaac", less the ids in `ignore`. `sensors` is a file that lists the
    sensors' names, or a nominal URDF.
    """
    path, active = Path(path), active_rules(rules, ignore)
    expected = _read_expected(Path(sensors), arguments) if sensors else ExpectedSensors({})
    try:
        robot, leftovers = _load(path, arguments or {})
    except XacroError as error:
        return select([error.finding], active_rules(rules))  # nothing else can be judged
    syntax, structure = list(check_syntax(robot)), list(check_structure(robot))
    findings = [*_check_encoding(path), *leftovers, *syntax, *structure]
    # Frames are judged only in a tree whose poses are known.
    is_unsound = any(f.rule in ("urdf-number", "urdf-invalid") for f in syntax)
    if not (is_unsound or any(finding.is_error for finding in structure)):
        findings += _check_frames(build(robot), expected)
    return select(findings, active)


def _load(path: Path, arguments: Mapping[str, str]) -> tuple[Element, list[Finding]]:
    """The expanded description, and a warning if its xacro was passed over instead."""
    robot, leftovers = read_elements(path), []
    if robot.tag.lower() != "robot" and not (robot.all("link") or robot.all("joint")):
        raise InputError(f"is not a URDF: it holds <{robot.tag}>, not <robot>", path, robot.line)
    if is_xacro(robot):
        try:
            robot = expand(path, arguments)
        except (XacroError, InputError) as error:
            if arguments or not _is_urdf_with_leftovers(robot, isinstance(error, XacroError)):
                raise
            leftovers.append(_leftover_finding(robot, str(error).removeprefix(f"{path}, ")))
    if max(len(robot.all("link")), len(robot.all("joint"))) > MAX_LINKS:
        raise InputError(f"has more links or joints than the limit of {MAX_LINKS:,}", path)
    return robot, leftovers


def _is_urdf_with_leftovers(robot: Element, can_never_expand: bool) -> bool:
    """urdfdom skips xacro's tags, so a file that was half converted by hand may work as it is."""
    parts = robot.all("link") + robot.all("joint")
    if "xacro" in robot.path.name.split(".")[1:] or any("$" in p.get("name") for p in parts):
        return False
    if not (can_never_expand or robot.all("joint")) and calls_a_macro(robot):
        return False  # the robot is in the macros, which a missing package may well define
    return not any(f.is_error for f in (*check_syntax(robot), *check_structure(robot)))


def _leftover_finding(robot: Element, cause: str) -> Finding:
    place = next((element for element in robot.walk() if element.tag.startswith("xacro:")), robot)
    message = (
        f"the file holds xacro that does not expand ({cause}), so it is checked as "
        "robot_state_publisher reads it, with the xacro skipped"
    )
    return place.finding("urdf-leftover-xacro", "", message)


def _read_expected(path: Path, arguments: Mapping[str, str] | None) -> ExpectedSensors:
    if read_text(path).lstrip().startswith("<"):
        return ExpectedSensors.from_nominal(read_urdf(path, arguments))
    return ExpectedSensors.from_list(path)


def _check_encoding(path: Path) -> Iterator[Finding]:
    if b"\0" in read_bytes(path):
        message = "the file is UTF-16 or UTF-32, which ROS cannot read; save it as UTF-8"
        yield Finding("urdf-invalid", "", message, path, 1)


def _check_frames(urdf: Urdf, expected: ExpectedSensors) -> Iterator[Finding]:
    layout = layout_of(urdf)
    joint_above = {joint.child: joint for joint in urdf.joints.values()}
    for finding in (
        *misturned_optical_frames(layout, PAN_AND_TILT),
        *oversized_edges(layout, layout.frames),
        *expected.check(urdf, layout),
        *check_isaac(urdf, layout, expected.base_from_sensor.keys()),
    ):
        if finding.path is None:
            source = joint_above.get(finding.frame) or urdf.links.get(finding.frame)
            path, line = (source.path, source.line) if source else (urdf.path, None)
            finding = dataclasses.replace(finding, path=path, line=line)
        yield finding
