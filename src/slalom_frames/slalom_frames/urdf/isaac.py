"""NVIDIA Isaac's rules for a calibration file."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from slalom_frames import axes, names
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout
from slalom_frames.sensors import Sensors
from slalom_frames.urdf.ground import check_ground, describe_tilt
from slalom_frames.urdf.model import Urdf

_CAMERA_TYPES = ("camera", "depth")
_OTHER_TYPES = ("ray", "lidar", "imu", "gps", "navsat", "sonar", "magnetometer")


def sensors_of(urdf: Urdf, layout: Layout, listed: Collection[str] = ()) -> Sensors:
    """Known by their names, or as the links that Gazebo's sensors are on."""
    kinds = {}
    for link, gazebo_type in urdf.simulated_sensors.items():
        if layout.children.get(link):  # a chassis or a limb, whose axes are not the sensor's
            continue
        if any(word in gazebo_type for word in _CAMERA_TYPES):
            kinds[link] = names.CAMERA
        elif any(word in gazebo_type for word in _OTHER_TYPES):
            kinds[link] = names.OTHER_SENSOR
    return Sensors(layout, kinds, listed)


def check_isaac(urdf: Urdf, layout: Layout, listed: Collection[str]) -> Iterator[Finding]:
    root, base = urdf.root, layout.find("base_link")
    if base is None:
        yield Finding("isaac-root", root, f"the root is '{root}', and there is no base_link")
    else:
        if base != root:
            yield Finding("isaac-root", root, f"the root is '{root}', not '{base}'")
        if tilt := describe_tilt(urdf, layout, base):
            yield Finding("isaac-level", base, tilt)
        else:
            yield from check_ground(urdf, layout, base)
    sensors = sensors_of(urdf, layout, listed)
    yield from sensors.with_optical_axes()
    yield from _moving_sensors(urdf, layout, sensors, base or root)
    yield from _driver_frames(urdf, layout, sensors)


def _moving_sensors(urdf: Urdf, layout: Layout, sensors: Sensors, base: str) -> Iterator[Finding]:
    joint_above = {joint.child: joint for joint in urdf.joints.values()}
    for frame in sensors.main:
        if moving := layout.moving_between(frame, base):
            joint = joint_above[moving[0]]
            message = (
                f"the sensor '{frame}' is joined to '{base}' "
                f"through the {joint.type} joint '{joint.name}'"
            )
            yield Finding("isaac-sensor-fixed", frame, message, joint.path, joint.line)


def _driver_frames(urdf: Urdf, layout: Layout, sensors: Sensors) -> Iterator[Finding]:
    for frame in layout.frames:
        if names.is_optical(frame):
            yield Finding("isaac-optical-frame", frame, f"'{frame}' is an optical frame")
        elif frame in sensors.parts:
            message = f"'{frame}' is a sub-sensor frame of '{sensors.parts[frame]}'"
            yield Finding("isaac-sub-sensor", frame, message)
        elif _is_optical_by_rotation(urdf, layout, sensors, frame):
            message = f"'{frame}' is an optical frame, judged by its rotation"
            yield Finding("isaac-optical-frame", frame, message)


def _is_optical_by_rotation(urdf: Urdf, layout: Layout, sensors: Sensors, frame: str) -> bool:
    edge = layout.edges.get(frame)
    if edge is None or frame in layout.moving or names.is_mount(frame):
        return False
    if not axes.is_optical_turn(edge.parent_from_child):
        return False
    is_rigid = axes.upright_pose(layout, frame) is not None
    if frame in sensors.main and is_rigid:  # the rule on sensor axes judges it
        return False
    if edge.parent in sensors.main or edge.parent in sensors.parts:
        return True
    # A solid part, or one that carries others, takes whatever axes its CAD model has.
    is_bare = not urdf.links[frame].shapes and not layout.children.get(frame)
    return is_rigid and is_bare and not names.is_wheel(frame)
