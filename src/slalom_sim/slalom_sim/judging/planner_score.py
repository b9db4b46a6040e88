"""Scores a planner frame by frame, with the car carried along a circuit's centre line."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path as Polygon
from scipy.spatial import cKDTree

from slalom_core import Floats, Ints
from slalom_core.polyline import resample
from slalom_planning import Color
from slalom_sim.courses.circuits import CENTRE_STEP_M, Circuit

FRAME_STEP_M, SPEED, RANGE_M = 2.0, 10.0, 20.0
WEAVE_M, WEAVE_ANGLE, WEAVE_SCALE_M = 0.6, math.radians(15), 6.25
PASS_M, MIN_ADVANCE_M, MAX_START_GAP_M = 15.0, 7.5, 2.0
CLEAR_FOR_M, CLEARANCE_M = 10.0, 0.8
CHECK_STEP_M = 0.1


@dataclass(frozen=True)
class Condition:
    """What is wrong with the planner's input."""

    noise_m: float = 0.0
    miss_rate: float = 0.0
    clutter: bool = False  # the circuit's lasting false detections are seen
    ghosts: int = 0  # false detections a scan, each seen once, anywhere in view
    colored_share: float = 0.0
    wrong_color_share: float = 0.0
    all_round: bool = False  # or else the half circle ahead is seen
    weaving: bool = False  # the car is off the centre line, and askew
    route_offset_m: float | None = None  # None for no route


_NOISY = Condition(noise_m=0.1, miss_rate=0.1, clutter=True)
CONDITIONS = {
    "color": Condition(colored_share=1.0),
    "blind": Condition(),
    "noisy": _NOISY,
    "noisy360": replace(_NOISY, all_round=True),
    "harsh": Condition(
        noise_m=0.15,
        miss_rate=0.2,
        clutter=True,
        ghosts=2,
        colored_share=0.6,
        wrong_color_share=0.05,
        weaving=True,
    ),
    "route": replace(_NOISY, all_round=True, route_offset_m=0.5),
    "route2m": replace(_NOISY, route_offset_m=2.0),
}


class Sight(NamedTuple):
    """One frame's input, and where on the centre line the car is."""

    cones: Floats
    pose: Floats
    colors: Ints
    stamp: float
    centre_index: int


class Verdict(NamedTuple):
    passes: bool  # the path's first 15 m lead onward, between the boundaries
    is_off: bool  # some part of it, however far, is outside them
    is_clear: bool  # its first 10 m keep 0.8 m from every boundary cone


@dataclass(frozen=True)
class Score:
    """The three verdicts, as percentages of the frames."""

    frames: int
    pass15: float
    off: float
    clear: float
    median_s: float  # of CPU time a frame
    p99_s: float


def score_planner(
    make_planner: Callable[[Floats | None], Any],
    circuits: Iterable[Circuit],
    condition: Condition,
    seed: int = 0,
    fresh: bool = False,
) -> Score:
    """`make_planner(route)` gives something like `ConePlanner`; if `fresh`, one for each frame."""
    verdicts, seconds = [], []
    for number, circuit in enumerate(circuits):
        random, judge, route = np.random.default_rng([seed, number]), Judge(circuit), None
        if condition.route_offset_m is not None:
            shift = condition.route_offset_m * _unit(random.uniform(0, math.tau))
            route = true_route(circuit) + shift
        planner = make_planner(route)
        for sight in sights(circuit, condition, random):
            planner = make_planner(route) if fresh else planner
            started = time.process_time()
            plan = planner.update(sight.cones, sight.pose, colors=sight.colors, stamp=sight.stamp)
            seconds.append(time.process_time() - started)
            verdicts.append(judge.verdict(plan.xy, sight.centre_index))
    shares, times = 100 * np.mean(verdicts, axis=0), np.percentile(seconds, [50, 99])
    return Score(len(verdicts), *shares.tolist(), *times.tolist())


def true_route(circuit: Circuit) -> Floats:
    """The centre line, a point a metre, back to its start."""
    return np.vstack([circuit.centre[:: round(1 / CENTRE_STEP_M)], circuit.centre[0]])


def sights(
    circuit: Circuit,
    condition: Condition,
    random: np.random.Generator,
    indices: Iterable[int] | None = None,
) -> Iterator[Sight]:
    """One lap of frames, or those at `indices` of the centre line."""
    real, true_colors = np.vstack([circuit.left, circuit.right]), np.array(circuit.colors)
    swapped = np.where(true_colors == Color.BLUE, Color.YELLOW, Color.BLUE)
    clutter = circuit.clutter if condition.clutter else np.empty((0, 2))
    lap = range(0, len(circuit.centre), round(FRAME_STEP_M / CENTRE_STEP_M))
    for index in lap if indices is None else indices:
        x, y, yaw = circuit.pose_at(index)
        car, travelled = np.array([x, y]), index * CENTRE_STEP_M
        if condition.weaving:
            car += WEAVE_M * math.sin(travelled / WEAVE_SCALE_M) * _unit(yaw + math.pi / 2)
            yaw += WEAVE_ANGLE * math.cos(travelled / WEAVE_SCALE_M)

        found = np.flatnonzero(random.random(len(real)) >= condition.miss_rate)
        wrong_draw, colored_draw = random.random((2, len(found)))
        colors = np.where(
            wrong_draw < condition.wrong_color_share, swapped[found], true_colors[found]
        )
        colors[colored_draw >= condition.colored_share] = Color.UNKNOWN
        towards = _unit(yaw + math.pi * (random.random(condition.ghosts) - 0.5))
        ghosts = car + towards * RANGE_M * random.random((condition.ghosts, 1)) ** 0.5
        cones = np.vstack([real[found], ghosts, clutter])
        colors = np.pad(colors, (0, len(cones) - len(colors)))

        in_view = np.linalg.norm(cones - car, axis=1) <= RANGE_M
        if not condition.all_round:
            in_view &= (cones - car) @ _unit(yaw) >= 0
        shown = random.permutation(np.flatnonzero(in_view))
        measured = random.normal(cones[shown], condition.noise_m)
        yield Sight(measured, np.append(car, yaw), colors[shown], travelled / SPEED, index)


class Judge:
    def __init__(self, circuit: Circuit) -> None:
        self._rings = Polygon(circuit.left), Polygon(circuit.right)
        self._cones = cKDTree(np.vstack([circuit.left, circuit.right]))
        self._centre = circuit.centre

    def verdict(self, path: Floats, centre_index: int) -> Verdict:
        if len(path) < 2 or not np.isfinite(path).all():
            return Verdict(passes=False, is_off=len(path) >= 2, is_clear=False)
        points = resample(path, CHECK_STEP_M)
        inside = self._rings[0].contains_points(points) != self._rings[1].contains_points(points)
        first_outside = int(np.append(inside, False).argmin())
        to_pass, to_clear = round(PASS_M / CHECK_STEP_M), round(CLEAR_FOR_M / CHECK_STEP_M)
        passes = (
            first_outside > to_pass
            and math.dist(points[0], self._centre[centre_index]) < MAX_START_GAP_M
            and self._advance_m(centre_index, points[to_pass]) > MIN_ADVANCE_M
        )
        is_clear = (
            first_outside > to_clear
            and self._cones.query(points[: to_clear + 1])[0].min() >= CLEARANCE_M
        )
        return Verdict(passes, first_outside < len(points), bool(is_clear))

    def _advance_m(self, centre_index: int, point: Floats) -> float:
        steps = int(np.hypot(*(self._centre - point).T).argmin()) - centre_index
        return math.remainder(steps, len(self._centre)) * CENTRE_STEP_M


def _unit(angle: float | Floats) -> Floats:
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)
