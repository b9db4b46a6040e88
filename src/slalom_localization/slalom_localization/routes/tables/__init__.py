"""Routes in tables, where the columns and their units must be worked out."""

from slalom_localization.routes.tables.reading import read_degrees, read_table_points
from slalom_localization.routes.tables.units import UNITS

__all__ = ["UNITS", "read_degrees", "read_table_points"]
