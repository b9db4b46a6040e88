"""What a replay leaves behind: poses, paths, a summary, a report and a route."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from slalom_core import VERSION, InputError, Origin
from slalom_core.command import Outcome
from slalom_core.files import write_csv, write_json
from slalom_driving.replay.cone_map import map_failure, summarise_map, write_map
from slalom_driving.replay.report import write_report
from slalom_driving.replay.run import PLANNING_NODES, Replay, Rows
from slalom_localization import LocalProjection

FORMAT_VERSION = 1
ROUTE_SPACING_M = 0.5
MAX_STEP_S = 0.5  # poses further apart than this have a gap between them
MAX_REJECTED_SHARE = 0.2
MAX_IMU_FAULT_SHARE = 0.5  # of the time with a pose
FUSION_NODE = "gps_imu_fusion"


def summarise(
    replay: Replay,
    bag: Path,
    topics: Mapping[str, str],
    origin: Origin,
    notes: Sequence[str],
    wall_s: float,
) -> dict[str, Any]:
    stamps, _, _, _, speeds = replay.poses.as_array().T
    steps = np.diff(stamps)
    steps[(steps < 0) | (steps > MAX_STEP_S)] = 0
    fixes = {kind: replay.fix_counts[kind] for kind in ("used", "rejected", "unusable")}
    duration_s = replay.end - replay.start
    posed_s = float(steps.sum())
    failure = _failure(replay, has_pose=len(stamps) > 0, posed_s=posed_s)
    failure = failure or map_failure(replay)
    return {
        "format_version": FORMAT_VERSION,
        "version": VERSION,
        "bag": str(bag),
        "passed": failure is None,
        "failure": failure,
        "topics": dict(topics),
        "origin": [origin.ref_lat, origin.ref_lon, origin.ref_alt] if "fix" in topics else None,
        "duration_s": round(duration_s, 2),
        "poses": len(stamps),
        "posed_s": round(posed_s, 2),
        "distance_m": round(float(abs(speeds[1:]) @ steps), 1),
        "fixes": fixes,
        "scans": sum(replay.scans.values()),
        "scans_with_path": replay.scans[""],
        "scans_without": {reason: count for reason, count in replay.scans.items() if reason},
        "cone_map": summarise_map(replay),
        "troubles": [asdict(trouble) for trouble in replay.troubles],
        "notes": list(notes),
        "times_real_time": round(duration_s / wall_s, 1),
        "parameters": replay.stack.configuration.values_used(),
    }


def write_results(replay: Replay, summary: Mapping[str, Any], out: Path) -> Outcome:
    facts = _facts(summary)
    verdict = f"Failed: {summary['failure']}." if summary["failure"] else "Localised."
    _write_rows(out / "poses.csv", replay.poses)
    if summary["topics"].keys() & {"scan", "points"}:
        _write_rows(out / "paths.csv", replay.paths)
        write_map(replay, out)
    write_report(replay, summary, verdict, facts, out / "report.html")
    write_json(out / "summary.json", summary)
    origin = summary["origin"]
    lines = [
        f"{summary['bag']}: {verdict}",
        *(f"  {name:<18}{value}" for name, value in facts.items()),
        f"  {'Topics':<18}{', '.join(summary['topics'].values())}",
        *(["  {:<18}{:.8f},{:.8f},{:g}".format("Origin", *origin)] if origin else []),
        *summary["notes"],
        f"Report: {out / 'report.html'}",
    ]
    return Outcome(summary, "\n".join(lines), summary["passed"])


def save_route(replay: Replay, origin: Origin, path: Path) -> None:
    """The line that the vehicle's frame drove forwards."""
    kept: list[list[float]] = []
    for _, x, y, speed, variance in replay.checks.as_array().tolist():
        if not kept or (
            speed > 0 and np.hypot(x - kept[-1][0], y - kept[-1][1]) >= ROUTE_SPACING_M
        ):
            kept.append([x, y, variance])
    if len(kept) < 2:
        raise InputError("is not written: the vehicle drove no line that could be a route", path)
    points = np.array(kept)
    degrees = LocalProjection(origin).to_lat_lon(points[:, :2])
    rows = np.column_stack([degrees.round(9), points[:, 2].round(6)])
    write_csv(path, ("lat", "lon", "variance"), rows.tolist())


def _failure(replay: Replay, *, has_pose: bool, posed_s: float) -> str | None:
    fusion = [trouble for trouble in replay.troubles if trouble.node == FUSION_NODE]
    if mistakes := {trouble.subject: trouble.message for trouble in fusion if trouble.is_error}:
        return "; ".join(mistakes.values())
    if not has_pose:
        last = {t.subject: t.message for t in replay.troubles if t.node not in PLANNING_NODES}
        return "; ".join(last.values()) or "no pose: the bag is too short"
    used, rejected = replay.fix_counts["used"], replay.fix_counts["rejected"]
    if rejected > MAX_REJECTED_SHARE * (used + rejected):
        return "GPS and IMU disagree too often: check the IMU's mounting, units and stamps"
    faults = [trouble for trouble in fusion if trouble.subject == "IMU fault"]
    if sum(fault.end - fault.start for fault in faults) > MAX_IMU_FAULT_SHARE * posed_s:
        return f"for most of the drive, {faults[-1].message}"
    return None


def _write_rows(path: Path, rows: Rows) -> None:
    table = rows.as_array()
    table[:, 1:] = table[:, 1:].round(4)
    write_csv(path, rows.names, (row.tolist() for row in table.round(6, out=table)))


def _facts(summary: Mapping[str, Any]) -> dict[str, str]:
    fixes = summary["fixes"] if "fix" in summary["topics"] else {}
    facts = {
        "With a pose": f"{summary['posed_s']:.0f} of {summary['duration_s']:.0f} s",
        "Distance": f"{summary['distance_m']:,.0f} m",
        **{f"Fixes {kind}": f"{count:,}" for kind, count in fixes.items()},
    }
    if summary["topics"].keys() & {"scan", "points"}:
        facts["Scans with a path"] = f"{summary['scans_with_path']:,} of {summary['scans']:,}"
        facts["Cones mapped"] = f"{summary['cone_map']['cones']:,}"
    return facts
