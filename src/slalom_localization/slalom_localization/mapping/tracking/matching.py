"""Which detection is which cone: one by one where the pose is good, and as a pattern where not."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from slalom_core import Bools, Floats, Ints
from slalom_localization.mapping.plane import Points, Pose, to_xy

GATE = 14.0  # of the squared Mahalanobis distance: a true pair fails once in a thousand
SURE_M = 0.3  # a cone that is predicted worse than this could be taken for its neighbour

PATTERN_SIZE = 16  # the nearest detections, which are the most accurate
PATTERN_TOLERANCE_M = 0.3  # plus two standard deviations of the detection
MIN_BASELINE_M, MAX_BASELINE_M = 2.5, 12.0  # of the two detections that a trial pose rests on
BASELINES = 6
MAX_TRIALS = 1200  # poses a search, which keeps it to a few milliseconds
MAX_CANDIDATES = 400  # cones that one detection may be, for the same reason
RIVAL_M = 1.0  # a trial pose that puts the pattern this far from the best one is another answer
RIVAL_SHARE = 0.8  # of the best one's cones; a rival with more leaves the search undecided


class Pairs(NamedTuple):
    detections: Ints
    cones: Ints


@dataclass(frozen=True)
class Comparison:
    """Of D detections with K cones."""

    expected: Points  # (K,) in the scans' frame
    noise: Floats  # (K, 2)
    is_sure: Bools  # (K,)
    distance: Floats  # (D, K) squared Mahalanobis distances
    gate_size: Floats  # (K,) log determinant of each cone's covariance

    def pair_up(self, detections: Bools, cones: Bools) -> Pairs:
        """Among those chosen, the pairs inside the gate that are each other's likeliest."""
        allowed = (self.distance < GATE) & detections[:, None] & cones
        if not allowed.any():
            return Pairs(np.empty(0, int), np.empty(0, int))
        cost = np.where(allowed, self.distance + self.gate_size, np.inf)
        rows, best = np.arange(len(cost)), cost.argmin(axis=1)
        is_mutual = (cost.argmin(axis=0)[best] == rows) & allowed[rows, best]
        return Pairs(rows[is_mutual], best[is_mutual])


def compare(seen: Points, expected: Points, covariance: Floats, noise: Floats) -> Comparison:
    """The cones' (K, 2, 2) `covariance` and (K, 2) `noise` are along and across their rays."""
    own = covariance[:, [0, 1], [0, 1]]
    along, across = (own + noise).T
    mixed = covariance[:, 0, 1]
    determinant = along * across - mixed**2
    miss = (seen[:, None] - expected) * np.exp(-1j * np.angle(expected))
    x, y = miss.real, miss.imag
    return Comparison(
        expected=expected,
        noise=noise,
        is_sure=(own - 2 * noise).max(axis=1) < SURE_M**2,
        distance=(across * x**2 - 2 * mixed * x * y + along * y**2) / determinant,
        gate_size=np.log(determinant),
    )


class Fit(NamedTuple):
    cones_from_seen: Pose
    pairs: Pairs


def find_pattern(
    seen: Points, noise: Floats, cones: Points, allowed: Bools, least: int
) -> Fit | None:
    """The one rigid motion that lays `least` or more detections on cones that they may be.

    `seen` is sorted by range, `noise` is each one's two variances, and `allowed` is
    (D, K). None if there is no such motion, or a second one that is nearly as good.
    """
    chosen = np.flatnonzero(allowed.any(axis=1))[:PATTERN_SIZE]
    if len(chosen) < least:
        return None
    seen, allowed = seen[chosen], allowed[chosen]
    tolerance = PATTERN_TOLERANCE_M + 2 * np.sqrt(noise[chosen].max(axis=1))
    turns, shifts = _trial_poses(seen, tolerance, cones, allowed)
    if not len(turns):
        return None
    laid = turns[:, None] * seen + shifts[:, None]
    misses, nearest = cKDTree(to_xy(cones)).query(to_xy(laid), distance_upper_bound=tolerance.max())
    nearest = np.minimum(nearest, len(cones) - 1)
    fits = (misses < tolerance) & allowed[np.arange(len(seen)), nearest]
    scores = np.where(fits, 1 - 0.5 * (np.minimum(misses, tolerance) / tolerance) ** 2, 0).sum(
        axis=1
    )
    best = int(scores.argmax())
    is_rival = abs(laid - laid[best]).min(axis=1) > RIVAL_M
    matched, first = np.unique(nearest[best, fits[best]], return_index=True)
    if len(matched) < least or (scores[is_rival] > RIVAL_SHARE * scores[best]).any():
        return None
    rows = np.flatnonzero(fits[best])[first]
    return Fit(fit_rigidly(seen[rows], cones[matched]), Pairs(chosen[rows], matched))


def fit_rigidly(source: Points, target: Points) -> Pose:
    """The least-squares target_from_source."""
    yaw = cmath.phase(np.vdot(source - source.mean(), target - target.mean()))
    return Pose(complex(target.mean() - cmath.rect(1.0, yaw) * source.mean()), yaw)


def _trial_poses(
    seen: Points, tolerance: Floats, cones: Points, allowed: Bools
) -> tuple[Points, Points]:
    """Rotations and shifts that lay two detections on two cones which are as far apart."""
    turns, shifts = [np.empty(0, complex)], [np.empty(0, complex)]
    unused = list(range(len(seen)))
    while unused and len(turns) <= BASELINES and sum(map(len, turns)) < MAX_TRIALS:
        a = unused.pop(0)
        lengths = {b: abs(seen[b] - seen[a]) for b in unused}
        b = next((b for b in unused if MIN_BASELINE_M < lengths[b] < MAX_BASELINE_M), None)
        if b is None:
            continue
        unused.remove(b)
        starts, ends = cones[allowed[a]][:MAX_CANDIDATES], cones[allowed[b]][:MAX_CANDIDATES]
        spans = ends - starts[:, None]
        rows, columns = np.nonzero(abs(abs(spans) - lengths[b]) < tolerance[[a, b]].mean())
        turn = np.exp(1j * np.angle(spans[rows, columns] / (seen[b] - seen[a])))
        turns.append(turn)
        shifts.append((starts[rows] + ends[columns] - turn * (seen[a] + seen[b])) / 2)
    return np.concatenate(turns)[: 2 * MAX_TRIALS], np.concatenate(shifts)[: 2 * MAX_TRIALS]
