import math

import numpy as np
import pyproj
import pytest

from slalom_core import Origin
from slalom_localization import Fix, LocalProjection

# The length of a degree on WGS84, in metres: latitude, then along the meridian and the parallel.
PUBLISHED_DEGREES = [
    (0, 110_574, 111_320),
    (30, 110_852, 96_486),
    (-45, 111_132, 78_847),
    (60, 111_412, 55_800),
]


@pytest.mark.parametrize(("latitude", "meridian_m", "parallel_m"), PUBLISHED_DEGREES)
def test_a_degree_has_its_published_length(latitude, meridian_m, parallel_m):
    projection = LocalProjection(Origin(latitude, 20.0))
    east, north = projection.to_xy(latitude + 1e-4, 20.0001) * 1e4
    assert (east, north) == pytest.approx((parallel_m, meridian_m), abs=1)


@pytest.mark.parametrize("azimuth", [0, 50, 180, 290])
def test_a_kilometre_lands_where_the_geodesic_ends(azimuth):
    origin = Origin()
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(origin.ref_lon, origin.ref_lat, azimuth, 1000)
    expected = 1000 * np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
    assert LocalProjection(origin).to_xy(lat, lon) == pytest.approx(expected, abs=1e-3)


def test_equirectangular_is_thirty_centimetres_out_in_a_hundred_metres_north():
    place = LocalProjection(Origin()).to_lat_lon([0, 100])
    flat = LocalProjection(Origin(projection="equirectangular"))
    assert flat.to_xy(*place) == pytest.approx([0, 100.30], abs=0.005)


def test_distances_grow_with_the_origins_height():
    low, high = (LocalProjection(Origin(0, 0, h)).to_xy(0, 0.01)[0] for h in (0, 1600))
    assert high / low == pytest.approx(1 + 1600 / 6_378_137, abs=1e-9)


@pytest.mark.parametrize("kind", ["enu", "equirectangular"])
def test_round_trips_across_the_date_line(kind):
    projection = LocalProjection(Origin(-16.8, 179.999, 50, kind))
    xy = np.array([[0, 0], [3000, -2000], [-500, 40]])
    degrees = projection.to_lat_lon(xy)
    assert degrees[1, 1] < 0
    assert projection.to_xy(*degrees.T) == pytest.approx(xy, abs=1e-4)


@pytest.mark.parametrize(
    "fix", [Fix(0, math.nan, 0), Fix(0, 91, 0), Fix(0, 0, -181), Fix(0, 10, 10, has_fix=False)]
)
def test_a_fix_that_is_no_place_has_a_defect(fix):
    assert "GPS" in fix.defect


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ((37.9, 127.5), None),
        ((48.1, 11.6), "km from the default origin, in Seoul"),
        ((-37.540190, -52.923512), "20,004 km"),  # the antipode, which projects near the origin
    ],
)
def test_an_origin_far_from_the_fix_is_named(place, words):
    mistake = LocalProjection(Origin()).origin_mistake(*place)
    assert words in mistake if words else mistake is None
