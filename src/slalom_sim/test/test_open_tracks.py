"""The verdict on tracks that end somewhere else than they start."""

import numpy as np
import pytest

from slalom_core import Origin
from slalom_sim import CarParameters, Track, load_track
from slalom_sim.judging.referee import Referee
from slalom_sim.world.car import CarState

BLUE_AND_YELLOW, ORANGE, NO_COLOUR = (1, 2), (3, 3), (0, 0)


def straight(*stretches):
    """Each stretch is the x of its pairs of cones, and their colours."""
    cones = np.array([(x, y) for xs, _ in stretches for x in xs for y in (1.5, -1.5)], float)
    colors = np.concatenate([np.tile(pair, len(xs)) for xs, pair in stretches])
    return Track("straight", cones, colors, np.empty((0, 2)), (0, 0, 0), Origin())


def judge(track, line, **options):
    """Carry the car along complex points at 10 m/s, then let it stand."""
    referee = Referee(track, CarParameters(), laps=1, patience_s=3, **options)
    yaws, stamps = np.angle(np.gradient(line)), np.append(0, abs(np.diff(line)).cumsum()) / 10
    states = [CarState(p.real, p.imag, yaw, speed=10) for p, yaw in zip(line, yaws, strict=True)]
    states += [CarState(line[-1].real, line[-1].imag, yaws[-1])] * 8
    for stamp, state in zip([*stamps, *(stamps[-1] + np.arange(1, 9) / 2)], states, strict=True):
        if not referee.ending:
            referee.watch(stamp, state)
    return referee


def up_to(x):
    return np.arange(0, x + 0.1, 0.5) + 0j


@pytest.mark.parametrize("colors", [BLUE_AND_YELLOW, NO_COLOUR])
@pytest.mark.parametrize("length", [15, 50, 200])
def test_a_car_that_stops_just_before_the_last_cones_has_finished(length, colors):
    referee = judge(straight((range(0, length + 1, 5), colors)), up_to(length - 4))
    assert referee.ending == "finished"
    assert referee.lap_times == pytest.approx([(length - 4) / 10])


@pytest.mark.parametrize(("length", "stop"), [(50, 25), (50, 40), (400, 388)])
def test_a_car_that_stops_early_has_not(length, stop):
    track = straight((range(0, length + 1, 5), BLUE_AND_YELLOW))
    assert judge(track, up_to(stop)).ending == "the car stopped"


def test_a_longer_stop_margin_moves_the_finish():
    track = straight((range(0, 51, 5), BLUE_AND_YELLOW))
    assert judge(track, up_to(39), stop_margin_m=10).ending == "finished"


def test_stopping_halfway_between_cones_with_no_colour_is_no_finish():
    assert judge(straight((range(0, 51, 5), NO_COLOUR)), up_to(25)).ending == "the car stopped"


@pytest.mark.parametrize(
    ("stop", "ending"),
    [
        (70, "the car stopped"),
        (90, "finished"),
        (196, "finished"),
        (203, "the car ran past the end of the lane"),
    ],
)
def test_a_long_orange_stop_area_belongs_to_the_lane(stop, ending):
    track = straight((range(0, 76, 5), BLUE_AND_YELLOW), (range(80, 201, 5), ORANGE))
    assert judge(track, up_to(stop)).ending == ending


def test_a_route_is_driven_in_its_order(tmp_path):
    circle = 50 + 9j - 9j * np.exp(1j * np.arange(0, 2 * np.pi, 0.05))
    entry, leaving = up_to(49), 50 + up_to(20)
    route = np.r_[entry, circle, circle, leaving]
    points = np.column_stack([route.real, route.imag])
    np.savetxt(tmp_path / "route.csv", points, "%.3f", ",", header="x,y", comments="")
    (tmp_path / "cones.csv").write_text("tag,x,y\norange,0,2\norange,0,-2\n")
    track = load_track(tmp_path / "cones.csv", tmp_path / "route.csv")
    assert judge(track, route[:-8]).ending == "finished"
    assert judge(track, np.r_[entry, circle, leaving]).ending == "the car stopped"
