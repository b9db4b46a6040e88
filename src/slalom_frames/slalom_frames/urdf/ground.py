"""How far `base_link` is from the ground, and whether it is level with it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from slalom_core import Transform
from slalom_frames import names
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout
from slalom_frames.urdf.model import Joint, Shape, Urdf

TOLERANCE_M = 0.02  # tyres squash, and suspension is drawn unloaded
_MAX_CAMBER = math.radians(20)
_MAX_TILT = math.radians(5)  # a body may be drawn with a little rake
_MAX_WHEEL_SLOPE = math.radians(45)  # the centres of wheels of different sizes lie on a slope
_MIN_WHEEL_SPREAD_M = 0.02


def describe_tilt(urdf: Urdf, layout: Layout, base: str) -> str | None:
    """What shows that the base's z axis does not point up, if anything does."""
    if footprint := _footprint(layout, base):
        ground_from_base = layout.lookup(footprint, base)
        if ground_from_base.rotation[2, 2] < math.cos(_MAX_TILT):
            roll, pitch, _ = np.abs(np.degrees(ground_from_base.as_rpy()))
            turns = {"rolled": roll, "pitched": pitch}
            turned = " and ".join(f"{verb} {a:.0f}°" for verb, a in turns.items() if a >= 0.5)
            return f"'{base}' is {turned} from the ground, judged from '{footprint}'"
    centres = np.array(
        [
            layout.lookup(base, joint.child).translation
            for joint in urdf.joints.values()
            if joint.type == "continuous" and names.is_wheel(joint.child)
        ]
    )
    if len(centres) < 2:
        return None
    _, spreads, directions = np.linalg.svd(centres - centres.mean(axis=0), full_matrices=False)
    # The wheels stand along one line or, with three or more, over a plane.
    is_spanned = spreads[:2] > max(_MIN_WHEEL_SPREAD_M, spreads[0] / 4)
    slope = math.asin(min(1.0, float(np.linalg.norm(directions[:2][is_spanned, 2]))))
    if slope < _MAX_WHEEL_SLOPE:
        return None
    return f"'{base}' is tilted {math.degrees(slope):.0f}° from the ground, judged from its wheels"


def _footprint(layout: Layout, base: str) -> str | None:
    frame = base.removesuffix("base_link") + "base_footprint"
    return frame if layout.joins(base, frame) and not layout.moving_between(base, frame) else None


def check_ground(urdf: Urdf, layout: Layout, base: str) -> Iterator[Finding]:
    heights = {}  # of the base over the ground, by their evidence
    wheels = [joint for joint in urdf.joints.values() if layout.joins(base, joint.child)]
    wheels = [joint for joint in wheels if _is_wheel(joint, urdf, layout, base)]
    if spinning := {wheel.child for wheel in wheels if not wheel.is_fixed}:
        # Beside wheels that turn, a fixed `wheel_motor` does not touch the ground.
        wheels = [wheel for wheel in wheels if {wheel.parent, wheel.child} & spinning]
    bottoms = [_bottom(urdf, wheel.child, layout.lookup(base, wheel.child)) for wheel in wheels]
    if known := [bottom for bottom in bottoms if bottom is not None]:
        heights["its wheels"] = -min(known)
    if footprint := _footprint(layout, base):
        heights[f"'{footprint}'"] = float(layout.lookup(footprint, base).translation[2])

    for evidence, height in heights.items():
        if abs(height) > TOLERANCE_M:
            offset = f"{abs(height) * 1000:.0f} mm {'above' if height > 0 else 'below'}"
            message = f"'{base}' is {offset} the ground, judged from {evidence}"
            yield Finding("isaac-ground", base, message)
            return
    # A wheel of unknown size still reaches below its axle.
    axles = [layout.lookup(base, w.child).translation[2] for w in wheels if not w.is_fixed]
    if not known and axles and min(axles) <= 0:
        message = f"'{base}' is above the ground: it is no lower than the axles of its wheels"
        yield Finding("isaac-ground", base, message)
    elif not heights:
        message = (
            f"whether '{base}' lies on the ground is not judged: "
            "there is no base_footprint, and no wheel with a radius"
        )
        yield Finding("isaac-ground-not-judged", base, message)


def _is_wheel(joint: Joint, urdf: Urdf, layout: Layout, base: str) -> bool:
    """Named a wheel, or else a disc that spins freely on the chassis about a sideways axle."""
    if joint.is_fixed:
        return names.is_wheel(joint.child)
    axle = layout.lookup(base, joint.child).rotation @ joint.axis
    if joint.type not in ("continuous", "revolute") or abs(axle[2]) > math.sin(_MAX_CAMBER):
        return False
    if names.is_wheel(joint.child) or names.is_wheel(joint.name):
        return True
    is_disc = any(
        shape.kind == "cylinder"
        and abs(shape.link_from_shape.rotation[:, 2] @ joint.axis) > math.cos(_MAX_CAMBER)
        for shape in urdf.links[joint.child].shapes
    )
    return (
        is_disc
        and joint.type == "continuous"
        and abs(axle[1]) > math.cos(_MAX_CAMBER)
        and not layout.children.get(joint.child)
        and not names.sensor_kind(joint.child)
        and len(layout.moving_between(base, joint.child)) <= 2  # it may be steered
    )


def _bottom(urdf: Urdf, link: str, base_from_link: Transform) -> float | None:
    """The height of the wheel's lowest point in the base's frame, if its shapes tell."""
    bottoms = (_shape_bottom(shape, base_from_link) for shape in urdf.links[link].shapes)
    return min((bottom for bottom in bottoms if bottom is not None), default=None)


def _shape_bottom(shape: Shape, base_from_link: Transform) -> float | None:
    pose = base_from_link @ shape.link_from_shape
    lean = abs(pose.rotation[2, 2]) if shape.kind == "cylinder" else 0.0
    if shape.radius is None or lean > math.sin(_MAX_CAMBER):
        return None
    return float(pose.translation[2] - shape.radius * np.sqrt(1 - lean**2))
