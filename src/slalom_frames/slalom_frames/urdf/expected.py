"""The sensors that a description should have: a list of names, or a nominal URDF."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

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


@dataclass(frozen=True)
class ExpectedSensors:
    base_from_sensor: Mapping[str, Transform | None]  # by name; None with no nominal pose

    @classmethod
    def from_list(cls, path: Path) -> ExpectedSensors:
        """Names parted by lines, commas or spaces, or a YAML or JSON list."""
        text = re.sub(r"#.*", "", read_text(path))
        if re.search(r"^\s*(-\s|[\[{]|\S+:(\s|$))", text, re.MULTILINE):
            listed = read_yaml(path)
            listed = listed.get("sensors") if isinstance(listed, dict) else listed
        else:
            listed = re.findall(r"""[^\s,;"']+""", text)
        if not (listed and isinstance(listed, list) and all(isinstance(n, str) for n in listed)):
            raise InputError("is neither a list of sensor names nor a URDF", path)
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


def _base(urdf: Urdf, layout: Layout) -> str:
    return layout.find("base_link") or urdf.root
