"""Write a measured pose into one joint of a URDF, and leave every other byte as it was."""

from __future__ import annotations

import re
import tempfile
from html import unescape
from pathlib import Path

from slalom_core import Edge, FrameTree, InputError, Transform, suggest
from slalom_core.files import read_bytes, write_file
from slalom_frames import Joint, Urdf, check_urdf, read_urdf

_ATTRIBUTES = r"""(?:[^>"']|"[^"]*"|'[^']*')*?"""
_JOINT = re.compile(rf"<joint\s({_ATTRIBUTES})(/?)>")
_ORIGIN = re.compile(rf"<origin\b({_ATTRIBUTES})\s*/?>")
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)


def find_fixed_joint(urdf: Urdf, name: str, sensor: str) -> Joint:
    """The joint of that name, if it can be updated. `sensor` is what messages call its load."""
    if name not in urdf.joints:
        raise InputError(f"has no joint '{name}'; {suggest(name, urdf.joints)}", urdf.path)
    joint = urdf.joints[name]
    if not joint.is_fixed:
        cause = f"'{name}' is {joint.type}; name the fixed joint that mounts the {sensor}"
    elif joint.path.resolve() != urdf.path.resolve():
        cause = f"'{name}' is written here, not in {urdf.path}; update this file, if it is yours"
    else:
        return joint
    raise InputError(cause, joint.path, joint.line)


def solve_origin(joint: Joint, halves: FrameTree, measured: Edge) -> Transform:
    """The origin with which the URDF agrees with `measured`.

    `halves` holds the fixed edges without the joint's own. The measured edge joins the two halves,
    which fixes the joint.
    """
    # The joint usually holds the sensor. In a workcell it holds the arm.
    pose = measured.parent_from_child
    for upper, lower, upper_from_lower in (
        (measured.parent, measured.child, pose),
        (measured.child, measured.parent, pose.inverse()),
    ):
        above, below = halves.find(joint.parent, upper), halves.find(lower, joint.child)
        if above and below:
            return above @ upper_from_lower @ below
    raise InputError(
        f"'{joint.name}' is not on a chain of fixed joints between '{measured.parent}' and "
        f"'{measured.child}'; check --joint, and the frames' names",
        joint.path,
        joint.line,
    )


def write_origin(path: Path, joint: Joint, origin: Transform) -> None:
    """Set the joint's origin in the file, unless `check_urdf` would then find a new error."""
    # As Latin-1, each byte is one character, and so survives in any encoding that ROS can read.
    content = _with_origin(read_bytes(path).decode("latin-1"), joint, origin).encode("latin-1")
    _require_no_harm(path, content, joint, origin)
    write_file(path, content)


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


def _attribute(attributes: str, key: str) -> re.Match[str] | None:
    return re.search(rf"""(?<![\w:.-]){key}\s*=\s*(["'])(.*?)\1""", attributes, re.DOTALL)


def _value(attributes: str, key: str) -> str | None:
    match = _attribute(attributes, key)
    return unescape(match[2]) if match else None


def _xyz(pose: Transform) -> str:
    return " ".join(f"{value:.6f}" for value in pose.translation.round(6) + 0.0)


def _rpy(pose: Transform) -> str:
    return " ".join(f"{value:.6f}" for value in pose.as_rpy().round(6) + 0.0)
