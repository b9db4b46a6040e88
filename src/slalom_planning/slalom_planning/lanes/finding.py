"""The search's answer: the best lane, up to where the evidence for it ends."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from operator import attrgetter

from slalom_planning.lanes import weights
from slalom_planning.lanes.doubt import (
    FULL_LEAD,
    SETTLING_STEPS,
    Scene,
    Signs,
    log_odds_of_error,
    start_signs,
    step_signs,
)
from slalom_planning.lanes.strips import LEFT, RIGHT, Strip

# The lead that the lane needs over every rival. Beyond the distance that a car needs to stop in,
# ending early costs no speed, so the demand grows.
NEAR_LEAD, NEAR_M, LEAD_PER_M = 0.6, 16.0, 2.5
STOP_HANDICAP = 0.4  # for the rival that only stops sooner, since the last cone is judged anyway
FAN_WIDENING = 1.2  # the width may vary this much with no cone on one side to confirm it
FAN_WITHIN_M = 8.0  # a side that ends further away may only be out of sight
SAME_WIDTH_RATIO = 1.5  # a lane that takes a side of its neighbour is about twice as wide
# The lane ends at an edge whose log-odds of being wrong reach this. Less is tolerated over a gap
# that several scans have seen: a mistake there leads off the track, and no later scan will undo it.
MAX_DOUBT, MAX_DOUBT_OVER_GAP = 0.0, -1.5


@dataclass(frozen=True)
class Finding:
    strips: list[Strip]  # the best lane at each of its edges; empty if there is none
    trusted_m: float = math.inf  # from the car; beyond, a rival is about as good
    whole: list[Strip] = field(default_factory=list)  # the same lane, before it was cut
    signs: dict[int, Signs] = field(default_factory=dict)  # by edge, for those that were judged

    @property
    def length(self) -> float:
        return min(self.strips[-1].length, self.trusted_m) if self.strips else -math.inf

    @property
    def sides(self) -> tuple[list[int], list[int]]:
        """The left cones and the right ones, in driving order."""
        left, right = (dict.fromkeys(s.cones[side] for s in self.strips) for side in (LEFT, RIGHT))
        return list(left), list(right)

    def carries_on(self, known: Finding) -> bool:
        """Whether this is the known lane: as wide, with cones in common, and none in dispute."""
        ours, theirs = self.strips[-1], known.strips[-1]
        is_shared = any(ours.members[side] & theirs.members[side] for side in (LEFT, RIGHT))
        widths = [strip.width for strip in (*self.strips[: SETTLING_STEPS + 1], known.strips[0])]
        is_as_wide = max(widths) < SAME_WIDTH_RATIO * min(widths)
        return is_shared and is_as_wide and not ours.disputed(theirs)


def choose(candidates: list[Strip], scene: Scene | None) -> Finding:
    """The best candidate, up to where a close rival stops or puts a cone on the other side.

    With a scene, it also ends at the first edge that is in doubt.
    """
    if not candidates:
        return Finding([])
    best = max(candidates, key=attrgetter("score"))
    whole, leads = best.history(), []
    rivals = [
        (strip.score, disputed)
        for strip in candidates
        if strip.score > best.score - FULL_LEAD and (disputed := strip.disputed(best))
    ]
    trusted_m, reached_m = math.inf, 0.0
    rival_score, stop_score = -math.inf, 0.0  # to stop before the first edge is to have no lane
    for strip in whole:
        members = strip.members[LEFT] | strip.members[RIGHT]
        for score, disputed in rivals:
            if disputed & members and score > rival_score:
                rival_score = score
        lead = best.score - max(rival_score, stop_score)
        if lead < FULL_LEAD:
            trusted_m = min(trusted_m, NEAR_M + (lead - NEAR_LEAD) / LEAD_PER_M)
        if lead < NEAR_LEAD or trusted_m <= reached_m:
            break
        leads.append(best.score - rival_score)
        stop_score, reached_m = max(stop_score, strip.score - STOP_HANDICAP), strip.length

    signs: dict[int, Signs] = {}
    count = _count_sure(whole, leads, scene, signs) if scene else len(leads)
    return Finding(whole[:count], max(trusted_m, reached_m), whole, signs)


def _count_sure(
    lane: list[Strip], leads: list[float], scene: Scene, signs: dict[int, Signs]
) -> int:
    """How many of the edges that have `leads` come before the first in doubt. Fills `signs`."""
    count = 0
    while count < len(leads) and _is_sure(lane, count, leads[count], scene, signs):
        count += 1
    count = _before_widening_fan(lane[:count])
    # A step that only led up to the doubtful one must now stand as the lane's last.
    while 1 < count < len(lane) and not _is_sure(
        lane[:count], count - 1, leads[count - 1], scene, {}
    ):
        count -= 1
    return count


def _is_sure(
    lane: list[Strip], index: int, lead: float, scene: Scene, judged: dict[int, Signs]
) -> bool:
    """Judge an edge. Its doubt stays with it, and its warning signs go into `judged`."""
    strip = lane[index]
    is_passed, is_far = strip.length < 0, index and lane[index - 1].length > NEAR_M
    if strip.is_resumed or (index and is_passed) or is_far:  # far away, the lead decides
        return True
    signs = step_signs(lane, index, lead, scene) if index else start_signs(lane, lead, scene)
    if signs is None:
        return True
    judged[index] = signs
    strip.doubt = log_odds_of_error(signs, weights.STEP_SIGNS if index else weights.START_SIGNS)
    return strip.doubt < (MAX_DOUBT_OVER_GAP if signs.get("seen gap") else MAX_DOUBT)


def _before_widening_fan(lane: list[Strip]) -> int:
    """Where one side ends and the other bends round its last cone, the lane seems to widen, and
    its middle drifts towards the missing side. Returns how many edges come before that.
    """
    first = count = len(lane)
    while first > 1 and lane[first - 1].side == lane[-1].side:
        first -= 1
    if not lane or lane[first - 1].length > FAN_WITHIN_M:
        return count
    while count > first + 1 and lane[count - 1].width > FAN_WIDENING * lane[first - 1].width:
        count -= 1
    return count
