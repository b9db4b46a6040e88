"""What the mapper gives to the other stages, and its parameters."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from slalom_core import Floats, Ints, Parameters, parameter

UNKNOWN, BLUE, YELLOW, ORANGE, BIG_ORANGE = COLORS = range(5)  # as slalom_planning.Color


@dataclass(frozen=True)
class MapParameters(Parameters):
    map_file: str = parameter("", "A saved cone map to localise on; empty to map from nothing")
    save_map: str = parameter("", "The track file that the cone map is saved to; empty for none")
    cone_map_frame: str = parameter(
        "cone_map", "The cone map's frame; if `use_gps` is false, `reference_frame` is used instead"
    )
    map_range: float = parameter(
        20.0, "Detections further than this from the vehicle are not mapped", "m", 3, 60
    )


@dataclass(frozen=True, eq=False)
class ConeMap:
    """All coordinates are in the map's frame."""

    cones: Floats = field(default_factory=lambda: np.empty((0, 2)))  # (N, 2)
    colors: Ints = field(default_factory=lambda: np.empty(0, int))  # (N,)
    # (K, 2): the first lap's line, from the start. Once closed, its end is one step short of it.
    driven: Floats = field(default_factory=lambda: np.empty((0, 2)))
    closed: bool = False  # the lap has come back to its start
    revision: int = 0  # rises whenever anything else here changes
    start: tuple[float, float, float] = (0.0, 0.0, 0.0)  # x, y and yaw where the first lap began
