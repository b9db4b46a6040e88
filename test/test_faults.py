"""Each fault, again and again round a lap, in one process. test_live_faults.py has the nodes."""

from pathlib import Path

import pytest

from slalom_core import InputError
from slalom_sim import RunParameters, SensorParameters, Simulation, drive, load_track
from slalom_sim.world.faults import KINDS

TRACK = Path(__file__).resolve().parent / "tracks/x_y_color.csv"  # a lap of 75 m, nearly all bends
STARTS_AND_DURATIONS = [(3, 1.5), (5.8, 2), (9.1, 0.6)]


@pytest.mark.parametrize("kind", KINDS)
def test_the_car_finishes_and_touches_no_cone(kind):
    faults = [f"{kind}@{start}+{duration}" for start, duration in STARTS_AND_DURATIONS]
    blind = SensorParameters(scan_colors=False)
    simulation = Simulation(load_track(TRACK), RunParameters(faults=faults), sensors=blind)
    drive(simulation)
    assert simulation.now > sum(STARTS_AND_DURATIONS[-1])
    assert simulation.referee.ending == "finished"
    assert simulation.referee.clearances.min() > 0


def test_without_gps_for_long_the_car_goes_on_at_walking_pace_until_it_returns():
    simulation = Simulation(load_track(), RunParameters(faults=["gps_lost@2+45"], laps=2))
    drive(simulation)
    assert (simulation.referee.ending, simulation.referee.clearances.min() > 0) == (
        "finished",
        True,
    )
    slow = [frame for frame in simulation.history if frame.stamp > 2 and frame.plan.reason]
    assert max(frame.plan.speed.max(initial=0) for frame in slow) == 1.5
    assert slow[-1].stamp < 55


@pytest.mark.parametrize(
    ("fault", "remedy"),
    [("gps_lots@1+1", "gps_lost"), ("gps_lost", "KIND@START"), ("clock_jump@3+5", "past zero")],
)
def test_a_fault_that_cannot_be_is_refused(fault, remedy):
    with pytest.raises(InputError, match=remedy):
        Simulation(load_track(), RunParameters(faults=[fault]))
