"""Autocross and trackdrive: the states, the laps, the stop and the fall-back."""

from dataclasses import replace

import numpy as np
import pytest
from ring_track import CENTRE, HALF_WIDTH, LIMITS, MAP, RADIUS, RingRun, lane_from

from slalom_core import Frames, Transform
from slalom_driving import Configuration
from slalom_driving.racing.laps import LapCounter
from slalom_localization import ConeMap
from slalom_planning import Lane
from slalom_sim import Mounts, RunParameters, SensorParameters, Simulation, drive, generate_circuit

LAP_M = 2 * np.pi * RADIUS


def metres_past(run, laps):
    return (run.turns - laps) * LAP_M


def warning(run):
    found = run.planner.diagnostics(run.time)
    return found["mission"].message if found else None


def test_a_trackdrive_explores_races_and_stops_after_its_laps():
    run = RingRun(laps=3).until_state("finished")
    assert run.states == ["ready", "exploring", "racing", "stopping", "finished"]
    assert run.planner.lap_times == pytest.approx(np.diff([0, *run.crossings]), abs=0.02)
    assert 0 < metres_past(run, 3) < 30
    # The innermost circle, at the lateral limit.
    innermost = RADIUS - HALF_WIDTH + 0.11 + 0.35 + 0.6
    assert run.planner.lap_times[2] == pytest.approx(2 * np.pi * np.sqrt(innermost / 12), rel=0.02)
    run.step()
    assert not len(run.plans[-1].xy)


def test_an_autocross_is_one_lap_whatever_laps_says_and_needs_no_map():
    run = RingRun("autocross", laps=5)
    run.map, run.agrees = ConeMap(), False
    run.until_state("finished")
    assert len(run.planner.lap_times) == 1
    assert 0 < metres_past(run, 1) < 30


def test_a_car_with_weak_brakes_begins_to_brake_before_the_finish():
    run = RingRun(laps=2, limits=replace(LIMITS, max_braking=1.5)).until_state("stopping")
    assert run.speed**2 / (2 * 1.5) < 30
    assert metres_past(run.until_state("finished"), 2) < 30


def test_when_the_scans_do_not_fit_the_map_the_car_follows_the_lane_and_says_so():
    run = RingRun().until_state("racing")
    run.agrees, run.map_from_lane = False, Transform.from_xy_yaw(3.0, -2.0, 0.5)
    run.until(lambda: run.turns > 2.2)
    assert run.states[-1] == "fallback"
    assert "do not fit the map" in warning(run)
    assert len(run.planner.lap_times) == 2
    assert abs(abs(run.axle - CENTRE) - RADIUS) < HALF_WIDTH - 0.7
    run.agrees, run.map_from_lane = True, Transform.identity()
    assert warning(run.until_state("racing")) is None


def test_the_racing_line_moves_with_its_cones_when_the_map_is_corrected():
    run = RingRun()
    run.until(lambda: run.turns > 1.7)
    radius = abs(run.guide - CENTRE)
    run.map_from_lane = Transform.from_xy_yaw(0.9, 0.0, 0.0)
    run.map = replace(MAP, cones=MAP.cones + np.array([0.9, 0.0]), revision=6)
    run.step()
    assert run.states[-1] == "racing"
    assert abs(run.plans[-1].xy @ [1, 1j] - CENTRE) == pytest.approx(radius, abs=0.05)


def test_a_cone_that_is_seen_on_the_racing_line_but_not_mapped_is_passed():
    run = RingRun()
    run.until(lambda: run.turns > 1.5)
    cone = CENTRE + (RADIUS - HALF_WIDTH + 0.9) * 1j * np.exp(2j * np.pi * 0.3)
    run.extra_cones, gaps = np.array([[cone.real, cone.imag]]), []
    run.until(lambda: gaps.append(abs(run.guide - cone)) or run.turns > 2)
    assert min(gaps) > 0.6 + 0.11


def test_the_car_stops_before_a_wall_of_cones_across_the_racing_line():
    run = RingRun()
    run.until(lambda: run.turns > 1.3)
    wall = CENTRE + np.linspace(RADIUS - HALF_WIDTH, RADIUS + HALF_WIDTH, 5) * -1.0
    run.extra_cones = np.column_stack([wall.real, wall.imag])
    run.until(lambda: run.speed < 0.05)
    assert metres_past(run, 1.75) < -2.2
    assert "blocked" in warning(run)


def test_empty_scans_take_the_car_off_the_racing_line():
    run = RingRun().until_state("racing")
    pose = run.axle.real, run.axle.imag, np.angle(run.guide - run.axle)
    plan = run.planner.plan(Lane(reason="the scans are empty"), pose, run.time)
    assert (len(plan.xy), plan.reason) == (0, "the scans are empty")


def test_a_lane_that_suddenly_lies_across_the_cars_way_is_not_taken_at_speed():
    run = RingRun()
    run.until(lambda: run.turns > 0.3)
    heading = (run.guide - run.axle) / 1.1
    lane = lane_from(run.turns)
    left, right = (
        (run.axle + heading * np.exp(-0.9j) * (np.arange(8) * 3 + side * 2j)) for side in (1, -1)
    )
    wrong = replace(lane, left=np.c_[left.real, left.imag], right=np.c_[right.real, right.imag])
    plan = run.planner.plan(wrong, (run.axle.real, run.axle.imag, np.angle(heading)), run.time)
    assert abs(abs(plan.xy[:8] @ [1, 1j] - CENTRE) - RADIUS).max(initial=0) < HALF_WIDTH
    assert plan.speed.max(initial=0) < 0.85 * run.speed


def test_a_clock_that_jumps_back_does_not_shorten_the_lap():
    run = RingRun("autocross")
    run.until(lambda: run.turns > 0.5).clock_offset = -3.0
    run.until_state("stopping")
    assert run.planner.lap_times == pytest.approx(run.crossings, abs=0.15)


def test_a_mapper_that_starts_again_does_not_move_the_finish_line():
    run = RingRun("autocross")
    run.until(lambda: run.turns > 0.5)
    run.map = replace(MAP, revision=1, closed=False, start=(0.0, 2 * RADIUS, np.pi))
    assert 0 < metres_past(run.until_state("finished"), 1) < 30


@pytest.mark.parametrize(
    ("aside", "yaw", "driven", "laps"),
    [(2, 0.3, 100, 1), (2, 0.3, 10, 0), (9, 0.0, 100, 0), (4, 1.4, 100, 0)],
    ids=["a lap", "too soon", "another lane", "across the line's end"],
)
def test_only_a_crossing_of_the_finish_line_ends_a_lap(aside, yaw, driven, laps):
    counter = LapCounter()
    counter.begin(0.0)
    counter.update(Transform.from_xy_yaw(-0.5, aside, yaw), 0.0, 10.0)
    counter.update(Transform.from_xy_yaw(1.5, aside, yaw), driven, 10.2)
    assert counter.lap_times == pytest.approx([10.05] * laps)


def test_the_stack_races_an_uncoloured_track_with_no_gps():
    values = {"mission": "trackdrive", "use_gps": False, **vars(LIMITS)}
    simulation = Simulation(
        generate_circuit(6).as_track(),
        RunParameters(laps=2),
        sensors=SensorParameters(gps_rate=0, heading_rate=0, wheel_rate=50, scan_colors=False),
        configuration=Configuration(values, Mounts().edges(Frames())),
    )
    mission, referee = drive(simulation).mission, simulation.referee
    assert (referee.ending, mission.state.value) == ("finished", "finished")
    assert referee.clearances.min() > 0.1
    assert mission.lap_times == pytest.approx(referee.lap_times, abs=0.2)
    assert referee.lap_times[1] < 0.85 * referee.lap_times[0]
