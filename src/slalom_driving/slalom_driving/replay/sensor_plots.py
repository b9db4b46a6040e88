"""The report's plots of what the set-up checks compared."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from slalom_core import Floats
from slalom_core.report import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

EXPECTED_COLOR, SENSOR_COLOR = "#1d232a", "#e8710a"
MIN_POINTS = 2
MAX_SCALE_RATIO = 8.0  # a sensor that reads more than this many times too much gets its own axis
PANEL_INCHES = 1.35


class Panel(NamedTuple):
    label: str
    expected: str
    sensor: str
    scale: float = 1.0


PANELS = {
    "turn_rate": Panel("turn (rad/s)", "GPS course", "gyro"),
    "forward_acceleration": Panel("forward (m/s²)", "GPS speed", "accelerometer"),
    "leftward_acceleration": Panel("left (m/s²)", "GPS course", "accelerometer"),
    "upward_acceleration": Panel("up (m/s²)", "gravity", "accelerometer"),
    "speed": Panel("speed (m/s)", "GPS", "wheels"),
    "heading": Panel("heading (°)", "GPS course", "global_yaw", np.degrees(1)),
}


def add_sensor_plots(
    report: Report, comparisons: Mapping[str, Floats], start: float, *, show_fixes: bool
) -> None:
    """`comparisons` are Fusion's, and `start` is the bag's start on the IMU's clock."""
    shown = {
        name: comparisons[name]
        for name in PANELS
        if np.isfinite(comparisons[name]).all(axis=1).sum() >= MIN_POINTS
    }
    if shown:
        report.heading("The sensors against each other")
        caption = (
            "Each sensor in orange, against what the GPS or gravity alone says in black. With a "
            "right set-up they rise and fall together. A slope or a bias offsets the "
            "accelerations, and reversing mirrors them."
        )
        report.figure(sensor_figure(shown, start), caption)
    if show_fixes and len(fixes := comparisons["fixes"]) >= MIN_POINTS:
        caption = "Every fix as it arrived. One receiver with one publisher draws one line in each."
        report.figure(fix_figure(fixes), caption)


def time_panels(count: int, panel_inches: float) -> tuple[Figure, list[Axes]]:
    """Plots above each other. Fixed margins draw twice as fast as fitted ones."""
    from matplotlib.figure import Figure

    height = 0.6 + count * panel_inches
    figure = Figure(figsize=(9, height), dpi=110)
    figure.subplots_adjust(
        left=0.1, right=0.92, bottom=0.5 / height, top=1 - 0.1 / height, hspace=0.1
    )
    return figure, list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])


def sensor_figure(comparisons: Mapping[str, Floats], start: float) -> Figure:
    figure, column = time_panels(len(comparisons), PANEL_INCHES)
    for axes, (name, rows) in zip(column, comparisons.items(), strict=True):
        panel, seconds = PANELS[name], rows[:, 0] - start
        values = np.angle(np.exp(1j * rows[:, 1:])) if name == "heading" else rows[:, 1:]
        expected, read = panel.scale * values.T
        style = "." if name == "heading" else "-"
        is_far_larger = np.nanmax(abs(read)) > MAX_SCALE_RATIO * np.nanmax(abs(expected)) > 0
        sensor_axes = axes.twinx() if is_far_larger else axes
        if is_far_larger:
            sensor_axes.tick_params(labelcolor=SENSOR_COLOR)
            sensor_axes.set_ylabel(f"{panel.sensor}, own scale", color=SENSOR_COLOR)
        lines = [
            *axes.plot(seconds, expected, style, color=EXPECTED_COLOR, linewidth=1.4, markersize=4),
            *sensor_axes.plot(
                seconds, read, style, color=SENSOR_COLOR, linewidth=0.9, markersize=2
            ),
        ]
        names = panel.expected, panel.sensor
        sensor_axes.legend(lines, names, loc="upper right", ncol=2, fontsize="x-small")
        axes.set(ylabel=panel.label)
        axes.margins(y=0.25)
        sensor_axes.margins(y=0.25)
    column[-1].set(xlabel="time in the bag (s)")
    return figure


def fix_figure(fixes: Floats) -> Figure:
    figure, column = time_panels(2, PANEL_INCHES)
    for axes, values, name in zip(column, fixes[:, 1:].T, ("east", "north"), strict=True):
        axes.plot(fixes[:, 0] - fixes[0, 0], values, ".", color=EXPECTED_COLOR, markersize=2)
        axes.set(ylabel=f"{name} (m)")
    column[-1].set(xlabel="time from the first fix (s)")
    return figure
