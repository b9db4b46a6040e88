import math

import numpy as np
import pytest

from slalom_core import InputError, Origin
from slalom_sim import CarParameters, Track
from slalom_sim.judging.referee import Referee
from slalom_sim.world.car import CarState, Controls, advance, distances_from_outline

CAR, DT = CarParameters(), 0.01


def hold(controls, state, seconds):
    for _ in range(round(seconds / DT)):
        state = advance(CAR, state, controls, DT)
    return state


def ring_track(width=4.0):
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    cones = np.vstack([(15 - width / 2) * circle, (15 + width / 2) * circle])
    return Track(
        "ring", cones, np.repeat([1, 2], 30), np.empty((0, 2)), (15, 0, np.pi / 2), Origin()
    )


def circle(referee, radius, turns, centre_x=0.0):
    """Carry the car round at 10 m/s."""
    for angle in np.arange(0, 2 * np.pi * turns, 0.01):
        x, y = centre_x + radius * math.cos(angle), radius * math.sin(angle)
        referee.watch(angle * radius / 10, CarState(x, y, angle + np.pi / 2, speed=10))


def test_turns_on_the_bicycle_models_circle():
    state = hold(Controls(steering=0.3), CarState(0, 0, 0, speed=3), 2)
    assert state.speed / state.yaw_rate == pytest.approx(1.55 / math.tan(0.3))


def test_runs_wide_past_its_grip():
    state = hold(Controls(steering=0.5), CarState(0, 0, 0, speed=15), 2)
    assert state.speed * state.yaw_rate == pytest.approx(CAR.grip)


def test_steering_is_limited_in_rate_and_angle():
    assert hold(Controls(steering=2), CarState(0, 0, 0), 0.1).steering == pytest.approx(0.25)
    assert hold(Controls(steering=2), CarState(0, 0, 0), 2).steering == pytest.approx(0.6)


def test_brakes_to_rest_after_its_lag_and_does_not_reverse():
    state = hold(Controls(acceleration=-5), CarState(0, 0, 0, speed=10), 4)
    assert state.speed == 0
    assert state.x == pytest.approx(10**2 / (2 * 5) + 10 * CAR.actuation_lag, abs=0.1)


def test_the_outline_is_the_cars_rectangle():
    points = np.array([(0, 3.2), (1.6, 1), (0, -1.4), (0.1, 1), (3.6, 6.2)])
    distances = distances_from_outline(CAR, CarState(0, 0, math.pi / 2), points)
    assert distances == pytest.approx([1, 1, 1, 0, 5])


def test_times_each_lap_and_measures_the_clearance():
    referee = Referee(ring_track(), CAR, laps=2, patience_s=10)
    circle(referee, 15, 2.01)
    assert referee.ending == "finished"
    assert referee.lap_times == pytest.approx([2 * np.pi * 1.5] * 2, abs=0.03)
    nose_corner = math.hypot(15.6, 2.2)
    assert referee.clearances.min() == pytest.approx(17 - nose_corner - 0.11, abs=0.01)


def test_touching_a_cones_base_is_a_hit():
    referee = Referee(ring_track(), CAR, laps=1, patience_s=10)
    circle(referee, 13 + 0.6 + 0.1, 1.01)
    assert (referee.clearances <= 0).sum() == 30


def test_a_short_cut_is_no_lap():
    referee = Referee(ring_track(), CAR, laps=1, patience_s=10)
    circle(referee, 6, 4, centre_x=9)
    assert (referee.lap_times, referee.ending) == ([], "the car left the track")


def test_gives_up_on_a_car_that_stands():
    referee = Referee(ring_track(), CAR, laps=1, patience_s=2)
    for stamp in (0.0, 2.1):
        referee.watch(stamp, CarState(15, 0, np.pi / 2))
    assert referee.ending == "the car stopped"


def test_refuses_a_track_too_narrow_for_the_car():
    with pytest.raises(InputError, match=r"too narrow for the car: its sides are 1\.30 m apart"):
        Referee(ring_track(width=1.3), CAR, laps=1, patience_s=10)


@pytest.mark.parametrize(("stop_m", "words"), [(25, "finished"), (35, "did not stop within 30 m")])
def test_a_mission_must_end_with_a_stop_soon_after_the_line(stop_m, words):
    referee, turns = (
        Referee(ring_track(), CAR, 1, 10, mission="autocross"),
        1 + stop_m / (30 * np.pi),
    )
    circle(referee, 15, turns)
    angle = 2 * np.pi * turns
    assert not referee.finished
    referee.watch(20.0, CarState(15 * math.cos(angle), 15 * math.sin(angle), angle + np.pi / 2))
    assert words in referee.ending
    assert len(referee.lap_times) == 1
