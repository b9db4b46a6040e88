"""100 laps of the demo track: memory and time per scan must stay flat."""

from __future__ import annotations

import contextlib
import gc
import io
import resource
import sys
import time

import numpy as np

from slalom_sim import RunParameters, Simulation, drive, load_track

LAPS = 100
COMPARED_LAPS = 10  # from each end; the first lap, which starts from rest, is left out


def main() -> None:
    simulation = Simulation(load_track(), RunParameters(laps=LAPS))
    laps: list[tuple[float, int, int]] = []  # seconds per scan, blocks held, peak resident memory

    def after_each_lap(_measurement: object, _arrival: float) -> None:
        if len(simulation.referee.lap_times) > len(laps):
            per_scan = float(np.median([frame.planning_s for frame in simulation.history]))
            simulation.history.clear()  # the simulator's log grows; the stack must not
            simulation.trace.clear()
            gc.collect()
            resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            laps.append((per_scan, sys.getallocatedblocks(), resident))

    started = time.perf_counter()
    with contextlib.redirect_stderr(io.StringIO()):  # progress
        drive(simulation, record=after_each_lap)
    early, late = (np.median(p, axis=0) for p in (laps[1:][:COMPARED_LAPS], laps[-COMPARED_LAPS:]))
    referee = simulation.referee
    print(f"{len(referee.lap_times)} of {LAPS} laps, {(referee.clearances <= 0).sum()} cones hit")
    print(f"{simulation.now / (time.perf_counter() - started):.0f} times real time (target 10)")
    names = ("time per scan", "Python objects", "resident memory")
    for name, ratio in zip(names, late / early, strict=True):
        print(f"{name}, last {COMPARED_LAPS} laps over the first: {ratio:.3f} (target 1)")


if __name__ == "__main__":
    main()
