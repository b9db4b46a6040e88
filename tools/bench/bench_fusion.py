"""Fusion and replay on the real drive, and the covariance against the simulator's truth."""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from slalom_core import Floats, Frames, FrameTree, Origin, Transform, wrap_angle
from slalom_core.files import Bag
from slalom_driving import Measurement
from slalom_localization import Fix, Fusion, ImuSample, LocalProjection, PosePredictor
from slalom_planning import Scan
from slalom_sim import Mounts, RunParameters, Simulation, drive, load_track
from slalom_sim.output.recording import recording

DATA = Path(__file__).resolve().parents[2] / os.environ.get("SLALOM_DATA", "../shared/data")
DRIVE, SCORER = DATA / "drive", DATA.parent / "tools/score_poses.py"
FIXES, FAULTY_FIXES = "/ublox_gps_node/fix", "/fix_faults"
TARGETS = {
    FIXES: {"position_rms_m": 0.025, "heading_rms_deg": 0.65},
    "/fix_1hz": {"position_rms_m": 0.08, "heading_rms_deg": 0.75},
    FAULTY_FIXES: {"position_rms_m": 0.03, "outage_median_m": 0.9, "outage_p95_m": 4.0},
}
SOUTH, GYRO_BIAS = Origin(-33.9, 151.2, 20.0), math.radians(1.2)
SEEDS, OUTAGE_START_S, OUTAGE_S = 6, 14.0, 5.0

# VmHWM is the process's own peak; getrusage's would start from its parent's.
MEASURED_MAIN = """
import sys, time
from slalom_bringup.cli import main
status = main()
print(time.process_time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
sys.exit(status)
"""


def replay(bag: Path, out: Path, *options: str) -> tuple[float, float]:
    """Run the command; return its CPU seconds and its peak memory in MB."""
    command = [sys.executable, "-c", MEASURED_MAIN, "replay", str(bag), "--out", str(out), *options]
    cpu_s, peak_kb = subprocess.check_output(command, text=True).split()[-2:]
    return float(cpu_s), float(peak_kb) / 1e3


def score(name: str, bag: Path, origin: Origin, topic: str, like: str, out: Path) -> None:
    place = f"{origin.ref_lat},{origin.ref_lon},{origin.ref_alt}"
    cpu_s, _ = replay(bag, out, "--origin", place, "--fix-topic", topic)
    command = [sys.executable, str(SCORER), str(out / "poses.csv"), str(DRIVE / "truth.csv")]
    scores = json.loads(subprocess.check_output(command + ["--faults"] * (like == FAULTY_FIXES)))
    scores["times_real_time"] = round(
        json.loads((out / "summary.json").read_text())["duration_s"] / cpu_s
    )
    print(name)
    for key, target in {"covered_percent": 100, **TARGETS[like], "times_real_time": 50}.items():
        print(f"  {key:<18}{scores[key]:>7}   target {target}")


def record_in_the_south(origin: Origin, path: Path) -> None:
    north, south = LocalProjection(origin), LocalProjection(SOUTH)
    with Bag(DRIVE / "bag") as bag, recording(path, [], 0.0) as log:
        for topic, now, message, _ in bag.messages(["/imu/data", FAULTY_FIXES]):
            if topic == FAULTY_FIXES:
                fix = Fix.from_message(message)
                latitude, longitude = south.to_lat_lon(north.to_xy(fix.latitude, fix.longitude))
                log(replace(fix, latitude=latitude, longitude=longitude), now)
            else:
                sample = ImuSample.from_message(message)
                log(replace(sample, angular_velocity=sample.angular_velocity + GYRO_BIAS), now)


def holding_and_predicting(origin: Origin, topic: str, delay: float) -> tuple[float, float]:
    """The RMS errors of the last fix and of the broadcaster's pose, above 2 m/s."""
    projection, predictor = LocalProjection(origin), PosePredictor(Transform.identity())
    truth = np.genfromtxt(DRIVE / "truth.csv", delimiter=",", names=True)
    moments, errors = truth[truth["speed"] > 2][::-1].tolist(), []
    held: Floats = np.zeros(2)
    with Bag(DRIVE / "bag") as bag:
        for logged in bag.messages([topic]):
            fix = Fix.from_message(logged.message)
            while moments and moments[-1][0] < fix.stamp + delay:
                now, x, y, *_ = moments.pop()
                pose = predictor.pose_at(now)
                predicted = pose.translation[:2] if pose else held
                errors.append((math.dist(held, (x, y)), math.dist(predicted, (x, y))))
            held = projection.to_xy(fix.latitude, fix.longitude)
            predictor.add_position(fix.stamp, held)
    holding, predicting = np.sqrt(np.mean(np.square(errors), axis=0))
    return holding, predicting


def errors_in_deviations(seed: int) -> list[list[float]]:
    """Rows of the stamp, then the errors of x, y, yaw and speed, on a lap with an outage."""
    fault = f"gps_lost@{OUTAGE_START_S}+{OUTAGE_S}"
    simulation = Simulation(load_track(), RunParameters(seed=seed, faults=(fault,)))
    tree, rows = FrameTree(Mounts().edges(Frames())), []
    fusion = Fusion(simulation.track.origin, lambda frame: tree.lookup("base_link", frame))

    def compare(measurement: Measurement, now: float) -> None:
        if isinstance(measurement, Scan) or not (pose := fusion.add(measurement, now)):
            return
        if simulation.step_count % 7 == 0:
            true = simulation.state
            errors = (
                pose.x - true.x,
                pose.y - true.y,
                wrap_angle(pose.yaw - true.yaw),
                pose.speed - true.speed,
            )
            rows.append([now, *(errors / np.sqrt(fusion.covariance().diagonal()[:4]))])

    drive(simulation, record=compare)
    return rows


def bench_covariance() -> None:
    rows = np.vstack([errors_in_deviations(seed) for seed in range(SEEDS)])
    in_outage = (rows[:, 0] > OUTAGE_START_S + 1) & (rows[:, 0] < OUTAGE_START_S + OUTAGE_S)
    print("Simulated laps: RMS error over reported deviation, of x, y, yaw and speed (ideal: 1)")
    for name, chosen in (("with fixes", ~in_outage), ("in an outage", in_outage)):
        ratios = np.sqrt(np.mean(rows[chosen, 1:] ** 2, axis=0))
        inside = 100 * np.mean(abs(rows[chosen, 1:]) < 3)
        print(f"  {name:<18}{ratios.round(2)}, {inside:.1f}% within 3 deviations")


def bench_memory(scratch: Path) -> None:
    projection, peaks = LocalProjection(Origin()), {}
    for seconds in (60, 600):
        with recording(bag := scratch / f"cruise{seconds}", [], 0.0) as log:
            for step in range(100 * seconds):
                now = 1 + step / 100
                log(ImuSample(now, np.zeros(3), np.array([0, 0, 9.81]), "base_link"), now)
                if step % 10 == 0:
                    latitude, longitude = projection.to_lat_lon([5 * now, 0])
                    log(Fix(now, latitude, longitude, 4e-4, frame="base_link"), now)
        peaks[seconds] = replay(bag, scratch / "out")[1]
    per_row = 1e6 * (peaks[600] - peaks[60]) / (100 * 540)
    print(f"Peak memory: {peaks[60]:.0f} MB for 1 minute, {peaks[600]:.0f} MB for 10 minutes")
    print(f"  {per_row:.0f} bytes for each further row of poses.csv")


def bench_real_drive(scratch: Path) -> None:
    latitude, longitude, altitude = map(float, (DRIVE / "origin.txt").read_text().split(","))
    origin, out = Origin(latitude, longitude, altitude), scratch / "out"
    for topic in TARGETS:
        score(topic, DRIVE / "bag", origin, topic, topic, out)
    record_in_the_south(origin, scratch / "south")
    name = f"{FAULTY_FIXES}, moved to 34° south, with 1.2°/s added to each gyro axis"
    score(name, scratch / "south", SOUTH, FIXES, FAULTY_FIXES, out)
    print("Broadcaster: holding the last fix, and predicting (target: 0.035 m at 10 Hz, on time)")
    for topic, delay in ((FIXES, 0.0), (FIXES, 0.06), ("/fix_1hz", 0.06)):
        holding, predicting = holding_and_predicting(origin, topic, delay)
        print(f"  {topic:<22}{delay:.2f} s late: {holding:.3f} m, {predicting:.3f} m")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if DRIVE.is_dir() and SCORER.is_file():
            bench_real_drive(Path(scratch))
        else:
            print(f"The real drive is skipped: it needs {DRIVE} and {SCORER}; set SLALOM_DATA")
        bench_memory(Path(scratch))
    bench_covariance()


if __name__ == "__main__":
    main()
