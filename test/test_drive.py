import numpy as np
import pytest

REAL_TRACKS = [
    *(f"augsburg/augsburg_{n}.csv" for n in (1, 2, 3, 4, 6, 8)),
    *(f"pacsim/{n}.yaml" for n in ("FSE22", "FSE22_test", "FSE23", "FSE24", "FSG19", "FSS22_V1")),
    "fssim/FSG.yaml",
]


def assert_clean_and_quick(status, summary):
    assert (status, summary["laps"], summary["cones_hit"]) == (0, 1, 0), summary
    assert summary["mean_speed_mps"] > 5


@pytest.mark.parametrize("track", REAL_TRACKS)
def test_laps_a_real_track(slalom, shared_data, track):
    assert_clean_and_quick(*slalom("drive", shared_data / "tracks" / track))


def test_laps_a_recorded_route_between_uncoloured_cones(slalom, shared_data):
    stem = shared_data / "routes/konkuk/administrator_250721"
    assert_clean_and_quick(*slalom("drive", f"{stem}_cones.csv", "--route", f"{stem}.csv"))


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
