"""Fits the search's weights, so that the right lane outscores every wrong one.

A scan's margin is the score of its best right lane less that of its best wrong one. The fit
minimises the logistic loss of the margins by Gauss-Newton steps in the weights' logarithms.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from examples import Drive, is_right_step
from scipy.special import expit

from slalom_core import Floats
from slalom_planning import ClassifierParameters
from slalom_planning.cones.memory import ConeMemory, Cones
from slalom_planning.lanes import weights
from slalom_planning.lanes.evidence import weigh
from slalom_planning.lanes.search import WIDE_MARGIN, LaneSearch
from slalom_planning.lanes.starts import fresh_starts
from slalom_planning.plane import as_points, place_and_heading

LONG_ENOUGH_M, NEARLY_M = 15.0, 3.0  # a right lane that ends sooner than it could counts as wrong
CLOSE_MARGIN = 4.0  # scans that are decided by more say nothing about small changes
PROBE = 0.1  # the change in a weight's logarithm, from which the slope is measured
MAX_SLOPE = 15.0  # a steeper one means that the beam dropped a candidate
RIDGE = 0.04  # for each close scan; it keeps a step within the range where the slopes hold
LIMITS = ClassifierParameters()


class Question(NamedTuple):
    cones: Cones
    car: complex
    heading: complex
    places: list[list[float]]


def questions(drives: list[Drive]) -> list[Question]:
    """Every third scan on its own, and each drive's last with the cones remembered by then."""
    asked = []
    for drive in drives:
        for scans in [*([sight] for sight in drive.sights[::3]), drive.sights]:
            memory = ConeMemory(LIMITS.horizon + 5, LIMITS.memory_time)
            for sight in scans:
                car, heading = place_and_heading(tuple(sight.pose))
                memory.update(as_points(sight.cones), sight.colors, car, heading, sight.stamp)
            cones = memory.believed()
            places = drive.truth.places(cones.points, sight.centre_index)
            asked.append(Question(cones, car, heading, places))
    return asked


def margin(question: Question) -> float:
    cones, car, heading, places = question
    evidence, widths = weigh(cones, 1.0), (LIMITS.min_lane_width, LIMITS.max_lane_width)
    starts = fresh_starts(cones.points, evidence, car, heading, widths)
    search = LaneSearch(cones.points, evidence, widths, LIMITS.horizon)
    right, wrong_score = {}, -math.inf
    for strip in search.candidates(starts, WIDE_MARGIN):  # each comes after the one that it extends
        if (not strip.before or id(strip.before) in right) and is_right_step(strip, places):
            right[id(strip)] = strip
        else:
            wrong_score = max(wrong_score, strip.score)
    if not right:
        return -WIDE_MARGIN
    enough_m = min(max(strip.length for strip in right.values()) - NEARLY_M, LONG_ENOUGH_M)
    right_score = max(strip.score for strip in right.values() if strip.length >= enough_m)
    wrong_score = max([wrong_score, *(s.score for s in right.values() if s.length < enough_m)])
    return min(max(right_score - wrong_score, -WIDE_MARGIN), WIDE_MARGIN)


def margins(asked: list[Question]) -> Floats:
    return np.array([margin(question) for question in asked])


def improve(asked: list[Question], now: Floats) -> None:
    """Take one step, in the module `weights` itself. `now` holds the present margins."""
    names = [name for name, value in vars(weights).items() if isinstance(value, float)]
    is_close = abs(now) < CLOSE_MARGIN
    close, now = [asked[index] for index in np.flatnonzero(is_close)], now[is_close]
    slopes = np.empty((len(close), len(names)))
    for column, name in enumerate(names):
        value = getattr(weights, name)
        setattr(weights, name, value * math.exp(PROBE))
        slopes[:, column] = (margins(close) - now) / PROBE
        setattr(weights, name, value)
    slopes[abs(slopes) > MAX_SLOPE] = 0.0
    lost = expit(-now)
    curvature = slopes.T * (lost * (1 - lost)) @ slopes + RIDGE * len(close) * np.eye(len(names))
    for name, step in zip(names, np.linalg.solve(curvature, slopes.T @ lost), strict=True):
        setattr(weights, name, float(f"{getattr(weights, name) * math.exp(step):.3g}"))
