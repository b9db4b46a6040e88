import math

import numpy as np
import pytest

from slalom_core import InputError, Origin
from slalom_sim import CarParameters, RunParameters, Simulation, Track
from slalom_sim.judging.referee import Referee
from slalom_sim.world.car import CarState, Controls, advance, distances_from_outline

CAR, DT = CarParameters(), 0.01


def hold(controls, state, seconds, car=CAR):
    for _ in range(round(seconds / DT)):
        state = advance(car, state, controls, DT)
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


def test_at_walking_pace_it_turns_on_the_bicycle_models_circle():
    state = hold(Controls(steering=0.3), CarState(0, 0, 0, speed=1), 1)
    assert state.speed / state.yaw_rate == pytest.approx(1.55 / math.tan(0.304), rel=0.005)


def test_in_a_gentle_bend_it_slips_and_understeers_as_the_linear_single_track_model_says():
    car = CarParameters(front_stiffness=120, steering_offset=0, drag=0, grip=50)
    state = hold(Controls(steering=0.01), CarState(0, 0, 0, speed=15), 2, car)
    lateral = 0.01 / (1.55 / 15**2 + 1 / 120 - 1 / 240)
    assert state.lateral_acceleration == pytest.approx(lateral, rel=0.01)
    assert state.speed * state.yaw_rate == pytest.approx(lateral, rel=0.01)
    assert -state.lateral_speed / state.speed == pytest.approx(lateral / 240, rel=0.02)


def test_runs_wide_past_its_grip():
    state = hold(Controls(steering=0.3), CarState(0, 0, 0, speed=20), 1.5)
    assert 0.85 * CAR.grip < state.lateral_acceleration <= CAR.grip


def test_its_accelerations_are_the_second_derivative_of_its_place():
    states = [hold(Controls(0.2, 3), CarState(0, 0, 0, speed=10), 0.25 + n * DT) for n in range(4)]
    before, start, end, after = (complex(state.x, state.y) for state in states)
    felt = (after - end - start + before) / (2 * DT**2) / np.exp(1j * states[2].yaw)
    assert felt == pytest.approx(
        complex(states[2].acceleration, states[2].lateral_acceleration), abs=0.1
    )


def test_steering_is_late_and_limited_in_rate_and_angle():
    angles = [hold(Controls(steering=2), CarState(0, 0, 0), s).steering for s in (0.02, 0.12, 2)]
    assert angles == pytest.approx([0, 0.25, 0.6], abs=0.002)


def test_brakes_to_rest_after_its_delay_and_does_not_reverse():
    state = hold(Controls(acceleration=-5), CarState(0, 0, 0, speed=10), 4, CarParameters(drag=0))
    assert state.speed == state.acceleration == 0
    assert state.x == pytest.approx(10**2 / (2 * 5) + 10 * (0.08 + 0.02), abs=0.1)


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


def test_the_clock_of_a_run_at_todays_date_ticks_evenly_to_the_nanosecond():
    simulation, stamps = Simulation(ring_track(), RunParameters(epoch=1_790_000_000.12)), []
    for _ in range(50):
        simulation.step()
        stamps.append(simulation.clock_ns)
    assert set(np.diff(stamps)) == {10_000_000}
