"""The skidpad and the acceleration event, through `Stack`, on layouts made from the rule book."""

import math
from dataclasses import replace

import numpy as np
import pytest

from slalom_core import InputError, Origin
from slalom_driving import Configuration, MissionState
from slalom_sim import Mounts, SensorParameters, Simulation, Track, drive, load_track
from slalom_sim.judging.events import EventReferee
from slalom_sim.world.car import CarParameters, CarState

RADIUS = 9.125
FAST = {
    "max_speed": 20.0,
    "max_lateral_acceleration": 12.0,
    "max_acceleration": 8.0,
    "max_braking": 10.0,
}


def track_of(cones, start):
    cones = np.array(cones)
    xy = np.column_stack([cones.real, cones.imag])
    return Track("event", xy, np.zeros(len(xy), int), np.empty((0, 2)), start, Origin())


def skidpad(count=16, phase=0.0, start=(-17.0, 0.0, 0.0)):
    """Circles of 15.25 and 21.25 m, 18.25 m apart, with no cone in a lane."""
    turns = np.exp(1j * (phase + np.arange(count) * math.tau / count))
    cones = np.concatenate(
        [c + r * turns for c in (RADIUS * 1j, -RADIUS * 1j) for r in (7.5, 10.75)]
    )
    in_lane = abs(abs(cones - 1j * np.copysign(RADIUS, -cones.imag)) - RADIUS) < 1.5
    cones = cones[~in_lane & (abs(cones.imag) > 1.55)]
    return track_of(
        [*cones, *(x + y for x in (-15, -11, 11, 16, 21) for y in (1.6j, -1.6j)), 22], start
    )


def straight(start=(-2.5, 0.0, 0.0)):
    return track_of([x + y for x in range(0, 151, 5) for y in (1.65j, -1.65j)], start)


def run(track, mission, **sensors):
    simulation = Simulation(track, sensors=SensorParameters(wheel_rate=50.0, **sensors))
    values = {**FAST, "mission": mission, "use_gps": False, "horizon": 35.0}
    configuration = Configuration(values, Mounts().edges(simulation.frames))
    simulation = Simulation(
        track, sensors=simulation.sensor_parameters, configuration=configuration
    )
    return simulation, drive(simulation)


def assert_finished_cleanly(simulation, stack):
    assert simulation.referee.ending == "finished"
    assert simulation.referee.clearances.min() > 0.1
    assert stack.mission.state is MissionState.FINISHED
    assert not stack.controller.is_started
    assert stack.mission.lap_times[-1] == pytest.approx(simulation.referee.lap_times[-1], rel=0.08)


def test_drives_the_skidpad_from_a_crooked_start_with_a_cameras_view():
    track = skidpad(count=18, phase=0.1, start=(-17.0, 0.5, math.radians(5)))
    simulation, stack = run(track, "skidpad", scan_range=14.0, scan_field_of_view=1.9)
    assert_finished_cleanly(simulation, stack)
    at_the_limit = math.tau * math.sqrt(RADIUS / FAST["max_lateral_acceleration"])
    assert simulation.referee.lap_times[1::2] == pytest.approx([at_the_limit] * 2, rel=0.04)
    _, x, y, yaw, _ = np.transpose(simulation.trace)
    assert np.unwrap(yaw).min() == pytest.approx(-4 * np.pi, abs=0.3)
    assert y.argmin() < y.argmax()
    assert 11 < x[-1] < 19


def test_accelerates_for_75_m_from_a_crooked_start_and_stops_in_the_braking_lane():
    simulation, stack = run(
        straight((-2.5, -0.5, math.radians(5))), "acceleration", scan_range=40.0
    )
    assert_finished_cleanly(simulation, stack)
    to_top_speed_s, to_top_speed_m = 20 / 8, 20**2 / (2 * 8)
    assert simulation.referee.lap_times[0] < 1.05 * (to_top_speed_s + (75 - to_top_speed_m) / 20)
    assert 80 < simulation.state.x < 145


@pytest.mark.parametrize("name", ["pacsim/acceleration.yaml", "recordings/skidpad_recorded.csv"])
def test_finishes_on_other_peoples_layouts(slalom, shared_data, name):
    mission = "skidpad" if "skidpad" in name else "acceleration"
    status, summary = slalom("drive", shared_data / "tracks" / name, "--mission", mission)
    assert (status, summary["laps"]) == (0, 4 if mission == "skidpad" else 1), summary["ending"]


def test_a_skidpad_mission_on_another_track_stops_and_says_why():
    simulation = Simulation(straight(), sensors=SensorParameters(wheel_rate=50.0))
    values = {**simulation.configuration.values, "mission": "skidpad"}
    simulation.configuration = replace(simulation.configuration, values=values)
    stack = drive(simulation)
    message, is_error = stack.diagnostics(simulation.clock)["reference_path_planning"]["mission"]
    assert (is_error, "figure of eight" in message) == (True, True)
    assert simulation.referee.distance_m < 15


@pytest.mark.parametrize("mission", ["skidpad", "acceleration"])
def test_the_referee_refuses_a_track_that_is_not_the_events(mission):
    with pytest.raises(InputError, match="rule book's layout"):
        EventReferee(load_track(), CarParameters(), 10.0, mission)


@pytest.mark.parametrize(
    ("circles", "exit_m", "ending"),
    [
        ("RRLL", 15, "finished"),
        ("RRLL", 26, "did not stop within 25 m"),
        ("LLRR", 15, "left the course"),
        ("RLL", 15, "left the course"),
        ("RRRLL", 15, "left the course"),
        ("RRL", 15, "left the course"),
    ],
)
def test_the_referee_passes_only_the_rule_books_order(circles, exit_m, ending):
    turns = np.arange(0, math.tau, 0.02)
    left = RADIUS * (np.sin(turns) + 1j * (1 - np.cos(turns)))
    laps = [left if side == "L" else left.conj() for side in circles]
    line = np.concatenate([np.arange(-17, 0, 0.2), *laps, np.arange(0, exit_m, 0.2)])
    referee, step_s = EventReferee(skidpad(), CarParameters(), 10.0, "skidpad"), 0.02
    for number, (point, way) in enumerate(zip(line, np.gradient(line), strict=True)):
        if not referee.ending:
            referee.watch(number * step_s, CarState(point.real, point.imag, np.angle(way), 9.0))
    if not referee.ending:
        referee.watch(100.0, CarState(line[-1].real, 0.0, 0.0))
        assert referee.lap_times[1::2] == pytest.approx([len(turns) * step_s] * 2, abs=0.05)
    assert ending in referee.ending
