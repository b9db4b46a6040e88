"""Random closed tracks that are hard on a planner: narrow, tight, gapped, crowded and cluttered."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d, label
from scipy.spatial import cKDTree

from slalom_core import Floats
from slalom_core.polyline import arc_lengths, cross, resample
from slalom_sim.courses.circuits import CENTRE_STEP_M, Circuit

MIN_WIDTH_M, MAX_WIDTH_M = 2.6, 8.0
MIN_RADIUS_M = 2.6  # of the centre line
MIN_VERGE_M = 1.2  # between two lanes side by side
MIN_SPACING_M, MAX_SPACING_M, MAX_GAP_M = 1.4, 5.2, 7.0
MAX_SAGITTA_M = 0.45  # cones close up in a bend, as a marshal would set them
PLACING_SIGMA_M = 0.1
GRID, CELLS = 6, (6, 13)
TRIES_PER_STYLE = 300

Random = np.random.Generator


def generate_circuit(seed: int) -> Circuit:
    """The same seed gives the same track."""
    random = np.random.default_rng([seed, 0xC04E])
    centre, widths = next(lane for lane in _lanes(random) if _is_drivable(*lane))
    straightest = int(gaussian_filter1d(abs(_curvatures(centre)), 16, mode="wrap").argmin())
    centre, widths = np.roll(centre, -straightest, axis=0), np.roll(widths, -straightest)
    to_left = _tangents(centre)[:, ::-1] * (-1, 1) * widths[:, None] / 2
    spacing = random.choice([2.4, 2.8, 3.3, 3.9, 4.5, 5.0])
    left, right = (_place_cones(random, centre + s * to_left, spacing) for s in (1, -1))
    return Circuit(f"generated {seed}", left, right, _clutter(random, centre, widths), centre)


def _lanes(random: Random) -> Iterator[tuple[Floats, Floats]]:
    """Centre lines with their widths. Each style gets many tries, or only easy ones would pass."""
    while True:
        usual_width = random.choice([2.9, 3.2, 3.4, 3.6, 3.8, 4.0, 4.3, 4.8, 5.5, 7.0])
        outline = _outline(random)
        rounding_m = random.choice([0.5, 0.5, 2.0, 4.0])  # from hairpins to sweeping bends
        has_kinks = rounding_m > 1 and random.random() < 0.8
        for _ in range(TRIES_PER_STYLE):
            centre = _centre_line(random, outline, usual_width, rounding_m)
            centre = _kinked(random, centre) if has_kinks else centre
            widths = usual_width * np.exp(0.1 * _smooth_noise(random, len(centre), 4.0))
            yield centre, widths.clip(MIN_WIDTH_M, MAX_WIDTH_M)


def _centre_line(
    random: Random, outline: list[tuple[int, int]], width: float, rounding_m: float
) -> Floats:
    """The outline of some cells of an uneven grid, with its corners rounded, then warped."""
    narrowest = max(1.15 * width + MIN_VERGE_M, 2.3 * MIN_RADIUS_M)
    cell_sizes = narrowest + rounding_m + random.exponential(4.0 + rounding_m, (2, GRID + 3))
    lines = cell_sizes.cumsum(axis=1)
    corners = np.array([(lines[0, i], lines[1, j]) for i, j in outline])
    arcs = []
    for before, corner, after in zip(
        np.roll(corners, 1, axis=0), corners, np.roll(corners, -1, axis=0), strict=True
    ):
        lengths = math.dist(before, corner), math.dist(after, corner)
        radius = min(lengths) / 2 * random.uniform(0.9, 1.0)
        back, on = (before - corner) / lengths[0], (after - corner) / lengths[1]
        angles = np.linspace(0, np.pi / 2, 20)[:, None]
        arcs.append(corner + radius * ((1 - np.sin(angles)) * back + (1 - np.cos(angles)) * on))
    loop = _evenly(np.vstack(arcs))
    warp = random.random()
    for wavelength, slope in ((110.0, 0.35), (70.0, 0.25), (40.0, 0.2), (22.0, 0.15)):
        angle, start = random.uniform(0, 2 * np.pi, 2)
        along = np.array([np.cos(angle), np.sin(angle)])
        wave = np.sin(loop @ along * 2 * np.pi / wavelength + start) * wavelength / (2 * np.pi)
        loop = loop + warp * random.uniform(0, 2 * slope) * wave[:, None] * along[::-1] * (-1, 1)
    loop = _evenly(gaussian_filter1d(loop, rounding_m / CENTRE_STEP_M, axis=0, mode="wrap"))
    return loop[:: random.choice([-1, 1])]


def _kinked(random: Random, loop: Floats) -> Floats:
    """Straights that meet at angles, as on a track laid out by eye."""
    knots = (random.uniform(5.0, 12.0, len(loop)).cumsum() / CENTRE_STEP_M).astype(int)
    corners = random.normal(loop[knots[knots < len(loop)]], 0.6)
    return _evenly(gaussian_filter1d(_evenly(corners), 1.5 / CENTRE_STEP_M, axis=0, mode="wrap"))


def _outline(random: Random) -> list[tuple[int, int]]:
    """The corners of a random patch of cells, one cell thick and with no holes."""
    patch = np.zeros((GRID + 2, GRID + 2), bool)
    patch[GRID // 2, GRID // 2] = True
    wanted = random.integers(*CELLS)
    while patch.sum() < wanted:
        grown = patch.copy()
        grown[tuple(random.integers(1, GRID + 1, 2))] = True
        is_thin = not (grown[1:, 1:] & grown[1:, :-1] & grown[:-1, 1:] & grown[:-1, :-1]).any()
        if is_thin and label(grown)[1] == 1 and label(~grown)[1] == 1:
            patch = grown
    following = {}
    for i, j in np.argwhere(patch).tolist():
        ring = (i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1), (i, j)
        for side, neighbour in enumerate(((i, j - 1), (i + 1, j), (i, j + 1), (i - 1, j))):
            if not patch[neighbour]:
                following[ring[side]] = ring[side + 1]
    walk = [min(following)]
    while len(walk) < len(following):
        walk.append(following[walk[-1]])
    turns = cross(walk - np.roll(walk, 1, axis=0), np.roll(walk, -1, axis=0) - walk)
    return [point for point, turn in zip(walk, turns, strict=True) if turn]


def _is_drivable(centre: Floats, widths: Floats) -> bool:
    if (abs(_curvatures(centre)) * np.maximum(MIN_RADIUS_M, widths / 2 + 0.9) > 1).any():
        return False
    step = 4
    points, halves = centre[::step], widths[::step] / 2
    a, b = cKDTree(points).query_pairs(widths.max() + MIN_VERGE_M, output_type="ndarray").T
    apart_m = np.minimum(b - a, len(points) - (b - a)) * step * CENTRE_STEP_M
    needed = halves[a] + halves[b] + MIN_VERGE_M
    return not ((apart_m > 2 * needed) & (np.hypot(*(points[a] - points[b]).T) < needed)).any()


def _place_cones(random: Random, boundary: Floats, spacing: float) -> Floats:
    boundary = np.roll(_evenly(boundary), random.integers(20), axis=0)
    bends = gaussian_filter1d(abs(_curvatures(boundary)), 5, mode="wrap") + 1e-6
    allowed = np.sqrt(8 * MAX_SAGITTA_M / bends)
    indices = [0]
    while True:
        index = indices[-1]
        wanted = min(spacing * random.lognormal(0, 0.15), MAX_SPACING_M)
        if random.random() < 0.03:
            wanted = min(2 * wanted, MAX_GAP_M)
        while (
            wanted > MIN_SPACING_M and wanted > allowed[index:][: int(wanted / CENTRE_STEP_M)].min()
        ):
            wanted -= CENTRE_STEP_M
        index += round(wanted / CENTRE_STEP_M)
        if index > len(boundary) - MIN_SPACING_M / CENTRE_STEP_M:
            break
        indices.append(index)
    cones = boundary[indices] + random.normal(0, PLACING_SIGMA_M, (len(indices), 2)).clip(-0.2, 0.2)
    return np.repeat(cones, 1 + (random.random(len(cones)) < 0.01), axis=0)


def _clutter(random: Random, centre: Floats, widths: Floats) -> Floats:
    """Scattered false cones and straight fences of them. A few stray just inside the lane."""
    low, high = centre.min(axis=0) - 12, centre.max(axis=0) + 12
    per_m2 = random.choice([0.0, 0.003, 0.008, 0.02])
    parts = [random.uniform(low, high, (int(per_m2 * np.prod(high - low)), 2))]
    for index in random.integers(len(centre), size=random.choice([0, 0, 2, 4])):
        tangent = _tangents(centre)[index]
        aside = random.choice([-1, 1]) * (widths[index] / 2 + random.uniform(1.5, 5.0))
        posts = np.arange(-20.0, 20.0, random.uniform(1.0, 4.0))[:, None] * tangent
        fence = centre[index] + aside * tangent[::-1] * (-1, 1) + posts
        parts.append(random.normal(fence, 0.2))
    points = np.vstack(parts)
    distances, nearest = cKDTree(centre).query(points)
    beyond = distances - widths[nearest] / 2
    stray = (beyond > -0.8) & (random.random(len(points)) < 0.25)
    clutter: Floats = points[(beyond > 1.0) | stray]
    return clutter


def _evenly(loop: Floats) -> Floats:
    closed = np.vstack([loop, loop[:1]])
    return resample(closed, CENTRE_STEP_M)[: round(arc_lengths(closed)[-1] / CENTRE_STEP_M)]


def _tangents(loop: Floats) -> Floats:
    chords = np.roll(loop, -1, axis=0) - np.roll(loop, 1, axis=0)
    tangents: Floats = chords / np.linalg.norm(chords, axis=1, keepdims=True)
    return tangents


def _curvatures(loop: Floats) -> Floats:
    tangents = _tangents(loop)
    return cross(np.roll(tangents, 1, axis=0), np.roll(tangents, -1, axis=0)) / (2 * CENTRE_STEP_M)


def _smooth_noise(random: Random, count: int, scale_m: float) -> Floats:
    noise = gaussian_filter1d(random.standard_normal(count), scale_m / CENTRE_STEP_M, mode="wrap")
    scaled: Floats = (noise - noise.mean()) / noise.std()
    return scaled
