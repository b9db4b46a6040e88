"""Thinning a recorded line, and telling whether it is a loop."""

from __future__ import annotations

import numpy as np

from slalom_core import Floats, Ints
from slalom_core.polyline import arc_lengths

MIN_SPACING_M = 0.2  # closer points are a standstill's jitter
CORNER_M = 0.1  # a closer point stays all the same if it is this far off the thinned line
MAX_LOOP_GAP_M = 5.0  # about the width of a track


def thin(xy: Floats) -> Ints:
    """The indices of the points to keep. The line's ends and corners are among them."""
    points = (xy[:, 0] + 1j * xy[:, 1]).tolist()
    spaced = [0]
    for index, point in enumerate(points):
        if abs(point - points[spaced[-1]]) >= MIN_SPACING_M:
            spaced.append(index)
    if len(spaced) == 1:
        return np.array(spaced)
    if abs(points[-1] - points[spaced[-2]]) >= CORNER_M:
        spaced[-1] = len(points) - 1

    kept = np.array(spaced)
    chord = np.clip(np.searchsorted(kept, np.arange(len(xy)), "right") - 1, 0, len(kept) - 2)
    offsets = _distances_to_segments(xy, xy[kept[chord]], xy[kept[chord + 1]])
    cut_off = np.flatnonzero(offsets > CORNER_M)
    cut_off = cut_off[np.argsort(-offsets[cut_off], kind="stable")]
    _, farthest_of_chord = np.unique(chord[cut_off], return_index=True)
    return np.union1d(kept, cut_off[farthest_of_chord])


def is_loop(xy: Floats) -> bool:
    """Whether the line comes round to its start, and if it runs on, does so along itself."""
    from_start = np.hypot(*(xy - xy[0]).T)
    reach = min(MAX_LOOP_GAP_M, from_start.max() / 4)
    if _is_out_and_back(xy, reach):
        return False
    one_more_step = min(1.5 * arc_lengths(xy)[-1] / (len(xy) - 1), from_start.max() / 2)
    if from_start[-1] < max(reach, one_more_step):
        return True

    away = int(np.argmax(from_start > from_start.max() / 2))
    passes = np.flatnonzero(_distances_to_segments(xy[0], xy[away:-1], xy[away + 1 :]) < reach)
    if not len(passes):
        return False
    lap = xy[: away + passes[0] + 1]
    return bool(_distances_to_segments(xy[-1], lap[:-1], lap[1:]).min() < reach)


def _is_out_and_back(xy: Floats, reach: float) -> bool:
    along = arc_lengths(xy)
    samples = np.interp(np.linspace(0, along[-1], 101), along, xy[:, 0] + 1j * xy[:, 1])
    return bool(abs(samples - samples[::-1]).max() < reach)


def _distances_to_segments(points: Floats, starts: Floats, ends: Floats) -> Floats:
    spans, offsets = ends - starts, points - starts
    shares = np.sum(offsets * spans, axis=1) / np.maximum(np.sum(spans**2, axis=1), 1e-18)
    distances: Floats = np.hypot(*(offsets - np.clip(shares, 0, 1)[:, None] * spans).T)
    return distances
