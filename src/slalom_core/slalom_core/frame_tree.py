"""A tree of frames with a short history, for code that has no tf2."""

from __future__ import annotations

import bisect
from collections.abc import Iterable
from dataclasses import dataclass, field

from slalom_core.transform import Edge, Transform


class FrameError(LookupError):
    """A transform is not known."""


class UnknownFrameError(FrameError):
    """No edge names the frame."""


class DisconnectedError(FrameError):
    """The frames are in different trees."""


class StampError(FrameError):
    """The stamp lies outside an edge's history."""


@dataclass
class _History:
    parent: str
    stamps: list[float] = field(default_factory=list)  # empty for a static edge
    transforms: list[Transform] = field(default_factory=list)

    def at(self, stamp: float | None) -> Transform:
        if stamp is None or not self.stamps:
            return self.transforms[-1]
        if not self.stamps[0] <= stamp <= self.stamps[-1]:
            raise StampError(
                f"the edge from '{self.parent}' is known from {self.stamps[0]:.3f} s "
                f"to {self.stamps[-1]:.3f} s, not at {stamp:.3f} s"
            )
        after = bisect.bisect_left(self.stamps, stamp)
        if self.stamps[after] == stamp:
            return self.transforms[after]
        start, end = self.stamps[after - 1 : after + 1]
        share = (stamp - start) / (end - start)
        return self.transforms[after - 1].interpolate(self.transforms[after], share)


class FrameTree:
    """Interpolates between stamps and never extrapolates."""

    def __init__(self, static_edges: Iterable[Edge] = (), history_s: float = 10.0) -> None:
        self._history_s = history_s
        self._edges: dict[str, _History] = {}
        for edge in static_edges:
            self.add(edge)

    def add(self, edge: Edge, stamp: float | None = None) -> None:
        """Add an edge at `stamp`, or for all time. A new parent replaces the child's old one."""
        if stamp is None:
            self._edges[edge.child] = _History(edge.parent, [], [edge.parent_from_child])
            return
        history = self._edges.get(edge.child)
        if history is None or history.parent != edge.parent or not history.stamps:
            history = self._edges[edge.child] = _History(edge.parent)
        place = bisect.bisect_right(history.stamps, stamp)
        history.stamps.insert(place, stamp)
        history.transforms.insert(place, edge.parent_from_child)
        expired = bisect.bisect_left(history.stamps, history.stamps[-1] - self._history_s)
        del history.stamps[:expired], history.transforms[:expired]

    def forget_moving_edges(self) -> None:
        self._edges = {child: edge for child, edge in self._edges.items() if not edge.stamps}

    @property
    def frames(self) -> set[str]:
        return set(self._edges) | {edge.parent for edge in self._edges.values()}

    def latest_stamp(self, target: str, source: str) -> float | None:
        """The newest stamp that every moving edge between the frames has; None if none moves."""
        down, up = self._route(target, source)
        return min((edge.stamps[-1] for edge in down + up if edge.stamps), default=None)

    def lookup(self, target: str, source: str, stamp: float | None = None) -> Transform:
        """Return target_from_source at `stamp`, or at the latest stamp."""
        if stamp is None:
            stamp = self.latest_stamp(target, source)
        top_from_target, top_from_source = (
            _chain(edges, stamp) for edges in self._route(target, source)
        )
        return top_from_target.inverse() @ top_from_source

    def find(self, target: str, source: str, stamp: float | None = None) -> Transform | None:
        """Like `lookup`, with None for a transform that is not known."""
        try:
            return self.lookup(target, source, stamp)
        except FrameError:
            return None

    def _route(self, target: str, source: str) -> tuple[list[_History], list[_History]]:
        """The edges from each frame up to their nearest common ancestor."""
        if target == source:
            return [], []
        down, up = self._ancestry(target), self._ancestry(source)
        if down[-1] != up[-1]:
            raise DisconnectedError(f"'{target}' and '{source}' are in different trees")
        while down and up and down[-1] == up[-1]:
            del down[-1], up[-1]
        return [self._edges[frame] for frame in down], [self._edges[frame] for frame in up]

    def _ancestry(self, frame: str) -> list[str]:
        if frame not in self._edges and frame not in self.frames:
            raise UnknownFrameError(f"no transform names the frame '{frame}'")
        ancestry = [frame]
        while ancestry[-1] in self._edges:
            ancestry.append(self._edges[ancestry[-1]].parent)
            if len(ancestry) > len(self._edges) + 1:
                raise UnknownFrameError(f"the frames above '{frame}' form a cycle")
        return ancestry


def _chain(edges: list[_History], stamp: float | None) -> Transform:
    top_from_frame = Transform.identity()
    for edge in edges:
        top_from_frame = edge.at(stamp) @ top_from_frame
    return top_from_frame
