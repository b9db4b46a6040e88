"""An open lane from end to end, with the start and stop areas that orange cones mark."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slalom_core import Floats
from slalom_core.polyline import arc_lengths, cross
from slalom_sim.courses.survey import Survey

MAX_PAIR_GAP_M = 16.0  # between one pair of orange cones and the next; three times the rules' gap
MIN_ADVANCE_M = 0.2  # a pair nearer than this stands abreast of the last one
PAIR_WIDTHS = (0.6, 2.0)  # of the lane's width: how far apart the cones of a pair may stand
NEAREST_CONES = 8  # that are tried as the next pair
MAX_SLOPE = 0.5  # of a bend, sideways for each metre ahead
BASELINE_M = 4.0  # of lane, from which its direction is taken


@dataclass(frozen=True)
class OpenLane:
    middles: Floats  # (M, 2) in driving order
    width: float  # the usual one
    finish_m: float  # along the middles, where the blue and the yellow cones end

    @classmethod
    def from_survey(cls, survey: Survey, other_cones: Floats, width: float) -> OpenLane:
        """Carry the lane on at both ends, through pairs of cones of the other colours."""
        middles = survey.middles
        timed = np.array(_continued(list(middles[::-1]), other_cones, width)[::-1])
        whole = np.array(_continued(list(timed), other_cones, width))
        return cls(whole, width, finish_m=float(arc_lengths(timed)[-1]))


def _continued(middles: list[Floats], cones: Floats, width: float) -> list[Floats]:
    while len(cones):
        earlier = (m for m in reversed(middles) if np.hypot(*(m - middles[-1])) > BASELINE_M)
        forward = middles[-1] - next(earlier, middles[0])
        forward = forward / np.hypot(*forward)
        ahead, aside = (cones - middles[-1]) @ forward, cross(forward, cones - middles[-1])
        in_reach = (ahead > MIN_ADVANCE_M) & (ahead < MAX_PAIR_GAP_M)
        in_reach &= abs(aside) < width + MAX_SLOPE * ahead
        nearest = np.flatnonzero(in_reach)[np.argsort(ahead[in_reach])][:NEAREST_CONES].tolist()
        pairs = [
            (ahead[left] + ahead[right] + abs(aside[left] - aside[right] - width), left, right)
            for left in nearest
            for right in nearest
            if PAIR_WIDTHS[0] < (aside[left] - aside[right]) / width < PAIR_WIDTHS[1]
            and abs(aside[left] + aside[right])
            < MAX_SLOPE * (ahead[left] + ahead[right]) + width / 2
        ]
        if not pairs:
            break
        _, left, right = min(pairs)
        middles.append((cones[left] + cones[right]) / 2)
        cones = np.delete(cones, [left, right], axis=0)
    return middles
