"""The rule book's skidpad: where it lies among the cones, and the line through it.

In the figure's own frame the circles touch at the origin, and the car enters along the x axis.
Only the radii are relied on, since the cones' number, places and colours differ between layouts.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from slalom_core import Floats

RADIUS_M = 9.125  # of the lane's middle; the circles' centres are twice this apart
CONE_OFFSET_M = 1.6  # from the lane's middle: half of 3 m, and most of a cone's base
LAP_M = math.tau * RADIUS_M
ENTRY_M = 30.0  # twice the rule book's, for simulators that stage the car further back
STEP_M = 0.25
EASING_M = 1.5  # the steering's changes are spread over about this; the radius shrinks by 0.12 m

# The search covers a start that is 1.5 m and 10° out, in steps that the refinement can bridge.
SEARCH_AHEAD_M = np.arange(3.0, ENTRY_M - 2.0, 0.5)
SEARCH_ASIDE_M = np.arange(-1.5, 1.6, 0.5)
SEARCH_TURNS = np.radians(np.arange(-10.0, 10.1, 2.5))
MAX_SEARCHED_CONES = 60  # the nearest; the whole figure has about that many

ON_RING_M = 0.45  # a cone this near a ring is one of its cones
ROBUST_SCALE_M = 0.2  # the weight of a residual this large is halved
CONE_SIGMA_M = 0.15  # noise, and the care with which cones are placed
# How far the figure may have moved since the last scan, as the odometry drifts: at the car, and
# in heading. With one circle in view only this prior holds the rotation about its centre.
DRIFT_SIGMAS = (0.1, 0.1, 0.002)
SEARCH_SIGMAS = (0.5, 0.5, 0.05)
FIT_ROUNDS = 4


class Figure(NamedTuple):
    """Where the figure lies in another frame. Points are complex numbers, x + iy."""

    origin: complex
    direction: complex  # of unit length

    def to_own_frame(self, points: np.ndarray | complex) -> np.ndarray:
        return np.asarray((points - self.origin) / self.direction)


class Agreement(NamedTuple):
    """Counts of the cones within the figure's reach."""

    left: int  # on the left circle's rings
    right: int
    inner: int  # on the inner ring of whichever circle has fewer there
    stray: int  # on no ring, and not along the entry or the exit

    @property
    def share(self) -> float:
        return (self.left + self.right) / max(self.left + self.right + self.stray, 1)


def search(cones: np.ndarray, car: complex, heading: complex) -> Figure:
    """The figure that fits best ahead of a car in its entry lane. Judge it by `agreement`."""
    nearest = cones[abs(cones - car).argsort()[:MAX_SEARCHED_CONES]]
    directions = heading * np.exp(1j * SEARCH_TURNS)
    offsets = (SEARCH_AHEAD_M[:, None] + 1j * SEARCH_ASIDE_M).ravel()
    local = ((nearest - car) / directions[:, None])[:, None, :] - offsets[:, None]
    scores = np.maximum(1 - (_ring_residuals(local) / ON_RING_M) ** 2, 0).sum(axis=2)
    turn, offset = np.unravel_index(scores.argmax(), scores.shape)
    coarse = Figure(car + offsets[offset] * directions[turn], directions[turn])
    return refine(coarse, cones, car, SEARCH_SIGMAS)


def refine(
    figure: Figure,
    cones: np.ndarray,
    car: complex,
    prior_sigmas: tuple[float, float, float] = DRIFT_SIGMAS,
) -> Figure:
    """Move the figure onto the cones, by robust least squares. It turns about the car."""
    prior, change, moved = np.diag(np.power(prior_sigmas, -2.0)), np.zeros(3), figure
    for _ in range(FIT_ROUNDS):
        local = moved.to_own_frame(cones)
        residuals, spokes = _ring_residuals(local), _spokes(local)
        outward = spokes / np.maximum(abs(spokes), 1e-9) * moved.direction
        lever = (1j * (cones - car) * outward.conj()).real
        jacobian = np.column_stack([outward.real, outward.imag, lever])
        weights = (abs(residuals) < 2 * ON_RING_M) / (1 + (residuals / ROBUST_SCALE_M) ** 2)
        weighted = jacobian.T * (weights / CONE_SIGMA_M**2)
        change += np.linalg.solve(
            weighted @ jacobian + prior, weighted @ residuals - prior @ change
        )
        turn = cmath.rect(1.0, change[2])
        origin = car + (figure.origin - car) * turn + complex(change[0], change[1])
        moved = Figure(origin, figure.direction * turn)
    return moved


def agreement(figure: Figure, cones: np.ndarray) -> Agreement:
    local = figure.to_own_frame(cones)
    radii, is_left = abs(_spokes(local)), local.imag > 0
    on_ring = abs(_ring_residuals(local)) < ON_RING_M
    in_reach = radii < RADIUS_M + CONE_OFFSET_M + ON_RING_M
    along_straight = abs(abs(local.imag) - CONE_OFFSET_M) < 2 * ON_RING_M
    inner = on_ring & (radii < RADIUS_M)
    return Agreement(
        left=int((on_ring & is_left).sum()),
        right=int((on_ring & ~is_left).sum()),
        inner=int(min((inner & is_left).sum(), (inner & ~is_left).sum())),
        stray=int((in_reach & ~on_ring & ~along_straight).sum()),
    )


def course(exit_m: float) -> tuple[Floats, np.ndarray]:
    """In, twice round to the right, twice round to the left, and out for `exit_m`.

    Returns the distances from the first crossing of the timing line, and the points.
    """
    padding = 4 * EASING_M
    along = np.arange(-ENTRY_M - padding, 4 * LAP_M + exit_m + padding, STEP_M)
    angles = along.clip(0, 4 * LAP_M) / RADIUS_M
    sides = np.where(along < 2 * LAP_M, -1, 1)
    x = RADIUS_M * np.sin(angles) + along - along.clip(0, 4 * LAP_M)
    y = RADIUS_M * (1 - np.cos(angles)) * sides
    x, y = gaussian_filter1d(np.array([x, y]), EASING_M / STEP_M)
    kept = (along >= -ENTRY_M) & (along <= 4 * LAP_M + exit_m)
    return along[kept], (x + 1j * y)[kept]


def _spokes(local: np.ndarray) -> np.ndarray:
    """From the centre of the circle on each point's side to that point."""
    spokes: np.ndarray = local - 1j * np.copysign(RADIUS_M, local.imag)
    return spokes


def _ring_residuals(local: np.ndarray) -> Floats:
    """How far each point lies outside the nearer of its circle's two rings of cones."""
    from_middle = abs(_spokes(local)) - RADIUS_M
    residuals: Floats = from_middle - np.copysign(CONE_OFFSET_M, from_middle)
    return residuals
