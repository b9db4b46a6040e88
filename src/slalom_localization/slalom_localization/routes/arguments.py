"""The command-line options that say how to read a route file."""

from __future__ import annotations

import argparse
from typing import Any

from slalom_localization.routes.tables import UNITS


def add_route_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("how to read the route, if its file does not say").add_argument
    add("--crs", metavar="EPSG:N", help="its coordinate system, or 'local' for plain metres")
    add(
        "--columns",
        metavar="A,B",
        help="the columns of latitude and longitude, or of x and y, by name or by number from 1",
    )
    add("--units", choices=UNITS, help="the unit of its latitudes and longitudes")
    add(
        "--line",
        type=int,
        metavar="N",
        help="read only this line of a GPX, KML or GeoJSON file (default: join them all)",
    )
    add(
        "--skip-no-fix",
        action="store_true",
        default=None,
        help="leave out points that are empty, NaN or 0, 0, in place of refusing the file",
    )


def read_route_arguments(options: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, under the names of their `RouteFormat` parameters."""
    names = ("crs", "columns", "units", "line", "skip_no_fix")
    return {f"route_{n}": value for n in names if (value := getattr(options, n)) is not None}
