"""The planner's accuracy and cost, on generated tracks and on real ones; and closed-loop laps."""

from __future__ import annotations

import argparse
import contextlib
import io
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import splev, splprep
from scipy.spatial import Delaunay, QhullError

from slalom_core import Floats, InputError
from slalom_core.polyline import arc_lengths, cross
from slalom_planning import ConePlanner, Plan
from slalom_sim import (
    CONDITIONS,
    Circuit,
    RunParameters,
    SensorParameters,
    Simulation,
    drive,
    generate_circuit,
    load_track,
    score_planner,
    sights,
    true_route,
)
from slalom_sim.judging.mishaps import MISHAPS, approaches, judge_approach

DATA = Path(__file__).resolve().parents[2] / os.environ.get("SLALOM_DATA", "../shared/data")
TARGETS = {  # pass15 at least, off at most; on real tracks
    "color": (99.5, 0.2),
    "blind": (99.5, 0.3),
    "noisy": (99, 1),
    "noisy360": (99, 1),
    "harsh": (97, 3),
    "route": (99.5, 0.5),
    "route2m": (99, 1),
}
FRESH_TARGETS = {"noisy": (95.1, 0.5), "harsh": (84.0, 31.8)}
MISHAPS_APART_M = 50.0
FIRST_PLAN = """
import time
started = time.process_time()
from slalom_planning import ConePlanner
imported = time.process_time()
ConePlanner().update([(x, y) for x in range(0, 20, 3) for y in (-2, 2)], (0, 0, 0))
print(imported - started, time.process_time() - imported)
"""


def plain_plan(route: Floats, cones: Floats, pose: Floats) -> Plan:
    """The yardstick for time: sides of the nearest route segment, Delaunay, a chain, a spline."""
    try:
        corners = Delaunay(cones).simplices
    except (QhullError, ValueError):
        return Plan()
    segments, relative = route[1:] - route[:-1], cones[:, None] - route[:-1]
    along = (np.sum(relative * segments, axis=2) / np.sum(segments**2, axis=1)).clip(0, 1)
    closest = np.linalg.norm(relative - along[..., None] * segments, axis=2).argmin(axis=1)
    on_left = cross(segments[closest], cones - route[closest]) > 0
    pairs = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2)
    pairs = np.unique(np.sort(pairs), axis=0)
    middles = cones[pairs[on_left[pairs[:, 0]] ^ on_left[pairs[:, 1]]]].mean(axis=1)
    chain, penalty = [pose[:2]], np.zeros(len(middles))
    for _ in middles:
        nearest = (np.linalg.norm(middles - chain[-1], axis=1) + penalty).argmin()
        chain.append(middles[nearest])
        penalty[nearest] = np.inf
    if len(chain) < 4:
        return Plan()
    lengths = arc_lengths(np.array(chain))
    spline, _ = splprep(np.transpose(chain), u=lengths, s=len(chain) / 50)
    return Plan(np.transpose(splev(np.arange(0, lengths[-1], 0.5), spline)))


def timed(function: Any, *arguments: Any) -> float:
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def times_plain(circuits: list[Circuit], name: str) -> float:
    """The two take turns on the same frames, so that a busy machine slows both."""
    seconds, condition = [], CONDITIONS[name]
    for circuit in circuits[::3]:
        route = true_route(circuit)
        offset = condition.route_offset_m
        planner = ConePlanner(None if offset is None else route + np.array([offset, 0]))
        for sight in sights(circuit, condition, np.random.default_rng(0)):
            plain_s = timed(plain_plan, route, sight.cones, sight.pose)
            seconds.append((timed(planner.update, *sight[:4]), plain_s))
    ours, plain = np.median(seconds, axis=0)
    return float(ours / plain)


def report_scores(title: str, circuits: list[Circuit], seed: int) -> None:
    print(f"\n{title}: {len(circuits)}. Targets, in brackets, are for real tracks.")
    for fresh, targets in ((False, TARGETS), (True, FRESH_TARGETS)):
        for name, (pass15, off) in targets.items():
            score = score_planner(ConePlanner, circuits, CONDITIONS[name], seed, fresh)
            label = f"{name}, no memory" if fresh else name
            line = f"  {label:<17} pass15 {score.pass15:6.2f} ({pass15:4})"
            line += f"  off {score.off:5.2f} ({off:4})  clear {score.clear:6.2f}"
            if not fresh:
                line += f" (99)  {1e3 * score.median_s:.2f} ms, p99 {1e3 * score.p99_s:.2f}"
                line += f"  x plain {times_plain(circuits, name):.2f} (2.0)"
            print(line, flush=True)


def report_mishaps(circuits: list[Circuit], seed: int, *, colored: bool) -> None:
    """The car is carried up to each mishap, with noisy scans."""
    condition = replace(CONDITIONS["noisy"], colored_share=float(colored))
    title = "with colours" if colored else "no colours"
    print(f"  {title:<14} approaches  near a cone  off the lane  stops for it  most grip used")
    for mishap in MISHAPS:
        random, outcomes = np.random.default_rng(seed), []
        for circuit in circuits:
            staged = approaches(circuit, mishap, condition, random, MISHAPS_APART_M)
            outcomes += [judge_approach(ConePlanner(), approach) for approach in staged]
        near, off, blocked, _ = np.sum(outcomes, axis=0)
        grip = max(outcome.grip for outcome in outcomes)
        print(
            f"  {mishap:<14} {len(outcomes):>10} {near:>12.0f} {off:>13.0f} {blocked:>13.0f} "
            f"{grip:>15.2f}",
            flush=True,
        )


def report_laps(circuits: list[Circuit], seeds: int) -> None:
    clean, speeds, clearances, simulated_s, started = 0, [], [], 0.0, time.process_time()
    for circuit in circuits:
        for seed in range(seeds):
            blind = SensorParameters(scan_colors=False)
            run = Simulation(circuit.as_track(), RunParameters(seed=seed), sensors=blind)
            with contextlib.redirect_stderr(io.StringIO()):
                drive(run)
            referee, simulated_s = run.referee, simulated_s + run.now
            clearances.append(referee.clearances.min())
            if referee.finished and clearances[-1] > 0:
                clean += 1
                speeds.append(referee.distance_m / referee.lap_times[0])
            else:
                print(f"  {circuit.name}, seed {seed}: {referee.ending}, {clearances[-1]:.2f} m")
    print(
        f"  laps with no colours: {clean} of {len(clearances)} clean (all); slowest "
        f"{min(speeds, default=0):.1f} m/s (5); least clearance {min(clearances):.2f} m; "
        f"{simulated_s / (time.process_time() - started):.0f} times real time (10)"
    )


def report_growth() -> None:
    random, circuit = np.random.default_rng(0), generate_circuit(0)
    circuit = replace(circuit, clutter=np.empty((0, 2)))
    lap = list(sights(circuit, CONDITIONS["noisy360"], random))

    def ratio(make_input: Any, *cases: Any) -> float:
        """The second case's median time over the first's; each is a planner and a size."""
        seconds = [[timed(p.update, *make_input(n, i)) for p, n in cases] for i in range(100)]
        first, second = np.median(seconds, axis=0)
        return float(second / first)

    lane = np.array([(x, y) for x in np.arange(-8.0, 22.0, 3.0) for y in (-1.8, 1.8)])
    field = random.uniform((-25, 3.5), (25, 20), (380, 2)) * random.choice([-1, 1], (380, 1))

    def crowd(count: int, number: int) -> tuple[Any, ...]:
        return random.normal(np.vstack([lane, field])[:count], 0.1), (0, 0, 0), None, number / 10

    crowded = ratio(crowd, (ConePlanner(), 40), (ConePlanner(), 400))
    route = true_route(circuit)
    long_route = np.tile(route[:-1], (10_000 // len(route) + 1, 1))
    longer = ratio(
        lambda _, i: lap[i % len(lap)][:4], *((ConePlanner(r), 0) for r in (route, long_route))
    )
    print(f"\n400 cones in view over 40: {crowded:.2f} times the time (10)")
    print(f"A 10 km route over {len(route)} m: {longer:.2f} times the time (1)")

    output = subprocess.run([sys.executable, "-c", FIRST_PLAN], capture_output=True, check=True)
    import_s, plan_s = map(float, output.stdout.split())
    print(f"First plan: {plan_s:.3f} s after an import of {import_s:.2f} s (1)")


def read_circuits(folders: list[Path]) -> list[Circuit]:
    circuits = []
    for path in sorted(p for f in folders for p in f.glob("*") if p.suffix in (".csv", ".yaml")):
        try:
            track = load_track(path)
            if track.closed:
                circuits.append(Circuit.from_track(track))
        except InputError as error:
            print(f"Skipped {error}")
    return circuits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    real = [DATA / "tracks" / name for name in ("augsburg", "fssim", "pacsim")]
    parser.add_argument("folders", nargs="*", type=Path, default=real, help="of track files")
    parser.add_argument("--generated", type=int, default=8, help="how many tracks to generate")
    parser.add_argument("--seed", type=int, default=0, help="of the frames' noise")
    parser.add_argument("--lap-seeds", type=int, default=1, help="laps driven on each track")
    options = parser.parse_args()
    for title, circuits in (
        ("Generated tracks", [generate_circuit(seed) for seed in range(options.generated)]),
        ("Real tracks", read_circuits(options.folders)),
    ):
        if not circuits:
            print(f"\n{title}: none, so skipped. Name folders of track files, or set SLALOM_DATA.")
            continue
        report_scores(title, circuits, options.seed)
        report_mishaps(circuits, options.seed, colored=False)
        report_mishaps(circuits, options.seed, colored=True)
        report_laps(circuits, options.lap_seeds)
    report_growth()


if __name__ == "__main__":
    main()
