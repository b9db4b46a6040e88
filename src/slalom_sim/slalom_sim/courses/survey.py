"""The true lane of a track, from the whole map and its colours. The planner has no part in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, QhullError

from slalom_core import Floats

MAX_RUNG_M = 10.0  # the diagonal of a wide lane with a cone missing
MAX_BREAK_M = 16.0  # in a loop, where the start's orange cones stand in for the others

_Rung = tuple[int, int]  # a blue cone and a yellow one


@dataclass(frozen=True)
class Survey:
    """The lane as a ladder: rung i joins `left[i]` and `right[i]`, in driving order."""

    left: Floats  # (R, 2); a cone appears once for each rung that it holds
    right: Floats
    closed: bool

    @property
    def middles(self) -> Floats:
        return (self.left + self.right) / 2


def survey_lane(blue: Floats, yellow: Floats) -> Survey | None:
    """The longest run of Delaunay triangles with blue on its left and yellow on its right."""
    if not (len(blue) and len(yellow)):
        return None
    cones = np.vstack([blue, yellow])
    try:
        triangles = Delaunay(cones - cones[0]).simplices.tolist()
    except QhullError:
        return None

    # Anticlockwise, a triangle is entered by its blue-to-yellow side and left by yellow-to-blue.
    following: dict[_Rung, _Rung] = {}
    for a, b, c in triangles:
        sides = (a, b), (b, c), (c, a)
        rungs = [(p, q) for p, q in sides if p < len(blue) <= q]
        rungs += [(q, p) for p, q in sides if q < len(blue) <= p]
        if rungs and all(np.hypot(*(cones[p] - cones[q])) < MAX_RUNG_M for p, q in rungs):
            following[rungs[0]] = rungs[1]

    runs = []
    open_starts = sorted(set(following) - set(following.values()))
    for start in [*open_starts, *sorted(following)]:
        run = [start]
        while run[-1] in following:
            run.append(following.pop(run[-1]))
        runs.append(run)
    longest = max(runs, key=len, default=[])
    if len(longest) < 3:
        return None
    is_ring = longest[0] == longest[-1]
    left, right = cones[np.transpose(longest[:-1] if is_ring else longest)]
    return Survey(left, right, is_ring or _ends_face_each_other((left + right) / 2))


def _ends_face_each_other(middles: Floats) -> bool:
    gap, onward = middles[0] - middles[-1], middles[-1] - middles[-3]
    length = np.linalg.norm(gap)
    return bool(length < MAX_BREAK_M and gap @ onward > 0.5 * length * np.linalg.norm(onward))
