"""A robot description: links, joints, and where each is written."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from slalom_core import Edge, Floats, Transform


@dataclass(frozen=True)
class Shape:
    kind: str  # box, cylinder, sphere or mesh
    link_from_shape: Transform
    radius: float | None  # of a cylinder, whose axis is z, or of a sphere


@dataclass(frozen=True)
class Link:
    name: str
    shapes: tuple[Shape, ...]  # for collision, and then visual
    path: Path  # with xacro, this may be an included file
    line: int


@dataclass(frozen=True, eq=False)
class Joint:
    name: str
    type: str  # fixed, revolute, continuous, prismatic, planar or floating
    parent: str
    child: str
    parent_from_child: Transform  # its origin: the child's pose with the joint at zero
    axis: Floats  # (3,), a unit vector in the child's frame; zero if the file says so
    path: Path
    line: int

    @property
    def is_fixed(self) -> bool:
        return self.type == "fixed"

    @property
    def edge(self) -> Edge:
        return Edge(self.parent, self.child, self.parent_from_child)


@dataclass(frozen=True)
class Urdf:
    name: str
    links: Mapping[str, Link]  # by name, in the file's order
    joints: Mapping[str, Joint]
    simulated_sensors: Mapping[str, str]  # the type of the Gazebo sensor on a link
    path: Path

    @property
    def root(self) -> str:
        children = {joint.child for joint in self.joints.values()}
        return next(name for name in self.links if name not in children)

    def fixed_edges(self) -> list[Edge]:
        """What robot_state_publisher puts on `/tf_static`. A `FrameTree` takes them."""
        return [joint.edge for joint in self.joints.values() if joint.is_fixed]
