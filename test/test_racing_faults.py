"""Faults at racing speed, in one run on an oval. `make bench BENCH=racing_faults` has them all."""

import numpy as np

from slalom_core import Frames, Origin
from slalom_driving import Configuration
from slalom_sim import Mounts, RunParameters, Simulation, Track, drive

RACE = {
    "mission": "trackdrive",
    "max_speed": 20.0,
    "max_lateral_acceleration": 12.0,
    "max_acceleration": 8.0,
    "max_braking": 10.0,
}
FAULTS = {
    "imu_lost": (13, 2.5),
    "scans_lost": (19, 2.5),
    "clock_jump": (25, 9),
    "gps_jump": (26, 1),
}


def oval():
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    sides = [
        np.column_stack([(22 + side) * np.sin(angles), -(15 + side) * np.cos(angles)])
        for side in (-1.75, 1.75)
    ]
    colors = np.repeat([1, 2], len(angles))
    return Track("oval", np.vstack(sides), colors, np.empty((0, 2)), (0, -15, 0), Origin())


def test_at_racing_speed_the_car_stops_or_drives_on_and_touches_no_cone():
    faults = [f"{kind}@{start}+{duration}" for kind, (start, duration) in FAULTS.items()]
    configuration = Configuration(RACE, Mounts().edges(Frames()))
    simulation = Simulation(
        oval(), RunParameters(laps=3, faults=faults), configuration=configuration
    )
    drive(simulation)
    assert simulation.referee.ending == "finished"
    assert simulation.referee.clearances.min() > 0

    stamps, *_, speeds = np.array(simulation.trace).T
    for kind, (start, _) in FAULTS.items():
        assert np.interp(start, stamps, speeds) > 10, kind
        slowest = speeds[(start < stamps) & (stamps < start + 2.5)].min()
        assert slowest == 0 if kind.endswith("lost") else slowest > 8, kind
