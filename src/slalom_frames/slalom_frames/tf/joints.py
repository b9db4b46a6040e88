"""A URDF's joints against what TF carries."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from slalom_core import Transform
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout
from slalom_frames.tf.track import SAME, Track, as_transform, describe_offset
from slalom_frames.urdf.model import Joint, Urdf

MAX_SAMPLES = 100  # of a moving joint, spread over the recording


def check_joints(urdf: Urdf, groups: dict[str, list[Track]], layout: Layout) -> Iterator[Finding]:
    for prefix in _frame_prefixes(urdf, layout):
        for joint in urdf.joints.values():
            if joint.type not in ("floating", "planar"):  # robot_state_publisher leaves these out
                yield from _check_joint(joint, prefix, groups, layout)


def _frame_prefixes(urdf: Urdf, layout: Layout) -> list[str]:
    """robot_state_publisher's `frame_prefix`, for each robot on the tree that has this URDF."""
    prefixes = [f.removesuffix(urdf.root) for f in layout.frames if f.endswith(urdf.root)]
    counts = {p: sum(p + link in layout.root_of for link in urdf.links) for p in ["", *prefixes]}
    best = max(counts, key=counts.__getitem__)
    return [p for p, count in counts.items() if p == best or count > max(1, len(urdf.links) / 2)]


def _check_joint(
    joint: Joint, prefix: str, groups: dict[str, list[Track]], layout: Layout
) -> Iterator[Finding]:
    parent, child = prefix + joint.parent, prefix + joint.child
    title = f"the {joint.type} joint '{joint.name}' ('{parent}' -> '{child}')"
    if tracks := [track for track in groups.get(child, []) if track.parent == parent]:
        samples = [track.valid_poses[:: 1 + len(track.stamps) // MAX_SAMPLES] for track in tracks]
        poses = [as_transform(pose) for pose in np.concatenate(samples)]
    elif layout.joins(parent, child):  # by another route, which serves if it agrees
        poses = [layout.lookup(parent, child)]
    else:
        hint = "" if joint.is_fixed else "; is it on /joint_states?"
        message = f"{title} is not on TF{hint}"
        yield Finding("tf-urdf-missing", child, message, joint.path, joint.line)
        return
    errors = [_unexplained(joint, pose) for pose in poses]
    if errors := [error for error in errors if max(error.distance, error.angle) > SAME]:
        worst = max(errors, key=lambda error: error.distance + error.angle)
        message = f"TF differs from {title} by {describe_offset(worst)}"
        yield Finding("tf-urdf-mismatch", child, message, joint.path, joint.line)


def _unexplained(joint: Joint, parent_from_child: Transform) -> Transform:
    """What is left of a pose after the joint's origin and any motion that it allows."""
    motion = joint.parent_from_child.inverse() @ parent_from_child
    if joint.is_fixed:
        return motion
    if joint.type == "prismatic":
        allowed = Transform.from_xyz(joint.axis * (motion.translation @ joint.axis))
    else:
        xyzw = motion.as_xyzw()
        angle = 2 * np.arctan2(xyzw[:3] @ joint.axis, xyzw[3])
        allowed = Transform(Rotation.from_rotvec(angle * joint.axis).as_matrix(), np.zeros(3))
    return allowed.inverse() @ motion
