"""How far a path gets between the cones, with a detour where it needs one."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from slalom_core import Bools, Floats
from slalom_planning.cones.memory import SAME_CONE_M
from slalom_planning.lanes.lane import Lane
from slalom_planning.paths.curve import Curve
from slalom_planning.plane import Points, as_points
from slalom_planning.safety.detour import Surroundings, find_detour
from slalom_planning.safety.outline import CONE_RADIUS_M, Outline

# A gap beside a cone that is no part of the lane's sides must offer this share of the margin. The
# rest forgives the noise in the cones' places. The sides themselves need only not be touched,
# since a lane that was laid out narrow is still meant to be driven.
NEEDED_SHARE = 0.75
REOPENING_SHARE = 0.2  # more, once the car stops for it; or noise would let it creep through
JUTTING_SHARE = 0.75  # of the lane's width: a side's cone this near the other side is in the lane
POSTS_PER_SEGMENT = 3  # at most 2 m apart on a usual side, so a car cannot slip out between them
MAX_INTRUSION_M = 0.1  # over the lane's edge: about the noise in that edge
MAX_EXTRA_CURVATURE = 0.05  # 1/m, that a detour may add to a bend which is at full lock already
ROUNDED_FOR_M = 12.0  # from the path's start; a cone that is further behind no longer shapes it
SWERVE_M = 0.2  # a shift below this is a nudge, which may come and go from scan to scan


@dataclass(frozen=True)
class Passage:
    curve: Curve  # with a point abreast of each of the original's
    shift: Floats  # of each point, to the left
    clearance: Floats  # at each point, from the outline to the nearest cone's base
    free: int  # how many points come before the first that is blocked
    blocker: complex | None = None  # the cone that blocks it
    # The cones that are no regular part of a side, if any cone was near enough to ask.
    loose: Points = field(default_factory=lambda: np.empty(0, complex))


class PassageFinder:
    """Remembers on which side it passes each cone, so that noise cannot change its mind."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._rounded: Points = np.empty(0, complex)
        self._rounded_sides: Floats = np.empty(0)
        self._closed_at: complex | None = None  # the cone that the car is stopping for

    def find(self, curve: Curve, lane: Lane, cones: Points, margin: float) -> Passage:
        count = len(curve.points)
        clearances = self._outline.sweep(curve, cones).clearance
        plain = Passage(curve, np.zeros(count), clearances.min(axis=1, initial=np.inf), count)
        if plain.clearance.min() >= margin and not len(self._rounded):
            self._closed_at = None
            return plain

        around = self._surroundings(lane, cones, margin)
        is_loose = ~np.isin(cones, _in_line(lane))
        needed = NEEDED_SHARE * margin * is_loose
        if self._closed_at is not None:
            needed += REOPENING_SHARE * margin * (abs(cones - self._closed_at) < SAME_CONE_M)
        best, sides = self._attempt(curve, around, needed)
        if best.blocker is not None:
            # Try the other side of the loose cones there, and no detour at all.
            here = is_loose & (abs(cones - best.blocker) < SAME_CONE_M)
            if here.any():
                flipped = around.sides.copy()
                flipped[: len(cones)][here] = -sides[: len(cones)][here]
                other, other_sides = self._attempt(curve, replace(around, sides=flipped), needed)
                if other.blocker is None:
                    best, sides = other, other_sides
        if best.blocker is not None:
            best = self._up_to_blocker(best, plain, clearances - needed, cones)
        self._remember(best, cones, sides, clearances.min(axis=0) < margin - SWERVE_M, around)
        is_near = best.blocker is not None and abs(best.blocker - curve.points[0]) < ROUNDED_FOR_M
        self._closed_at = best.blocker if is_near else None
        return replace(best, loose=cones[is_loose])

    def _surroundings(self, lane: Lane, cones: Points, margin: float) -> Surroundings:
        posts = [_posts(as_points(side)) for side in (lane.left, lane.right) if len(lane.edges)]
        points = np.concatenate([cones, *posts])
        is_post = np.arange(len(points)) >= len(cones)
        sides = np.zeros(len(points))
        if len(self._rounded) and len(cones):
            distances = abs(cones - self._rounded[:, None])
            is_known = distances.min(axis=0) < SAME_CONE_M
            sides[: len(cones)] = self._rounded_sides[distances.argmin(axis=0)] * is_known
        room = np.where(is_post, 0.0, CONE_RADIUS_M + margin)
        return Surroundings(points, room, is_post, sides, is_rounded=sides != 0)

    def _attempt(
        self, curve: Curve, around: Surroundings, needed: Floats
    ) -> tuple[Passage, Floats]:
        """Make a detour, then check it with a sweep of its own. Also returns the sides taken."""
        detour, cones = find_detour(curve, around, self._outline), around.points[: len(needed)]
        clearances = self._outline.sweep(detour.curve, cones).clearance
        steerable = np.maximum(
            self._outline.max_curvature, abs(curve.curvature) + MAX_EXTRA_CURVATURE
        )
        is_blocked = (clearances < needed).any(axis=1) | (detour.intrusion > MAX_INTRUSION_M)
        is_blocked |= abs(detour.curve.curvature) > steerable
        least = clearances.min(axis=1, initial=np.inf)
        passage = Passage(detour.curve, detour.shift, least, len(least))
        if is_blocked.any():
            free = int(is_blocked.argmax())
            # The cone to blame is the one that the original path comes closest to near there.
            near = abs(cones - curve.points[free]) < ROUNDED_FOR_M / 2
            distances = abs(cones - curve.points[:, None]).min(axis=0)
            blocker = cones[np.lexsort((distances, ~near))[0]]
            passage = replace(passage, free=free, blocker=complex(blocker))
        return passage, detour.sides

    def _up_to_blocker(
        self, tried: Passage, plain: Passage, spare: Floats, cones: Points
    ) -> Passage:
        """There is no sense in swerving towards a gap that is closed: stay on the original path,
        unless the detour gets past some earlier cone.
        """
        is_blocked = (spare < 0).any(axis=1)
        if not is_blocked.any():
            return plain
        free = int(is_blocked.argmax())
        blocker = complex(cones[spare[free].argmin()])
        if blocker == tried.blocker or free >= tried.free:
            return replace(plain, free=free, blocker=blocker)
        return tried

    def _remember(
        self,
        passage: Passage,
        cones: Points,
        sides: Floats,
        in_the_way: Bools,
        around: Surroundings,
    ) -> None:
        count = len(cones)
        is_near = abs(cones - passage.curve.points[0]) < ROUNDED_FOR_M
        kept = (in_the_way | (around.is_rounded[:count] & is_near)) & passage.shift.any()
        self._rounded, self._rounded_sides = cones[kept], sides[:count][kept]


def _posts(side: Points) -> Points:
    shares = np.arange(1, POSTS_PER_SEGMENT + 1)[:, None] / (POSTS_PER_SEGMENT + 1)
    posts: Points = (side[:-1] + shares * np.diff(side)).ravel()
    return posts


def _in_line(lane: Lane) -> Points:
    """The sides' cones, less any that juts out: the search may take a stray cone into a side."""
    left, right = as_points(lane.left), as_points(lane.right)
    both = np.concatenate([left, right])
    if not len(lane.edges):
        return both
    widths = np.concatenate(
        [
            abs(side[:, None] - np.append(other, _posts(other))).min(axis=1)
            for side, other in ((left, right), (right, left))
        ]
    )
    in_line: Points = both[widths > JUTTING_SHARE * np.median(widths)]
    return in_line
