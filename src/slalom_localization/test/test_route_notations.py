"""One line, as receivers, map programs and people write it, reads back as the same metres."""

import functools
import json
import math
import operator

import numpy as np
import pyproj
import pytest
from test_routes import BEND, MUNICH, SANTIAGO, SEOUL, degrees

from slalom_core import InputError
from slalom_core.files import read_table
from slalom_localization import read_degrees, read_route


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, name="route.csv", **options):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return read_route(tmp_path / name, **options)

    return write_and_read


def assert_is_bend(route, site, atol=0.02):
    np.testing.assert_allclose(route.xy, BEND, atol=atol)
    np.testing.assert_allclose([route.origin.ref_lat, route.origin.ref_lon], site, atol=1e-6)


def written(angle, pattern, letters):
    whole, minutes = divmod(abs(angle) * 60, 60)
    seconds = f"{minutes % 1 * 60:07.4f}"
    return pattern.format(
        deg=angle,
        size=abs(angle),
        rad=math.radians(angle),
        e7=round(angle * 1e7),
        e6=round(angle * 1e6),
        d=int(whole),
        m=int(minutes),
        s=seconds,
        s_comma=seconds.replace(".", ","),
        mm=f"{minutes:09.6f}",
        h=letters[angle < 0],
        sign="-" if angle < 0 else "",
    )


def table(header, pattern, site, row="{0},{1}"):
    cells = ((written(a, pattern, "NS"), written(b, pattern, "EW")) for a, b in degrees(site))
    return "\n".join([header, *(row.format(*pair, i=i) for i, pair in enumerate(cells)), ""])


@pytest.mark.parametrize("site", [SEOUL, MUNICH, SANTIAGO])
@pytest.mark.parametrize(
    ("header", "pattern", "row"),
    [
        ("lat,lon", '"{d}°{m:02}\'{s}""{h}"', "{0},{1}"),
        ("", "{d}°{m:02}'{s}\"{h}", "{0} {1}"),
        ("", "{d}° {m}\N{PRIME} {s}\N{DOUBLE PRIME} {h}", "{i}\t{1}\t{0}\t12:00:0{i}"),
        ("Breite;Länge", "{h} {d}° {m}' {s_comma}''", "{0};{1}"),
        ("lat,lon,heading", "{sign}{d}°{m}'{s}\"", "{0},{1},4{i}°"),
        ("lon,lat", "{h}{d}°{mm}'", "{1},{0}"),
        ("", "{d} {m} {s} {h}", "{0} {1}"),
        ("lat,lon", "{d}:{m}:{s}{h}", "{0},{1}"),
        ("lat,lon", "{d}d{m}m{s}s{h}", "{0},{1}"),
        ("lat,lon", "{size:.9f}° {h}", "{0},{1}"),
        ("lat,lon", "{size:.9f}{h}", "{0},{1}"),
        ("lat,lon", "{deg:.9f}°", "{0},{1}"),
        ("lat NS lon EW", "{size:.9f} {h}", "{0} {1}"),
        ("lat,lon", "{e7}", "{0},{1}"),
        ("timestampMs,longitudeE7,latitudeE7", "{e7}", "170000000000{i},{1},{0}"),
        ("", "{e7}", "{i},{0},{1}"),
        ("lat_rad,lon_rad", "{rad}", "{0},{1}"),
        ("Latitude (radians);Longitude (radians)", "{rad}", "{0};{1}"),
        ("lat,ns,lon,ew", "{d}{mm},{h}", "{0},{1}"),
        ("gps_lat,gps_lon", "{sign}{d}{mm}", "{0},{1}"),
    ],
)
def test_reads_every_notation_of_an_angle(read, header, pattern, row, site):
    assert_is_bend(read(table(header, pattern, site, row)), site)


@pytest.mark.parametrize(
    ("header", "pattern", "site", "units", "readings"),
    [
        ("lat,lon", "{rad}", SANTIAGO, "radians", r"radians \(\d+ m long, at 33.45° S.* degrees"),
        ("", "{rad}", MUNICH, "radians", r"radians \(.*48.14° N, 11.58° E\) or in degrees"),
        ("lat,lon", "{deg}", (1.0, 1.0), "degrees", r"radians .* or in degrees \(.*1.00° N"),
        ("lat,lon", "{e6}", MUNICH, "degrees_e6", r"1e7 \(.*4.81° N.* 1e6 \(.*48.14° N"),
        ("lat,lon", "{e7}", (6.5, 3.4), "degrees_e7", r"1e7 \(.*6.50° N.* 1e6 \(.*65.00° N"),
        ("", "{d}{mm}", (48.14, 11.58), "ddmm", "degrees and minutes .* or metres"),
    ],
)
def test_two_readings_are_both_named_with_the_option(read, header, pattern, site, units, readings):
    text = table(header, pattern, site)
    with pytest.raises(InputError, match=f"{readings}.*--units {units}"):
        read(text)
    assert_is_bend(read(text, units=units), site, atol=0.15)


def test_a_simulators_world_at_zero_degrees_needs_no_option(read):
    assert_is_bend(read(table("lat,lon", "{deg}", (0.001, 0.002))), (0.001, 0.002))


def test_a_cone_list_has_the_same_units(tmp_path):
    (path := tmp_path / "cones.csv").write_text(table("lat,lon", "{rad}", SEOUL))
    with pytest.raises(InputError, match="lat_rad"):
        read_degrees(read_table(path))
    path.write_text(table("lat_rad,lon_rad", "{rad}", SEOUL))
    np.testing.assert_allclose(np.transpose(read_degrees(read_table(path))), degrees(SEOUL))


@pytest.mark.parametrize("last", ["48°08'25.3\"N,11°34'4", "48°68'25.3\"N,11°34'49.2\"E\n"])
def test_an_angle_that_is_cut_or_impossible_is_refused_with_its_line(read, last):
    with pytest.raises(InputError, match="line 8"):
        read(table("lat,lon", "{d}°{m:02}'{s}\"{h}", MUNICH) + last)


LOOP = [(20 * math.sin(a), 15 * math.cos(a)) for a in np.linspace(0, math.tau, 40)]


@pytest.mark.parametrize("header", ["", "x,y,z"])
def test_a_flat_middle_column_is_the_height(read, header):
    rows = (f"{x},{0.3 + 0.01 * (n % 3)},{y}" for n, (x, y) in enumerate(LOOP))
    route = read("\n".join([header, *rows, ""]))
    np.testing.assert_allclose(route.xy, LOOP)
    assert "as the height" in route.notes[0]


def test_a_straight_with_speeds_cannot_be_told_from_a_curve_with_a_height(read):
    text = "".join(f"{n * n / 4},0.0,{n}\n" for n in range(20))
    with pytest.raises(InputError, match=r"--columns 1,2 or --columns 1,3"):
        read(text)
    assert read(text, columns=["1", "2"]).length == pytest.approx(19 * 19 / 4)
    assert read("x,y,speed\n" + text).length == pytest.approx(19 * 19 / 4)


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"


def nmea(site, *patterns):
    return [
        sentence(
            pattern.format(
                t=f"12000{i}.00",
                p=f"{written(lat, '{d:02}{mm},{h}', 'NS')},{written(lon, '{d:03}{mm},{h}', 'EW')}",
            )
        )
        for i, (lat, lon) in enumerate(degrees(site))
        for pattern in patterns
    ]


GGA, RMC = "GNGGA,{t},{p},4,12,0.6,25.0,M,14.0,M,,", "GPRMC,{t},A,{p},3.9,0,010126,,,D"
GLL, GNS = "GPGLL,{p},{t},A,A", "GNGNS,{t},{p},RRNN,12,0.6,25.0,14.0,,"
VTG, GST = "GNVTG,,T,,M,3.9,N,7.2,K,D", "GNGST,{t},1.0,0.3,0.1,0,0.02,0.03,0.05"


@pytest.mark.parametrize("site", [SEOUL, SANTIAGO])
@pytest.mark.parametrize("patterns", [[GGA], [RMC], [GLL], [GNS], [RMC, VTG, GGA, GLL, GST]])
def test_reads_each_nmea_sentence_and_a_mixture_once(read, patterns, site):
    route = read("".join(nmea(site, *patterns)), "log.txt")
    assert_is_bend(route, site)
    assert route.notes == ()
    np.testing.assert_equal(route.variance, [0.03**2] * 6 if GST in patterns else None)


def test_an_nmea_log_as_a_serial_port_gives_it(read):
    good, stale = nmea(MUNICH, GGA), nmea(SEOUL, GGA.replace(",4,12", ",0,00"))[0]
    lines = [
        good[0][30:],
        sentence("GNGGA,115958.00,,,,,0,00,99.9,,,,,,"),
        *(f"[1700000000.{n}] {line}" for n, line in enumerate(good[:3])),
        good[3].replace("4808", "4809"),
        stale,
        *good[3:],
        good[0][:30],
    ]
    route = read(b"\xb5b\x01\x07\x00$\xff".join(line.encode() for line in lines) + bytes(600), "a")
    assert_is_bend(route, MUNICH)
    assert route.notes == (
        "left out 2 points with no fix, from line 2 on",
        "left out 2 sentences with a bad checksum or field, from line 6 on",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sentence("GPRMC,1,V,,,,,,,,,,N") * 3, "never had a fix"),
        (sentence(VTG) * 3, "no GGA"),
        ("".join(nmea(MUNICH, GGA)).replace(",12,", ",13,"), "line 1: most .* checksum"),
    ],
)
def test_an_nmea_log_with_no_position_says_why(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "log.nmea")


POSITIONS = [[lon, lat] for lat, lon in degrees(MUNICH)]
UTM = [*pyproj.Transformer.from_crs(4326, 32632, always_xy=True).itransform(POSITIONS)]


def feature(kind, coordinates):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, indent=1)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"type": "LineString", "coordinates": [[*p, 520.0] for p in POSITIONS]}),
        collection(feature("Point", [1, 2]), {"geometry": None}, feature("LineString", POSITIONS)),
        collection(feature("MultiLineString", [POSITIONS[:2], POSITIONS[2:]])),
        collection(feature("Polygon", [POSITIONS, [[1, 2], [3, 4]]])),
        "\n".join(json.dumps(feature("Point", position)) for position in POSITIONS),
        collection(feature("LineString", UTM), crs={"properties": {"name": "EPSG:32632"}}),
        collection(feature("LineString", POSITIONS), crs={"properties": {"name": "OGC:CRS84"}}),
    ],
)
def test_reads_geojson(read, text):
    assert_is_bend(read(text, "route.json"), MUNICH)


def test_geojson_takes_the_options_for_a_line_and_a_coordinate_system(read):
    text = collection(feature("LineString", UTM[::-1]), feature("LineString", UTM))
    with pytest.raises(InputError, match="--crs EPSG:N"):
        read(text, "a.geojson")
    assert_is_bend(read(text, "a.geojson", crs="EPSG:32632", line=2), MUNICH)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (collection(feature("LineString", POSITIONS))[:-40], r"line \d+: is cut short"),
        (collection(feature("LineString", [*POSITIONS, [11.5]])), r"not \[longitude, latitude\]"),
        (collection(feature("LineString", [*POSITIONS, [11.5, -48.1]])), "position 7: .* km from"),
        (collection(feature("LineString", 5)), "where a list of positions belongs"),
        (collection(feature("LineString", [])), "has no lines"),
        (collection(), "GeoJSON geometry"),
    ],
)
def test_broken_geojson_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a.geojson")


def test_spaces_between_thousands_are_not_taken_for_columns(read):
    with pytest.raises(InputError, match="line 3"):
        read("lat;lon\n-346 001 352;-584 002 180\n-346 001 352;-584 001 962\n")
