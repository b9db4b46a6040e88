"""Write a hand-eye result into one joint of a URDF, and leave every other byte as it was."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Sequence
from html import unescape
from pathlib import Path

from slalom_calibration.hand_eye.samples import FrameNames
from slalom_core import BODY_FROM_OPTICAL, Edge, FrameTree, InputError, Transform, suggest
from slalom_core.files import read_bytes, write_file
from slalom_frames import Joint, Urdf, check_urdf, read_urdf

_UNNAMED = FrameNames()
_ATTRIBUTES = r"""(?:[^>"']|"[^"]*"|'[^']*')*?"""
_JOINT = re.compile(rf"<joint\s({_ATTRIBUTES})(/?)>")
_ORIGIN = re.compile(rf"<origin\b({_ATTRIBUTES})\s*/?>")
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)


def update_urdf(
    path: Path | str, joint_name: str, camera: Edge, driver_edges: Sequence[Edge] = ()
) -> list[str]:
    """Set the joint's origin so that the URDF agrees with `camera`. Returns what was assumed.

    `driver_edges` are the frames that the camera's driver adds below its main frame.
    """
    path = Path(path)
    urdf = read_urdf(path)
    joint = _find_joint(urdf, joint_name)
    edges = {edge.child: edge for edge in (*urdf.fixed_edges(), *_hung(driver_edges, urdf, joint))}
    origin, assumptions = _solve_origin(joint, list(edges.values()), camera)

    # As Latin-1, each byte is one character, and so survives in any encoding that ROS can read.
    text = _with_origin(read_bytes(path).decode("latin-1"), joint, origin)
    _require_no_harm(path, text.encode("latin-1"), joint, origin)
    write_file(path, text.encode("latin-1"))
    return assumptions


def _find_joint(urdf: Urdf, name: str) -> Joint:
    if name not in urdf.joints:
        raise InputError(f"has no joint '{name}'; {suggest(name, urdf.joints)}", urdf.path)
    joint = urdf.joints[name]
    if not joint.is_fixed:
        cause = f"'{name}' is {joint.type}; name the fixed joint that mounts the camera"
    elif _is_optical(joint.child):
        cause = (
            f"'{name}' holds the optical frame '{joint.child}', which stays where it is in the "
            "camera; name the joint that holds the camera's main frame"
        )
    elif joint.path.resolve() != urdf.path.resolve():
        cause = f"'{name}' is written here, not in {urdf.path}; update this file, if it is yours"
    else:
        return joint
    raise InputError(cause, joint.path, joint.line)


def _hung(driver_edges: Sequence[Edge], urdf: Urdf, joint: Joint) -> list[Edge]:
    """If the URDF does not know the driver's root by its name, it is the joint's child."""
    known = {*urdf.links, *(edge.child for edge in driver_edges)}
    return [
        edge if edge.parent in known else Edge(joint.child, edge.child, edge.parent_from_child)
        for edge in driver_edges
        if edge.child != joint.child
    ]


def _solve_origin(joint: Joint, edges: list[Edge], camera: Edge) -> tuple[Transform, list[str]]:
    """Cut the tree at the joint. The result joins its two halves, which fixes the joint."""
    tree = FrameTree(edge for edge in edges if edge.child != joint.child)
    mount, optical, assumptions = camera.parent, camera.child, []
    known = tree.frames | {joint.parent, joint.child}
    if optical not in known:
        optical = _choose_optical(tree, joint, optical)
        if optical in known:
            assumptions.append(f"the camera's optical frame is '{optical}'")
        else:
            tree.add(Edge(joint.child, optical, BODY_FROM_OPTICAL))
            assumptions.append(
                f"the optical frame is at the origin of '{joint.child}' and looks along its x axis "
                "(if not, give --driver-frames)"
            )
    if mount not in known and mount in (_UNNAMED.base, _UNNAMED.hand):
        assumptions.append(f"the samples' {mount} frame is '{joint.parent}' (if not, name it)")
        mount = joint.parent

    # The joint usually holds the camera. In a workcell it holds the arm.
    pose = camera.parent_from_child
    for upper, lower, upper_from_lower in (
        (mount, optical, pose),
        (optical, mount, pose.inverse()),
    ):
        above, below = tree.find(joint.parent, upper), tree.find(lower, joint.child)
        if above and below:
            return above @ upper_from_lower @ below, assumptions
    raise InputError(
        f"'{joint.name}' is not on a chain of fixed joints between '{mount}' and '{optical}'; "
        "check --joint, and the frames' names",
        joint.path,
        joint.line,
    )


def _choose_optical(tree: FrameTree, joint: Joint, name: str) -> str:
    """The optical frame below the joint, for a result whose own the URDF does not have."""
    below = sorted(f for f in tree.frames if _is_optical(f) and tree.find(joint.child, f))
    if len(below) > 1 or (below and name != _UNNAMED.camera):
        cause = f"has no frame '{name}'; give --camera-frame as one of: {', '.join(below)}"
        raise InputError(cause, joint.path)
    return below[0] if below else name


def _with_origin(text: str, joint: Joint, origin: Transform) -> str:
    code = _COMMENT.sub(lambda comment: " " * len(comment[0]), text)
    name = joint.name.encode().decode("latin-1")
    bodies = [
        (tag.end(), code.find("</joint", tag.end()))
        for tag in _JOINT.finditer(code)
        if not tag[2] and _attribute(tag[1], "type") and _value(tag[1], "name") == name
    ]
    if len(bodies) != 1:
        raise InputError(
            f"'{joint.name}' is not written out once, by that name and in UTF-8 (a macro may make "
            f'it); set its origin by hand to xyz="{_xyz(origin)}" rpy="{_rpy(origin)}"',
            joint.path,
            joint.line,
        )
    start, end = bodies[0]
    tag = _ORIGIN.search(code, start, end)
    if tag is None:
        indent = re.split(r"\S", text[start:end], maxsplit=1)[0]
        element = f'<origin xyz="{_xyz(origin)}" rpy="{_rpy(origin)}"/>'
        return text[:start] + indent + element + text[start:]
    attributes = tag[1]
    for key, value in (("xyz", _xyz(origin)), ("rpy", _rpy(origin))):
        if old := _attribute(attributes, key):
            attributes = attributes[: old.start(2)] + value + attributes[old.end(2) :]
        else:
            attributes += f' {key}="{value}"'
    return text[: tag.start(1)] + attributes + text[tag.end(1) :]


def _require_no_harm(path: Path, content: bytes, joint: Joint, origin: Transform) -> None:
    """Check the new text beside the old file, where its includes are."""
    before = {(finding.rule, finding.frame) for finding in check_urdf(path)}
    try:
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".", suffix=path.suffix) as draft:
            draft.write(content)
            draft.flush()
            findings = check_urdf(draft.name)
            harms = [f.message for f in findings if f.is_error and (f.rule, f.frame) not in before]
            written = None if harms else read_urdf(draft.name).joints[joint.name].parent_from_child
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    if written and max((miss := written.inverse() @ origin).distance, miss.angle) > 1e-5:
        harms = ["something else in it also sets that origin"]
    if harms:
        raise InputError(f"is left as it was, since with the result {harms[0]}", path, joint.line)


def _is_optical(frame: str) -> bool:
    return "optical" in frame.lower()


def _attribute(attributes: str, key: str) -> re.Match[str] | None:
    return re.search(rf"""(?<![\w:.-]){key}\s*=\s*(["'])(.*?)\1""", attributes, re.DOTALL)


def _value(attributes: str, key: str) -> str | None:
    match = _attribute(attributes, key)
    return unescape(match[2]) if match else None


def _xyz(pose: Transform) -> str:
    return " ".join(f"{value:.6f}" for value in pose.translation.round(6) + 0.0)


def _rpy(pose: Transform) -> str:
    return " ".join(f"{value:.6f}" for value in pose.as_rpy().round(6) + 0.0)
