"""What a run leaves behind: a summary, the true trace and a report."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from slalom_core import VERSION
from slalom_core.command import Outcome
from slalom_core.files import write_csv, write_json
from slalom_driving import MissionParameters
from slalom_sim.output.report import write_report
from slalom_sim.world.simulation import Simulation

FORMAT_VERSION = 1


def write_results(simulation: Simulation, wall_s: float, out: Path) -> Outcome:
    summary = summarise(simulation, wall_s)
    verdict, facts = _verdict(summary), _facts(summary)
    trace = np.round(simulation.trace, 4).tolist()
    write_csv(out / "trace.csv", ("stamp", "x", "y", "yaw", "speed"), trace)
    write_report(simulation, summary["passed"], verdict, facts, out / "report.html")
    write_json(out / "summary.json", summary)
    lines = [f"  {name:<22}{value}" for name, value in facts.items()]
    text = "\n".join([f"{summary['track']}: {verdict}", *lines, f"Report: {out / 'report.html'}"])
    return Outcome(summary, text, summary["passed"])


def summarise(simulation: Simulation, wall_s: float) -> dict[str, Any]:
    referee, (stamps, *_, speeds) = simulation.referee, np.reshape(simulation.trace, (-1, 5)).T
    moving = stamps[speeds > 0]
    driving_s = float(moving[-1] - moving[0]) if len(moving) else 0.0
    planning_ms = [1e3 * frame.planning_s for frame in simulation.history] or [np.nan]
    cones_hit = int((referee.clearances <= 0).sum())
    ending = referee.ending or "the run was interrupted"
    reason = simulation.history[-1].plan.reason if simulation.history else ""
    if reason and not referee.finished:
        ending += f" ({reason})"
    return {
        "format_version": FORMAT_VERSION,
        "version": VERSION,
        "track": simulation.track.name,
        "mission": simulation.configuration.read(MissionParameters).mission,
        "passed": referee.finished and not cones_hit,
        "ending": ending,
        "reason": "" if referee.finished else reason,
        "laps": len(referee.lap_times),
        "laps_wanted": referee.laps_wanted,
        "lap_times_s": [round(seconds, 2) for seconds in referee.lap_times],
        "time_s": round(driving_s, 2),
        "distance_m": round(referee.distance_m, 1),
        "mean_speed_mps": round(referee.distance_m / driving_s, 2) if driving_s else 0.0,
        "cones_hit": cones_hit,
        "least_clearance_m": round(float(referee.clearances.min()), 3),
        "planning_ms_median": round(float(np.median(planning_ms)), 2),
        "planning_ms_p99": round(float(np.percentile(planning_ms, 99)), 2),
        "times_real_time": round(len(stamps) and float(stamps[-1] - stamps[0]) / wall_s, 1),
        "seed": simulation.run.seed,
        "parameters": simulation.configuration.values_used(),
        "simulator_parameters": {
            name: value
            for group in (
                simulation.run,
                simulation.car,
                simulation.sensor_parameters,
                simulation.mounts,
            )
            for name, value in asdict(group).items()
        },
    }


def _verdict(summary: dict[str, Any]) -> str:
    hit = summary["cones_hit"]
    cones = "touched no cone" if not hit else f"touched {hit} {'cone' if hit == 1 else 'cones'}"
    if summary["ending"] == "finished":
        return f"Finished, and {cones}."
    return f"Did not finish: {summary['ending']}. It {cones}."


def _facts(summary: dict[str, Any]) -> dict[str, str]:
    lap_times = summary["lap_times_s"]
    best = (
        {"Best lap": f"{min(lap_times):.2f} s"}
        if summary["mission"] != "none" and lap_times
        else {}
    )
    return {
        "Laps": f"{summary['laps']} of {summary['laps_wanted']}",
        **best,
        "Time": f"{summary['time_s']:.1f} s",
        "Mean speed": f"{summary['mean_speed_mps']:.1f} m/s",
        "Cones hit": str(summary["cones_hit"]),
        "Least clearance": f"{summary['least_clearance_m']:.2f} m",
        "Median planning time": f"{summary['planning_ms_median']:.1f} ms",
    }
