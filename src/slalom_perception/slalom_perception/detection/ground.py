"""The ground under a sweep: a plane, and a smooth relief on top of it for slopes and camber."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from slalom_core import Floats, Ints

CELL_M = 1.0  # much wider than a cone, so that a cell with a cone in it also shows the ground
LOW_SHARE = 0.2  # a cell's ground is this quantile of its heights; reflections lie below it
HIGH_SHARE, MAX_ROUGHNESS_M = 0.7, 0.1  # a cell with more between the two quantiles is no ground
HEIGHT_STEP_M, HEIGHT_BITS = 0.002, 15  # a cell and a height, within 32 m, share one sorting key

PLANE_POINTS = 2000
PLANE_REACH_M = 15.0  # the plane is the ground that the car stands on, not a bank further off
PLANE_TRIALS = 60
PLANE_TOLERANCE_M = 0.06
MIN_PLANE_CELLS = 6
MAX_TILT = 0.45  # the tangent of 24°; anything steeper is a wall

# From coarse to fine: how widely the relief is smoothed, and how far from the coarser relief a
# cell may lie and still count as ground. Both are in metres.
RELIEF_STEPS = ((5.0, 0.5), (2.5, 0.2), (1.4, 0.1), (0.8, 0.06))
COARSER_WEIGHT = 0.02  # where this share of the cells shows ground, they weigh as much as the prior
MIN_PATCH_CELLS = 3  # a beam draws a line on the ground; a lone cell is an object
MAX_RISE = 0.05  # of the ground over the plane, per metre of range; barriers and banks rise faster
UPSAMPLING = 4

_TRIPLES = np.random.default_rng(0).random((3, PLANE_TRIALS))
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Plane:
    """z = slope_x * x + slope_y * y + offset, in the frame of the points."""

    slope_x: float
    slope_y: float
    offset: float

    def z_at(self, x: Floats, y: Floats) -> Floats:
        return self.slope_x * x + self.slope_y * y + self.offset

    @property
    def normal(self) -> Floats:
        """The unit vector that points up from the ground."""
        upward = np.array([-self.slope_x, -self.slope_y, 1.0])
        upward /= np.linalg.norm(upward)
        return upward

    @property
    def sensor_height(self) -> float:
        return float(-self.offset * self.normal[2])


def spread_sample(count: int, most: int) -> Ints:
    """Up to `most` indices. A fixed stride would pick the same few beams from every column."""
    if count <= most:
        return np.arange(count)
    steps = np.arange(most)
    jitter = steps * _GOLDEN_RATIO
    indices: Ints = ((steps + jitter - np.floor(jitter)) * (count / most)).astype(int)
    return indices


def fit_plane(x: Floats, y: Floats, z: Floats) -> Plane | None:
    """The plane through most cells' lowest points, so that area counts and density does not."""
    some = spread_sample(len(x), PLANE_POINTS)
    x, y, z = x[some], y[some], z[some]
    cells = np.floor(x / CELL_M) * 4096.0 + np.floor(y / CELL_M)
    order = np.lexsort((z, cells))
    lowest = order[np.diff(cells[order], prepend=np.inf) != 0]
    near = lowest[np.hypot(x[lowest], y[lowest]) < PLANE_REACH_M]
    if len(near) < MIN_PLANE_CELLS:
        return None
    terms = np.column_stack([x[near], y[near], np.ones(len(near))])
    heights = z[near].astype(float)

    triples = (_TRIPLES.T * len(near)).astype(int)
    triples = triples[np.abs(np.linalg.det(terms[triples])) > CELL_M**2 / 2]
    planes = np.linalg.solve(terms[triples], heights[triples][..., None])[..., 0]
    planes = planes[np.hypot(planes[:, 0], planes[:, 1]) < MAX_TILT]
    if not len(planes):
        return None
    residuals = heights - planes @ terms.T
    on, below = np.abs(residuals) < PLANE_TOLERANCE_M, residuals < -3 * PLANE_TOLERANCE_M
    ground = on[np.argmax(on.sum(axis=1) - below.sum(axis=1) / 2)]
    if ground.sum() < MIN_PLANE_CELLS:
        return None
    return Plane(*np.linalg.lstsq(terms[ground], heights[ground], rcond=None)[0].tolist())


def relief_under(x: Floats, y: Floats, above_plane: Floats, reach_m: float) -> Floats:
    """How far the ground lies above the plane at each point. All lie within `reach_m`."""
    size = 2 * (int(reach_m / CELL_M) + 1)
    column, row = (((along / CELL_M + size / 2) * UPSAMPLING).astype(np.int32) for along in (x, y))
    lows, seen = _cell_lows(row // UPSAMPLING * size + column // UPSAMPLING, above_plane, size)
    seen *= cv2.boxFilter(seen, -1, (3, 3), normalize=False) >= MIN_PATCH_CELLS
    along = (np.arange(size, dtype=np.float32) - (size - 1) / 2) * CELL_M
    seen *= lows < PLANE_TOLERANCE_M + MAX_RISE * np.sqrt(along**2 + along[:, None] ** 2)

    relief = np.zeros_like(lows)
    for smoothing_m, tolerance_m in RELIEF_STEPS:
        residual = lows - relief
        weight = seen / (1 + np.square(np.square(residual / tolerance_m))) ** 2
        width = 2 * round(2 * smoothing_m / CELL_M) + 1
        pull, total = (
            cv2.GaussianBlur(grid, (width, width), smoothing_m / CELL_M)
            for grid in (weight * residual, weight)
        )
        relief += pull / (total + COARSER_WEIGHT)
    fine = cv2.resize(relief, None, fx=UPSAMPLING, fy=UPSAMPLING, interpolation=cv2.INTER_LINEAR)
    under: Floats = fine.ravel().take(row * (size * UPSAMPLING) + column)
    return under


def _cell_lows(cells: Ints, heights: Floats, size: int) -> tuple[Floats, Floats]:
    """Two grids: each cell's low height, and 1 where its points are flat enough to be ground."""
    middle = 1 << (HEIGHT_BITS - 1)
    steps = np.clip(heights / HEIGHT_STEP_M + (middle + 0.5), 0, 2 * middle - 1).astype(np.int32)
    keys = np.sort(cells << HEIGHT_BITS | steps)
    sorted_cells = keys >> HEIGHT_BITS
    ends = np.append(np.flatnonzero(sorted_cells[1:] != sorted_cells[:-1]) + 1, len(keys))
    starts = np.append(0, ends[:-1])
    low, high = (keys[starts + (q * (ends - starts)).astype(int)] for q in (LOW_SHARE, HIGH_SHARE))
    lows, seen = np.zeros((2, size * size), np.float32)
    lows[sorted_cells[starts]] = (low % (2 * middle) - middle) * HEIGHT_STEP_M
    seen[sorted_cells[starts]] = (high - low) * HEIGHT_STEP_M < MAX_ROUGHNESS_M
    return lows.reshape(size, size), seen.reshape(size, size)
