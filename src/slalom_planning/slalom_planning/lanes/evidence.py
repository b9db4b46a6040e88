"""What is known of each cone apart from the lane's shape, as log-likelihood ratios.

Colours and the route may be wrong, so each is capped where the shape can still overrule it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slalom_core import Floats
from slalom_planning.cones.memory import Cones

COLOR_PER_VOTE, MAX_COLOR = 3.0, 6.0
AGREEING_SHARE = 0.4  # a colour says much against the other side, and less for its own
CHANCE, FULL_AGREEMENT = 0.5, 0.8  # shares of cones on their colour's side
AGREEMENT_INERTIA = 20.0  # cones
MAX_ROUTE = 6.0
ROUTE_SLACK_M = 0.6  # a cone this near half a width from the route costs nothing
SOLID_PER_LOG_ODDS = 1.5  # above 1, since to hit a real cone is worse than to dodge a false one


@dataclass(frozen=True)
class Evidence:
    sides: list[list[float]]  # that it is on the left boundary, and that it is on the right
    solid: list[float]  # the cost of leaving it inside the lane


class ColorTrust:
    """Discounts the colours while they keep contradicting the lane's shape."""

    def __init__(self) -> None:
        self.agreement = 1.0

    @property
    def weight(self) -> float:
        return min(max((self.agreement - CHANCE) / (FULL_AGREEMENT - CHANCE), 0.0), 1.0)

    def learn(self, left_votes: Floats) -> None:
        """From (E, 2): the votes of each edge's left and right cone."""
        if colored := np.count_nonzero(left_votes):
            agreeing = np.count_nonzero(left_votes * (1, -1) > 0)
            gain = colored / (colored + AGREEMENT_INERTIA)
            self.agreement += float(gain * (agreeing / colored - self.agreement))


def weigh(cones: Cones, color_weight: float, route_costs: Floats | float) -> Evidence:
    doubt = np.log1p(np.exp(-cones.log_odds))
    blue = np.minimum(np.maximum(COLOR_PER_VOTE * cones.left_votes, -MAX_COLOR), MAX_COLOR)
    color = np.array([blue, -blue]) * color_weight
    sides = np.minimum(color, AGREEING_SHARE * color) - doubt - route_costs
    return Evidence(sides.tolist(), (SOLID_PER_LOG_ODDS * (cones.log_odds + doubt)).tolist())


def route_costs(aside: Floats, variance: Floats, half_widths: tuple[float, float]) -> Floats:
    """(2, N), for the left side and the right. `aside` is the distance to the route's left."""
    outward = np.array([aside, -aside])
    misplaced = np.maximum(half_widths[0] - outward, outward - half_widths[1]) - ROUTE_SLACK_M
    costs: Floats = np.minimum(np.maximum(misplaced, 0) ** 2 / (2 * variance), MAX_ROUTE)
    return costs
