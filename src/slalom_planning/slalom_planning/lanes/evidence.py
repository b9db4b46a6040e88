"""What is known of each cone apart from the lane's shape, as log-likelihood ratios.

Colours and the route may be wrong, so each is capped where the shape can still overrule it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slalom_core import Floats
from slalom_planning.cones.memory import Cones
from slalom_planning.lanes import weights

COLOR_PER_VOTE = 3.0  # a camera gives about one cone in twenty the wrong colour
MAX_COLOR = 6.0  # it may do so scan after scan, and a well-shaped lane must survive that
AGREEING_SHARE = 0.4  # a colour says much against the other side, and less for its own
CHANCE, FULL_AGREEMENT = 0.5, 0.8  # shares of cones on their colour's side
AGREEMENT_INERTIA = 20.0  # cones; about two lanes' worth, so that one bad scan changes little
MAX_ROUTE = 6.0  # more than a cone can earn, so that a route decides a fork
HELD_PER_SCAN = 2.5  # less than a cone earns, so that a first scan's mistake can be put right
MAX_HELD = 15.0  # more than another lane within the horizon can usually make up
LOST_ROUTE_M = 3.0  # a route that is less certain than a lane is wide fades out altogether
ROUTED_COST = 0.5  # a cone within one standard deviation of its place beside the route
ROUTE_SLACK_M = 0.6  # a cone this near half a width from the route costs nothing


@dataclass(frozen=True)
class Evidence:
    sides: list[list[float]]  # that it is on the left boundary, and that it is on the right
    solid: list[float]  # the cost of leaving it inside the lane
    route_costs: Floats | None = None  # (2, N) as `sides`; infinite where the route says nothing

    def against(self, side: int, cone: int) -> float:
        """How much more speaks for a cone being on the other side."""
        return max(self.sides[1 - side][cone] - self.sides[side][cone], 0.0)

    def is_routed(self, side: int, cone: int) -> bool:
        """Whether the route puts a cone on a side."""
        return self.route_costs is not None and bool(self.route_costs[side, cone] < ROUTED_COST)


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


class HeldSides:
    """Makes it ever more costly for a cone to leave the side that scan after scan has given it.

    Without this, a lane beside the car can flip once the cones that decided it are out of view.
    """

    def __init__(self) -> None:
        self._scans: dict[tuple[int, float], int] = {}  # by side and cone id

    def learn(self, edges: list[list[float]]) -> None:
        """From the ids of each edge's left and right cone, for the lane near the car."""
        held = {(side, cone_id) for edge in edges for side, cone_id in enumerate(edge)}
        self._scans = {key: self._scans.get(key, 0) + 1 for key in held}

    def add_to(self, evidence: Evidence, cones: Cones) -> None:
        rows = {cone_id: row for row, cone_id in enumerate(cones.ids)}
        for (side, cone_id), scans in self._scans.items():
            if cone_id in rows:
                evidence.sides[1 - side][rows[cone_id]] -= min(HELD_PER_SCAN * scans, MAX_HELD)


def weigh(cones: Cones, color_weight: float, route_costs: Floats | None = None) -> Evidence:
    doubt = np.log1p(np.exp(-cones.log_odds))
    blue = np.minimum(np.maximum(COLOR_PER_VOTE * cones.left_votes, -MAX_COLOR), MAX_COLOR)
    color = np.array([blue, -blue]) * color_weight
    sides = np.minimum(color, AGREEING_SHARE * color) - doubt
    if route_costs is not None:
        sides -= np.where(route_costs < np.inf, route_costs, 0.0)
    return Evidence(
        sides.tolist(),
        (weights.SOLID_PER_LOG_ODDS * (cones.log_odds + doubt)).tolist(),
        route_costs,
    )


def route_costs(aside: Floats, variance: Floats, half_widths: tuple[float, float]) -> Floats:
    """(2, N), for the left side and the right. `aside` is the distance to the route's left."""
    outward = np.array([aside, -aside])
    misplaced = np.maximum(half_widths[0] - outward, outward - half_widths[1]) - ROUTE_SLACK_M
    costs: Floats = np.minimum(np.maximum(misplaced, 0) ** 2 / (2 * variance), MAX_ROUTE)
    costs *= np.minimum(LOST_ROUTE_M**2 / variance, 1.0)
    return costs
