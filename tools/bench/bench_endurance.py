"""100 laps of the demo track: memory and time per scan must stay flat.

A machine's speed drifts over minutes. So a fixed task is timed beside each scan, and the scan's
time is given over that task's.
"""

from __future__ import annotations

import contextlib
import gc
import io
import resource
import sys
import time

import numpy as np

from slalom_planning import ConePlanner, Scan
from slalom_sim import RunParameters, Simulation, drive, load_track

LAPS = 100
COMPARED_LAPS = 10  # from each end; the first lap, which starts from rest, is left out
STRAIGHT = [(x, y) for x in range(0, 20, 3) for y in (-2, 2)]


def fixed_task_s() -> float:
    started = time.perf_counter()
    ConePlanner().update(STRAIGHT, (0, 0, 0))
    return time.perf_counter() - started


def main() -> None:
    simulation = Simulation(load_track(), RunParameters(laps=LAPS))
    laps: list[tuple[float, int, int]] = []  # time per scan, blocks held, peak resident memory
    fixed_s: list[float] = []  # in this lap

    def measure(measurement: object, _arrival: float) -> None:
        if isinstance(measurement, Scan):
            fixed_s.append(fixed_task_s())
        if len(simulation.referee.lap_times) > len(laps):
            scan_s = np.median([frame.planning_s for frame in simulation.history])
            per_scan = float(scan_s / np.median(fixed_s))
            fixed_s.clear()
            simulation.history.clear()  # the simulator's log grows; the stack must not
            simulation.trace.clear()
            gc.collect()
            resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            laps.append((per_scan, sys.getallocatedblocks(), resident))

    with contextlib.redirect_stderr(io.StringIO()):  # progress
        drive(simulation, record=measure)
    early, late = (np.median(p, axis=0) for p in (laps[1:][:COMPARED_LAPS], laps[-COMPARED_LAPS:]))
    referee = simulation.referee
    print(f"{len(referee.lap_times)} of {LAPS} laps, {(referee.clearances <= 0).sum()} cones hit")
    names = ("time per scan", "Python objects", "resident memory")
    for name, ratio in zip(names, late / early, strict=True):
        print(f"{name}, last {COMPARED_LAPS} laps over the first: {ratio:.3f} (target 1)")


if __name__ == "__main__":
    main()
