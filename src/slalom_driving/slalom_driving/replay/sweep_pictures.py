"""The part of a replay's report that shows raw sweeps, with the cones found in them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from slalom_core.report import Report, new_figure
from slalom_driving.replay.lidar import SweepPicture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AHEAD_M, BEHIND_M, ASIDE_M = 28.0, 4.0, 17.0
HEIGHTS_M = (-0.2, 1.0)
CONE_COLOR = "#d62728"


def add_sweep_pictures(report: Report, pictures: Sequence[SweepPicture]) -> None:
    if pictures:
        report.heading("Sweeps")
        caption = (
            "Sweeps from above, in the vehicle's frame, with a ring around each cone found. "
            "The car drives up the page."
        )
        report.figure(sweep_figure(pictures), caption)


def sweep_figure(pictures: Sequence[SweepPicture]) -> Figure:
    rows = math.ceil(len(pictures) / 2)
    figure = new_figure(9, 4 * rows)
    panels = figure.subplots(rows, 2, squeeze=False).ravel()
    for axes, picture in zip(panels, pictures, strict=False):
        x, y, z = picture.points[np.argsort(picture.points[:, 2])].T
        dots = axes.scatter(y, x, c=z, s=1.5, linewidths=0, cmap="viridis_r")
        dots.set_clim(*HEIGHTS_M)
        cone_x, cone_y, _ = picture.cones.T
        axes.scatter(cone_y, cone_x, s=70, facecolors="none", edgecolors=CONE_COLOR)
        axes.plot(0, 0, "^", color="black")
        seconds = picture.stamp - pictures[0].stamp
        axes.set(xlim=(ASIDE_M, -ASIDE_M), ylim=(-BEHIND_M, AHEAD_M), aspect="equal")
        axes.set(xlabel="left (m)", ylabel="ahead (m)")
        axes.set_title(f"{len(cone_x)} cones at {seconds:.1f} s", fontsize="medium")
    for unused in panels[len(pictures) :]:
        unused.set_axis_off()
    figure.colorbar(dots, ax=list(panels), label="height (m)", shrink=0.6)
    return figure
