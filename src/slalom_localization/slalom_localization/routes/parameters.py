"""The parameters that name a route file, for its node and for the offline commands."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from slalom_core import InputError, Origin, Parameters, parameter
from slalom_localization.routes.route import Route, read_route
from slalom_localization.routes.tables import UNITS

_OPTION = re.compile(r"(?<= )--(crs|columns|units|line|skip-no-fix)\b")


@dataclass(frozen=True)
class RouteFormat(Parameters):
    """How to read a route whose file does not say. Each has an option in the commands."""

    route_crs: str = parameter("", "The route's coordinate system: EPSG:N, or local for metres")
    route_columns: str = parameter("", "The route's LAT,LON or X,Y columns, by name or by number")
    route_units: str = parameter("", f"The unit of the route's angles: {', '.join(UNITS)}")
    route_line: int = parameter(
        0, "Read only this line of a GPX, KML or GeoJSON route; 0 joins them all", low=0
    )
    route_skip_no_fix: bool = parameter(
        False, "Leave out the route's points that are empty, NaN or 0, 0"
    )

    def read_file(self, path: Path | str, origin: Origin | None) -> Route:
        """The remedy in an error is a command's option."""
        return read_route(
            path,
            origin,
            self.route_crs,
            columns=self.route_columns.split(",") if self.route_columns else None,
            line=self.route_line or None,
            skip_no_fix=self.route_skip_no_fix,
            units=self.route_units,
        )


@dataclass(frozen=True)
class RouteParameters(RouteFormat):
    csv_file: str = parameter("", "The route file, in any format; leave it empty for no route")
    cov_threshold: float = parameter(
        0.0025, "Draw a point of the route red if its variance exceeds this", "m²", 0
    )

    def read(self, origin: Origin) -> Route:
        """The remedy in an error is a parameter."""
        try:
            return self.read_file(self.csv_file, origin)
        except InputError as error:
            message = _OPTION.sub(lambda match: "route_" + match[1].replace("-", "_"), str(error))
            raise InputError(message) from None
