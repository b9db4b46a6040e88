"""A route file as a marker, coloured by GPS quality, and as a path."""

from __future__ import annotations

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from slalom_core import Frames, Origin
from slalom_core.nodes import LATCHED, SlalomNode, header, marker, path_message, points_to_message
from slalom_localization.routes import Route
from slalom_localization.routes.parameters import RouteParameters

GREEN, RED = ColorRGBA(g=1.0, a=1.0), ColorRGBA(r=1.0, a=1.0)
REPEAT_S = 2.0  # for subscribers that do not ask for latched messages


class RoutePublisherNode(SlalomNode):
    """Publishes a route file, in any format that `slalom route` reads.

    - Out: `global_path_marker` (LINE_STRIP in the reference frame; red where the file's variance
      exceeds `cov_threshold`, else green) and `global_path` (Path). Both are latched, and have
      stamp zero because they never move.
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
        route = parameters.read(self.read(Origin))
        for note in route.notes:
            self.get_logger().info(f"{parameters.csv_file}: {note}")
        if route.origin_warning:
            remedy = "set ref_lat and ref_lon to the origin that `slalom route` prints"
            self.health.warn("origin", f"{route.origin_warning}; {remedy}")
        self._publish(route, parameters.cov_threshold)

    def _publish(self, route: Route, max_variance: float) -> None:
        # To TF, stamp zero means the latest pose, so RViz can draw it under any fixed frame.
        stamped = header(self.read(Frames).reference_frame, Time())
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


main = RoutePublisherNode.main
