"""`slalom calibrate mount` on two simulated laps, with the mount described wrongly."""

from __future__ import annotations

import contextlib
import io
import json
import math
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from slalom_bringup.cli import main as slalom
from slalom_core import Edge, Floats, Frames, Transform
from slalom_driving import Measurement
from slalom_perception import Sweep
from slalom_planning import Scan
from slalom_sim import Mounts, RunParameters, SensorParameters, Simulation, drive, generate_circuit
from slalom_sim.output.recording import recording

# The described mount less the true one: x and y in metres, yaw in degrees, and how late the stamps
# are in seconds.
ERRORS = ((0.3, -0.3, 5.0, 0.1), (-0.3, 0.3, -5.0, -0.1), (0.15, 0.05, -2.0, 0.05))
CIRCUITS = (0, 1)
SCANS = SensorParameters(wheel_rate=50.0, scan_colors=False, scan_delay=0.11)

Log = Sequence[tuple[Measurement, float]]


def two_laps(circuit: int, sensors: SensorParameters) -> Log:
    log: list[tuple[Measurement, float]] = []
    track, run = generate_circuit(circuit).as_track(), RunParameters(laps=2, seed=circuit)
    with contextlib.redirect_stderr(io.StringIO()):
        drive(Simulation(track, run, sensors=sensors), record=lambda *item: log.append(item))
    return log


def calibrate(log: Log, error: Sequence[float], *options: str) -> Floats:
    """The errors in position, angle and time, the processor seconds, and whether it passed."""
    (x, y, yaw_deg, late_s), frames, true = error, Frames(), Mounts().vehicle_from_sensor
    wrong = true @ Transform.from_xy_yaw(x, y, math.radians(yaw_deg))
    edges = [edge for edge in Mounts().edges(frames) if edge.child != frames.sensor_frame]
    edges.append(Edge(frames.vehicle_frame, frames.sensor_frame, wrong))
    with tempfile.TemporaryDirectory() as folder:
        with recording(Path(folder, "bag"), edges, 0.0) as record:
            for item, now in log:
                is_late = isinstance(item, Scan | Sweep)
                record(replace(item, stamp=item.stamp + late_s) if is_late else item, now)
        started = time.process_time()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            slalom(["calibrate", "mount", f"{folder}/bag", "--out", folder, "--json", *options])
        seconds = time.process_time() - started
    result = json.loads(printed.getvalue())
    miss = true.inverse() @ Transform.from_xyz_xyzw(
        result["sensor"]["xyz"], result["sensor"]["xyzw"]
    )
    offset_ms = 1e3 * abs(result["time_offset_s"] + late_s)
    return np.array([miss.distance, math.degrees(miss.angle), offset_ms, seconds, result["passed"]])


def show(name: str, results: Sequence[Floats]) -> None:
    metres, degrees, ms, seconds, _ = np.max(results, axis=0)
    passed = f"{sum(result[-1] for result in results):.0f} of {len(results)}"
    print(f"| {name:<22} | {passed} | {metres:.3f} | {degrees:.2f} | {ms:.1f} | {seconds:.1f} |")


def main() -> None:
    print("The worst errors. Targets: 0.05 m, 0.3°, 5 ms, and 20 s of processor time.")
    print("| Input | Passed | m | ° | ms | s |")
    logs = [two_laps(circuit, SCANS) for circuit in CIRCUITS]
    for name, options in (("scans, RTK GPS", ()), ("scans, no GPS", ("--fix-topic", "none"))):
        show(name, [calibrate(log, error, *options) for log in logs for error in ERRORS])
    sweeps = two_laps(CIRCUITS[0], replace(SCANS, raw_sweeps=True))
    show("raw sweeps, RTK GPS", [calibrate(sweeps, ERRORS[0])])


if __name__ == "__main__":
    main()
