"""The unit of a table's latitudes and longitudes."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from slalom_core import Floats, InputError
from slalom_localization.routes.points import METRES_PER_DEGREE

NEAR_ZERO = 0.05  # simulators put their world at 0°, 0°, so a route this near to it is in degrees
MIN_SCALED = 1e6  # a tenth of a degree, times 1e7
MAX_SPAN_MINUTES = 30.0  # 55 km


def _from_ddmm(values: Floats) -> Floats:
    degrees, minutes = np.divmod(abs(values), 100)
    return np.where(minutes < 60, np.sign(values) * (degrees + minutes / 60), np.inf)


_TO_DEGREES: dict[str, Callable[[Floats], Floats]] = {
    "degrees": lambda values: values,
    "radians": np.degrees,
    "degrees_e7": lambda values: values / 1e7,  # as u-blox and MAVLink messages have them
    "degrees_e6": lambda values: values / 1e6,
    "ddmm": _from_ddmm,  # as NMEA has them: 3436.008 is 34° 36.008'
}
UNITS = tuple(_TO_DEGREES)
DESCRIPTIONS = {
    "degrees": "degrees",
    "radians": "radians",
    "degrees_e7": "degrees times 1e7",
    "degrees_e6": "degrees times 1e6",
    "ddmm": "degrees and minutes (ddmm.mmm)",
}


def to_degrees(values: Floats, unit: str) -> Floats:
    return _TO_DEGREES[unit](values)


def possible_units(known: Floats) -> list[str]:
    """Those in which (N, 2) latitudes and longitudes are a likely place for a route."""
    if not len(known):
        return ["degrees"]
    latitude, longitude = np.median(abs(known), axis=0)
    larger = max(latitude, longitude)
    if larger > NEAR_ZERO and latitude <= math.pi / 2 and longitude <= math.pi:
        return ["radians", "degrees"]  # in degrees it is open sea, in the Gulf of Guinea
    if larger > MIN_SCALED and not (known % 1).any():
        scales = {"degrees_e7": 1e7, "degrees_e6": 1e6}
        return [unit for unit, n in scales.items() if latitude <= 90 * n and longitude <= 180 * n]
    is_compact = np.ptp(known, axis=0).max() < MAX_SPAN_MINUTES + 40  # 59.9' is followed by 100.0
    if larger > 360 and latitude <= 9000 and longitude <= 18000 and is_compact:
        return ["ddmm"] if np.isfinite(_from_ddmm(known)).all() else []
    return ["degrees"] if larger <= 360 else []


def ambiguity(known: Floats, units: list[str], path: Path, remedy: str) -> InputError:
    """An error that gives each reading with where it would put the route."""
    readings = " or in ".join(f"{DESCRIPTIONS[unit]} ({_place(known, unit)})" for unit in units)
    return InputError(f"its positions may be in {readings}; {remedy}", path)


def _place(known: Floats, unit: str) -> str:
    degrees = to_degrees(known, unit)
    latitude, longitude = degrees[0]
    steps = np.diff(degrees, axis=0) * [1, math.cos(math.radians(latitude))]
    length = np.hypot(*steps.T).sum() * METRES_PER_DEGREE
    north = f"{abs(latitude):.2f}° {'N' if latitude >= 0 else 'S'}"
    east = f"{abs(longitude):.2f}° {'E' if longitude >= 0 else 'W'}"
    return f"{length:,.0f} m long, at {north}, {east}"
