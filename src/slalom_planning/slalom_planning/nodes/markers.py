"""The pictures for RViz. Points are (N, 2) or (N, 3)."""

from __future__ import annotations

from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from slalom_core import Floats
from slalom_core.nodes import marker, points_to_message

Rgba = tuple[float, float, float, float]

GREY, WHITE = (0.5, 0.5, 0.5, 1.0), (1.0, 1.0, 1.0, 1.0)
BLUE, YELLOW = (0.0, 0.0, 1.0, 1.0), (1.0, 1.0, 0.0, 1.0)
MAGENTA, TRANSLUCENT_GREEN = (1.0, 0.0, 1.0, 1.0), (0.0, 1.0, 0.0, 0.5)
RED = (1.0, 0.0, 0.0, 0.7)
CONE_SIZE_M, STOP_SIZE_M, TEXT_HEIGHT_M = 0.35, 0.8, 0.4
BAR_HEIGHT_PER_SPEED_S = 0.2
MIN_BAR_HEIGHT_M = 0.01  # RViz complains of a zero scale


def cone_spheres(stamped: Header, points: Floats) -> MarkerArray:
    return _replacing_all(
        stamped, _each(stamped, "cones", Marker.SPHERE, points, CONE_SIZE_M, GREY)
    )


def side(stamped: Header, namespace: str, points: Floats, color: Rgba) -> Marker:
    return _together(stamped, namespace, Marker.SPHERE_LIST, points, CONE_SIZE_M, color)


def waypoints(stamped: Header, points: Floats) -> MarkerArray:
    return _replacing_all(stamped, _each(stamped, "final_wp", Marker.SPHERE, points, 0.2, MAGENTA))


def speed_bars(stamped: Header, points: Floats, speeds: Floats) -> MarkerArray:
    bars = _each(stamped, "speed_bars", Marker.CUBE, points, 0.15, TRANSLUCENT_GREEN)
    for bar, speed in zip(bars, speeds.tolist(), strict=True):
        bar.scale.z = max(speed * BAR_HEIGHT_PER_SPEED_S, MIN_BAR_HEIGHT_M)
        bar.pose.position.z += bar.scale.z / 2
    return _replacing_all(stamped, bars)


def stop(stamped: Header, blocking_cones: Floats, reason: str) -> MarkerArray:
    """A red post on each cone that blocks the way, under the reason. With none, it clears them."""
    posts = _each(stamped, "blocking_cone", Marker.CYLINDER, blocking_cones, STOP_SIZE_M, RED)
    labels = _each(stamped, "reason", Marker.TEXT_VIEW_FACING, blocking_cones, TEXT_HEIGHT_M, WHITE)
    for label in labels:
        label.text = reason
        label.pose.position.z += STOP_SIZE_M
    return _replacing_all(stamped, posts + labels)


def edge_lines(stamped: Header, ends: Floats) -> Marker:
    """`ends` holds each edge's two ends in turn."""
    return _together(stamped, "delaunay_lines", Marker.LINE_LIST, ends, 0.03, GREY)


def edge_midpoints(stamped: Header, ends: Floats) -> Marker:
    middles = (ends[::2] + ends[1::2]) / 2
    return _together(stamped, "delaunay_midpoints", Marker.SPHERE_LIST, middles, 0.15, WHITE)


def _together(
    stamped: Header, namespace: str, shape: int, points: Floats, size_m: float, color: Rgba
) -> Marker:
    message = marker(stamped, namespace, shape, size_m, color)
    message.points = points_to_message(points)
    return message


def _each(
    stamped: Header, namespace: str, shape: int, points: Floats, size_m: float, color: Rgba
) -> list[Marker]:
    markers = [marker(stamped, namespace, shape, size_m, color, n) for n in range(len(points))]
    for message, point in zip(markers, points_to_message(points), strict=True):
        message.pose.position = point
    return markers


def _replacing_all(stamped: Header, markers: list[Marker]) -> MarkerArray:
    return MarkerArray(markers=[Marker(header=stamped, action=Marker.DELETEALL), *markers])
