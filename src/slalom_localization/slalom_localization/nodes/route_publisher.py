"""A route file as a marker, coloured by GPS quality, and as a path."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from slalom_core import Frames, InputError, Origin, Parameters, parameter
from slalom_core.nodes import LATCHED, SlalomNode, header, marker, path_message, points_to_message
from slalom_localization.routes import Route, read_route

GREEN, RED = ColorRGBA(g=1.0, a=1.0), ColorRGBA(r=1.0, a=1.0)
REPEAT_S = 2.0  # for subscribers that do not ask for latched messages


@dataclass(frozen=True)
class RouteParameters(Parameters):
    csv_file: str = parameter("", "The route file, of any format; empty for no route")
    cov_threshold: float = parameter(0.0025, "Points with more variance are red", "m²", 0)
    route_crs: str = parameter("", "A table's coordinate system: EPSG:N, or local for metres")
    route_columns: str = parameter("", "A table's LAT,LON or X,Y columns, by name or number")
    route_line: int = parameter(0, "Which of a GPX or KML file's lines; 0 joins them all", low=0)
    route_skip_no_fix: bool = parameter(False, "Leave out points that are empty, NaN or 0, 0")


class RoutePublisherNode(SlalomNode):
    """Publishes a route file, in any format that `slalom route` reads.

    - Out: `global_path_marker` (LINE_STRIP in the reference frame; red where the file's variance
      exceeds `cov_threshold`, else green) and `global_path` (Path). Both are latched.
    - Diagnostics: a warning when the route lies 2 km or more from the origin.
    - A file that cannot be read ends the node with status 2. What it assumed is in the log.
    """

    NAME = "status_colored_path_publisher"
    PARAMETERS = (RouteParameters, Origin, Frames)

    def __init__(self) -> None:
        super().__init__()
        parameters = self.read(RouteParameters)
        if not parameters.csv_file:
            self.get_logger().info("csv_file is empty, so there is no route to publish")
            return
        route = _read(parameters, self.read(Origin))
        for note in route.notes:
            self.get_logger().info(f"{parameters.csv_file}: {note}")
        if route.origin_warning:
            remedy = "set ref_lat and ref_lon to the origin that `slalom route` prints"
            self.health.warn("origin", f"{route.origin_warning}; {remedy}")
        self._publish(route, parameters.cov_threshold)

    def _publish(self, route: Route, max_variance: float) -> None:
        stamped = header(self.read(Frames).reference_frame, self.get_clock().now().to_msg())
        line = marker(stamped, "global_path", Marker.LINE_STRIP, 0.2, (0.0, 1.0, 0.0, 1.0))
        line.frame_locked = True
        line.points = points_to_message(route.xy)
        variance = np.zeros(len(route.xy)) if route.variance is None else route.variance
        line.colors = [RED if value > max_variance else GREEN for value in variance]
        lines = self.create_publisher(Marker, "global_path_marker", LATCHED)
        lines.publish(line)
        self.create_timer(REPEAT_S, lambda: lines.publish(line))

        east, north = np.gradient(route.xy, axis=0).T
        path = path_message(stamped, route.xy, np.arctan2(north, east))
        self.create_publisher(Path, "global_path", LATCHED).publish(path)


def _read(parameters: RouteParameters, origin: Origin) -> Route:
    try:
        return read_route(
            parameters.csv_file,
            origin,
            parameters.route_crs,
            columns=parameters.route_columns.split(",") if parameters.route_columns else None,
            line=parameters.route_line or None,
            skip_no_fix=parameters.route_skip_no_fix,
        )
    except InputError as error:  # its remedy is an option of `slalom route`; here, a parameter
        option = re.compile(r"(?<= )--(crs|columns|line|skip-no-fix)\b")
        message = option.sub(lambda match: "route_" + match[1].replace("-", "_"), str(error))
        raise InputError(message) from None


main = RoutePublisherNode.main
