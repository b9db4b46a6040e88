"""The elements and attributes of URDF 1.0, as urdfdom reads them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

JOINT_TYPES = ("fixed", "revolute", "continuous", "prismatic", "planar", "floating")
TEXT = 0

_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Schema:
    attributes: Mapping[str, int] = field(default_factory=dict)  # how many numbers each holds
    children: Mapping[str, Schema] = field(default_factory=dict)
    required: tuple[str, ...] = ()  # attributes or children
    extensions: tuple[str, ...] = ()  # attributes that well-known tools other than urdfdom read


def parse_numbers(text: str, count: int) -> list[float] | None:
    """None unless it is `count` finite numbers. As in urdfdom, only spaces may part them."""
    pieces = [text] if count == 1 else [piece for piece in text.split(" ") if piece]
    if len(pieces) != count or not all(_NUMBER.fullmatch(piece) for piece in pieces):
        return None
    numbers = [float(piece) for piece in pieces]
    return numbers if all(map(math.isfinite, numbers)) else None


def _scalars(text: str) -> dict[str, int]:
    return dict.fromkeys(text.split(), 1)


_ORIGIN = Schema({"xyz": 3, "rpy": 3})
_MOMENTS = _scalars("ixx ixy ixz iyy iyz izz")
_MATERIAL = Schema(
    {"name": TEXT},
    {"color": Schema({"rgba": TEXT}), "texture": Schema({"filename": TEXT})},
    required=("name",),
)
_GEOMETRY = Schema(
    children={
        "box": Schema({"size": 3}, required=("size",)),
        "cylinder": Schema(_scalars("radius length"), required=("radius", "length")),
        "sphere": Schema(_scalars("radius"), required=("radius",)),
        "mesh": Schema({"filename": TEXT, "scale": 3}, required=("filename",)),
    },
    extensions=("name",),
)
_SOLID = {"origin": _ORIGIN, "geometry": _GEOMETRY}
_LINK = Schema(
    {"name": TEXT},
    {
        "inertial": Schema(
            children={
                "origin": _ORIGIN,
                "mass": Schema(_scalars("value"), required=("value",)),
                "inertia": Schema(_MOMENTS, required=tuple(_MOMENTS)),
            },
            required=("mass", "inertia"),
        ),
        "visual": Schema({"name": TEXT}, {**_SOLID, "material": _MATERIAL}, ("geometry",)),
        "collision": Schema({"name": TEXT}, _SOLID, ("geometry",), ("group", "concave")),
    },
)
_LINK_NAME = Schema({"link": TEXT}, required=("link",))
_JOINT = Schema(
    {"name": TEXT, "type": TEXT},
    {
        "origin": _ORIGIN,
        "parent": _LINK_NAME,
        "child": _LINK_NAME,
        "axis": Schema({"xyz": 3}),
        "limit": Schema(
            _scalars("lower upper effort velocity"),
            required=("effort", "velocity"),
            extensions=("acceleration", "deceleration", "jerk"),
        ),
        "dynamics": Schema(
            _scalars("damping friction"),
            extensions=(
                "D",
                "K",
                "mu_coulomb",
                "mu_viscous",
                "spring_reference",
                "spring_stiffness",
            ),
        ),
        "safety_controller": Schema(
            _scalars("soft_lower_limit soft_upper_limit k_position k_velocity"),
            required=("k_velocity",),
        ),
        "calibration": Schema(_scalars("rising falling"), extensions=("reference_position",)),
        "mimic": Schema({"joint": TEXT, **_scalars("multiplier offset")}, required=("joint",)),
    },
    required=("type", "parent", "child"),
    extensions=("dont_collapse",),
)
# Other children, such as gazebo, transmission and ros2_control, belong to other tools.
ROBOT = Schema(
    {"name": TEXT, "version": TEXT},
    {"link": _LINK, "joint": _JOINT, "material": _MATERIAL},
    required=("link",),
    extensions=("xmlns",),
)
