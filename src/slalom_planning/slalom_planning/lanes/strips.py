"""A candidate lane is a strip of triangles. This module scores the cone that adds the next one.

Scores are log-likelihood ratios, of a lane against chance. Large deviations cost far less than
their square, since real tracks have kinks.
"""

from __future__ import annotations

from cmath import phase
from dataclasses import dataclass
from math import hypot, inf, log, sqrt

from slalom_planning.lanes import weights

LEFT, RIGHT = 0, 1

MAX_TURN = 2.0  # rad at one cone, which allows for a hairpin round a single pair
# A segment's length times its turn. Cones stand close in a tight bend, so fewer than one true step
# in 4,000 exceeds this, while a false U-turn into the lane alongside needs about 15.
MAX_LONG_TURN_M = 12.0
CHORD_SHARE = 0.8  # of the least width: in a hairpin the outer side's chords cut into the lane
NARROW_M, WIDE_M = 2.6, 5.5  # nearly all competition lanes are between these; the rules ask for 3
PINCH_SHARE = 0.88  # in a lane that is narrow throughout, only a gate below this share is odd
GAP_M = 5.3  # the rules' greatest spacing, with noise; beyond it a cone is missing
LEAD_M = 4.2  # of one side over the other, which staggered cones reach with none missing
MAX_GAP_M = MAX_LEAD_M = 13.0  # two cones missing from one side, at a usual spacing
MAX_BARE_M = 11.0  # with no cone on either side: more than one missed pair would be a guess


@dataclass(slots=True)
class Strip:
    """A lane up to one edge across it. Pairs hold the left side's value, then the right's."""

    score: float
    cones: tuple[int, int]  # the ends of its last edge
    members: tuple[int, int]  # a bit for each of the side's cones
    directions: tuple[complex, complex]  # of each side's last segment, of length 1
    spacings: tuple[float, float]  # recent; 0 until the side has two cones
    bend: float  # rad, the recent turn a cone
    width: float
    width_variance: float
    length: float  # from the car to the middle of the last edge
    before: Strip | None = None
    visited: int = 0  # a bit for each cone that it has taken or passed over
    is_resumed: bool = False  # taken over from the last scan's lane, with no score of its own
    doubt: float = -inf  # log-odds that its last edge is wrong, once that has been judged

    @property
    def side(self) -> int:
        """That of its newest cone."""
        return RIGHT if self.before and self.before.cones[LEFT] == self.cones[LEFT] else LEFT

    def history(self) -> list[Strip]:
        """The strip at each of its edges, in driving order."""
        strips = [self]
        while (earlier := strips[-1].before) is not None:
            strips.append(earlier)
        return strips[::-1]

    def disputed(self, other: Strip) -> int:
        """A bit for each cone that the two strips put on opposite sides."""
        return self.members[LEFT] & other.members[RIGHT] | self.members[RIGHT] & other.members[LEFT]

    def extended(
        self,
        side: int,
        cone: int,
        points: list[complex],
        score: float,
        floor: float,
        narrowest: float,
    ) -> Strip | None:
        """Add a cone, and take the cost of the new triangle's shape from `score`.

        None if the shape is impossible, or leaves less than `floor`. This is the planner's inner
        loop, hence one flat function that gives up as early as it can.
        """
        last, last_direction = points[self.cones[side]], self.directions[side]
        segment, across = points[cone] - last, points[self.cones[1 - side]] - last
        spacing, turn = abs(segment), phase(segment / last_direction)
        if spacing > MAX_GAP_M or abs(turn) >= MAX_TURN or spacing * abs(turn) > MAX_LONG_TURN_M:
            return None

        # The width is the height of the opposite cone over the new segment.
        direction = segment / spacing
        opposite = across / direction
        height, lead = abs(opposite.imag), spacing - opposite.real
        overhang = -opposite.real if lead > spacing else -lead if lead < 0 else 0.0
        gate = hypot(height, lead)  # the new edge's length
        if gate < narrowest or hypot(height, overhang) < CHORD_SHARE * narrowest:
            return None
        if lead > (MAX_BARE_M if spacing > MAX_BARE_M else MAX_LEAD_M):
            return None
        drifted = self.width_variance + weights.WIDTH_DRIFT_M2_PER_M * spacing
        variance = (
            drifted + (weights.WIDTH_SIGMA_M + weights.WIDTH_SIGMA_PER_OVERHANG * overhang) ** 2
        )
        widening = height - self.width
        score -= (
            sqrt(1 + widening * widening / variance)
            - 1
            + log(sqrt(variance) / weights.WIDTH_SIGMA_M)
        )
        if score < floor:
            return None
        width = self.width + widening * drifted / variance
        if gate < NARROW_M and (pinch := min(NARROW_M, PINCH_SHARE * self.width) - gate) > 0:
            score -= weights.NARROW_COST_PER_M2 * pinch**2
        elif width > WIDE_M:
            score -= weights.WIDE_COST_PER_M * (width - WIDE_M)

        usual = self.spacings[side]
        follow = weights.FOLLOW_ABREAST + weights.FOLLOW_PER_M * (across / last_direction).real
        follow = 0.0 if follow < 0 else 1.0 if follow > 1 else follow
        expected = follow * phase(self.directions[1 - side] / last_direction)
        expected += weights.BEND_KEPT * (1 - follow / 2) * self.bend
        sigma = (
            weights.TURN_SIGMA + weights.TURN_SIGMA_PER_BEND * abs(self.bend)
            if usual
            else weights.FIRST_TURN_SIGMA
        )
        if (turn > expected) == (side == LEFT):
            sigma *= weights.OUTWARD_SLACK
        score -= hypot(1, (turn - expected) / sigma) - 1
        if score < floor:
            return None

        if usual:
            cost = hypot(1, log(spacing / usual) / weights.SPACING_SIGMA) - 1
            score -= (
                cost
                if cost < weights.MISSING_CONE_COST or spacing < usual
                else weights.MISSING_CONE_COST
            )
        if spacing < weights.CROWDED_M:
            score -= weights.CROWDED_COST_PER_M * (weights.CROWDED_M - spacing)
        elif spacing > GAP_M:
            score -= weights.GAP_COST_PER_M * (spacing - GAP_M)
        if lead > LEAD_M:
            score -= weights.LEAD_COST_PER_M * min(lead - LEAD_M, spacing)
        if score < floor:
            return None

        usual = ((usual or spacing) + spacing) / 2 if spacing < GAP_M else usual or GAP_M
        if side == LEFT:
            cones, members = (cone, self.cones[1]), (self.members[0] | 1 << cone, self.members[1])
            directions, spacings = (direction, self.directions[1]), (usual, self.spacings[1])
        else:
            cones, members = (self.cones[0], cone), (self.members[0], self.members[1] | 1 << cone)
            directions, spacings = (self.directions[0], direction), (self.spacings[0], usual)
        bend, length = (self.bend + 2 * turn) / 3, self.length + spacing / 2
        left_over = drifted * (1 - drifted / variance)
        return Strip(
            score, cones, members, directions, spacings, bend, width, left_over, length, self
        )
