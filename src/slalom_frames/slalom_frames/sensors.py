"""Which frames are sensors, and which are parts of a sensor."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from slalom_frames import axes, names
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout

_CAMERA_WORDS = {"camera", "cam"}


class Sensors:
    """Sorts a layout's frames by their names. Mounts and optical frames are in neither group."""

    def __init__(
        self, layout: Layout, kinds: Mapping[str, str] | None = None, listed: Collection[str] = ()
    ) -> None:
        """`kinds` adds frames that are known to sense. `listed` ones are main frames for sure."""
        self._layout = layout
        self.main: dict[str, str] = {}  # the kind of each sensor's main frame
        self.parts: dict[str, str] = {}  # the main frame of each sub-sensor
        found = self._sensing_frames(kinds or {}, listed)
        for frame in layout.frames:
            if frame not in listed and (whole := self._whole_above(frame)):
                self.parts[frame] = whole
            elif frame in found:
                self.main[frame] = found[frame]
        by_stem = {(f.removesuffix(names.local_name(f)), names.stem(f)): f for f in self.main}
        for frame in [frame for frame in self.main if frame not in listed]:
            namespace, stem = frame.removesuffix(names.local_name(frame)), names.stem(frame)
            # A part may also hang beside its sensor, whose name it then extends.
            whole = by_stem.get((namespace, stem[:-1]))
            if (
                whole
                and names.sensor_kind("_".join(stem[:-1]))
                and (stem[-1] in names.STREAMS or _is_stereo_side(stem))
            ):
                self.parts[frame] = whole
                del self.main[frame]

    def with_optical_axes(self) -> Iterator[Finding]:
        """Main frames that have optical axes in place of body axes."""
        for frame, kind in self.main.items():
            pose = axes.upright_pose(self._layout, frame)
            if pose is None:
                continue
            # A lidar or an IMU may well lie on its side, so only the very turn counts against it.
            is_optical = axes.stands_like_optical if kind == names.CAMERA else axes.is_optical_turn
            if is_optical(pose):
                message = f"the sensor frame '{frame}' has optical axes ({axes.describe(pose)})"
                yield Finding("isaac-sensor-axes", frame, message)

    def _sensing_frames(self, kinds: Mapping[str, str], listed: Collection[str]) -> dict[str, str]:
        found: dict[str, str] = {}
        carriers: set[str | None] = set()  # frames with a sensor somewhere below them
        for frame in reversed(self._layout.frames):
            kind = names.sensor_kind(frame) or kinds.get(frame)
            is_mount = names.is_mount(frame) or (
                frame in carriers and names.may_carry_a_sensor(frame)
            )
            # Simulated sensors are often hung on the chassis itself.
            is_body = names.prefix_before("base_link", frame) is not None
            if frame in listed or (kind and not (is_mount or is_body or names.is_optical(frame))):
                found[frame] = kind or names.OTHER_SENSOR
            if frame in found or frame in carriers:
                carriers.add(self._layout.parent(frame))
        return found

    def _whole_above(self, frame: str) -> str | None:
        """The sensor that the frame is part of. Another device that hangs on it is no part."""
        own = set(names.stem(frame))
        if names.is_mount(frame) or names.is_optical(frame):
            return None
        if not own & (names.STREAMS | names.SIDES) and names.sensor_kind(frame) is None:
            return None
        has_optical = any(map(names.is_optical, self._layout.children.get(frame, [])))
        is_behind_mount = False
        for ancestor in self._layout.ancestors(frame):
            if ancestor in self.main:
                theirs, is_camera = set(names.stem(ancestor)), self.main[ancestor] == names.CAMERA
                if _is_named_after(frame, ancestor) and not (is_camera and "lidar" in own):
                    return ancestor
                if has_optical and frame.startswith(ancestor + "_"):  # whatever its suffix
                    return ancestor
                if is_camera and not is_behind_mount and _is_bare_stream(own, theirs):
                    return ancestor
            is_behind_mount |= names.is_mount(ancestor)
        return None


def _is_named_after(frame: str, sensor: str) -> bool:
    """`camera_left` is a part of `camera`, and `zed_imu` of `zed_camera`; `camera_2` is a peer."""
    own, theirs = names.stem(frame), names.stem(sensor)
    extra = set(own) - set(theirs)
    if extra & (names.PLACES - names.SIDES):
        return False
    if names.PLACES.intersection(theirs):  # `front_left_camera` is a peer of `front_camera`
        is_kin = own[: len(theirs)] == theirs
    else:
        is_kin = (set(theirs) - _CAMERA_WORDS or set(theirs)) <= set(own)
    return is_kin and bool(extra & (names.STREAMS | names.SIDES | _CAMERA_WORDS))


def _is_bare_stream(own: set[str], camera: set[str]) -> bool:
    """Below a camera, `depth_frame` is a part. So is `left_camera`, but not of `front_camera`."""
    rest = {word for word in own if not word.isdigit()} - _CAMERA_WORDS
    is_placed = camera & names.PLACES and "stereo" not in camera
    allowed = names.STREAMS - {"lidar"} | (frozenset() if is_placed else names.SIDES)
    return bool(rest) and rest <= allowed


def _is_stereo_side(stem: tuple[str, ...]) -> bool:
    return "stereo" in stem and stem[-1] in names.SIDES
