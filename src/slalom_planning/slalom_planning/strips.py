"""A candidate lane is a strip of triangles. This module scores the cone that adds the next one.

Scores are log-likelihood ratios: lane against chance. The spreads are those of competition tracks.
"""

from __future__ import annotations

import math
from cmath import phase
from dataclasses import dataclass

LEFT, RIGHT = 0, 1

CONE_REWARD = 4.5  # for a cone exactly where the lane predicts one
HOPELESS = -7.0  # no lane recovers from a step that scores less

USUAL_SPACING_M = 5.3  # the rules allow 5 m; anything longer has lost a cone
MAX_GAP_M = 13.0
GAP_COST_PER_M = 0.45
SPACING_CHANGE_COST = 1.0  # times the logarithm of the ratio to the side's last spacing

MAX_TURN = 1.9  # rad, of one side at one cone
TURN_SIGMA = 0.22  # rad, about the turn that the bend so far predicts
BEND_KEPT = 0.5  # share of the last turns that is expected to go on
SKEW_SIGMA = 0.3  # rad, between the two sides
UNKNOWN_DIRECTION_SLACK = 1.6  # widens both where a side's direction is only the car's heading

WIDTH_SIGMA_M = 0.25
WIDTH_SIGMA_PER_OVERHANG = 0.25  # a width is vaguer when the cone opposite is not abreast
WIDTH_DRIFT_M2_PER_M = 0.02
USUAL_WIDTH_M = 5.5
WIDE_COST_PER_M = 0.4

USUAL_LEAD_M, MAX_LEAD_M = 4.0, 12.0  # of one side over the other
LEAD_COST_PER_M = 0.4


@dataclass(slots=True)
class Strip:
    """A lane up to one edge across it. Pairs hold the left side's value, then the right's."""

    score: float
    cones: tuple[int, int]  # the ends of its last edge
    directions: tuple[complex, complex]  # of each side's last segment, of length 1
    spacings: tuple[float, float]  # that segment's length; 0 while there is none
    members: tuple[int, int]  # a bit for each of the side's cones
    bend: float  # rad, the recent turn a cone
    width: float
    width_variance: float
    length: float  # from the car to the middle of the last edge
    before: Strip | None = None

    def history(self) -> list[Strip]:
        """The strip at each of its edges, in driving order."""
        strips = [self]
        while (earlier := strips[-1].before) is not None:
            strips.append(earlier)
        return strips[::-1]


def extend(
    strip: Strip,
    side: int,
    cone: int,
    points: list[complex],
    evidence: float,
    floor: float,
    widths: tuple[float, float],
) -> Strip | None:
    """Add `cone` to one side. None if that is impossible, or would score below `floor`."""
    other = 1 - side
    last = points[strip.cones[side]]
    segment = points[cone] - last
    spacing = abs(segment)
    turn = phase(segment / strip.directions[side])
    if spacing > MAX_GAP_M or abs(turn) > MAX_TURN:
        return None

    # The width is the height of the opposite cone over the new segment.
    direction = segment / spacing
    opposite = (points[strip.cones[other]] - last) / direction
    width, lead = abs(opposite.imag), spacing - opposite.real
    overhang = -opposite.real if opposite.real < 0 else -lead if lead < 0 else 0.0
    if math.hypot(width, overhang) < widths[0] or lead > MAX_LEAD_M:
        return None
    drifted = strip.width_variance + WIDTH_DRIFT_M2_PER_M * spacing
    variance = drifted + (WIDTH_SIGMA_M + WIDTH_SIGMA_PER_OVERHANG * overhang) ** 2
    widening = width - strip.width
    cost = _robust(widening * widening / variance) + 0.5 * math.log(variance / WIDTH_SIGMA_M**2)
    score = strip.score + CONE_REWARD + evidence
    if score - cost < floor:
        return None

    last_spacing = strip.spacings[side]
    slack = 1.0 if last_spacing else UNKNOWN_DIRECTION_SLACK
    cost += _robust(((turn - BEND_KEPT * strip.bend) / (TURN_SIGMA * slack)) ** 2)
    skew = phase(direction / strip.directions[other])
    cost += _robust((skew / (SKEW_SIGMA * slack)) ** 2) * SKEW_WEIGHT
    if last_spacing:
        cost += SPACING_CHANGE_COST * abs(math.log(spacing / last_spacing))
    if spacing > USUAL_SPACING_M:
        cost += GAP_COST_PER_M * (spacing - USUAL_SPACING_M)
    if lead > USUAL_LEAD_M:
        cost += LEAD_COST_PER_M * min(lead - USUAL_LEAD_M, spacing)
    gain = drifted / variance
    width = strip.width + gain * widening
    if width > USUAL_WIDTH_M:
        cost += WIDE_COST_PER_M * (width - USUAL_WIDTH_M)
    if score - cost < floor or not widths[0] <= width <= widths[1]:
        return None

    if side == LEFT:
        cones, members = (cone, strip.cones[1]), (strip.members[0] | 1 << cone, strip.members[1])
        directions, spacings = (direction, strip.directions[1]), (spacing, strip.spacings[1])
    else:
        cones, members = (strip.cones[0], cone), (strip.members[0], strip.members[1] | 1 << cone)
        directions, spacings = (strip.directions[0], direction), (strip.spacings[0], spacing)
    bend, length = (strip.bend + turn) / 2, strip.length + spacing / 2
    return Strip(
        score - cost, cones, directions, spacings, members, bend, width, drifted * (1 - gain),
        length, strip,
    )  # fmt: skip


SKEW_WEIGHT = 0.6


def _robust(squared_sigmas: float) -> float:
    """Gaussian near zero and linear far out: real tracks have kinks."""
    return math.sqrt(1.0 + squared_sigmas) - 1.0
