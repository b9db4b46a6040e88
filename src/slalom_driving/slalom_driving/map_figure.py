"""A picture of the cone map, for the reports."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from slalom_core.report import new_figure
from slalom_localization import ConeMap
from slalom_planning import Color

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CONE_STYLES = {  # the label and the fill
    Color.UNKNOWN: ("cone of unknown colour", "#9ca3af"),
    Color.BLUE: ("blue cone", "#1f5fd6"),
    Color.YELLOW: ("yellow cone", "#facc15"),
    Color.ORANGE: ("orange cone", "#fb923c"),
    Color.BIG_ORANGE: ("big orange cone", "#ea580c"),
}


def cone_map_figure(cone_map: ConeMap) -> Figure:
    """The cones, the start and the first lap's line, in the map's frame."""
    figure = new_figure(9, 6)
    axes = figure.subplots()
    line = np.vstack([cone_map.driven, cone_map.driven[:1]]) if cone_map.closed else cone_map.driven
    axes.plot(*line.T, color="#16a34a", linewidth=1, label="first lap")
    axes.plot(*cone_map.start[:2], "o", color="black", fillstyle="none", label="start")
    for color, (label, fill) in CONE_STYLES.items():
        if len(cones := cone_map.cones[cone_map.colors == color]):
            x, y = cones.T
            axes.scatter(x, y, s=16, color=fill, edgecolor="black", linewidth=0.3, label=label)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="best", fontsize="small")
    return figure
