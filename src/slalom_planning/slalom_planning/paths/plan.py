"""A path with speeds, and the limits that it keeps to."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from slalom_core import Floats, Parameters, Transform, parameter


@dataclass(frozen=True)
class PathParameters(Parameters):
    spacing: float = parameter(0.5, "The distance between the path's points", "m", 0.05, 5)
    max_speed: float = parameter(12.0, "No planned speed exceeds this", "m/s", 0.1, 100)
    max_lateral_acceleration: float = parameter(
        6.0, "The most sideways acceleration, in a bend at a steady speed", "m/s²", 0.1, 50
    )
    max_acceleration: float = parameter(
        4.0, "The most acceleration on a straight; a bend leaves less", "m/s²", 0.1, 50
    )
    max_braking: float = parameter(
        5.0, "The most deceleration on a straight; a bend leaves less", "m/s²", 0.1, 50
    )
    max_curvature_rate: float = parameter(
        0.8,
        "Slows the car in S-bends. Set it a little below the steering's rate over the wheelbase",
        "1/(m·s)",
        0.01,
        100,
    )
    stop_margin: float = parameter(
        3.0, "The speed reaches zero this far before the path's end", "m", 0, 20
    )
    walking_speed: float = parameter(
        1.5, "The top speed while the pose is unknown, unless `max_speed` is lower", "m/s", 0, 10
    )
    cone_margin: float = parameter(
        0.3, "The room that the path leaves between the car's outline and a cone's base", "m", 0, 2
    )


@dataclass(frozen=True)
class Plan:
    """The path of the car's guide point, half the `nose` ahead of the rear axle, from the car on.

    With no path, the arrays are empty.
    """

    xy: Floats = field(default_factory=lambda: np.empty((0, 2)))
    heading: Floats = field(default_factory=lambda: np.empty(0))
    curvature: Floats = field(default_factory=lambda: np.empty(0))  # positive to the left
    speed: Floats = field(default_factory=lambda: np.empty(0))
    edges: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))  # across the lane
    reason: str = ""  # why there is no path, or only a slow or a short one
    # (1, 2): the cone that the car stops for. (0, 2) while nothing blocks the way.
    blocked_by: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def transformed(self, new_from_old: Transform) -> Plan:
        """The same plan in another frame, which may be tilted or upside down."""
        east, north = new_from_old.rotation[:2, :2] @ [np.cos(self.heading), np.sin(self.heading)]
        blocked_by = self.blocked_by
        return replace(
            self,
            xy=new_from_old.apply_xy(self.xy),
            heading=np.arctan2(north, east),
            curvature=self.curvature * np.sign(new_from_old.rotation[2, 2]),
            edges=new_from_old.apply_xy(self.edges),
            blocked_by=new_from_old.apply_xy(blocked_by) if len(blocked_by) else blocked_by,
        )
