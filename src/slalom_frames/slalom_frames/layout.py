"""The shape of a robot's frames at one moment, whether from a URDF or from TF."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from slalom_core import Edge, Transform
from slalom_frames import names


class Layout:
    """A forest. A frame keeps its first parent, and frames on or below a cycle are left out."""

    def __init__(
        self, edges: Iterable[Edge], moving: Iterable[str] = (), frames: Iterable[str] = ()
    ) -> None:
        """`moving` names the children of the edges that move; `frames` may add lone frames."""
        self.edges: dict[str, Edge] = {}  # by child
        self.children: dict[str, list[str]] = defaultdict(list)
        self.moving = set(moving)
        for edge in edges:
            if self.edges.setdefault(edge.child, edge) is edge:
                self.children[edge.parent].append(edge.child)
        self.roots = [f for f in dict.fromkeys([*frames, *self.children]) if f not in self.edges]
        self.root_of: dict[str, str] = {}  # parents come before their children
        self._root_from: dict[str, Transform] = {}
        for root in self.roots:
            self.root_of[root], self._root_from[root] = root, Transform.identity()
            for frame in self.descendants(root):
                edge = self.edges[frame]
                self.root_of[frame] = root
                self._root_from[frame] = self._root_from[edge.parent] @ edge.parent_from_child

    @property
    def frames(self) -> list[str]:
        return list(self.root_of)

    def parent(self, frame: str) -> str | None:
        return self.edges[frame].parent if frame in self.edges else None

    def ancestors(self, frame: str) -> Iterator[str]:
        """From the parent up to the root."""
        while frame in self.edges and frame in self.root_of:
            frame = self.edges[frame].parent
            yield frame

    def descendants(self, frame: str) -> Iterator[str]:
        """Depth first, with parents before their children."""
        waiting = self.children.get(frame, [])[::-1]
        while waiting:
            yield (child := waiting.pop())
            waiting += self.children.get(child, [])[::-1]

    def joins(self, one: str, other: str) -> bool:
        return one in self.root_of and self.root_of[one] == self.root_of.get(other)

    def lookup(self, target: str, source: str) -> Transform:
        """Return target_from_source, for frames that the layout joins."""
        return self._root_from[target].inverse() @ self._root_from[source]

    def moving_between(self, one: str, other: str) -> list[str]:
        """The children of the moving edges on the way from one frame to the other."""
        up, down = [one, *self.ancestors(one)], [other, *self.ancestors(other)]
        shared = set(up) & set(down)
        return [frame for frame in up + down if frame in self.moving and frame not in shared]

    def cycles(self) -> list[list[str]]:
        """Each loop of edges, from parent to child."""
        loops, seen = [], set(self.root_of)
        for frame in self.edges:
            trail = []
            while frame not in seen:
                seen.add(frame)
                trail.append(frame)
                frame = self.edges[frame].parent
            if frame in trail:
                loops.append(trail[trail.index(frame) :][::-1])
        return loops

    def find(self, role: str) -> str | None:
        """The frame that is, say, `base_link`, under that name or with the robot's prefix."""
        prefixes = {f: p for f in self.root_of if (p := names.prefix_before(role, f)) is not None}
        for frame in sorted(prefixes, key=lambda f: prefixes[f] != ""):
            prefix = prefixes[frame]
            # `arm_base_link` is only a part's base, unless most of the frames are `arm_...`.
            sharing = sum(other.startswith(prefix) for other in self.root_of)
            if not prefix.endswith("_") or 2 * sharing > len(self.root_of):
                return frame
        return None
