"""One line, written in every format, reads back as the same metres."""

import io
import zipfile

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slalom_core import InputError, Origin
from slalom_localization import read_route

SEOUL, MUNICH, SANTIAGO = (37.54, 127.07), (48.14, 11.58), (-33.45, -70.66)
BEND = np.array([[0, 0], [10, 1], [21, 5], [28, 14], [30, 27], [24, 41]], float)


def degrees(site, xy=BEND):
    """Latitude and longitude of points east and north of `site`, along geodesics."""
    latitude, longitude = np.tile(site, (len(xy), 1)).T
    azimuth, distance = np.degrees(np.arctan2(*xy.T)), np.hypot(*xy.T)
    longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(longitude, latitude, azimuth, distance)
    return np.column_stack([latitude, longitude]).tolist()


def lines(pattern, site=SEOUL, crs="EPSG:32652"):
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    text = ""
    for i, ((lat, lon), (x, y)) in enumerate(zip(degrees(site), BEND, strict=True)):
        east, north = project(lon, lat)
        names = {"i": i, "lat": lat, "lon": lon, "x": x, "y": y, "east": east, "north": north}
        text += pattern.format(**names, off=lat + 1e-4 * i, s=abs(lat), w=abs(lon)) + "\n"
    return text


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, name="route.csv", **options):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return read_route(tmp_path / name, **options)

    return write_and_read


def assert_is_bend(route, site=SEOUL):
    np.testing.assert_allclose(route.xy, BEND, atol=1e-3)
    np.testing.assert_allclose([route.origin.ref_lat, route.origin.ref_lon], site, atol=1e-8)


@pytest.mark.parametrize("site", [SEOUL, MUNICH, SANTIAGO])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat,lon", "{lat},{lon}"),
        ("index,Long,Lat,UTM_X,UTM_Y", "{i},{lon},{lat},1,2"),
        ("lng\tLatitude", "{lon}\t{lat}"),
        ("Longitude (deg);Latitude (deg)", "{lon};{lat}"),
        ("Predicted Latitude,Predicted Longitude,Latitude,Longitude", "{off},{lon},{lat},{lon}"),
        ("PredictedLatitude,lat_err,GPSLongitude,GPSLatitude", "{off},0.1,{lon},{lat}"),
        ("lat_pred,lon_pred,gps_lat,gps_lon,lat_acc,long_acc", "{off},{lon},{lat},{lon},1,2"),
        ("%time,field.latitude,field.longitude", "1700000000{i},{lat},{lon}"),
        ("x,y,lat,lon", "{y},{x},{lat},{lon}"),
        ("LonDeg,LatDeg", "{lon},{lat}"),
        ("lon lat", "{lon},{lat}"),
        ("X,Y", "{lon},{lat}"),
        ("경도,위도", "{lon},{lat}"),
    ],
)
def test_finds_columns_by_name(read, header, row, site):
    assert_is_bend(read(f"{header}\n{lines(row, site)}"), site)


def test_unknown_names_are_passed_over_where_the_values_leave_no_doubt(read):
    route = read(("경도,위도\n" + lines("{lon},{lat}")).encode("cp949"))
    assert_is_bend(route)
    assert "as the latitude" in route.notes[0]


def test_takes_the_sign_from_hemisphere_columns(read):
    text = "LATITUDE,N/S,LONGITUDE,E/W\n" + lines("{s},S,{w},W", SANTIAGO)
    assert_is_bend(read(text), SANTIAGO)


@pytest.mark.parametrize(
    ("row", "site", "latitude_column"),
    [
        ("{lat} {lon}", MUNICH, 1),
        ("{lon},{lat}", SEOUL, 2),
        ("{lat},{lon},31.5{i}", SEOUL, 1),
        ("{i},2024-05-0{i},{lat},{lon},4", SANTIAGO, 3),
    ],
)
def test_headerless_degrees_say_which_column_is_the_latitude(read, row, site, latitude_column):
    route = read("# my lap\n" + lines(row, site), "route.txt")
    assert_is_bend(route, site)
    assert f"column {latitude_column} as the latitude" in route.notes[0]


@pytest.mark.parametrize(
    ("header", "row"),
    [("x,y", "{x},{y}"), ("# y_m,x_m,w_m", "{y},{x},3"), ("", "{x} {y} 0.5"),
     ("lat_load,long_load,pos_x,pos_y", "{i},0.{i},{x},{y}")],
)  # fmt: skip
def test_local_metres_stay_as_they_are(read, header, row):
    route = read(f"{header}\n{lines(row)}", origin=Origin(*MUNICH))
    np.testing.assert_array_equal(route.xy, BEND)
    assert route.is_local
    assert "local metres" in route.notes[0]


@pytest.mark.parametrize(
    ("header", "row", "crs"),
    [
        ("index,UTM_X,UTM_Y", "{i},{east},{north}", "EPSG:32652"),
        ("lat,lon", "{north},{east}", "EPSG:32652"),
        ("northing,easting", "{north},{east}", "epsg:32652"),
        ("", "{east} {north} 12", "EPSG:5179"),
        ("", "{i} {north} {east}", "5179"),
    ],
)
def test_projected_coordinates_need_their_system(read, header, row, crs):
    text = f"{header}\n{lines(row, crs=int(crs.rpartition(':')[2]))}"
    assert_is_bend(read(text, crs=crs))
    with pytest.raises(InputError, match="--crs EPSG:N"):
        read(text)


def test_a_system_from_another_part_of_the_world_is_refused(read):
    with pytest.raises(InputError, match="outside the area of EPSG:27700"):
        read(lines("{east} {north}"), crs="EPSG:27700")


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("a,b", "{lat},{lon}", ["a", "B"]),
        ("pred_lat,pred_lon", "{lat},{lon}", ["1", "2"]),
        ("front_lat,front_lon,rear_lat,rear_lon", "{off},{lon},{lat},{lon}", ["3", "rear lon"]),
    ],
)
def test_unclear_columns_name_the_option_that_settles_them(read, header, row, columns):
    text = f"{header}\n{lines(row, MUNICH)}"
    with pytest.raises(InputError, match="--columns"):
        read(text)
    assert_is_bend(read(text, columns=columns), MUNICH)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("{i},{x},{y}"), "--columns"),
        (lines("{i},10.0{i},0.0{i}"), "--columns"),
        ("".join(f"{40 + i / 1000},{9 + i / 999}\n" for i in range(900)), "degrees or metres"),
        ("lat,lon\n" + lines("{lon},{lat}"), "line 2: .* exchanged"),
        ("lat,lon\n" + lines("{lat},{lon}") + "3732.4,12704.2\n", "line 8: .* decimal degrees"),
        ("lat,lon\n" + lines("{lat},{lon}") + "-37.54,127.07\n", "line 8: .* km from the point"),
        ("lat,lon\n37.54,127.07\n37.54,127.07\n", "no two points"),
        ("x,y\n1,2\n2,3\n1e300,3\n", "line 4: .* too large"),
    ],
)
def test_refuses_what_it_cannot_tell_or_believe(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("row", ["0,0", "nan,nan", "37.54,"])
def test_a_row_with_no_fix_is_left_out_only_when_asked(read, row):
    text = f"lat,lon\n{row}\n{lines('{lat},{lon}')}"
    with pytest.raises(InputError, match=r"line 2: .*--skip-no-fix"):
        read(text)
    route = read(text, skip_no_fix=True)
    assert_is_bend(route)
    assert "left out 1 " in route.notes[0]


@pytest.mark.parametrize(
    ("name", "cell", "variance"),
    [("Cov00", "0.0{i}", np.arange(6) / 100), ("status", "2", None), ("Cov00", "2", None),
     ("field.position_covariance0", "0.5", np.full(6, 0.5))],
)  # fmt: skip
def test_a_status_is_not_a_variance(read, name, cell, variance):
    route = read(f"lat,lon,{name}\n" + lines("{lat},{lon}," + cell))
    np.testing.assert_equal(route.variance, variance)


GPX = '<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>'
KML = "<kml><Document><Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>"
KML += "<Placemark>{}</Placemark></Document></kml>"
TRACK = "<trk><trkseg>" + lines('<trkpt lon="{lon}" lat="{lat}"><ele>9</ele></trkpt>')
TRACK += "</trkseg></trk>"
LINE_STRING = f"<LineString><coordinates>\n{lines('{lon}, {lat},0')}</coordinates></LineString>"
NAV2 = "waypoints:\n" + lines("- latitude: {lat}\n  longitude: {lon}\n  yaw: 0.0")


def zipped(text):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), text, zipfile.ZIP_DEFLATED)
    return data.getvalue()


DOCUMENTS = {
    "track.gpx": GPX.format('<wpt lat="1" lon="2"/>' + TRACK),
    "route.GPX": GPX.format("<rte>" + lines('<rtept lat="{lat}" lon="{lon}"/>') + "</rte>"),
    "waypoints.gpx": GPX.format(lines('<wpt lat="{lat}" lon="{lon}"/>')),
    "gpx.txt": GPX.format(TRACK),
    "line.kml": KML.format(LINE_STRING),
    "track.kml": KML.format(f"<gx:Track>{lines('<gx:coord>{lon} {lat} 3</gx:coord>')}</gx:Track>"),
    "line.kmz": zipped(KML.format(LINE_STRING)),
    "nav2.yaml": NAV2,
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_reads_gpx_kml_and_nav2(read, name):
    assert_is_bend(read(DOCUMENTS[name], name))


def test_reads_the_waypoints_of_the_nav2_panel(read):
    text = "waypoints:\n" + lines("  waypoint{i}:\n    pose: [{x}, {y}, 0]")
    np.testing.assert_array_equal(read(text, "panel.yaml").xy, BEND)


def test_several_tracks_are_joined_with_a_note_or_picked(read):
    text = GPX.format('<trk><trkseg><trkpt lat="37.5401" lon="127.07"/></trkseg></trk>' + TRACK)
    joined = read(text, "two.gpx")
    assert len(joined.xy) == 7
    assert "--line" in joined.notes[0]
    assert_is_bend(read(text, "two.gpx", line=2))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.gpx", GPX.format(TRACK)[:-40], "line 7: .*cut short"),
        ("a.gpx", GPX.format(""), "no tracks or routes"),
        ("a.kml", KML.format(LINE_STRING.replace(",0\n", ",0,0\n")), "line 2: .*longitude,lat"),
        ("a.kml", "<robot/>", "needs GPX or KML"),
        ("a.yaml", NAV2[:-22], "line 17: looks cut short"),
        ("a.yaml", NAV2.replace("longitude", "altitude"), "line 2: .*needs a latitude and a lon"),
        ("a.yaml", "cones: []", "needs a list named 'waypoints'"),
    ],
)
def test_broken_documents_are_refused_with_their_line(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


def test_warns_of_an_origin_kilometres_away(read):
    text = "lat,lon\n" + lines("{lat},{lon}")
    assert read(text, origin=Origin(37.541, 127.07)).origin_warning is None
    assert "11.1 km" in read(text, origin=Origin(37.44, 127.07)).origin_warning


def local(xy):
    return "x,y\n" + "".join(f"{x:.4f},{y:.4f}\n" for x, y in xy)


def circle(turns, count=200, radius=20.0):
    angles = np.linspace(0, 2 * np.pi * turns, count)
    return radius * np.column_stack([np.sin(angles), 1 - np.cos(angles)])


def test_a_standstill_is_thinned_and_the_line_stays(read):
    noise = np.random.default_rng(0).normal(0, 0.015, (500, 2))
    driven = circle(0.5, 3000)
    route = read(local([*driven[:1000], *(driven[1000] + noise), *driven[1000:], driven[-1]]))
    assert route.length == pytest.approx(20 * np.pi, abs=0.05)
    assert abs(np.hypot(*(route.xy - [0, 20]).T) - 20).max() < 0.05
    np.testing.assert_allclose(route.xy[[0, -1]], driven[[0, -1]], atol=1e-4)
    assert np.hypot(*np.diff(route.xy, axis=0).T).min() > 0.1


def test_thinning_keeps_a_corner(read):
    assert [0.18, 0] in read(local([(0, 0), (0.18, 0), (0.18, 5)])).xy.tolist()


@pytest.mark.parametrize(
    ("xy", "closed"),
    [
        (circle(1), True),
        (circle(0.98), True),
        (circle(1.3), True),
        (circle(2.5), True),
        (circle(11 / 12, 12, 100), True),
        (circle(1, radius=1), True),
        (circle(0.8), False),
        (circle(0.7, radius=1), False),
        ([(0, 0), (3, 0)], False),
        ([(0, 0), (50, 0), (50, 3), (0, 3)], False),
        ([*circle(1), (30, -30)], False),
    ],
)
def test_recognises_loops(read, xy, closed):
    assert read(local(xy)).closed is closed


SAMPLES = {**DOCUMENTS, "a.csv": "lat,lon\n" + lines("{lat},{lon}"), "b.txt": lines("{i} {x} {y}")}


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.sampled_from(sorted(SAMPLES)),
    st.floats(0, 1),
    st.integers(0, 400),
    st.sampled_from(
        [b"", b"nan", b"1e999", b"\n", b",", b"-", b"[", b'"', b"\xff", b" 0 0 ", b":"]
    ),
)
def test_a_damaged_file_gives_a_route_or_an_input_error(tmp_path_factory, name, at, cut, insert):
    data = SAMPLES[name] if name.endswith("kmz") else SAMPLES[name].encode()
    start = int(at * len(data))
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(data[:start] + insert + data[start + cut :])
    try:
        route = read_route(path)
    except InputError as error:
        message = str(error)
    else:
        assert np.isfinite(route.xy).all()
        return
    assert message.startswith(str(path))


@pytest.mark.parametrize(
    ("name", "crs", "site", "closed"),
    [
        ("konkuk/administrator_250721.csv", None, (37.54, 127.08), True),
        ("konkuk/engineering_250721.csv", None, (37.54, 127.08), True),
        ("konkuk/4planning_250830_curved.csv", None, (37.24, 126.77), False),
        ("konkuk/course1.csv", None, (37.54, 127.08), False),
        ("foscar/avoid.txt", "EPSG:5179", (37.24, 126.77), False),
        ("foscar/position.kml", None, (37.61, 127.0), False),
        ("gpxpy/around-visnjan-with-car.gpx", None, (45.27, 13.71), True),
        ("nav2/demo_waypoints.yaml", None, (38.16, -122.45), False),
    ],
)
def test_reads_real_routes(shared_data, name, crs, site, closed):
    route = read_route(shared_data / "routes" / name, crs=crs)
    assert (route.origin.ref_lat, route.origin.ref_lon) == pytest.approx(site, abs=0.01)
    assert route.closed is closed
    assert (route.variance is not None) == ("_250" in name)


def test_a_real_routes_degrees_and_utm_columns_agree(shared_data):
    path = shared_data / "routes/konkuk/engineering_250721.csv"
    np.testing.assert_allclose(
        read_route(path, crs="EPSG:32652").xy, read_route(path).xy, atol=0.01
    )
