"""Each of the simulator's faults, injected on the racing line with limits of 20 m/s and 12 m/s².

The car must drive on or stop, and touch no cone. One run reaches the racing line, and each fault
continues a forked copy of it, so the mapping lap is driven only once for each set of sensors.
"""

from __future__ import annotations

import argparse
import itertools
import multiprocessing
from multiprocessing.connection import Connection
from typing import NamedTuple

from slalom_core import Frames
from slalom_driving import Configuration, Stack
from slalom_sim import Mounts, RunParameters, SensorParameters, Simulation, load_track
from slalom_sim.world.faults import KINDS, FaultInjector
from slalom_sim.world.simulation import CONTROL_STEPS

LIMITS = {
    "mission": "trackdrive",
    "max_speed": 20.0,
    "max_lateral_acceleration": 12.0,
    "max_acceleration": 8.0,
    "max_braking": 10.0,
}
SENSORS = {
    "GPS and IMU": SensorParameters(),
    "wheels and IMU": SensorParameters(gps_rate=0, heading_rate=0, wheel_rate=50),
}
# How far into the second lap each fault starts, and how long it lasts, in seconds.
STARTS_AND_DURATIONS = ((3.0, 0.4), (6.5, 4.0), (10.0, 1.2), (13.5, 4.0))
AFTERMATH_S = 5.0
MOVING_SPEED = 3.0  # m/s


class Outcome(NamedTuple):
    clearance: float  # m, from the outline to the nearest cone
    stopped: bool
    drove_on: bool
    ending: str | None


def run_until(simulation: Simulation, stack: Stack, end: float) -> None:
    while simulation.now < end and not simulation.referee.ending:
        for measurement in simulation.step():
            stack.add(measurement, simulation.clock)
        if simulation.step_count % CONTROL_STEPS == 0:
            simulation.actuate(stack.command(simulation.clock))


def suffer(
    simulation: Simulation, stack: Stack, kind: str, duration: float, pipe: Connection
) -> None:
    simulation.faults = FaultInjector([f"{kind}@{simulation.now:.3f}+{duration}"])
    simulation.referee.clearances[:] = float("inf")
    simulation.trace.clear()
    run_until(simulation, stack, simulation.now + duration + AFTERMATH_S)
    speeds = [row[-1] for row in simulation.trace]
    outcome = Outcome(
        clearance=float(simulation.referee.clearances.min()),
        stopped=min(speeds) == 0,
        drove_on=speeds[-1] > MOVING_SPEED,
        ending=simulation.referee.ending,
    )
    pipe.send(outcome)


def sweep(track: str | None, sensors: SensorParameters, kinds: list[str]) -> None:
    values = {**LIMITS, "use_gps": sensors.gps_rate > 0}
    configuration = Configuration(values, Mounts().edges(Frames()))
    simulation = Simulation(
        load_track(track), RunParameters(laps=4), sensors=sensors, configuration=configuration
    )
    stack = Stack(simulation.configuration)
    while not (simulation.referee.lap_times or simulation.referee.ending):
        run_until(simulation, stack, simulation.now + 0.1)
    lap_start, forks = simulation.now, multiprocessing.get_context("fork")
    kinds = [kind for kind in kinds if sensors.gps_rate or not kind.startswith("gps")]
    results: dict[str, list[Outcome]] = {kind: [] for kind in kinds}
    for (start, duration), kind in itertools.product(STARTS_AND_DURATIONS, kinds):
        run_until(simulation, stack, lap_start + start)
        receiver, sender = forks.Pipe(duplex=False)
        process = forks.Process(target=suffer, args=(simulation, stack, kind, duration, sender))
        process.start()
        sender.close()
        results[kind].append(receiver.recv())
        process.join()
    for kind, runs in results.items():
        clean = sum(run.clearance > 0 and not run.ending for run in runs)
        stopped, drove_on = sum(run.stopped for run in runs), sum(run.drove_on for run in runs)
        print(
            f"  {kind:<20} {clean} of {len(runs)} clean, {stopped} stopped, {drove_on} drove on "
            f"afterwards; least clearance {min(run.clearance for run in runs):.2f} m",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("track", nargs="?", help="a closed track; the demo track by default")
    parser.add_argument("--faults", nargs="+", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    for name, sensors in SENSORS.items():
        print(f"{name} (target: all clean)", flush=True)
        sweep(arguments.track, sensors, arguments.faults)


if __name__ == "__main__":
    main()
