"""Any route file to a line in local metres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from slalom_core import Floats, InputError, Origin
from slalom_core.files import read_table, read_text
from slalom_core.polyline import arc_lengths
from slalom_localization.projection import LocalProjection
from slalom_localization.routes.crs import LOCAL, check_crs
from slalom_localization.routes.markup import read_markup_points
from slalom_localization.routes.nav2 import read_nav2_points
from slalom_localization.routes.points import Points
from slalom_localization.routes.shape import MIN_SPACING_M, is_loop, thin
from slalom_localization.routes.tables import read_table_points

FAR_FROM_ORIGIN_M = 2000.0  # no test ground is this large, so the origin belongs to another site
MAX_LOCAL_M = 1e8  # past any coordinate on Earth


@dataclass(frozen=True)
class Route:
    xy: Floats  # (N, 2), east and north of the origin
    variance: Floats | None  # (N,), m², where the file states it; NaN for a point that it does not
    origin: Origin
    closed: bool
    notes: tuple[str, ...] = ()  # what the reader assumed or left out; show these to the user
    is_local: bool = False  # the file is in metres, so it lies wherever the origin is put

    @property
    def length(self) -> float:
        """In metres, from the first point to the last."""
        return float(arc_lengths(self.xy)[-1])

    @property
    def remarks(self) -> list[str]:
        """All that a command should tell its user."""
        return [*self.notes, *filter(None, [self.origin_warning])]

    @property
    def origin_warning(self) -> str | None:
        """Says so when the route lies kilometres from the origin."""
        distance = float(np.hypot(*self.xy.T).min())
        if distance < FAR_FROM_ORIGIN_M:
            return None
        place = f"{self.origin.ref_lat:.6f}, {self.origin.ref_lon:.6f}"
        return f"the route lies {distance / 1000:,.1f} km from the origin at {place}"


def read_route(
    path: Path | str,
    origin: Origin | None = None,
    crs: str | None = None,
    *,
    columns: Sequence[str] | None = None,
    line: int | None = None,
    skip_no_fix: bool = False,
) -> Route:
    """Read a route into metres from `origin`, or from its own first point.

    `crs` is a table's coordinate system, such as "EPSG:5179" or "local". `columns` are its
    latitude and longitude, or x and y, by name or by place from 1. `line` picks one of a GPX or
    KML file's lines, from 1. `skip_no_fix` leaves out points that are empty, NaN or 0, 0.
    """
    path = Path(path)
    points = _read_points(path, check_crs(crs), columns, line).with_fixes_only(skip_no_fix)
    points.check()
    if points.in_degrees:
        origin = origin or Origin(*points.values[0].tolist())
        xy = LocalProjection(origin).to_xy(*points.values.T)
    else:
        origin, xy = origin or Origin(), points.values
        points.refuse_any(abs(xy).max(axis=1) > MAX_LOCAL_M, "is too large to be metres")

    kept = thin(xy)
    if len(kept) < 2:
        raise InputError(f"has no two points {MIN_SPACING_M} m apart, so it is no route", path)
    variance = None if points.variance is None else points.variance[kept]
    notes = points.notes + points.gap_notes()
    return Route(xy[kept], variance, origin, is_loop(xy[kept]), notes, not points.in_degrees)


def _read_points(
    path: Path, crs: str | None, columns: Sequence[str] | None, line: int | None
) -> Points:
    suffix = path.suffix.lower()
    start = "" if suffix in (".gpx", ".kml", ".kmz") else read_text(path).lstrip()[:20]
    if not start or start.startswith("<"):
        points = read_markup_points(path, line)
    elif line is not None:
        raise InputError("has one line only; --line is for GPX and KML", path)
    elif suffix in (".yaml", ".yml") or start.startswith(("waypoints:", "---")):
        points = read_nav2_points(path)
    else:
        return read_table_points(read_table(path), crs, columns)
    if columns or crs == LOCAL:
        raise InputError("is in degrees; --columns and --crs local are for tables", path)
    unused = ("the file is in WGS84 degrees, so --crs is not used",) if crs else ()
    return replace(points, notes=points.notes + unused)
