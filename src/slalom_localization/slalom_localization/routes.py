"""Route files."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slalom_core import Floats, InputError, Origin
from slalom_core.files import Table, read_table
from slalom_localization.projection import LocalProjection

LATITUDE_NAMES = ("lat", "latitude")
LONGITUDE_NAMES = ("lon", "long", "lng", "longitude")
MIN_SPACING_M = 0.2  # closer points are a standstill's jitter
MAX_LOOP_GAP_M = 5.0


@dataclass(frozen=True)
class Route:
    xy: Floats  # (N, 2), east and north of the origin
    variance: Floats | None  # (N,), m², where the file states it
    origin: Origin
    closed: bool


def read_route(path: Path | str, origin: Origin | None = None) -> Route:
    """Read a route into metres from `origin`, or from its own first point."""
    table = read_table(path)
    latitude, longitude = read_degrees(table)
    origin = origin or Origin(float(latitude[0]), float(longitude[0]))
    xy = LocalProjection(origin).to_xy(latitude, longitude)
    kept = _thin(xy)
    if len(kept) < 2:
        raise InputError("has fewer than two distinct points", path)
    column = table.find("cov00", "variance")
    variance = None if column is None else table.numbers(column)[kept]
    gaps = np.linalg.norm(xy - xy[0], axis=1)
    closed = bool(gaps[-1] < MAX_LOOP_GAP_M < gaps.max() / 2)
    return Route(xy[kept], variance, origin, closed)


def read_degrees(table: Table) -> tuple[Floats, Floats]:
    """The latitude and longitude columns of a table."""
    latitude = table.numbers(table.require(*LATITUDE_NAMES))
    longitude = table.numbers(table.require(*LONGITUDE_NAMES))
    for row in np.flatnonzero((abs(latitude) > 90) | (abs(longitude) > 180)):
        place = f"latitude {latitude[row]}, longitude {longitude[row]}"
        raise InputError(f"{place} is not on Earth", table.path, table.lines[row])
    return latitude, longitude


def _thin(xy: Floats) -> list[int]:
    kept = [0]
    for index, point in enumerate(xy):
        if np.hypot(*(point - xy[kept[-1]])) >= MIN_SPACING_M:
            kept.append(index)
    return kept
