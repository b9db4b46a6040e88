"""The fit over a whole drive, its uncertainty, and its check on stretches that it did not use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from slalom_core import Floats, Ints, wrap_angle
from slalom_perception.alignment.adjustment import Adjustment, Equations
from slalom_perception.alignment.motion import Motion
from slalom_perception.alignment.stretches import (
    Fixes,
    LevelScan,
    Stretch,
    cone_means,
    cut_stretches,
)
from slalom_perception.alignment.unknowns import COLUMN, MOUNT, PRIOR, Places, Unknowns

STRETCH_S, SHORT_STRETCH_S = 6.0, 1.5  # the second is for a drive of a few seconds
MIN_STRETCHES = 3  # two to compare with each other, and one to hold out
HELD_OUT_EVERY = 4
ROUNDS, STEPS_A_ROUND = 3, 3  # each round follows the cones anew, with the last round's result
FIXED_SCALE_SIGMA = 0.001

# Dead reckoning drifts, and a detector's errors last for a while, so still cones are not quite so.
STILL_JITTERS, STILL_MARGIN_M = 1.2, 0.04
MIN_FOLLOWED_SHARE = 0.6  # the rest may be false detections, or too far away to be seen often

# The first guess tries these, since a cone can be followed only once it nearly stands still.
YAWS_TRIED = np.radians(np.arange(-170, 181, 10))
OFFSETS_TRIED_S = np.arange(-0.3, 0.31, 0.1)
GUESS_STRETCHES, GUESS_SCANS_APART, GUESS_REACH_M = 4, 3, 0.8
GUESS_GAIN = 1.1  # a guess must be this much better than the described mount to replace it


@dataclass(frozen=True)
class Scatter:
    """The cones of the held-out stretches, placed by dead reckoning."""

    places: list[Places]  # of each stretch's sightings
    spread_m: float  # the median distance of a sighting from the mean of its cone
    jitter_m: float  # what that would be from the noise between successive sightings alone


@dataclass(frozen=True)
class Alignment:
    unknowns: Unknowns
    sigmas: Unknowns  # standard deviations
    before: Scatter
    after: Scatter
    driven: list[Places]  # the car's line through each held-out stretch
    followed_share: float  # of the held-out sightings, those of a cone that could be followed
    fitted_s: float
    held_out_s: float

    @property
    def cones_stand_still(self) -> bool:
        """Whether the held-out cones, with the result, move little more than their noise."""
        allowed_m = STILL_JITTERS * self.after.jitter_m + STILL_MARGIN_M
        return self.followed_share >= MIN_FOLLOWED_SHARE and self.after.spread_m <= allowed_m


def align(
    motion: Motion,
    scans: Sequence[LevelScan],
    *,
    sensor_xy: Sequence[float],
    time_offset: float = 0.0,
    fixes: Fixes | None = None,
    most_s: float = 180.0,
) -> Alignment | None:
    """Start from the described `sensor_xy` and `time_offset`, and use up to `most_s` of driving.

    None if the car hardly moved with cones in view.
    """
    stretches = cut_stretches(motion, scans, time_offset, STRETCH_S)
    if len(stretches) < HELD_OUT_EVERY:
        stretches = cut_stretches(motion, scans, time_offset, SHORT_STRETCH_S)
    if len(stretches) < MIN_STRETCHES:
        return None
    most = max(round(most_s / STRETCH_S), MIN_STRETCHES)
    stretches = [
        stretches[i] for i in np.unique(np.linspace(0, len(stretches) - 1, most, dtype=int))
    ]
    held_out = stretches[1::HELD_OUT_EVERY]
    fitted = [s for index, s in enumerate(stretches) if index % HELD_OUT_EVERY != 1]

    described = Unknowns(sensor_xy[0], sensor_xy[1], time_offset=time_offset)
    unknowns, sigmas = _solve(fitted, _first_guess(fitted, described), fixes)

    cones = [stretch.follow_cones(unknowns) for stretch in held_out]
    uncorrected = unknowns._replace(**{name: getattr(described, name) for name in MOUNT})
    return Alignment(
        unknowns=unknowns._replace(yaw=wrap_angle(unknowns.yaw)),
        sigmas=sigmas,
        before=_scatter(held_out, cones, uncorrected),
        after=_scatter(held_out, cones, unknowns),
        driven=[s.path.poses(s.stamps + unknowns.time_offset, unknowns)[0] for s in held_out],
        followed_share=float(np.mean(np.hstack(cones) >= 0)),
        fitted_s=_seconds(fitted),
        held_out_s=_seconds(held_out),
    )


def _seconds(stretches: Sequence[Stretch]) -> float:
    return float(sum(stretch.stamps[-1] - stretch.stamps[0] for stretch in stretches))


def _first_guess(stretches: Sequence[Stretch], described: Unknowns) -> Unknowns:
    """Finds a lidar that faces backwards, as an Ouster's `os_lidar` does, or is stamped far off."""
    some = stretches[:: math.ceil(len(stretches) / GUESS_STRETCHES)]

    def stillness(unknowns: Unknowns) -> float:
        total = 0.0
        for stretch in some:
            placed, apart = stretch.place(unknowns), 2 * GUESS_REACH_M
            points = np.column_stack([placed.real, placed.imag, stretch.scan * apart])
            later = points + np.array([0, 0, GUESS_SCANS_APART * apart])
            gaps = cKDTree(points).query(later, distance_upper_bound=GUESS_REACH_M)[0]
            total += float(np.maximum(GUESS_REACH_M - gaps, 0).sum())
        return total

    def best_of(guess: Unknowns, others: list[Unknowns]) -> Unknowns:
        best = max(others, key=stillness)
        return best if stillness(best) > GUESS_GAIN * stillness(guess) else guess

    guess = best_of(described, [described._replace(yaw=float(yaw)) for yaw in YAWS_TRIED])
    offsets = described.time_offset + OFFSETS_TRIED_S
    return best_of(guess, [guess._replace(time_offset=float(offset)) for offset in offsets])


def _solve(
    stretches: Sequence[Stretch], guess: Unknowns, fixes: Fixes | None
) -> tuple[Unknowns, Unknowns]:
    """Gauss-Newton. Returns the estimate and its standard deviations."""
    unknowns, widths = guess, PRIOR.copy()
    if fixes is None:  # then only the ranges give a scale, and the wheels are judged by them
        widths[COLUMN["range_scale"]] = FIXED_SCALE_SIGMA
    for _ in range(ROUNDS):
        adjustments = [Adjustment(stretch, unknowns, fixes) for stretch in stretches]
        for _ in range(STEPS_A_ROUND):
            prior = Equations(np.diag(widths**-2), np.subtract(guess, unknowns) / widths**2)
            parts = [adjustment.equations(unknowns) for adjustment in adjustments]
            information, pull = (sum(values) for values in zip(prior, *parts, strict=True))
            step = np.linalg.solve(information, pull)
            for adjustment in adjustments:
                adjustment.advance(step)
            unknowns = Unknowns(*(unknowns + step).tolist())

    # The noise model knows nothing of errors that last, such as a gust or a slipping wheel. They
    # show as disagreement between the stretches, which the jackknife measures.
    without_each = [np.linalg.solve(information - i, pull - p) for i, p in parts]
    jackknife = (len(parts) - 1) * np.var(without_each, axis=0)
    variances = np.maximum(np.diag(np.linalg.inv(information)), jackknife)
    return unknowns, Unknowns(*np.sqrt(variances).tolist())


def _scatter(stretches: Sequence[Stretch], cones: Sequence[Ints], unknowns: Unknowns) -> Scatter:
    places = [stretch.place(unknowns) for stretch in stretches]
    offsets, steps = [], []
    for placed, cone_of in zip(places, cones, strict=True):
        order = np.argsort(cone_of, kind="stable")[np.count_nonzero(cone_of < 0) :]
        placed, cone_of = placed[order], cone_of[order]
        offsets.append(placed - cone_means(placed, cone_of)[cone_of])
        steps.append(np.diff(placed)[np.diff(cone_of) == 0] / math.sqrt(2))
    return Scatter(places, _median_length(offsets), _median_length(steps))


def _median_length(parts: Sequence[Places]) -> float:
    lengths: Floats = np.abs(np.hstack(parts))
    return float(np.median(lengths)) if len(lengths) else math.inf
