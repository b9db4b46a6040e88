"""`slalom route`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

from slalom_core.command import Command, Outcome
from slalom_core.files import write_csv
from slalom_localization.origin_argument import add_origin_argument, read_origin_argument
from slalom_localization.projection import LocalProjection
from slalom_localization.routes import Route
from slalom_localization.routes.arguments import add_route_arguments, read_route_arguments
from slalom_localization.routes.parameters import RouteFormat
from slalom_localization.routes.tables.units import possible_units


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: slalom route my_route.gpx --origin 49.3278,8.5658"
    add = parser.add_argument
    add("file", type=Path, help="a CSV or text table, NMEA, GPX, KML, GeoJSON or Nav2 waypoints")
    add_origin_argument(parser, "the route's first point")
    add("--save", type=Path, metavar="CSV", help="write the route as a file that needs no options")
    add_route_arguments(parser)


def _route(options: argparse.Namespace) -> Outcome:
    route_format = RouteFormat.pick(read_route_arguments(options))
    route = route_format.read_file(options.file, read_origin_argument(options))
    for remark in route.remarks:
        print(f"{options.file}: {remark}", file=sys.stderr)
    if options.save:
        _save(route, options.save)
    origin = [route.origin.ref_lat, route.origin.ref_lon, route.origin.ref_alt]
    result = {
        "origin": origin,
        "xy": route.xy,
        "length_m": route.length,
        "closed": route.closed,
        "notes": route.remarks,
    }
    shape = "A loop" if route.closed else "An open route"
    text = f"{shape} of {route.length:,.1f} m, in {len(route.xy):,} points."
    if not route.is_local:
        text += "\nOrigin: ref_lat:={:.8f} ref_lon:={:.8f} ref_alt:={}".format(*origin)
    return Outcome(result, text)


def _save(route: Route, path: Path) -> None:
    header, values = ["x", "y"], route.xy
    if not route.is_local:
        header, values = ["lat", "lon"], LocalProjection(route.origin).to_lat_lon(values).round(10)
        if len(possible_units(values)) > 1:
            header = ["lat_deg", "lon_deg"]
    if route.variance is not None:
        header, values = [*header, "variance"], np.column_stack([values, route.variance])
    write_csv(path, header, values.tolist())


ROUTE = Command(_add_arguments, _route)
