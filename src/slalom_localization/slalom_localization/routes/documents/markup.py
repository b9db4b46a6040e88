"""Routes in GPX and KML."""

from __future__ import annotations

import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from slalom_core import InputError
from slalom_core.files import MAX_FILE_BYTES, XmlElement, parse_xml, read_bytes
from slalom_localization.routes.documents.lines import Line, Point, choose_lines
from slalom_localization.routes.points import Points

_KML_TUPLE = re.compile(r"[^\s,]+(?:[ \t]*,[ \t]*[^\s,]+)*|\n")


def read_markup_points(path: Path, chosen: int | None) -> Points:
    """The file's lines of its best kind, joined in order, or else the `chosen` one, from 1."""
    data = read_bytes(path)
    root = parse_xml(_unzip(data, path) if data.startswith(b"PK") else data, path)
    if _name(root) == "gpx":
        kinds = _gpx_kinds(root, path)
    elif _name(root) in ("kml", "document", "folder", "placemark"):
        kinds = _kml_kinds(root, path)
    else:
        raise InputError(f"is XML of <{root.tag}>; a route needs GPX or KML", path, root.line)
    return choose_lines(kinds, chosen, path)


def _gpx_kinds(root: XmlElement, path: Path) -> dict[str, list[Line]]:
    def line(parent: XmlElement, tag: str) -> Line:
        return [
            _point(element.get("lat", ""), element.get("lon", ""), path, element.line)
            for element in _find_all(parent, tag)
        ]

    return {
        "tracks": [line(track, "trkpt") for track in _find_all(root, "trk")],
        "routes": [line(route, "rtept") for route in _find_all(root, "rte")],
        "waypoints": [line(root, "wpt")],
    }


def _kml_kinds(root: XmlElement, path: Path) -> dict[str, list[Line]]:
    def lines(*tags: str) -> list[Line]:
        return [list(_kml_points(shape, path)) for shape in _find_all(root, *tags)]

    return {
        "lines": lines("linestring", "track"),
        "outlines": lines("linearring"),
        "points": [[point for line in lines("point") for point in line]],
    }


def _kml_points(shape: XmlElement, path: Path) -> Iterator[Point]:
    """KML has the longitude first, then the latitude and perhaps a height."""
    for element in _find_all(shape, "coordinates", "coord"):
        line, text = element.line, element.text or ""
        is_list = _name(element) == "coordinates"
        for entry in _KML_TUPLE.findall(text) if is_list else [",".join(text.split())]:
            line += entry == "\n"
            if not entry.strip():
                continue
            numbers = entry.split(",")
            if len(numbers) not in (2, 3):
                raise InputError(f"{entry[:60]!r} is not longitude,latitude[,height]", path, line)
            yield _point(numbers[1], numbers[0], path, line)


def _point(latitude: str, longitude: str, path: Path, line: int) -> Point:
    try:
        return float(latitude or math.nan), float(longitude or math.nan), line
    except ValueError:
        message = f"{latitude[:30]!r}, {longitude[:30]!r} is not a latitude and longitude"
        raise InputError(message, path, line) from None


def _find_all(parent: XmlElement, *names: str) -> Iterator[XmlElement]:
    """In the file's order. It does not look inside a match, so no point is counted twice."""
    for child in cast(list[XmlElement], parent):
        if _name(child) in names:
            yield child
        elif len(child):
            yield from _find_all(child, *names)


def _name(element: XmlElement) -> str:
    return element.tag.rpartition(":")[2].lower()


def _unzip(data: bytes, path: Path) -> bytes:
    """A KMZ file is a zip archive, whose first KML file is the document."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
            if not names:
                raise InputError("is a zip archive with no KML file in it", path)
            if archive.getinfo(names[0]).file_size > MAX_FILE_BYTES:
                raise InputError(f"unpacks past the limit of {MAX_FILE_BYTES >> 20} MiB", path)
            with archive.open(names[0]) as file:
                return file.read(MAX_FILE_BYTES)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"is a damaged or locked zip archive: {error}", path) from None
