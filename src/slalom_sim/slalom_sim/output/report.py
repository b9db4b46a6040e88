"""The HTML report of a simulated run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from slalom_core import Transform
from slalom_core.polyline import arc_lengths
from slalom_core.report import Report, new_figure
from slalom_planning import PathParameters
from slalom_sim.world.simulation import Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CONE_COLORS = ("#5b6470", "#1f5fd6", "#e8b800", "#f07d00", "#d95700")  # by Color
LINE_COLOR = "#d318c4"
MAX_REPLAY_FRAMES = 3000  # about 4 MB


def write_report(
    simulation: Simulation, passed: bool, verdict: str, facts: Mapping[str, str], path: Path
) -> None:
    report = Report(f"Slalom: {simulation.track.name}")
    report.verdict(passed, verdict)
    report.facts(facts)
    if lap_times := simulation.referee.lap_times:
        report.heading("Laps")
        rows = [(lap, f"{seconds:.2f}") for lap, seconds in enumerate(lap_times, 1)]
        report.table(("Lap", "Time (s)"), rows)
    report.heading("Replay")
    replay = resources.files(__package__).joinpath("player.html").read_text(encoding="utf-8")
    report.widget(replay, "replay-data", _replay_data(simulation))
    report.heading("Map")
    report.figure(map_figure(simulation), "The true line of the rear axle, coloured by speed.")
    if len(simulation.cone_map.cones):
        caption = "The stack's own map and racing line, laid over the true cones at the start."
        report.figure(_stack_map_figure(simulation), caption)
    report.heading("Speed")
    report.figure(_speed_figure(simulation), "True speed along the run.")
    report.heading("Accelerations")
    caption = "The g-g plot of the car's middle. The outline is the limit that the stack was given."
    report.figure(gg_figure(simulation), caption)
    report.write(path)


def map_figure(simulation: Simulation) -> Figure:
    track, (_, x, y, _, speed) = simulation.track, np.reshape(simulation.trace, (-1, 5)).T
    figure = new_figure(9, 6)
    axes = figure.subplots()
    if track.route and not simulation.configuration.is_mapping:
        axes.plot(*track.route.xy.T, "--", color="#8a94a0", linewidth=0.8, label="route")
    line = axes.scatter(x, y, c=speed, s=5, cmap="viridis", vmin=0, zorder=2)
    colors = [CONE_COLORS[color] for color in track.colors]
    axes.scatter(track.cones[:, 0], track.cones[:, 1], c=colors, marker="^", s=18)
    axes.plot(*track.start[:2], "o", color="black", fillstyle="none", markersize=9, label="start")
    if len(hit := track.cones[simulation.referee.clearances <= 0]):
        axes.plot(*hit.T, "o", color="red", fillstyle="none", markersize=12, label="cone hit")
    if len(track.clutter):  # it may lie far from the track, so it does not set the view
        axes.autoscale_view()
        view = axes.dataLim.frozen()
        axes.plot(*track.clutter.T, "+", color="#aab1ba", markersize=4, label="false detection")
        axes.dataLim.set(view)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="best", fontsize="small")
    figure.colorbar(line, label="speed (m/s)")
    return figure


def _stack_map_figure(simulation: Simulation) -> Figure:
    cone_map, track = simulation.cone_map, simulation.track
    map_from_start = Transform.from_xy_yaw(*cone_map.start)
    world_from_map = Transform.from_xy_yaw(*track.start) @ map_from_start.inverse()
    figure = new_figure(9, 6)
    axes = figure.subplots()
    axes.plot(
        *track.cones.T, "o", color="#aab1ba", fillstyle="none", markersize=6, label="true cone"
    )
    colors = [CONE_COLORS[color] for color in cone_map.colors]
    x, y = world_from_map.apply_xy(cone_map.cones).T
    axes.scatter(x, y, c=colors, s=8, zorder=3, label="mapped cone")
    if len(simulation.racing_line):
        line = world_from_map.apply_xy(simulation.racing_line)
        axes.plot(*line.T, color=LINE_COLOR, linewidth=1.2, label="racing line")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="best", fontsize="small")
    return figure


def gg_figure(simulation: Simulation) -> Figure:
    stamps, x, y, yaw, speed = np.reshape(simulation.trace, (-1, 5)).T
    limits, heading = simulation.configuration.read(PathParameters), np.exp(1j * yaw)
    middle = x + 1j * y + heading * simulation.car.wheelbase / 2
    figure = new_figure(9, 4.6)
    axes = figure.subplots()
    if len(stamps) > 2:
        felt = np.diff(middle, 2) / (stamps[1] - stamps[0]) ** 2 / heading[1:-1]
        points = axes.scatter(felt.imag, felt.real, c=speed[1:-1], s=4, cmap="viridis", vmin=0)
        figure.colorbar(points, label="speed (m/s)")
    circle = np.exp(1j * np.linspace(0, math.tau, 120))
    lengthwise = np.where(circle.real > 0, limits.max_acceleration, limits.max_braking)
    axes.plot(
        circle.imag * limits.max_lateral_acceleration,
        circle.real * lengthwise,
        color="black",
        linewidth=1,
    )
    axes.set(xlabel="to the left (m/s²)", ylabel="forward (m/s²)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.invert_xaxis()
    axes.grid(alpha=0.3)
    return figure


def _speed_figure(simulation: Simulation) -> Figure:
    trace = np.reshape(simulation.trace, (-1, 5))
    figure = new_figure(9, 2.6)
    axes = figure.subplots()
    axes.plot(arc_lengths(trace[:, 1:3]), trace[:, 4], color=CONE_COLORS[1])
    axes.set(xlabel="distance (m)", ylabel="speed (m/s)", ylim=(0, None))
    axes.grid(alpha=0.3)
    return figure


def _replay_data(simulation: Simulation) -> dict[str, Any]:
    car, history = simulation.car, simulation.history
    return {
        "colors": CONE_COLORS,
        "outline": [-car.tail, -car.width / 2, car.tail + car.nose, car.width],
        "cones": simulation.track.cones.round(2),
        "frames": [
            {
                "stamp": round(frame.stamp, 2),
                "car": np.round([frame.state.x, frame.state.y, frame.state.yaw], 3),
                "speed": round(frame.state.speed, 1),
                "seen": frame.seen.round(2),
                "path": frame.plan.xy.round(2),
                "edges": frame.plan.edges.round(2),
                "reason": frame.plan.reason,
            }
            for frame in history[:: math.ceil(len(history) / MAX_REPLAY_FRAMES) or 1]
        ],
    }
