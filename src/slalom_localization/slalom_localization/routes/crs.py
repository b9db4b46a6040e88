"""Coordinates in a named coordinate reference system to WGS84 degrees."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyproj

from slalom_core import Floats, InputError
from slalom_localization.routes.points import Points

LOCAL = "local"  # metres in the reference frame
AREA_MARGIN_DEGREES = 6.0  # people carry a UTM zone on into the next one


def check_crs(name: str | None) -> str | None:
    """The name in the form that the readers compare; None for none."""
    name = (name or "").strip()
    if name.lower() in ("", LOCAL):
        return name.lower() or None
    name = f"EPSG:{name}" if name.isdigit() else name
    remedy = "give one such as --crs EPSG:32632, or --crs local"
    try:
        system = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        raise InputError(f"'{name}' is no known coordinate system; {remedy}") from None
    if not (system.is_projected or system.is_geographic):
        raise InputError(f"'{name}' ({system.name}) is not a map's coordinate system; {remedy}")
    return name


def is_projected(crs: str | None) -> bool:
    return crs is not None and crs != LOCAL and pyproj.CRS.from_user_input(crs).is_projected


def to_wgs84(points: Points, crs: str) -> Points:
    """From latitude and longitude on the system's own datum, or from easting and northing."""
    system = pyproj.CRS.from_user_input(crs)
    try:
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{crs} cannot be turned into WGS84; check --crs") from None
    has_fix = ~points.is_missing & points.values.any(axis=1)

    def convert(east_north: Floats) -> Floats:
        longitude, latitude = transformer.transform(*east_north.T)
        return np.where(has_fix[:, None], np.column_stack([latitude, longitude]), np.nan)

    if points.in_degrees:
        return replace(points, values=convert(points.values[:, ::-1]))
    degrees, notes = convert(points.values), points.notes
    if not _is_in_area(degrees[has_fix], system, 0.0):
        exchanged = convert(points.values[:, ::-1])
        if _is_in_area(exchanged[has_fix], system, 0.0):
            note = f"took the northing to come first, as only that lies in the area of {crs}"
            degrees, notes = exchanged, (*notes, note)
        elif not _is_in_area(degrees[has_fix], system, AREA_MARGIN_DEGREES):
            message = f"lies outside the area of {crs} ({system.name}); check --crs and --columns"
            raise InputError(message, points.path)
    return replace(points, values=degrees, in_degrees=True, notes=notes)


def _is_in_area(degrees: Floats, system: pyproj.CRS, margin: float) -> bool:
    """Judged by the middle point: a single stray is better named by its line, later."""
    area = system.area_of_use
    if area is None or not len(degrees):
        return True
    latitude, longitude = np.sort(degrees, axis=0)[len(degrees) // 2].tolist()
    width = (area.east - area.west) % 360 or 360  # an area may span the date line
    return bool(
        area.south - margin <= latitude <= area.north + margin
        and (longitude - area.west + margin) % 360 <= width + 2 * margin
    )
