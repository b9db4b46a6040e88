"""A route file as a marker, coloured by GPS quality, and as a path."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from slalom_core import Frames, Origin, Parameters, parameter
from slalom_core.nodes import LATCHED, SlalomNode, header, marker, path_message, points_to_message
from slalom_localization.routes import read_route

GREEN, RED = ColorRGBA(g=1.0, a=1.0), ColorRGBA(r=1.0, a=1.0)
REPEAT_S = 2.0  # for subscribers that do not ask for latched messages


@dataclass(frozen=True)
class RouteParameters(Parameters):
    csv_file: str = parameter("", "The route file; empty for no route")
    cov_threshold: float = parameter(0.0025, "Points with more variance are red", "m²", 0)


class RoutePublisherNode(SlalomNode):
    NAME = "status_colored_path_publisher"
    PARAMETERS = (RouteParameters, Origin, Frames)

    def __init__(self) -> None:
        super().__init__()
        parameters = self.read(RouteParameters)
        if not parameters.csv_file:
            self.get_logger().info("csv_file is empty, so there is no route to publish")
            return
        route = read_route(parameters.csv_file, self.read(Origin))
        stamped = header(self.read(Frames).reference_frame, self.get_clock().now().to_msg())

        line = marker(stamped, "global_path", Marker.LINE_STRIP, 0.2, (0.0, 1.0, 0.0, 1.0))
        line.frame_locked = True
        line.points = points_to_message(route.xy)
        variance = np.zeros(len(route.xy)) if route.variance is None else route.variance
        line.colors = [RED if value > parameters.cov_threshold else GREEN for value in variance]
        lines = self.create_publisher(Marker, "global_path_marker", LATCHED)
        lines.publish(line)
        self.create_timer(REPEAT_S, lambda: lines.publish(line))

        east, north = np.gradient(route.xy, axis=0).T
        path = path_message(stamped, route.xy, np.arctan2(north, east))
        self.create_publisher(Path, "global_path", LATCHED).publish(path)


main = RoutePublisherNode.main
