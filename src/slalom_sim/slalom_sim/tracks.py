"""A cone track, and what can be told from its layout."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from slalom_core import Floats, Ints, Origin, Transform
from slalom_core.polyline import resample
from slalom_localization import Route
from slalom_planning import Color

ROUTE_GATE_SPACING_M = 4.0
ROUTE_GATE_RADIUS_M = 5.0  # a recorded route may be metres from the lane's middle
LOOP_REACH_M = 10.0  # a loop has a gate at most this far behind its start


@dataclass(frozen=True)
class Track:
    """Coordinates are metres east and north of `origin`."""

    name: str
    cones: Floats  # (N, 2)
    colors: Ints  # (N,) of Color
    clutter: Floats  # (K, 2) false detections: seen, but not obstacles
    start: tuple[float, float, float]  # x, y and yaw of `base_link`
    origin: Origin
    route: Route | None = None

    @cached_property
    def gates(self) -> Floats:
        """(G, 3): x, y and radius of the places that a whole lap passes through."""
        blue, yellow = (self.cones[self.colors == color] for color in (Color.BLUE, Color.YELLOW))
        if len(blue) and len(yellow):
            widths, nearest = cKDTree(yellow).query(blue)
            return np.column_stack([(blue + yellow[nearest]) / 2, widths / 2])
        if self.route is None:
            return np.empty((0, 3))
        points = resample(self.route.xy, ROUTE_GATE_SPACING_M)
        return np.column_stack([points, np.full(len(points), ROUTE_GATE_RADIUS_M)])

    @cached_property
    def closed(self) -> bool:
        """Whether the track comes back to its start."""
        if self.route is not None:
            return self.route.closed
        known = self.gates[:, :2] if len(self.gates) else self.cones
        ahead, aside = Transform.from_xy_yaw(*self.start).inverse().apply_xy(known).T
        return bool(((ahead < -2.0) & (np.hypot(ahead, aside) < LOOP_REACH_M)).any())
