"""Corners to a small fraction of a pixel.

A chessboard is unchanged by half a turn about any corner, whatever the blur and the exposure. So a
corner lies where the image best agrees with its own half-turned copy. The turn is made on the
board, through a warp fitted to the neighbouring corners, so that perspective and lens distortion
add no bias even when the edges are followed almost halfway to the next corner.
"""

from __future__ import annotations

import cv2
import numpy as np

from slalom_calibration.opencv import Image
from slalom_core import Bools, Floats, Ints

ARM_SQUARES = 0.42  # how far edges are followed; printers often trim the outer squares to a half
SMOOTHING_PX = 0.8  # takes away the pull of bilinear interpolation towards whole pixels
MAX_ASYMMETRY = 0.35  # RMS difference of the two halves, over the contrast; a real corner has 0.1
MAX_SHIFT_SQUARES = 0.3  # from its first guess; further off, it may be another corner
MAX_STRAY_SQUARES = 0.15  # from where its neighbours put it, before it is sought again from there
MIN_NEIGHBOURS = 15  # good corners, for a cubic to place another by


def refine_corners(
    grey: Image, cells: Ints, pixels: Floats, clear_squares: float
) -> tuple[Floats, Bools]:
    """Better (N, 2) pixels for the corners at `cells`, and which of them are real corners.

    `clear_squares` is how far from an edge the squares are sure to be plain.
    """
    image = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), SMOOTHING_PX)
    refined, asymmetry = _refine(image, cells, pixels, clear_squares)
    is_good = asymmetry < MAX_ASYMMETRY
    if is_good.sum() < MIN_NEIGHBOURS:
        return refined, is_good

    # In a soft image, OpenCV's guess at a board's outermost corners can be half a square off.
    is_stray = ~is_good | (_by_neighbours(cells, refined, is_good)[1] > MAX_STRAY_SQUARES)
    if is_stray.any() and (~is_stray).sum() >= MIN_NEIGHBOURS:
        expected, _ = _by_neighbours(cells, refined, ~is_stray)
        guesses = np.where(is_stray[:, None], expected, refined)
        again, asymmetry_again = _refine(image, cells, guesses, clear_squares)
        is_better = asymmetry_again < np.minimum(asymmetry, MAX_ASYMMETRY)
        refined, is_good = np.where(is_better[:, None], again, refined), is_good | is_better
    return refined, is_good


def sample(image: Image, pixels: Floats) -> Floats:
    """Brightness at (..., 2) pixels; NaN outside the image."""
    return _sample_with_gradient(image, pixels)[0]


def _refine(
    image: Image, cells: Ints, pixels: Floats, clear_squares: float
) -> tuple[Floats, Floats]:
    """Pixels, and the asymmetry at each: infinite for a corner that wandered off."""
    refined, is_good = pixels, np.ones(len(pixels), bool)
    # A wide, sparse pass catches poor guesses; then a dense one keeps to the edges.
    for width_squares, most_samples, steps in ((0.25, 6, 5), (0.0, 28, 3)):
        warps = _local_cubics(cells, refined, np.tile(is_good, (len(cells), 1)))[:, 1:]
        square_px = float(np.median(np.linalg.norm(warps[:, :2], axis=2)))
        width = min(max(width_squares, 3 / square_px, 0.05), clear_squares)
        arms = _arms(width, int(np.clip(ARM_SQUARES * square_px, 4, most_samples)))
        offsets = np.stack([_monomials(arms) @ warps, _monomials(-arms) @ warps])
        refined, asymmetry = _centre_of_symmetry(image, refined, offsets, arms, steps)
        is_near = np.linalg.norm(refined - pixels, axis=1) < MAX_SHIFT_SQUARES * square_px
        asymmetry = np.where(is_near, asymmetry, np.inf)
        is_good = asymmetry < MAX_ASYMMETRY
        refined = np.where(is_good[:, None], refined, pixels)
    return refined, asymmetry


def _by_neighbours(cells: Ints, pixels: Floats, is_good: Bools) -> tuple[Floats, Floats]:
    """Where the other good corners put each one, and how many squares that is from `pixels`."""
    cubics = _local_cubics(cells, pixels, is_good & ~np.eye(len(cells), dtype=bool))
    square_px = np.linalg.norm(cubics[:, 1:3], axis=2).mean(axis=1) + 1e-9
    return pixels + cubics[:, 0], np.linalg.norm(cubics[:, 0], axis=1) / square_px


def _monomials(xy: Floats) -> Floats:
    x, y = xy[..., 0], xy[..., 1]
    return np.stack(
        [x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y], axis=-1
    )


def _local_cubics(cells: Ints, pixels: Floats, is_used: Bools) -> Floats:
    """(N, 10, 2) cubics, from an offset on the board in squares to an offset in the image.

    The constant term is first. `is_used` is (N, N): the corners that each cubic is fitted to.
    """
    distances = np.linalg.norm(cells[None] - cells[:, None], axis=2) + 1e3 * ~is_used
    nearest = np.argsort(distances, axis=1)[:, :30]
    offsets = (cells[nearest] - cells[:, None]).astype(float)
    terms = np.concatenate([np.ones_like(offsets[..., :1]), _monomials(offsets)], axis=-1)
    trust = np.where(np.take_along_axis(is_used, nearest, axis=1), 1, 1e-4)
    weights = np.exp(-(offsets**2).sum(axis=2) / 6) * trust
    weighted = (terms * weights[..., None]).transpose(0, 2, 1)
    # Where few neighbours are seen, the higher terms fade out instead of running wild.
    ridge = np.diag([1e-9] * 3 + [1e-4] * 3 + [1e-2] * 4)
    warps: Floats = np.linalg.solve(
        weighted @ terms + ridge, weighted @ (pixels[nearest] - pixels[:, None])
    )
    return warps


def _arms(half_width: float, count: int) -> Floats:
    """(M, 2) points on the board, along two of the four edges that meet at a corner."""
    along = (np.arange(count) + 0.5) * ARM_SQUARES / count
    arm = np.stack(np.meshgrid(along, np.linspace(-half_width, half_width, 7)), -1).reshape(-1, 2)
    return np.vstack([arm, arm[:, ::-1]])


def _centre_of_symmetry(
    image: Image, pixels: Floats, offsets: Floats, arms: Floats, steps: int
) -> tuple[Floats, Floats]:
    """Gauss-Newton, with a slope of the lighting as a nuisance. `offsets` is (2, N, M, 2)."""
    for _ in range(steps):
        values, gradients = _sample_with_gradient(image, pixels[:, None] + offsets)
        is_inside = np.isfinite(values).all(axis=0)
        values, gradients = (np.where(is_inside, part, 0) for part in (values, gradients))
        difference, mean = values[0] - values[1], values.mean(axis=0)
        slope = gradients[:, 0] - gradients[:, 1]
        jacobian = np.stack([*slope, mean * arms[:, 0], mean * arms[:, 1]], axis=1)
        normal = jacobian @ jacobian.transpose(0, 2, 1) + 1e-6 * np.eye(4)
        step = -np.linalg.solve(normal, jacobian @ difference[..., None])
        pixels = pixels + step[:, :2, 0]
    left_over = difference + (jacobian * step).sum(axis=1)
    quadrant = np.sign(np.round(arms[:, 0] * arms[:, 1], 12))
    count = np.maximum(is_inside.sum(axis=1), 1)
    centred = (mean - (mean.sum(axis=1) / count)[:, None]) * is_inside
    contrast = 2 * np.abs(centred @ quadrant) / count
    asymmetry = np.sqrt((left_over**2).sum(axis=1) / count) / (contrast + 1e-9)
    return pixels, np.where((count > len(arms) / 4) & (contrast > 1), asymmetry, np.inf)


def _sample_with_gradient(image: Image, pixels: Floats) -> tuple[Floats, Floats]:
    """Bilinear. OpenCV's remap would round the positions to 1/32 of a pixel."""
    height, width = image.shape
    x, y = pixels[..., 0], pixels[..., 1]
    is_inside = (x >= 0) & (x < width - 1) & (y >= 0) & (y < height - 1)
    column, row = np.where(is_inside, x, 0).astype(int), np.where(is_inside, y, 0).astype(int)
    across, down = (x - column).astype(np.float32), (y - row).astype(np.float32)
    index = row * width + column
    a, b, c, d = (
        image.take(index + shift).astype(np.float32, copy=False)
        for shift in (0, 1, width, width + 1)
    )
    top, bottom = a + across * (b - a), c + across * (d - c)
    gradient = np.stack([b - a + down * (d - c - b + a), bottom - top])
    return np.where(is_inside, top + down * (bottom - top), np.nan), gradient
