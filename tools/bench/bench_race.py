"""Trackdrives of the whole stack in the simulator, with limits of 20 m/s and 12 m/s².

Laps are given over the shortest lap that the optimiser finds for the true cones, 0.1 m from them.
"""

from __future__ import annotations

import argparse
import gc
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slalom_core import Frames, Vehicle
from slalom_driving import Configuration, Stack
from slalom_planning import PathParameters
from slalom_planning.paths.speeds import speed_profile
from slalom_planning.racing.lap_optimiser import LapOptimiser
from slalom_sim import (
    Circuit,
    Mounts,
    RunParameters,
    SensorParameters,
    Simulation,
    generate_circuit,
    load_track,
)
from slalom_sim.world.simulation import CONTROL_STEPS

LIMITS = PathParameters(
    max_speed=20, max_lateral_acceleration=12, max_acceleration=8, max_braking=10
)
LIDAR = SensorParameters(heading_rate=0, wheel_rate=50, scan_range=25, scan_colors=False)
SENSORS = {
    "lidar, RTK": LIDAR,
    "lidar, no GPS": replace(LIDAR, gps_rate=0),
    "camera, RTK": replace(LIDAR, scan_range=14, scan_field_of_view=1.9, scan_colors=True),
}
LAPS, ENDURANCE_LAPS = 3, 10
IDEAL_MARGIN_M = 0.1  # with less, the optimiser's own check may find the outline touching a cone


class Run(NamedTuple):
    is_clean: bool
    clearance: float  # m
    lap_times: list[float]
    cpu: list[float]  # for each lap, the stack's processor time over the time driven
    work: list[float]  # the same over the simulator's, so that the machine's speed cancels
    blocks: list[int]  # of memory held after each lap
    worst_s: float  # the processor time of the longest step


def shortest_lap(circuit: Circuit) -> float:
    cones = np.vstack([circuit.left, circuit.right])
    job = LapOptimiser(cones, circuit.centre, LIMITS, Vehicle(), margin=IDEAL_MARGIN_M)
    while not job.done:
        job.advance()
    if (line := job.line) is None:
        sys.exit(f"{circuit.name} has no line on which the car clears every cone.")
    speeds = speed_profile(line.along, line.curvature, LIMITS, lap_length=len(line) * line.step)
    return float((line.step / speeds).sum())


def race(circuit: Circuit, sensors: SensorParameters, laps: int) -> Run:
    values = {**asdict(LIMITS), "mission": "trackdrive", "use_gps": sensors.gps_rate > 0}
    simulation = Simulation(
        circuit.as_track(),
        RunParameters(laps=laps),
        sensors=sensors,
        configuration=Configuration(values, Mounts().edges(Frames())),
    )
    stack, referee = Stack(simulation.configuration), simulation.referee
    gc.freeze()  # as the nodes and `Stack.from_files` do
    cpu: list[float] = []
    work: list[float] = []
    blocks: list[int] = []
    spent, worst, lap_began = 0.0, 0.0, time.process_time()
    while not referee.ending:
        measurements, started = simulation.step(), time.process_time()
        for measurement in measurements:
            stack.add(measurement, simulation.clock)
        if simulation.step_count % CONTROL_STEPS == 0:
            simulation.actuate(stack.command(simulation.clock))
        took = time.process_time() - started
        spent, worst = spent + took, max(worst, took)
        if len(referee.lap_times) > len(cpu):
            work.append(spent / (time.process_time() - lap_began - spent))
            simulation.trace.clear()  # the simulator's log grows; the stack must not
            gc.collect()
            cpu.append(spent / referee.lap_times[-1])
            blocks.append(sys.getallocatedblocks())
            spent, lap_began = 0.0, time.process_time()
    clearance = float(referee.clearances.min())
    is_clean = referee.finished and clearance > 0
    return Run(is_clean, clearance, referee.lap_times, cpu, work, blocks, worst)


def report_races(circuits: list[Circuit]) -> None:
    shortest = [shortest_lap(circuit) for circuit in circuits]
    print("sensors         clean  first lap  last lap  clearance   cpu  longest step")
    for name, sensors in SENSORS.items():
        runs = [race(circuit, sensors, LAPS) for circuit in circuits]
        ratios = [
            np.divide(run.lap_times, best)
            for run, best in zip(runs, shortest, strict=True)
            if len(run.lap_times) == LAPS
        ]
        first, *_, last = np.mean(ratios, axis=0) if ratios else (np.nan, np.nan)
        print(
            f"{name:<14} {sum(run.is_clean for run in runs):>2}/{len(runs):<3} {first:>9.3f} "
            f"{last:>9.3f} {min(run.clearance for run in runs):>8.2f} m "
            f"{max(max(run.cpu, default=np.nan) for run in runs):>5.2f} "
            f"{1e3 * max(run.worst_s for run in runs):>10.0f} ms",
            flush=True,
        )


def report_endurance(circuit: Circuit) -> None:
    run = race(circuit, SENSORS["lidar, no GPS"], ENDURANCE_LAPS)
    print(f"{len(run.lap_times)} of {ENDURANCE_LAPS} laps, clearance {run.clearance:.2f} m")
    for name, values in (("processor time", run.work), ("memory blocks", run.blocks)):
        if len(values) == ENDURANCE_LAPS:
            ratio = np.mean(values[-3:]) / np.mean(values[2:5])
            print(f"{name}, laps 8 to 10 over laps 3 to 5: {ratio:.3f} (target 1)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracks", nargs="*", type=Path, help="files of closed tracks")
    parser.add_argument("--generated", type=int, default=3, help="how many, if no file is given")
    options = parser.parse_args()
    circuits = [Circuit.from_track(load_track(path)) for path in options.tracks]
    circuits = circuits or [generate_circuit(100 + seed) for seed in range(options.generated)]
    report_races(circuits)
    report_endurance(circuits[0])


if __name__ == "__main__":
    main()
