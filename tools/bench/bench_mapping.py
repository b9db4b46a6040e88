"""The cone map with no GPS: its accuracy, the pose on it, and its cost from lap to lap."""

from __future__ import annotations

import json
import os
import pickle
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from slalom_localization import ConeMapper, Estimate
from slalom_sim import Circuit, generate_circuit
from slalom_sim.judging.map_score import RIGS, TICK_S, Laps, MapScore, Rig, Sighting

TRUTH = Path(os.environ.get("SLALOM_DATA", "../shared/data")) / "tracks" / "truth"
GENERATED_SEEDS = range(100, 106)
LAPS, LONG_RUN_LAPS = 1.5, 10
NEAR_M = 6.0  # the cones that the car is passing


class Run(NamedTuple):
    score: MapScore
    is_closed: bool
    sideways_m: list[float]  # from the car, each near cone on the map less the true one
    real_time_share: float
    longest_call_s: float


def surveyed_circuits() -> list[Circuit]:
    circuits = []
    for path in sorted(TRUTH.glob("*.json")):
        track = json.loads(path.read_text())
        keys = ("left", "right", "clutter", "centre")
        circuits.append(Circuit(path.stem, *(np.reshape(track[key], (-1, 2)) for key in keys)))
    return circuits


def feed(mapper: ConeMapper, event: Estimate | Sighting) -> float:
    """Returns the processor time that it took."""
    started = time.process_time()
    if isinstance(event, Sighting):
        mapper.add_cones(*event)
    else:
        mapper.add_odometry(event, event.stamp)
    return time.process_time() - started


def run(laps: Laps, rig: Rig) -> Run:
    mapper, costs, sideways = ConeMapper(), [], []
    for number, event in enumerate(laps.events(rig)):
        costs.append(feed(mapper, event))
        if isinstance(event, Estimate) and number % 7 == 0 and mapper.map.closed and mapper.agrees:
            vehicle_from_map = (mapper.map_from_odom @ event.reference_from_vehicle).inverse()
            true = laps.true_pose(event.stamp).inverse().apply_xy(laps.objects)
            true = true[: len(laps.circuit.colors)]
            true = true[np.hypot(*true.T) < NEAR_M]
            mapped = vehicle_from_map.apply_xy(mapper.map.cones)
            misses, nearest = cKDTree(mapped).query(true)
            sideways += (mapped[nearest] - true)[misses < 1, 1].tolist()  # the rest are missing
    share = sum(costs) / event.stamp
    return Run(laps.score(mapper.map.cones), mapper.map.closed, sideways, share, max(costs))


def accuracy(title: str, circuits: list[Circuit]) -> None:
    print(f"\n{title}: {sum(len(circuit.colors) for circuit in circuits)} boundary cones\n")
    print(
        "| Sensor | Loops closed | Map RMS, median and worst | Missing | Doubled | False "
        "| Sideways error, RMS and worst | Processor share, median and worst | Longest call |"
    )
    print("|---" * 9 + "|")
    drives = [Laps(circuit, LAPS, seed) for seed, circuit in enumerate(circuits)]
    for name, rig in RIGS.items():
        runs = [run(laps, rig) for laps in drives]
        errors, *counts = np.array([each.score for each in runs]).T
        sideways = np.concatenate([each.sideways_m for each in runs])
        shares = [each.real_time_share for each in runs]
        cells = (
            name,
            f"{sum(each.is_closed for each in runs)} of {len(runs)}",
            f"{np.median(errors):.3f} m, {errors.max():.3f} m",
            *(f"{count.sum():.0f}" for count in counts),
            f"{np.sqrt(np.mean(sideways**2)):.3f} m, {abs(sideways).max():.2f} m",
            f"{np.median(shares):.3f}, {max(shares):.3f}",
            f"{1e3 * max(each.longest_call_s for each in runs):.0f} ms",
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def endurance(circuit: Circuit) -> None:
    laps, mapper = Laps(circuit, LONG_RUN_LAPS), ConeMapper()
    driven = np.append(0.0, np.cumsum(np.hypot(*np.diff(laps.poses[:, :2], axis=0).T)))
    lap_at = np.minimum(driven / driven[-1] * LONG_RUN_LAPS, LONG_RUN_LAPS - 1).astype(int)
    events: list[list[Estimate | Sighting]] = [[] for _ in range(LONG_RUN_LAPS)]
    for event in laps.events(RIGS["lidar"]):
        events[lap_at[round(event.stamp / TICK_S)]].append(event)
    states = []
    for lap in events[:-1]:
        for event in lap:
            feed(mapper, event)
        states.append(pickle.dumps(mapper))
    # The two laps take turns, so that a busy machine slows both alike.
    third, seconds = pickle.loads(states[1]), np.zeros(2)
    for early, late in zip(events[2], events[-1], strict=False):
        seconds += feed(third, early), feed(mapper, late)
    sizes = len(states[2]), len(pickle.dumps(mapper))
    print(
        f"\nLap {LONG_RUN_LAPS} against lap 3 of {circuit.name}: "
        f"{seconds[1] / seconds[0]:.2f} times the processor time, and "
        f"{sizes[1] / sizes[0]:.2f} times the state ({sizes[1] / 1e3:.0f} kB). "
        f"Then the map has {laps.score(mapper.map.cones)}."
    )


def main() -> None:
    generated = [generate_circuit(seed) for seed in GENERATED_SEEDS]
    accuracy(f"{len(generated)} generated tracks", generated)
    if surveyed := surveyed_circuits():
        accuracy(f"{len(surveyed)} surveyed tracks", surveyed)
    endurance(generated[0])


if __name__ == "__main__":
    main()
