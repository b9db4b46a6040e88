"""NVIDIA Isaac's rules for the frames that sensor drivers publish."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from slalom_frames import axes, names
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout
from slalom_frames.sensors import Sensors
from slalom_frames.tf.recording import Recording

_NOT_CAMERAS = {"imu", "accel", "gyro", "mag", "baro", "lidar"}
_HOUSINGS = {"stereo", "rgbd"}  # such a main frame holds cameras, and is not one itself


def check_drivers(
    recording: Recording, layout: Layout, contested: Collection[str]
) -> Iterator[Finding]:
    """`contested` are the frames that have two parents or conflicting values."""
    sensors = Sensors(layout, _known_kinds(recording, layout))
    subtrees = {main: list(_subtree(layout, sensors, main)) for main in sensors.main}
    yield from sensors.with_optical_axes()
    yield from _check_static(recording, layout, subtrees)
    yield from _check_roots(layout, sensors, subtrees)
    imaged = {sensor.frame for sensor in recording.sensors if sensor.is_image}
    for main, frames in subtrees.items():
        if main in contested:
            message = f"'{main}' is placed in two ways, as if two sensors had that name"
            yield Finding("isaac-tf-unique-name", main, message)
        for frame in frames:
            yield from _check_descendant(layout, frame)
        for camera in _cameras(layout, sensors, main, frames, imaged):
            if f"{camera}_optical" not in layout.children.get(camera, []):
                message = f"the camera '{camera}' has no child '{camera}_optical'"
                yield Finding("isaac-tf-optical-child", camera, message)


def _known_kinds(recording: Recording, layout: Layout) -> dict[str, str]:
    """Whatever its name, a frame senses if messages are in it or an optical frame hangs on it."""
    kinds = {s.frame: names.CAMERA if s.is_image else names.OTHER_SENSOR for s in recording.sensors}
    kinds |= {edge.parent: names.CAMERA for f, edge in layout.edges.items() if names.is_optical(f)}
    # Fused or transformed data is given in the robot's or the world's frames.
    robot = {f for f in layout.frames if any(names.has_role(r, f) for r in names.ROLES)}
    robot |= {ancestor for frame in robot for ancestor in layout.ancestors(frame)}
    return {frame: kind for frame, kind in kinds.items() if frame not in robot}


def _subtree(layout: Layout, sensors: Sensors, main: str) -> Iterator[str]:
    """The driver's frames. Mounts, other sensors and things seen may hang there too."""
    waiting = [main]
    while waiting:
        for child in layout.children.get(waiting.pop(), []):
            is_own = child in sensors.parts or names.is_optical(child)
            is_other = child in sensors.main or child in layout.moving or names.is_mount(child)
            if is_own or not (is_other or names.has_role("base_link", child)):
                waiting.append(child)
                yield child


def _check_static(
    recording: Recording, layout: Layout, subtrees: dict[str, list[str]]
) -> Iterator[Finding]:
    calibrated = {frame for main, frames in subtrees.items() for frame in (main, *frames)}
    for main in subtrees:
        above = list(layout.ancestors(main))
        bases = [n for n, frame in enumerate(above) if names.has_role("base_link", frame)]
        calibrated.update(above[: bases[-1]] if bases else [])
    for track in recording.tracks:
        if not track.is_static and track.child in calibrated:
            message = f"{track} places a sensor, and is on /tf, not /tf_static"
            yield Finding("isaac-tf-static", track.child, message)


def _check_roots(
    layout: Layout, sensors: Sensors, subtrees: dict[str, list[str]]
) -> Iterator[Finding]:
    owned = {frame for frames in subtrees.values() for frame in frames} | {*sensors.parts}
    for frame in layout.frames:
        main = sensors.parts.get(frame)
        if main and main not in layout.ancestors(frame):
            message = f"'{frame}' belongs to the sensor '{main}', but does not hang below it"
            yield Finding("isaac-tf-root", frame, message)
        elif names.is_optical(frame) and not {frame, layout.parent(frame)} & owned:
            message = f"the optical frame '{frame}' hangs below no sensor's main frame"
            yield Finding("isaac-tf-root", frame, message)


def _check_descendant(layout: Layout, frame: str) -> Iterator[Finding]:
    edge = layout.edges[frame]
    if not frame.startswith(edge.parent + "_"):
        message = f"'{frame}' does not extend its parent's name, as '{edge.parent}_...' would"
        yield Finding("isaac-tf-name", frame, message)
    if not names.is_optical(frame) and axes.is_optical_turn(edge.parent_from_child):
        message = f"'{frame}' has optical axes, and is not named optical"
        yield Finding("isaac-sensor-axes", frame, message)


def _cameras(
    layout: Layout, sensors: Sensors, main: str, frames: list[str], imaged: set[str]
) -> list[str]:
    """The frames of a sensor that stand for one imager each."""
    if sensors.main[main] != names.CAMERA:
        return []

    def is_imager(frame: str) -> bool:
        own = set(names.words(frame)) - set(names.words(main))
        return frame in sensors.parts and not own & _NOT_CAMERAS

    imagers = [frame for frame in frames if is_imager(frame)]
    if not imagers:
        is_idle_housing = _HOUSINGS.intersection(names.words(main)) and main not in imaged
        return [] if is_idle_housing and not any(map(names.is_optical, frames)) else [main]
    groups = {layout.parent(frame) for frame in imagers}
    return [frame for frame in imagers if frame not in groups or frame in imaged]
