"""Fusion's accuracy and covariance, and the speed of replay, on simulated laps and a real drive."""

from __future__ import annotations

import contextlib
import io
import json
import math
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from drive_logs import DRIVE, Log, fuse, real_log, simulated_log

from slalom_core import Floats, Frames, FrameTree, Origin, Transform, wrap_angle
from slalom_core.files import Bag
from slalom_driving import Measurement
from slalom_localization import Fix, Fusion, ImuSample, LocalProjection, PosePredictor
from slalom_perception import Sweep
from slalom_planning import Scan
from slalom_sim import Mounts, RunParameters, Simulation, drive, load_track
from slalom_sim.output.recording import recording

FIXES, SLOW_FIXES, FAULTY_FIXES = "/ublox_gps_node/fix", "/fix_1hz", "/fix_faults"
SOUTH, GYRO_BIAS = Origin(-33.9, 151.2, 20.0), math.radians(1.2)
SEEDS, OUTAGE_START_S, OUTAGE_S = 6, 14.0, 5.0
HELD_S, HELD_EVERY_S = 2.0, 23.0
SCORED_SPEED, MAX_POSE_GAP_S = 2.0, 0.1
WITH_FIXES = -1  # in the truth's column `outage`; an outage has a number from 0 up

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


def score(name: str, log: Log, truth: Floats, outages: Floats | None = None) -> None:
    """`truth` has rows of stamp, x, y, yaw and speed. `outages` has a value for each of them."""
    is_scored = truth[:, 4] > SCORED_SPEED
    outages = np.full(len(truth), WITH_FIXES) if outages is None else outages
    truth, outages, fused = truth[is_scored], outages[is_scored], fuse(log)
    stamps, x, y, yaw, speed = fused.poses.T
    x, y, yaw, speed = (np.interp(truth[:, 0], stamps, v) for v in (x, y, np.unwrap(yaw), speed))
    metres = np.hypot(x - truth[:, 1], y - truth[:, 2])
    degrees = np.degrees(np.angle(np.exp(1j * (yaw - truth[:, 3]))))
    before, after = np.searchsorted(stamps, truth[:, 0] + [[-MAX_POSE_GAP_S], [MAX_POSE_GAP_S]])
    position, heading = (np.sqrt(np.mean(e[outages == WITH_FIXES] ** 2)) for e in (metres, degrees))
    line = f"  {name:<36}{position:.3f} m, {heading:.2f}°, {np.mean(after > before):.1%} covered, "
    line += f"{np.mean(speed < 0):.1%} reversed, {fused.rejected} fixes rejected"
    if worst := [metres[outages == number].max() for number in np.unique(outages[outages >= 0])]:
        line += "; outages {:.2f} m, 95% {:.2f} m".format(*np.percentile(worst, [50, 95]))
    print(line, *(message for _, message in fused.errors.values()), flush=True)


def with_held_imu(log: Log) -> Log:
    start = log.events[0][0]
    last = next(m for _, m in log.events if isinstance(m, ImuSample))

    def hold(sample: ImuSample) -> ImuSample:
        nonlocal last
        if (sample.stamp - start) % HELD_EVERY_S < HELD_EVERY_S - HELD_S:
            last = sample
        return replace(last, stamp=sample.stamp)

    return log.with_imu(hold)


def in_the_south(log: Log) -> Log:
    """With a bias on each axis of the gyro, too."""
    north, south = LocalProjection(log.origin), LocalProjection(SOUTH)

    def move(fix: Fix) -> Fix:
        latitude, longitude = south.to_lat_lon(north.to_xy(fix.latitude, fix.longitude))
        return replace(fix, latitude=latitude, longitude=longitude)

    biased = log.with_imu(lambda s: replace(s, angular_velocity=s.angular_velocity + GYRO_BIAS))
    return replace(biased.with_fixes(move), origin=SOUTH)


def report_replay(bag: Path, out: Path, *options: str) -> None:
    cpu_s, _ = replay(bag, out, *options)
    speed = json.loads((out / "summary.json").read_text())["duration_s"] / cpu_s
    print(f"  The whole replay command runs at {speed:.0f} times real time")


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
        if isinstance(measurement, Scan | Sweep) or not (pose := fusion.add(measurement, now)):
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

    with contextlib.redirect_stderr(io.StringIO()):  # progress
        drive(simulation, record=compare)
    return rows


def bench_covariance() -> None:
    rows = np.vstack([errors_in_deviations(seed) for seed in range(SEEDS)])
    in_outage = (rows[:, 0] > OUTAGE_START_S + 1) & (rows[:, 0] < OUTAGE_START_S + OUTAGE_S)
    print("Simulated laps: RMS error over the reported standard deviation, of x, y, yaw and speed")
    for name, chosen in (("with fixes", ~in_outage), ("in an outage", in_outage)):
        ratios = np.sqrt(np.mean(rows[chosen, 1:] ** 2, axis=0))
        inside = 100 * np.mean(abs(rows[chosen, 1:]) < 3)
        print(f"  {name:<18}{ratios.round(2)}, {inside:.1f}% within 3 standard deviations")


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


def bench_simulated_laps(scratch: Path) -> None:
    log, truth = simulated_log(laps=4)
    print("Simulated laps: RMS errors of position and heading")
    score("10 Hz", log, truth)
    score("10 Hz, held IMU", with_held_imu(log), truth)
    with recording(scratch / "laps", Mounts().edges(Frames()), 0.0) as write:
        for now, measurement in log.events:
            write(measurement, now)
    report_replay(scratch / "laps", scratch / "out")


def bench_real_drive(scratch: Path) -> None:
    place = (DRIVE / "origin.txt").read_text().strip()
    latitude, longitude, altitude = map(float, place.split(","))
    origin = Origin(latitude, longitude, altitude)
    table = np.loadtxt(DRIVE / "truth.csv", delimiter=",", skiprows=1)
    truth, outages = table[:, :5], table[:, 5]
    print("The real drive: RMS errors of position and heading")
    for rate, topic in (("10 Hz", FIXES), ("1 Hz", SLOW_FIXES)):
        log = real_log(DRIVE / "bag", topic, origin)
        score(rate, log, truth)
        score(f"{rate}, held IMU", with_held_imu(log), truth)
    log = real_log(DRIVE / "bag", FAULTY_FIXES, origin)
    score("10 Hz, outages and jumps", log, truth, outages)
    score("The same in the south, biased gyro", in_the_south(log), truth, outages)
    report_replay(DRIVE / "bag", scratch / "out", "--origin", place, "--fix-topic", FIXES)
    print("Broadcaster: holding the last fix, and predicting (target: 0.035 m at 10 Hz, on time)")
    for topic, delay in ((FIXES, 0.0), (FIXES, 0.06), (SLOW_FIXES, 0.06)):
        holding, predicting = holding_and_predicting(origin, topic, delay)
        print(f"  {topic:<22}{delay:.2f} s late: {holding:.3f} m, {predicting:.3f} m")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        bench_simulated_laps(Path(scratch))
        if DRIVE.is_dir():
            bench_real_drive(Path(scratch))
        else:
            print(f"The real drive is skipped: it needs {DRIVE}; set SLALOM_DATA")
        bench_memory(Path(scratch))
    bench_covariance()


if __name__ == "__main__":
    main()
