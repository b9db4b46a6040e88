"""The way through a crossing, which only a route can show.

There the lane's own cones pause for up to 11 m, and those of the lane that it crosses fit better.
So when the best lane ends early or leaves the route, the search is run again on just the cones
that stand where the route expects a side.
"""

from __future__ import annotations

import numpy as np

from slalom_core import Bools, Floats
from slalom_planning.lanes.evidence import Evidence
from slalom_planning.lanes.finding import Finding
from slalom_planning.lanes.strips import LEFT, RIGHT, Strip

IN_PLACE_M = 1.0  # from half a width beside the route; a recorded route wanders about this much
IN_PLACE_EVIDENCE = 2.0  # repays what the pause costs
MIN_NEW_CONES = 3  # fewer may be in their places by chance, where a wrong route crosses a side


def cones_in_place(aside: Floats, alongside: Bools, width: float) -> Bools:
    """(2, N), for the left side and the right. `aside` is the distance to the route's left."""
    in_place: Bools = (abs(np.array([aside, -aside]) - width / 2) < IN_PLACE_M) & alongside
    return in_place


def corridor_evidence(in_place: Bools, evidence: Evidence) -> Evidence:
    return Evidence(np.where(in_place, IN_PLACE_EVIDENCE, -np.inf).tolist(), evidence.solid)


def along_route(finding: Finding, in_place: Bools) -> list[Strip]:
    """The lane up to its last edge with both cones in their places."""
    strips = list(finding.strips)
    while strips and not all(in_place[side, strips[-1].cones[side]] for side in (LEFT, RIGHT)):
        strips.pop()
    return strips


def leads_further(routed: Finding, known: list[Strip]) -> bool:
    """Whether the corridor's lane adds enough cones to the known one, and some on each side."""
    if not routed.strips:
        return False
    old = known[-1].members if known else (0, 0)
    added = [(routed.strips[-1].members[side] & ~old[side]).bit_count() for side in (LEFT, RIGHT)]
    is_longer = not known or routed.length > known[-1].length
    return is_longer and min(added) > 0 and sum(added) >= MIN_NEW_CONES
