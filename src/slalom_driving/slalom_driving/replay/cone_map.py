"""What a replay says of the cone map that it built."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from slalom_core.report import Report
from slalom_driving.map_figure import cone_map_figure
from slalom_driving.replay.run import Replay
from slalom_localization import MIN_MAP_CONES, ConeMap, write_cone_map

FILE_NAME = "cone_map.csv"
MAX_LOST_SHARE = 0.2  # of the bag's time, during which the scans may contradict the map


def summarise_map(replay: Replay) -> dict[str, Any] | None:
    """None for a bag with no scans."""
    return replay.stack.mapping.values if replay.stack.mapping else None


def map_failure(replay: Replay) -> str | None:
    """Why the poses are not to be trusted, if they come from the cone map."""
    if replay.stack.configuration.uses_gps:
        return None
    if _built_map(replay) is None:
        return "no cones were mapped, so nothing checks the odometry"
    lost = [t for t in replay.troubles if t.node == "cone_mapper" and t.is_error]
    if sum(t.end - t.start for t in lost) > MAX_LOST_SHARE * (replay.end - replay.start):
        return lost[-1].message
    return None


def write_map(replay: Replay, out: Path) -> None:
    if cone_map := _built_map(replay):
        write_cone_map(out / FILE_NAME, cone_map)


def report_map(replay: Replay, report: Report) -> None:
    if cone_map := _built_map(replay):
        loop = "closed" if cone_map.closed else "not closed"
        caption = f"{len(cone_map.cones)} cones, with the loop {loop}. {FILE_NAME} holds this map."
        report.heading("Cone map")
        report.figure(cone_map_figure(cone_map), caption)


def _built_map(replay: Replay) -> ConeMap | None:
    mapper = replay.stack.mapper
    return mapper.map if mapper and len(mapper.map.cones) >= MIN_MAP_CONES else None
