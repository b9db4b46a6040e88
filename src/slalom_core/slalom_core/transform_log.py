"""What a stage asks of TF, and the answer for code that runs with no ROS."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from slalom_core.clock import CLOCK_JUMP_S
from slalom_core.frame_tree import FrameError, FrameTree
from slalom_core.transform import Edge, Transform


class Transforms(Protocol):
    """A node gives its stage a `TransformReader`, and a `Stack` gives it a `TransformLog`."""

    def find(self, target: str, source: str, stamp: float | None = None) -> Transform | None:
        """target_from_source at `stamp`, or the latest; None if it is not known."""

    def latest_stamp(self, target: str, source: str) -> float | None:
        """When the frames were last joined: 0 if by static edges alone, None if never."""


class TransformLog:
    """A frame tree that forgets its moving edges when their stamps jump back, as the nodes do."""

    def __init__(self, static_edges: Iterable[Edge]) -> None:
        self._tree = FrameTree(static_edges)
        self._last_stamps: dict[str, float] = {}  # by child frame

    def add_static(self, edge: Edge) -> None:
        self._tree.add(edge)

    def add(self, edge: Edge, stamp: float) -> None:
        if stamp < self._last_stamps.get(edge.child, stamp) - CLOCK_JUMP_S:
            self._tree.forget_moving_edges()
            self._last_stamps.clear()
        self._last_stamps[edge.child] = stamp
        self._tree.add(edge, stamp)

    def find(self, target: str, source: str, stamp: float | None = None) -> Transform | None:
        return self._tree.find(target, source, stamp)

    def latest_stamp(self, target: str, source: str) -> float | None:
        try:
            return self._tree.latest_stamp(target, source) or 0.0
        except FrameError:
            return None
