"""The HTML report of a simulated run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from slalom_core.polyline import arc_lengths
from slalom_core.report import Report, new_figure
from slalom_sim.world.simulation import Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CONE_COLORS = ("#5b6470", "#1f5fd6", "#e8b800", "#f07d00", "#d95700")  # by Color
MAX_REPLAY_FRAMES = 3000  # about 4 MB


def write_report(
    simulation: Simulation, passed: bool, verdict: str, facts: Mapping[str, str], path: Path
) -> None:
    report = Report(f"Slalom: {simulation.track.name}")
    report.verdict(passed, verdict)
    report.facts(facts)
    report.heading("Replay")
    replay = resources.files(__package__).joinpath("player.html").read_text(encoding="utf-8")
    report.widget(replay, "replay-data", _replay_data(simulation))
    report.heading("Map")
    report.figure(map_figure(simulation), "The true line of the rear axle, coloured by speed.")
    report.heading("Speed")
    report.figure(_speed_figure(simulation), "True speed along the run.")
    report.write(path)


def map_figure(simulation: Simulation) -> Figure:
    track, (_, x, y, _, speed) = simulation.track, np.reshape(simulation.trace, (-1, 5)).T
    figure = new_figure(9, 6)
    axes = figure.subplots()
    if track.route:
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
