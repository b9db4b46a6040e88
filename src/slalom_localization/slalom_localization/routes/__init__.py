"""Route files: tables, GPX, KML and Nav2 waypoints. docs/files.md describes the formats."""

from slalom_localization.routes.route import Route, read_route
from slalom_localization.routes.tables import read_degrees

__all__ = ["Route", "read_degrees", "read_route"]
