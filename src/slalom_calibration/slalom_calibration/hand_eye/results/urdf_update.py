"""Write a hand-eye result into one joint of a URDF."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from slalom_calibration.hand_eye.samples import FrameNames
from slalom_calibration.results.urdf_joint import find_fixed_joint, solve_origin, write_origin
from slalom_core import BODY_FROM_OPTICAL, Edge, FrameTree, InputError, Transform
from slalom_frames import Joint, Urdf, read_urdf

_UNNAMED = FrameNames()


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
    write_origin(path, joint, origin)
    return assumptions


def _find_joint(urdf: Urdf, name: str) -> Joint:
    joint = find_fixed_joint(urdf, name, sensor="camera")
    if _is_optical(joint.child):
        cause = (
            f"'{name}' holds the optical frame '{joint.child}', which stays where it is in the "
            "camera; name the joint that holds the camera's main frame"
        )
        raise InputError(cause, joint.path, joint.line)
    return joint


def _hung(driver_edges: Sequence[Edge], urdf: Urdf, joint: Joint) -> list[Edge]:
    """If the URDF does not know the driver's root by its name, it is the joint's child."""
    known = {*urdf.links, *(edge.child for edge in driver_edges)}
    return [
        edge if edge.parent in known else Edge(joint.child, edge.child, edge.parent_from_child)
        for edge in driver_edges
        if edge.child != joint.child
    ]


def _solve_origin(joint: Joint, edges: list[Edge], camera: Edge) -> tuple[Transform, list[str]]:
    """The joint's origin, and what was assumed of frames that the URDF does not name."""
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

    return solve_origin(joint, tree, Edge(mount, optical, camera.parent_from_child)), assumptions


def _choose_optical(tree: FrameTree, joint: Joint, name: str) -> str:
    """The optical frame below the joint, for a result whose own the URDF does not have."""
    below = sorted(f for f in tree.frames if _is_optical(f) and tree.find(joint.child, f))
    if len(below) > 1 or (below and name != _UNNAMED.camera):
        cause = f"has no frame '{name}'; give --camera-frame as one of: {', '.join(below)}"
        raise InputError(cause, joint.path)
    return below[0] if below else name


def _is_optical(frame: str) -> bool:
    return "optical" in frame.lower()
