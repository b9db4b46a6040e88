"""Any route file to a line in local metres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slalom_core import Floats, InputError, Origin, suggest
from slalom_core.files import read_text
from slalom_core.polyline import arc_lengths
from slalom_localization.projection import LocalProjection
from slalom_localization.routes.crs import LOCAL, check_crs
from slalom_localization.routes.documents.geojson import read_geojson_points
from slalom_localization.routes.documents.markup import read_markup_points
from slalom_localization.routes.documents.nav2 import read_nav2_points
from slalom_localization.routes.documents.nmea import read_if_nmea, read_nmea_points
from slalom_localization.routes.points import Points
from slalom_localization.routes.shape import MIN_SPACING_M, is_loop, thin
from slalom_localization.routes.tables import UNITS, read_table_points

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
    units: str | None = None,
) -> Route:
    """Read a route into metres from `origin`, or from its own first point.

    `crs` is a table's coordinate system, such as "EPSG:5179" or "local". `columns` are its
    latitude and longitude, or x and y, by name or by place from 1, and `units` is the unit of its
    angles, such as "radians". `line` picks one of a GPX, KML or GeoJSON file's lines, from 1.
    `skip_no_fix` leaves out points that are empty, NaN or 0, 0.
    """
    path = Path(path)
    if units and units not in UNITS:
        raise InputError(f"there is no unit '{units}'; {suggest(units, UNITS)}")
    points = _read_points(path, crs=check_crs(crs), columns=columns, line=line, units=units or None)
    points = points.with_fixes_only(skip_no_fix)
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
    path: Path, crs: str | None, columns: Sequence[str] | None, line: int | None, units: str | None
) -> Points:
    suffix = path.suffix.lower()
    is_markup = suffix in (".gpx", ".kml", ".kmz")
    log = None if is_markup else read_if_nmea(path)
    text = "" if is_markup else log or read_text(path)
    start = text.lstrip()[:20]
    is_json = not log and (start.startswith(("{", "[")) or suffix == ".geojson")
    if is_markup or (not log and start.startswith("<")):
        points = read_markup_points(path, line)
    elif is_json and '"coordinates"' in text:
        points, crs = read_geojson_points(text, path, crs, line), None
    elif line is not None:
        raise InputError("has one line only; --line is for GPX, KML and GeoJSON", path)
    elif log:
        points = read_nmea_points(log, path)
    elif suffix in (".yaml", ".yml", ".json") or start.startswith(("waypoints:", "---", "{")):
        points = read_nav2_points(path)
    else:
        return read_table_points(text, path, crs=crs, columns=columns, units=units)
    if columns or units or crs == LOCAL:
        raise InputError("is not a table, so --columns, --units and --crs local do not apply", path)
    return points.noting("the file is in WGS84 degrees, so --crs is not used") if crs else points
