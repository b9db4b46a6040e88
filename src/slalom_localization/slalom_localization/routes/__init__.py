"""Route files: tables, GPX, KML, GeoJSON, NMEA and Nav2 waypoints. See docs/files.md."""

from slalom_localization.routes.route import Route, read_route
from slalom_localization.routes.tables import read_degrees

__all__ = ["Route", "read_degrees", "read_route"]
