import math

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from slalom_core import InputError
from slalom_sim import load_track

BLUE = [(float(x), 1.5) for x in range(0, 30, 3)]
YELLOW = [(float(x), -1.5) for x in range(0, 30, 3)]
ROWS = [("blue", *cone) for cone in BLUE] + [("yellow", *cone) for cone in YELLOW]
EUFS_HEADER = "tag,x,y,direction,x_variance,y_variance,xy_covariance\n"
EUFS_ROWS = "".join(f"{tag},{x},{y},0,0.01,0.01,0\n" for tag, x, y in ROWS)
START = "car_start,1,0.5,0.25,0,0,0\n"
FSDS = "cone_type,X,Y,Z,std_X,std_Y,std_Z,right,left\n" + "".join(
    f"{tag},{x},{y},0,0,0,0,0,1\n" for tag, x, y in ROWS
)
PACSIM = {
    "track": {
        "start": {"position": [1, 0.5, 0], "orientation": [0, 0, 0.25]},
        "left": [{"position": [*cone, 0], "class": "blue"} for cone in BLUE],
        "right": [{"position": [*cone, 0], "class": "yellow"} for cone in YELLOW],
        "unknown": [{"position": [9, 9, 0], "class": "invisible"}],
        "time_keeping": [{"position": [5, 5, 0], "class": "timekeeping"}],
    }
}
FSSIM = {
    "cones_left": [list(cone) for cone in BLUE],
    "cones_right": [list(cone) for cone in YELLOW],
    "starting_pose_front_wing": [0, 0, 0],
}


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, name="track.csv"):
        if isinstance(content, dict):
            content, name = yaml.safe_dump(content), "track.yaml"
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_track(tmp_path / name)

    return write_and_load


def ring(blue_radius, yellow_radius):
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    sides = ("blue", blue_radius), ("yellow", yellow_radius)
    return "".join(f"{tag},{r * np.cos(a)},{r * np.sin(a)}\n" for tag, r in sides for a in angles)


@pytest.mark.parametrize(
    ("content", "start"),
    [
        (EUFS_HEADER + START + EUFS_ROWS, (1, 0.5, 0.25)),
        (EUFS_HEADER + EUFS_ROWS + EUFS_HEADER + START, (1, 0.5, 0.25)),
        ((EUFS_HEADER + EUFS_ROWS).replace(",", ";").replace(".", ",").encode("utf-16"), (0, 0, 0)),
        (FSDS, (0, 0, 0)),
        (EUFS_ROWS, (0, 0, 0)),
        ("x,y,color\n" + "".join(f"{x},{y},{tag}\n" for tag, x, y in ROWS), (0, 0, 0)),
        (EUFS_HEADER + EUFS_ROWS + "inactive_noise,9,9,0,0,0,0\n", (0, 0, 0)),
        (PACSIM, (1, 0.5, 0.25)),
        (FSSIM, (-2.2, 0, 0)),
    ],
    ids=[
        "eufs",
        "header twice",
        "spreadsheet",
        "fsds",
        "fsds with no header",
        "x y color",
        "eufs with noise",
        "pacsim",
        "fssim",
    ],
)
def test_every_format_gives_the_same_track(load, content, start):
    track = load(content)
    assert list(map(tuple, track.cones)) == BLUE + YELLOW
    assert track.colors.tolist() == [1] * 10 + [2] * 10
    assert track.start == pytest.approx(start)
    assert not track.closed
    assert not len(track.clutter)


def test_unknown_entries_are_clutter_and_midpoints_nothing(load):
    track = load(EUFS_ROWS + "unknown,4,5,0,0,0,0\nmidpoint,1,0,0,0,0,0\n")
    assert (len(track.cones), track.clutter.tolist()) == (20, [[4, 5]])


@pytest.mark.parametrize(("radii", "yaw"), [((10, 14), math.pi / 2), ((14, 10), -math.pi / 2)])
def test_an_inferred_start_has_blue_on_its_left(load, radii, yaw):
    track = load(ring(*radii))
    assert track.closed
    assert track.start == pytest.approx((12, 0, yaw), abs=0.3)


def test_an_inferred_start_is_six_metres_before_the_orange_cones(load):
    x, y, _ = load(ring(10, 14) + "big_orange,0,9.5\nbig_orange,0,14.5\n").start
    assert math.atan2(y, x) == pytest.approx(math.pi / 2 - 6 / 12, abs=0.03)


def test_an_unknown_colour_is_a_real_cone_and_active_noise_is_not(load):
    track = load("x,y,colour\n" + "".join(f"{x},{y},{tag}\n" for tag, x, y in ROWS) + "4,5,unknown")
    assert (track.colors[-1], len(track.clutter)) == (0, 0)
    assert load(EUFS_ROWS + "active_noise,4,5,0,0,0,0\n").clutter.tolist() == [[4, 5]]


def test_an_inferred_start_has_the_nose_before_an_open_lanes_start_line(load):
    line = "".join(f"big_orange,{x},{y},0,0,0,0\n" for x in (-5, -4.5) for y in (-1.5, 1.5))
    assert load(EUFS_ROWS + line).start == pytest.approx((-5 - 0.3 - 2.2, 0, 0))


def test_cones_in_degrees_are_metres_from_the_routes_first_point(tmp_path):
    (tmp_path / "route.csv").write_text("lat,lon\n0,10\n0.0001,10\n0.0002,10\n")
    (tmp_path / "cones.csv").write_text("lon,lat,color\n10.00002,0.0001,yellow\n")
    track = load_track(tmp_path / "cones.csv", tmp_path / "route.csv")
    assert track.cones[0] == pytest.approx((2.2264, 11.0574), abs=1e-3)  # WGS84, at the equator
    assert track.colors.tolist() == [2]
    assert track.start == pytest.approx((0, 0, math.pi / 2), abs=1e-6)


def test_a_cone_in_degrees_may_lack_its_colour_but_not_misspell_it(tmp_path):
    route, cones = tmp_path / "route.csv", tmp_path / "cones.csv"
    route.write_text("lat,lon\n0,10\n0.0001,10\n0.0002,10\n")
    rows = "lat,lon,color\n0,10.00002,Blue\n0.00003,10.00002,\n0.00006,10.00002,Unknown\n"
    cones.write_text(rows)
    assert load_track(cones, route).colors.tolist() == [1, 0, 0]
    cones.write_text(rows + "0.00009,10.00002,yelow\n")
    with pytest.raises(InputError, match=r"line 5: 'yelow' is no kind of cone; did you mean"):
        load_track(cones, route)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (EUFS_HEADER + "bleu,1,2,0,0,0,0\n", "line 2: 'bleu' is no kind of cone; did you mean"),
        ("bleu,0,1\nyellow,0,-2\n", "line 1: 'bleu' is no kind of cone"),
        (EUFS_HEADER + START + "blue,1,abc,0,0,0,0\n", "line 3: column 'y'"),
        (EUFS_HEADER + START + "blue,1,1e300,0,0,0,0\n", "line 3: .* no place on Earth"),
        (EUFS_HEADER + START + START, "line 3: is a second car_start"),
        (EUFS_HEADER + START, "lists no cones"),
        ("blue,0,1\nblue,3,1\n", "no start pose"),
        ("x,y\n1,2\n", "no column named tag.*cone_type.*color"),
        ("lat,lon\n48,11\n", "--route"),
        ({"robot": 1}, "is no track"),
        ({"track": {"left": [{"class": "blue"}]}}, "lacks its 'position'"),
        ({"cones_left": [[1, math.nan]]}, "finite"),
    ],
)
def test_names_the_file_and_what_is_wrong(load, content, words):
    with pytest.raises(InputError, match=rf"track\.(csv|yaml).*{words}"):
        load(content)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([(".csv", FSDS), (".csv", START + EUFS_ROWS), (".yaml", yaml.dump(PACSIM))]),
    st.integers(0, 900),
    st.integers(0, 900),
    st.text(",-:[]e019. \nx", max_size=4),
)
def test_a_damaged_file_loads_or_is_refused_clearly(tmp_path_factory, sample, start, cut, patch):
    suffix, text = sample
    path = tmp_path_factory.getbasetemp() / f"damaged{suffix}"
    path.write_text(text[:start] + patch + text[start + cut :])
    try:
        outcome = np.isfinite(load_track(path).start).all()
    except InputError as error:
        outcome = "damaged" in str(error)
    assert outcome
