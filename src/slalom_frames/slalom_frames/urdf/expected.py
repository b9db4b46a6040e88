"""The sensors that a description should have: a list of names, or a nominal URDF."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slalom_core import InputError, Transform, suggest
from slalom_core.files import read_text, read_yaml
from slalom_frames import names
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout
from slalom_frames.urdf.isaac import sensors_of
from slalom_frames.urdf.model import Urdf
from slalom_frames.urdf.structure import layout_of

# A calibration corrects a drawing by a centimetre or two, and a degree or two.
FAR_M = 0.05
FAR_ANGLE = math.radians(5)
_FRAME_KEYS = ("frame_id", "frame", "link")  # in a sensor's settings, these override its name
_WITHOUT_A_FRAME = {"drivetrain"}  # Isaac's system files list it among the sensors


@dataclass(frozen=True)
class ExpectedSensors:
    base_from_sensor: Mapping[str, Transform | None]  # by name; None with no nominal pose

    @classmethod
    def from_list(cls, path: Path) -> ExpectedSensors:
        """Names separated by lines, commas or spaces, or listed in YAML or JSON."""
        text = re.sub(r"#.*", "", read_text(path))
        if re.search(r"^\s*(-\s|[\[{]|\S+:(\s|$))", text, re.MULTILINE):
            listed = _names_in(read_yaml(path))
        else:
            listed = re.findall(r"""[^\s,;"']+""", text)
        if not (listed and all(isinstance(name, str) for name in listed)):
            remedy = "give one name on each line, a YAML list or mapping under `sensors`, or a URDF"
            raise InputError(f"names no sensors; {remedy}", path)
        return cls(dict.fromkeys(listed))

    @classmethod
    def from_nominal(cls, urdf: Urdf) -> ExpectedSensors:
        """Its sensors, and any bare frame that hangs rigidly on the base and is no mount."""
        layout = layout_of(urdf)
        base, sensors = _base(urdf, layout), sensors_of(urdf, layout)
        bare = [
            name
            for name, link in urdf.links.items()
            if not (link.shapes or layout.children.get(name) or name in sensors.parts)
            and not (names.is_mount(name) or names.is_optical(name) or names.is_wheel(name))
            and not {"footprint", "inertial", "inertia"} & {*names.words(name)}
            and name != base
            and not layout.moving_between(base, name)
        ]
        if not (found := [*sensors.main, *bare]):
            raise InputError("holds no sensor; give a list of names instead", urdf.path)
        return cls({name: layout.lookup(base, name) for name in found})

    def check(self, urdf: Urdf, layout: Layout) -> Iterator[Finding]:
        base = _base(urdf, layout)
        for name, nominal in self.base_from_sensor.items():
            if name not in urdf.links:
                hint = suggest(name, urdf.links.keys() - self.base_from_sensor.keys())
                hint = f"; {hint}" if hint.endswith("?") else ""
                yield Finding("sensor-missing", name, f"the sensor '{name}' is missing{hint}")
            elif nominal is not None:
                error = nominal.inverse() @ layout.lookup(base, name)
                if error.distance > FAR_M or error.angle > FAR_ANGLE:
                    offset = f"{error.distance * 1000:.0f} mm and {math.degrees(error.angle):.1f}°"
                    yield Finding(
                        "sensor-pose", name, f"'{name}' is {offset} from its nominal pose"
                    )


def _names_in(document: Any) -> list[Any]:
    """From a list or a mapping of sensors, which is the document itself or its `sensors`."""
    if isinstance(document, dict) and "sensors" in document:
        document = document["sensors"]
    elif isinstance(document, dict) and not all(map(_is_settings, document.values())):
        return []  # some other kind of file
    if isinstance(document, dict):
        document = [{name: settings} for name, settings in document.items()]
    found = [_name_of(entry) for entry in document] if isinstance(document, list) else []
    return [name for name in found if str(name) not in _WITHOUT_A_FRAME]


def _is_settings(value: Any) -> bool:
    return value is None or isinstance(value, dict)


def _name_of(entry: Any) -> Any:
    """An entry is a name, settings that hold the name, or a name with its settings."""
    if not isinstance(entry, dict):
        return entry
    name, settings = entry.get("name"), entry
    if len(entry) == 1 and not entry.keys() & {"name", *_FRAME_KEYS}:
        ((name, settings),) = entry.items()
    frames = [settings.get(key) for key in _FRAME_KEYS] if isinstance(settings, dict) else []
    return next((frame for frame in frames if isinstance(frame, str)), name)


def _base(urdf: Urdf, layout: Layout) -> str:
    return layout.find("base_link") or urdf.root
