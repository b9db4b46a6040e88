"""Where in the image, and at which angles, the board has been shown."""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Floats

SAME_VIEW = 0.015  # mean movement of the corners, over the image's width
USEFUL_TILT = math.radians(15)
MIN_REGION_SHARE = 0.3  # of the cells in a ninth of the image
CELLS = 4  # along each side of a ninth
REGIONS = np.array(
    [
        ["top left", "top", "top right"],
        ["left", "centre", "right"],
        ["bottom left", "bottom", "bottom right"],
    ]
)


def movement(pixels: Floats, others: Floats) -> Floats:
    """The mean distance from (corners, 2) pixels to each of (views, corners, 2), over the corners
    that they share. Infinite if they share none."""
    distances = np.linalg.norm(others - pixels, axis=-1)
    shared = np.isfinite(distances).sum(axis=-1)
    return np.where(shared > 0, np.nansum(distances, axis=-1) / np.maximum(shared, 1), np.inf)


def count_distinct(seen: Floats, width: int) -> int:
    """How many of (views, corners, 2) differ from one another."""
    kept: list[int] = []
    for view, pixels in enumerate(seen):
        if (movement(pixels, seen[kept]) > SAME_VIEW * width).all():
            kept.append(view)
    return len(kept)


def bare_regions(pixels: Floats, size: tuple[int, int]) -> list[str]:
    """The ninths of the image that have few of these (..., 2) corners."""
    x, y = pixels[np.isfinite(pixels[..., 0])].T
    counts = np.histogram2d(y, x, 3 * CELLS, [(0, size[1]), (0, size[0])])[0]
    shares = (counts > 0).reshape(3, CELLS, 3, CELLS).mean(axis=(1, 3))
    return [str(name) for name in REGIONS[shares < MIN_REGION_SHARE]]


def tilts(poses: Floats) -> Floats:
    """(views, 2) angles from facing the camera; positive with the right, or lower, edge nearer."""
    angles: Floats = np.arcsin(poses[:, :2, 2].clip(-1, 1))
    return angles


def tilt_range(poses: Floats) -> float:
    """The largest angle between the board's planes in any two views."""
    normals = poses[:, :3, 2]
    return math.acos(np.clip((normals @ normals.T).min(initial=1), -1, 1))


def missing_tilts(poses: Floats) -> list[str]:
    """The edges that no view has clearly nearer to the camera."""
    sideways, upright = tilts(poses).T
    edges = {"left": -sideways, "right": sideways, "top": -upright, "bottom": upright}
    return [edge for edge, angles in edges.items() if angles.max() < USEFUL_TILT]
