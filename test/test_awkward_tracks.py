"""Cones in the lane, open ends, crossings and missing sides, driven in closed loop."""

from pathlib import Path

import numpy as np
import pytest

from slalom_planning import ConePlanner
from slalom_sim import CONDITIONS, generate_circuit
from slalom_sim.judging.mishaps import approaches, judge_approach

TRACKS = Path(__file__).resolve().parent / "tracks"


def last_place():
    trace = np.genfromtxt("out/drive/trace.csv", delimiter=",", names=True)
    return np.array([trace["x"][-1], trace["y"][-1]])


def test_stops_short_of_a_cone_in_the_lane_and_says_where_it_is(slalom):
    status, summary = slalom("drive", TRACKS / "cone_in_lane.csv")
    assert (status, summary["cones_hit"]) == (1, 0)
    assert "a cone blocks the way at x = 30.5 m" in summary["reason"]
    assert 24 < last_place()[0] < 30.5 - 2.2


@pytest.mark.parametrize("name", ["cone_at_lane_side", "open_lane", "long_stop_area"])
def test_finishes_an_open_lane(slalom, name):
    status, summary = slalom("drive", TRACKS / f"{name}.csv")
    assert (status, summary["cones_hit"]) == (0, 0), summary["ending"]
    assert summary["lap_times_s"][0] <= summary["time_s"]


@pytest.mark.parametrize("seed", range(3))
def test_stops_where_a_lane_ends_beside_its_own_start(slalom, seed):
    status, summary = slalom("drive", TRACKS / "open_u_turn.csv", "--seed", seed)
    assert (status, summary["cones_hit"]) == (0, 0)
    assert np.hypot(*(last_place() - (3, 8))) < 3


@pytest.mark.parametrize("name", ["eufs_noise", "x_y_color"])
def test_laps_a_layout_that_teams_publish(slalom, name):
    status, summary = slalom("drive", TRACKS / f"{name}.csv")
    assert (status, summary["cones_hit"]) == (0, 0)
    assert summary["distance_m"] == pytest.approx(75, abs=4)


def test_a_route_leads_through_a_recorded_skidpad(slalom, shared_data):
    stem = shared_data / "tracks/recordings/skidpad_recorded"
    status, summary = slalom("drive", f"{stem}.csv", "--route", f"{stem}_route.csv")
    assert (status, summary["cones_hit"]) == (0, 0), summary["ending"]


def test_a_skidpad_with_no_route_ends_on_no_cone(slalom, shared_data):
    _, summary = slalom("drive", shared_data / "tracks/pacsim/skidpad.yaml")
    assert summary["cones_hit"] == 0


@pytest.mark.parametrize("mishap", ["side missing", "fence", "cone in lane"])
def test_no_path_runs_near_a_cone_or_beyond_the_grip(mishap):
    staged = approaches(
        generate_circuit(0), mishap, CONDITIONS["noisy"], np.random.default_rng(0), every_m=30
    )
    outcomes = [judge_approach(ConePlanner(), approach) for approach in staged]
    assert len(outcomes) > 5
    assert not any(outcome.is_near for outcome in outcomes)
    assert 0.9 < max(outcome.grip for outcome in outcomes) < 1.05
