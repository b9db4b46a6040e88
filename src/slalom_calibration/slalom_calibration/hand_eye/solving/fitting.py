"""What the fits to points and to poses share: their result, and the search for bad samples.

A sample has one part (its position) or two (its position and orientation), each of three numbers.
Parts are kept or rejected on their own, so a flipped orientation does not cost a good position.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from slalom_core import Bools, Floats, Ints, Transform

POSITION, ORIENTATION = 0, 1

# Noise is never taken to be less than this, so that rounding in exact data rejects nothing.
NOISE_FLOOR = np.array([5e-5, 1e-4])  # m, rad

_CHANCE = 1e-3  # that normal noise is taken for a bad part, before the caller's margin
_DRAWS = 120  # of four samples each; with 40% of them bad, a clean draw is then all but certain


@dataclass(frozen=True, eq=False)
class Fit:
    camera: Transform  # in the frame that it is fixed to
    target: Transform | None  # likewise; None for points
    kept: Bools  # (N, parts)
    covariance: Floats  # of the camera's position and rotation, then of the target's


@dataclass(frozen=True, eq=False)
class Linearised:
    """A least-squares problem near its solution, in units of each part's noise."""

    residuals: Floats  # (N, parts, 3)
    jacobians: Floats  # (N, parts, 3, unknowns)

    def covariance(self, weights: Floats | Bools) -> Floats:
        """With (N, parts) weights. What nothing constrains is given 1 m or 1 rad."""
        rows = self.jacobians.reshape(-1, self.jacobians.shape[-1])
        normal = rows.T @ (rows * weights.astype(float).repeat(3)[:, None])
        return np.linalg.inv(normal + np.eye(len(normal)))

    def influence(self, covariance: Floats) -> Floats:
        """(N, parts, 3, 3) the covariance of what the solution predicts for each part."""
        spread: Floats = self.jacobians @ covariance @ self.jacobians.swapaxes(-1, -2)
        return spread

    def noise(self, weights: Floats | Bools, influence: Floats) -> tuple[Floats, Floats]:
        """For each kind of part: the noise that is left in one number, and its freedom."""
        used = weights * np.trace(influence, axis1=-2, axis2=-1)
        freedom = np.maximum((3 * (weights > 0) - used).sum(0), 1.0)
        return np.sqrt((weights * (self.residuals**2).sum(-1)).sum(0) / freedom), freedom


def core_size(count: int) -> int:
    """How many samples are trusted to be good: a little over half."""
    return min(count, max(count - max(1, (count - 3) // 2), 3))


def small_subsets(count: int, size: int) -> Ints:
    """(draws, size) indices. The same count always gives the same draws."""
    if math.comb(count, size) <= _DRAWS:
        return np.array(list(itertools.combinations(range(count), size)))
    generator = np.random.default_rng(0)
    return np.array([generator.choice(count, size, replace=False) for _ in range(_DRAWS)])


def best_draw(errors: Floats) -> int:
    """From (draws, N) errors, the draw that fits its own core of the samples best."""
    return int((np.sort(errors)[:, : core_size(errors.shape[1])] ** 2).sum(1).argmin())


def find_inliers(
    errors: Floats, refit: Callable[[Bools], tuple[Linearised, Floats]], margin: float
) -> Bools:
    """Start from the core with the smallest (N, parts) errors, and take back all that agrees.

    `refit` fits the parts that it is given, and returns the problem and each part's noise floor
    in the problem's units. A part is only ever judged by a fit that it had no share in. It stays
    out if it misses by `margin` times what normal noise could: real arms have heavier tails, and
    with few samples, whose noise is poorly known, the limit widens further.
    """
    problem, _ = refit(_core(errors))
    kept = _core(np.linalg.norm(problem.residuals, axis=-1))
    while True:
        problem, floor = refit(kept)
        influence = problem.influence(problem.covariance(kept))
        noise, freedom = problem.noise(kept, influence)
        whitened = np.linalg.solve(np.eye(3) + influence, problem.residuals[..., None])[..., 0]
        surprise = (problem.residuals * whitened).sum(-1) / (3 * np.maximum(noise, floor) ** 2)
        agrees = ~kept & (surprise < margin**2 * fdtri(3, freedom, 1 - _CHANCE))
        if not agrees.any():
            return kept
        # The closer half goes first, as a small core may be too loose to see what is wrong.
        misses = np.linalg.norm(problem.residuals, axis=-1)
        kept = kept | agrees & (misses <= np.median(misses[agrees]))


def nearest_rotations(matrices: Floats) -> Floats:
    """The closest proper rotation to each of (..., 3, 3), which is never a reflection."""
    left, _, right = np.linalg.svd(matrices)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    rotations: Floats = left @ right
    return rotations


def cross_matrices(vectors: Floats) -> Floats:
    """(..., 3, 3) matrices that take the cross product with (..., 3) vectors from the left."""
    return np.cross(np.eye(3), vectors[..., None, :])


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _core(errors: Floats) -> Bools:
    core: Bools = errors.argsort(0).argsort(0) < core_size(len(errors))
    return core
