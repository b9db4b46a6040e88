import json

import numpy as np
import pytest

from slalom_core.polyline import arc_lengths
from slalom_planning import ClassifierParameters, ConeClassifier, ConePlanner
from slalom_sim import SensorParameters, Simulation, drive, generate_circuit, load_track

# One or two from each source. `make bench BENCH=planner` drives all thirteen.
REAL_TRACKS = [
    "augsburg/augsburg_8.csv",
    "pacsim/FSG19.yaml",
    "pacsim/FSS22_V1.yaml",
    "fssim/FSG.yaml",
]


def assert_clean_and_quick(status, summary):
    assert (status, summary["laps"], summary["cones_hit"]) == (0, 1, 0), summary
    assert summary["mean_speed_mps"] > 5


def drive_cleanly(track, colors=False):
    """The finished run, which must have touched no cone."""
    simulation = Simulation(track, sensors=SensorParameters(scan_colors=colors))
    drive(simulation)
    assert simulation.referee.ending == "finished"
    assert simulation.referee.clearances.min() > 0
    return simulation


@pytest.mark.parametrize("track", REAL_TRACKS)
def test_laps_a_real_track_without_its_colours(shared_data, track):
    referee = drive_cleanly(load_track(shared_data / "tracks" / track)).referee
    assert referee.distance_m / referee.lap_times[0] > 5


@pytest.mark.parametrize("track", ["pacsim/FSE23.yaml", "epfl/autoX_Vaudoise_Sponso_cones.csv"])
def test_laps_a_real_track_with_its_colours(slalom, shared_data, track):
    assert_clean_and_quick(*slalom("drive", shared_data / "tracks" / track))


@pytest.mark.parametrize(
    "track",
    ["eufs/small_track.csv", "eufs/QR_Nov_2022.csv", "epfl/autoX_Vaudoise_Sponso_cones.csv"],
)
def test_laps_a_simulators_layout(shared_data, track):
    assert drive_cleanly(load_track(shared_data / "tracks" / track)).track.closed


@pytest.mark.parametrize("seed", [0, 1])
def test_laps_a_generated_track(seed):
    circuit = generate_circuit(seed)
    distance = drive_cleanly(circuit.as_track()).referee.distance_m
    assert distance == pytest.approx(arc_lengths(circuit.centre)[-1], rel=0.05)


@pytest.mark.parametrize(
    ("track", "end"), [("pacsim/acceleration.yaml", (150, 0)), ("epfl/VSV_cones.csv", (-15, 0))]
)
def test_stops_at_the_end_of_an_open_track(shared_data, track, end):
    state = drive_cleanly(load_track(shared_data / "tracks" / track)).state
    assert state.speed < 0.05
    assert 2.2 < np.hypot(state.x - end[0], state.y - end[1]) < 5


def test_says_that_a_track_is_too_narrow(slalom, shared_data):
    status, answer = slalom("drive", shared_data / "tracks/eufs/track_created.csv")
    assert status == 2
    assert "too narrow for the car" in str(answer)


@pytest.mark.parametrize(("colors", "offset"), [(True, (0, 0)), (False, (0.7, -0.7))])
def test_follows_the_routes_order_through_the_skidpad(shared_data, tmp_path, colors, offset):
    """In, twice round to the right, twice round to the left, and out."""
    radius, angles = 9.125, np.arange(0, 4 * np.pi, 0.05)
    left = radius * (np.sin(angles) + 1j * (1 - np.cos(angles)))
    line = np.r_[np.arange(-16.5, 0, 0.5), left.conj(), left, np.arange(0, 19, 0.5)]
    route = np.column_stack([line.real, line.imag]) + offset
    np.savetxt(tmp_path / "route.csv", route, "%.3f", ",", header="x,y", comments="")
    track = load_track(shared_data / "tracks/pacsim/skidpad.yaml", tmp_path / "route.csv")

    _, x, y, yaw, _ = np.transpose(drive_cleanly(track, colors).trace)
    assert np.unwrap(yaw).min() == pytest.approx(-4 * np.pi, abs=0.3)
    assert np.unwrap(yaw)[-1] == pytest.approx(0, abs=0.2)
    assert y.argmin() < y.argmax()
    assert x[-1] > 15


def test_gives_each_cone_its_side_where_the_route_doubles_back(shared_data):
    """The file lists the left cones in the route's order, then the right ones.

    Its first pair lies along the route, not across it. At a three-point turn the two rows run
    through each other, and a cone less than a lane's width from the other row may take either side.
    """
    stem = shared_data / "routes/konkuk/engineering_250721"
    track = load_track(f"{stem}_cones.csv", f"{stem}.csv")
    route, pairs = track.route.xy, np.stack(np.split(track.cones, 2), axis=1)
    along, classifier, wrong = arc_lengths(route), ConeClassifier(route), []
    for number, pair in enumerate(pairs):
        expected_m = along[-1] * number / len(pairs)
        nearby = np.flatnonzero(abs(along - expected_m) < 10)
        abreast = along[nearby[np.hypot(*(route[nearby] - pair.mean(axis=0)).T).argmin()]]
        at = max(abreast - 3, 0) + np.array([0, 1])
        car, ahead = np.transpose([np.interp(at, along, axis) for axis in route.T])
        pose = (*car, np.arctan2(*(ahead - car)[::-1]))
        seen = pairs[max(number - 2, 0) : number + 8].reshape(-1, 2)
        classifier.update(seen, pose, np.zeros(len(seen), int), number / 5)
        for side, cones in enumerate(classifier.sides()):
            if np.hypot(*(cones - pair[side]).T).min(initial=9) > 0.5:
                wrong.append((number, np.hypot(*(pairs[:, 1 - side] - pair[side]).T).min()))
    assert len(pairs) == 409
    narrowest = ClassifierParameters().min_lane_width
    assert [number for number, apart in wrong if number and apart > narrowest] == []
    assert len(wrong) < 0.01 * len(track.cones)


@pytest.mark.parametrize(("name", "on_track"), [("vsv_no_color", 600), ("one_turn", 60)])
def test_the_path_leads_the_way_that_a_real_car_went(shared_data, name, on_track):
    """In one_turn the car runs wide and leaves the track, so its later frames may have no path.

    Both cars drove over cones of their maps, and a cone under the car holds it where it is.
    """
    frames = json.loads((shared_data / f"tracks/recordings/{name}.json").read_text())
    places = np.array([frame["car_position"] for frame in frames])
    along, planner = arc_lengths(places), ConePlanner()
    for number, frame in enumerate(frames):
        later = np.searchsorted(along, along[number] + 3)
        if later == len(frames):
            break
        cones = np.vstack([np.reshape(kind, (-1, 2)) for kind in frame["slam_cones"]])
        pose = (*places[number], np.arctan2(*frame["car_direction"][::-1]))
        plan = planner.update(cones, pose, stamp=number / 20)
        if "inside the car's outline" in plan.reason:
            assert np.hypot(*(cones - places[number]).T).min() < 1.3, number
        elif len(path := plan.xy) or number < on_track:
            led, went = path[:7][-1] - path[0], places[later] - places[number]
            assert led @ went > 0.5 * np.hypot(*led) * np.hypot(*went), number


def test_laps_a_recorded_route_between_uncoloured_cones(slalom, shared_data):
    stem = shared_data / "routes/konkuk/administrator_250721"
    assert_clean_and_quick(*slalom("drive", f"{stem}_cones.csv", "--route", f"{stem}.csv"))


def test_drives_along_a_projected_route(slalom, tmp_path):
    """On a UTM zone's central meridian, the grid's north is the true one."""
    cones = [f"orange,{x},{y}" for y in range(3, 45, 3) for x in (-2, 2)]
    (tmp_path / "cones.csv").write_text("\n".join(["tag,x,y", *cones, ""]))
    (tmp_path / "utm.txt").write_text("500000 5300000\n500000 5300020\n500000 5300040\n")
    status, summary = slalom("drive", "cones.csv", "--route", "utm.txt", "--crs", "EPSG:32632")
    assert (status, summary["cones_hit"]) == (0, 0)
    trace = np.genfromtxt(tmp_path / "out/drive/trace.csv", delimiter=",", names=True)
    assert abs(trace["x"]).max() < 0.3
    assert 35 < trace["y"][-1] < 42


def test_demo_lap_leaves_a_trace_and_a_report_that_replays(slalom, tmp_path, open_report):
    assert_clean_and_quick(*slalom("drive"))

    trace = np.genfromtxt(tmp_path / "out/drive/trace.csv", delimiter=",", names=True)
    assert trace.dtype.names == ("stamp", "x", "y", "yaw", "speed")
    assert np.diff(trace["stamp"]).max() <= 0.05
    assert (trace["x"][0], trace["y"][0]) == (0, 0)
    assert np.hypot(trace["x"][-1], trace["y"][-1]) < 1.5
    assert abs(np.unwrap(trace["yaw"])[-1] - trace["yaw"][0]) == pytest.approx(2 * np.pi, abs=0.2)

    page = open_report(tmp_path / "out/drive/report.html")
    picture = "return document.getElementById('replay').toDataURL()"
    before = page.find_element("id", "moment").text, page.execute_script(picture)
    page.find_element("id", "time").click()
    assert page.find_element("id", "moment").text != before[0]
    assert page.execute_script(picture) != before[1]
