"""A tree of frames with a short history, for code that has no tf2."""

from __future__ import annotations

import bisect
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar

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

    def at(self, stamp: float) -> Transform:
        """The stamp must lie within the history."""
        after = bisect.bisect_left(self.stamps, stamp)
        if self.stamps[after] == stamp:
            return self.transforms[after]
        start, end = self.stamps[after - 1 : after + 1]
        share = (stamp - start) / (end - start)
        return self.transforms[after - 1].interpolate(self.transforms[after], share)


@dataclass(frozen=True)
class _Route:
    """The edges from each of two frames up to their nearest common ancestor."""

    from_target: list[_History]
    from_source: list[_History]
    moving: list[_History]  # those of both lists that are not static


class FrameTree:
    """Interpolates between stamps and never extrapolates."""

    # Stamps are only compared and subtracted, so a subclass may count them in exact integers.
    _STAMPS_PER_SECOND: ClassVar[int] = 1

    def __init__(self, static_edges: Iterable[Edge] = (), history_s: float = 10.0) -> None:
        self._history_span = history_s * self._STAMPS_PER_SECOND
        self._edges: dict[str, _History] = {}
        # Both are kept by (target, source), until the tree's shape or a static edge changes.
        self._routes: dict[tuple[str, str], _Route] = {}
        self._static_answers: dict[tuple[str, str], Transform] = {}
        for edge in static_edges:
            self.add(edge)

    def add(self, edge: Edge, stamp: float | None = None) -> None:
        """Add an edge at `stamp`, or for all time.

        A new parent replaces the child's old one, and a new value replaces one of the same stamp.
        """
        if stamp is None:
            self._edges[edge.child] = _History(edge.parent, [], [edge.parent_from_child])
            self._forget_routes()
            return
        history = self._edges.get(edge.child)
        if history is None or history.parent != edge.parent or not history.stamps:
            history = self._edges[edge.child] = _History(edge.parent)
            self._forget_routes()
        stamps, transforms = history.stamps, history.transforms
        place = bisect.bisect_left(stamps, stamp)
        if place < len(stamps) and stamps[place] == stamp:
            transforms[place] = edge.parent_from_child
            return
        stamps.insert(place, stamp)
        transforms.insert(place, edge.parent_from_child)
        while len(stamps) > 1 and stamps[-1] - stamps[0] > self._history_span:
            del stamps[0], transforms[0]

    def forget_moving_edges(self) -> None:
        self._edges = {child: edge for child, edge in self._edges.items() if not edge.stamps}
        self._forget_routes()

    @property
    def frames(self) -> set[str]:
        return set(self._edges) | {edge.parent for edge in self._edges.values()}

    def latest_stamp(self, target: str, source: str) -> float | None:
        """The newest stamp that every moving edge between the frames has; None if none moves."""
        return min((edge.stamps[-1] for edge in self._route(target, source).moving), default=None)

    def lookup(self, target: str, source: str, stamp: float | None = None) -> Transform:
        """Return target_from_source at `stamp`, or at the latest stamp."""
        route = self._route(target, source)
        if route.moving:
            if stamp is None:
                stamp = min(edge.stamps[-1] for edge in route.moving)
            for edge in route.moving:
                self._require_covered(edge, stamp)
            found = _follow(route, stamp)
        elif (known := self._static_answers.get((target, source))) is not None:
            found = known
        else:
            found = self._static_answers[target, source] = _follow(route, 0)
        return Transform(found.rotation.copy(), found.translation.copy())  # the caller's to change

    def find(self, target: str, source: str, stamp: float | None = None) -> Transform | None:
        """Like `lookup`, with None for a transform that is not known."""
        try:
            return self.lookup(target, source, stamp)
        except FrameError:
            return None

    def _forget_routes(self) -> None:
        self._routes.clear()
        self._static_answers.clear()

    def _require_covered(self, edge: _History, stamp: float) -> None:
        if not edge.stamps[0] <= stamp <= edge.stamps[-1]:
            first, last, asked = (
                value / self._STAMPS_PER_SECOND
                for value in (edge.stamps[0], edge.stamps[-1], stamp)
            )
            raise StampError(
                f"the edge from '{edge.parent}' is known from {first:.3f} s to {last:.3f} s, "
                f"not at {asked:.3f} s"
            )

    def _route(self, target: str, source: str) -> _Route:
        if (route := self._routes.get((target, source))) is None:
            route = self._routes[target, source] = self._search_route(target, source)
        return route

    def _search_route(self, target: str, source: str) -> _Route:
        if target == source:
            return _Route([], [], [])
        down, up = self._ancestry(target), self._ancestry(source)
        if down[-1] != up[-1]:
            raise DisconnectedError(f"'{target}' and '{source}' are in different trees")
        while down and up and down[-1] == up[-1]:
            del down[-1], up[-1]
        from_target, from_source = ([self._edges[frame] for frame in side] for side in (down, up))
        moving = [edge for edge in from_target + from_source if edge.stamps]
        return _Route(from_target, from_source, moving)

    def _ancestry(self, frame: str) -> list[str]:
        if frame not in self._edges and frame not in self.frames:
            raise UnknownFrameError(f"no transform names the frame '{frame}'")
        ancestry = [frame]
        while ancestry[-1] in self._edges:
            ancestry.append(self._edges[ancestry[-1]].parent)
            if len(ancestry) > len(self._edges) + 1:
                raise UnknownFrameError(f"the frames above '{frame}' form a cycle")
        return ancestry


def _follow(route: _Route, stamp: float) -> Transform:
    top_from_source = _chain(route.from_source, stamp)
    if not route.from_target:
        return top_from_source
    return _chain(route.from_target, stamp).inverse() @ top_from_source


def _chain(edges: list[_History], stamp: float) -> Transform:
    top_from_frame = None
    for edge in edges:
        step = edge.at(stamp) if edge.stamps else edge.transforms[0]
        top_from_frame = step if top_from_frame is None else step @ top_from_frame
    return top_from_frame or Transform.identity()
