"""Routes in GeoJSON."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from slalom_core import InputError
from slalom_localization.routes.crs import LOCAL, check_crs, is_projected, to_wgs84
from slalom_localization.routes.documents.lines import Line, choose_lines
from slalom_localization.routes.points import Points

_SPACE = re.compile(r"\s*")


def read_geojson_points(text: str, path: Path, crs: str | None, chosen: int | None) -> Points:
    """`crs` serves for a file that is not in the WGS84 degrees of the standard."""
    documents, numbers = list(_documents(text, path)), itertools.count(1)
    kinds: dict[str, list[Line]] = {"lines": [], "outlines": [], "points": [[]]}

    def line(positions: Any) -> Line:
        return [(*_position(p, path), next(numbers)) for p in _as_list(positions, path)]

    for geometry in _geometries(documents):
        kind, shapes = geometry["type"], geometry["coordinates"]
        for shape in _as_list(shapes, path) if kind.startswith("Multi") else [shapes]:
            if kind.endswith("LineString"):
                kinds["lines"].append(line(shape))
            elif kind.endswith("Polygon"):  # the rings after the first are its holes
                kinds["outlines"] += map(line, _as_list(shape, path)[:1])
            elif kind.endswith("Point"):
                kinds["points"][0] += line([shape])
    points = replace(choose_lines(kinds, chosen, path), has_lines=False)

    stated = _stated_crs(documents[0], path)
    if crs and not stated and crs != LOCAL and abs(points.values).max() <= 180:
        return points.noting("the file is in WGS84 degrees, so --crs is not used")
    crs = stated or crs
    if crs == LOCAL or is_projected(crs):
        points = replace(points, values=points.values[:, ::-1], in_degrees=False)
    elif abs(points.values).max(axis=1).min() > 360:
        raise InputError("is not in degrees; name its coordinate system with --crs EPSG:N", path)
    return points if crs in (None, LOCAL) else to_wgs84(points, str(crs))


def _documents(text: str, path: Path) -> Iterator[Any]:
    """A logger may write one feature after another, with no list around them."""
    decoder, place = json.JSONDecoder(), 0
    while (place := _skip_space(text, place)) < len(text):
        try:
            document, place = decoder.raw_decode(text, place)
        except json.JSONDecodeError as error:
            is_cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
            problem = "is cut short" if is_cut else f"is not valid JSON: {error.msg}"
            raise InputError(problem, path, error.lineno) from None
        except (RecursionError, ValueError):
            raise InputError("nests too deeply, or holds too long a number", path) from None
        yield document


def _skip_space(text: str, place: int) -> int:
    space = _SPACE.match(text, place)
    return space.end() if space else place


def _geometries(documents: list[Any]) -> Iterator[dict[str, Any]]:
    """In the file's order. A feature may have no geometry."""
    waiting = documents[::-1]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list):
            waiting += item[::-1]
        elif isinstance(item, dict):
            if isinstance(item.get("type"), str) and "coordinates" in item:
                yield item
            waiting += [item.get(key) for key in ("features", "geometry", "geometries")]


def _as_list(value: Any, path: Path) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"has {str(value)[:60]!r} where a list of positions belongs", path)
    return value


def _position(value: Any, path: Path) -> tuple[float, float]:
    """GeoJSON has the longitude first, then the latitude and perhaps a height."""
    try:
        longitude, latitude, *_ = value if isinstance(value, list) else [value]
        return float(latitude), float(longitude)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{str(value)[:60]} is not [longitude, latitude]", path) from None


def _stated_crs(document: Any, path: Path) -> str | None:
    """QGIS and ogr2ogr still write the `crs` member, which the standard has dropped."""
    try:
        name = str(document["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        return None
    try:
        return check_crs(name)
    except InputError:
        raise InputError(f"names the unknown coordinate system {name[:60]!r}", path) from None
