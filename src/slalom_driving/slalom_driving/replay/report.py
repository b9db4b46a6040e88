"""The HTML report of a replay."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from slalom_core import Floats
from slalom_core.report import Report, new_figure
from slalom_driving.replay.cone_map import report_map
from slalom_driving.replay.run import Replay
from slalom_driving.replay.sensor_plots import add_sensor_plots, time_panels
from slalom_driving.replay.sweep_pictures import add_sweep_pictures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS = 3000
MAX_PATHS = 60
MAX_TROUBLES = 200
BLUE, RED, MAGENTA = "#1f5fd6", "#d62728", "#c026d3"


def write_report(
    replay: Replay, summary: Mapping[str, Any], verdict: str, facts: Mapping[str, str], path: Path
) -> None:
    report = Report(f"Slalom replay: {Path(summary['bag']).name}")
    report.verdict(summary["passed"], verdict)
    report.facts(facts)
    for note in summary["notes"]:
        report.paragraph(note)
    if len(replay.checks.as_array()):
        report.heading("Map")
        report.figure(map_figure(replay), "The estimated line, coloured by speed.")
    report_map(replay, report)
    if replay.fusion and len(replay.checks.as_array()):
        report.heading("Speed and uncertainty")
        caption = "Speed, and the standard deviation that the filter reports for its position."
        report.figure(time_figure(replay), caption)
    if replay.fusion:
        comparisons = replay.fusion.comparisons()
        start = _start(replay, comparisons["upward_acceleration"][:, 0])
        add_sensor_plots(report, comparisons, start, show_fixes=not summary["passed"])
    add_sweep_pictures(report, replay.lidar.pictures)
    if replay.troubles:
        report.heading("Diagnostics")
        rows = [
            (
                f"{t.start - replay.start:.1f}",
                f"{t.end - replay.start:.1f}",
                "error" if t.is_error else "warning",
                t.message,
            )
            for t in replay.troubles[:MAX_TROUBLES]
        ]
        report.table(("From (s)", "To (s)", "Level", "Last message"), rows)
        if len(replay.troubles) > MAX_TROUBLES:
            report.paragraph(f"summary.json lists all {len(replay.troubles):,}.")
    if summary["scans_without"]:
        report.heading("Scans without a full path")
        report.table(("Why", "Scans"), summary["scans_without"].items())
    report.heading("Inputs")
    origin = "{:.8f}, {:.8f}, {:g} m".format(*summary["origin"]) if summary["origin"] else "none"
    report.table(("Input", "Value"), [*summary["topics"].items(), ("origin", origin)])
    report.write(path)


def map_figure(replay: Replay) -> Figure:
    _, x, y, speed, _ = _thinned(replay.checks.as_array()).T
    figure = new_figure(9, 6)
    axes = figure.subplots()
    line = axes.scatter(x, y, c=speed, s=14, linewidths=0, cmap="viridis", zorder=3)
    axes.plot(x[0], y[0], "o", color="black", fillstyle="none", markersize=9, label="first pose")
    if len(points := replay.paths.as_array()):
        paths = np.split(points[:, 1:3], np.flatnonzero(np.diff(points[:, 0])) + 1)
        for number, path in enumerate(paths[:: math.ceil(len(paths) / MAX_PATHS)]):
            label = None if number else "some planned paths"
            axes.plot(*path.T, color=MAGENTA, linewidth=0.7, alpha=0.7, label=label, zorder=2)
    axes.set_aspect("equal", adjustable="datalim")
    across, up = ("east", "north") if replay.fusion else ("x", "y")
    axes.set(xlabel=f"{across} (m)", ylabel=f"{up} (m)")
    axes.legend(loc="best", fontsize="small")
    figure.colorbar(line, label="speed (m/s)")
    return figure


def time_figure(replay: Replay) -> Figure:
    stamps, _, _, speed, variance = _thinned(replay.checks.as_array()).T
    seconds = stamps - _start(replay, stamps)
    figure, (upper, lower) = time_panels(2, panel_inches=1.8)
    upper.plot(seconds, speed, ".", color=BLUE, markersize=1.5)
    upper.set(ylabel="speed (m/s)")
    lower.semilogy(seconds, np.sqrt(variance), ".", color=RED, markersize=1.5)
    lower.set(xlabel="time in the bag (s)", ylabel="position ± (m)")
    lower.yaxis.set_major_formatter("{x:g}")
    lower.minorticks_off()
    lower.set_ylim(0.005, max(1.0, 2 * math.sqrt(variance.max())))
    for axes in (upper, lower):
        axes.grid(alpha=0.3)
    return figure


def _start(replay: Replay, stamps: Floats) -> float:
    """The bag's start, or the first stamp if the stamps are not on the recorder's clock."""
    is_same_clock = not len(stamps) or abs(stamps[0] - replay.start) <= replay.end - replay.start
    return replay.start if is_same_clock else float(stamps[0])


def _thinned(rows: Floats) -> Floats:
    return rows[:: math.ceil(len(rows) / MAX_POINTS)]
