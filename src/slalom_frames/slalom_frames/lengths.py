"""Lengths that were written in millimetres, where ROS takes metres."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from slalom_frames import names
from slalom_frames.findings import Finding
from slalom_frames.layout import Layout

LONGEST_M = 15.0  # more than from a bus's rear axle to its nose


def oversized_edges(layout: Layout, children: Iterable[str]) -> Iterator[Finding]:
    """One finding for them all, at the longest. A robot may stand anywhere in its world."""
    lengths = {
        frame: float(np.abs(edge.parent_from_child.translation).max())
        for frame in children
        if (edge := layout.edges.get(frame))
        and not (names.is_world(edge.parent) or names.is_world(frame) or names.is_marker(frame))
    }
    if oversized := [frame for frame, length in lengths.items() if length >= LONGEST_M]:
        frame = max(oversized, key=lengths.__getitem__)
        xyz = " ".join(f"{v:g}" for v in layout.edges[frame].parent_from_child.translation)
        others = f", as do {len(oversized) - 1} more" if len(oversized) > 1 else ""
        message = (
            f"'{frame}' is at {xyz} m in '{layout.parent(frame)}', "
            f"and these lengths look like millimetres{others}"
        )
        yield Finding("length-units", frame, message)
