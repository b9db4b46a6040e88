"""Latitude and longitude to metres east and north of an origin, and back."""

from __future__ import annotations

import math

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from slalom_core import Floats, Origin

EQUATORIAL_RADIUS_M = 6378137.0
# Up to here the plane shortens distances by 0.01% at most, and its north is about 1° from true.
MAX_ORIGIN_DISTANCE_M = 100e3

_WGS84 = pyproj.Geod(ellps="WGS84")


class LocalProjection:
    """Every point is taken at the origin's height, so a fix's altitude plays no part."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        north = math.radians(EQUATORIAL_RADIUS_M)
        self._metres_per_degree = north * math.cos(math.radians(origin.ref_lat)), north
        self._enu_from_geodetic = pyproj.Transformer.from_pipeline(
            "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
            f"+lat_0={origin.ref_lat} +lon_0={origin.ref_lon} +h_0={origin.ref_alt}"
        )

    def to_xy(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """Degrees, of any one shape, to (..., 2) metres."""
        lat, lon = np.asarray(latitude, float), np.asarray(longitude, float)
        if self.origin.projection == "equirectangular":
            east = _wrap_degrees(lon - self.origin.ref_lon) * self._metres_per_degree[0]
            north = (lat - self.origin.ref_lat) * self._metres_per_degree[1]
        else:
            height = np.full_like(lat, self.origin.ref_alt)
            east, north, _ = self._enu_from_geodetic.transform(lon, lat, height)
        return np.stack([east, north], axis=-1)

    def point_to_xy(self, latitude: float, longitude: float) -> tuple[float, float]:
        """`to_xy` for one place, several times faster."""
        if self.origin.projection == "equirectangular":
            east, north = self.to_xy(latitude, longitude).tolist()
        else:
            east, north, _ = self._enu_from_geodetic.transform(
                longitude, latitude, self.origin.ref_alt
            )
        return east, north

    def origin_mistake(self, latitude: float, longitude: float) -> str | None:
        """What to tell the user if this place is too far from the origin to be projected."""
        origin = self.origin
        distance = _WGS84.inv(origin.ref_lon, origin.ref_lat, longitude, latitude)[2]
        if distance <= MAX_ORIGIN_DISTANCE_M:
            return None
        is_default = (origin.ref_lat, origin.ref_lon) == (Origin.ref_lat, Origin.ref_lon)
        which = "the default origin, in Seoul" if is_default else "the origin"
        return (
            f"the GPS fix is {distance / 1000:,.0f} km from {which}: set ref_lat and ref_lon "
            f"(or --origin) to a place nearby, such as {latitude:.5f} and {longitude:.5f}"
        )

    def to_lat_lon(self, xy: ArrayLike) -> Floats:
        """(..., 2) metres to (..., 2) degrees, latitude first."""
        east, north = np.moveaxis(np.asarray(xy, float), -1, 0)
        if self.origin.projection == "equirectangular":
            lon = _wrap_degrees(self.origin.ref_lon + east / self._metres_per_degree[0])
            lat = self.origin.ref_lat + north / self._metres_per_degree[1]
        else:
            up = -(east**2 + north**2) / (2 * EQUATORIAL_RADIUS_M)  # the ground curves away
            lon, lat, _ = self._enu_from_geodetic.transform(east, north, up, direction="INVERSE")
        return np.stack([lat, lon], axis=-1)


def _wrap_degrees(degrees: Floats) -> Floats:
    return (degrees + 180.0) % 360.0 - 180.0
