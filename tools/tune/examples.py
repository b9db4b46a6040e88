"""Scans with known answers, for tuning the planner."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from slalom_core.polyline import resample
from slalom_planning.lanes.strips import LEFT, RIGHT, Strip
from slalom_planning.plane import Points, as_xy
from slalom_sim import CONDITIONS, Circuit
from slalom_sim.courses.circuits import CENTRE_STEP_M
from slalom_sim.judging.mishaps import approaches
from slalom_sim.judging.planner_score import Sight

ON_SIDE_M = 1.0  # a cone this near a true boundary may stand for it
STEP_BACK_M, STEP_ON_M = 2.5, 22.0  # along the track, from a side's cone to its next
FIRST_BACK_M = 12.0  # a resumed lane begins behind the car
# How far apart each mishap is staged. Most driving has none.
EVERY_M = {
    "none": 40.0,
    "gap": 60.0,
    "side missing": 90.0,
    "open end": 60.0,
    "fence": 120.0,
    "cone in lane": 120.0,
}
CONDITION_NAMES = ("noisy", "noisy", "harsh")


class Truth:
    """Tells which candidate lanes on a circuit are right."""

    def __init__(self, circuit: Circuit) -> None:
        self._count = len(circuit.centre)
        rings = [np.vstack([side, side[:1]]) for side in (circuit.left, circuit.right)]
        self._sides = [cKDTree(resample(ring, CENTRE_STEP_M)) for ring in rings]
        self._places = [cKDTree(circuit.centre).query(side.data)[1] for side in self._sides]

    def places(self, points: Points, car_index: int) -> list[list[float]]:
        """For each side, how far along it each cone stands from the car; NaN if it is not on it."""
        found = []
        for side, places in zip(self._sides, self._places, strict=True):
            distances, nearest = side.query(as_xy(points))
            ahead = (
                places[nearest] - car_index + self._count // 2
            ) % self._count - self._count // 2
            found.append(np.where(distances < ON_SIDE_M, ahead * CENTRE_STEP_M, np.nan).tolist())
        return found


def is_right_step(strip: Strip, places: list[list[float]]) -> bool:
    """Whether a strip's last edge follows on from the one before, or from the car."""
    for side in (LEFT, RIGHT):
        earlier = places[side][strip.before.cones[side]] if strip.before else 0.0
        back = STEP_BACK_M if strip.before else FIRST_BACK_M
        if not -back < places[side][strip.cones[side]] - earlier < STEP_ON_M:
            return False
    return True


class Drive(NamedTuple):
    """Successive scans on the way to one place."""

    truth: Truth
    mishap: str
    sights: list[Sight]


def drives(circuits: list[Circuit], seed: int) -> Iterator[Drive]:
    for number, circuit in enumerate(circuits):
        truth, random = Truth(circuit), np.random.default_rng([seed, number])
        for mishap, every_m in EVERY_M.items():
            condition = CONDITIONS[random.choice(CONDITION_NAMES)]
            if random.random() < 0.25:
                condition = replace(condition, colored_share=1.0)
            for approach in approaches(circuit, mishap, condition, random, every_m):
                yield Drive(truth, mishap, approach.sights)
