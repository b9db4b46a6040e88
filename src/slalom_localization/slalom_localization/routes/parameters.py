"""The parameters that name a route file, for its node and for the offline commands."""

from __future__ import annotations

import re
from dataclasses import dataclass

from slalom_core import InputError, Origin, Parameters, parameter
from slalom_localization.routes.route import Route, read_route


@dataclass(frozen=True)
class RouteParameters(Parameters):
    csv_file: str = parameter("", "The route file, of any format; empty for no route")
    cov_threshold: float = parameter(0.0025, "Points with more variance are red", "m²", 0)
    route_crs: str = parameter("", "A table's coordinate system: EPSG:N, or local for metres")
    route_columns: str = parameter("", "A table's LAT,LON or X,Y columns, by name or number")
    route_line: int = parameter(0, "Which of a GPX or KML file's lines; 0 joins them all", low=0)
    route_skip_no_fix: bool = parameter(False, "Leave out points that are empty, NaN or 0, 0")

    def read(self, origin: Origin) -> Route:
        try:
            return read_route(
                self.csv_file,
                origin,
                self.route_crs,
                columns=self.route_columns.split(",") if self.route_columns else None,
                line=self.route_line or None,
                skip_no_fix=self.route_skip_no_fix,
            )
        except InputError as error:  # its remedy is an option of `slalom route`; here, a parameter
            option = re.compile(r"(?<= )--(crs|columns|line|skip-no-fix)\b")
            message = option.sub(lambda match: "route_" + match[1].replace("-", "_"), str(error))
            raise InputError(message) from None
