"""The fastest speeds along a path that the car's limits allow."""

from __future__ import annotations

import numpy as np

from slalom_core import Floats


def speed_profile(along: Floats, limit: Floats, acceleration: float, braking: float) -> Floats:
    """Lower `limit` until it can be driven. Squared speed changes by at most 2·a a metre."""
    squared = limit**2
    slack = 2 * braking * along
    squared = np.minimum.accumulate((squared + slack)[::-1])[::-1] - slack
    slack = 2 * acceleration * along
    squared = np.minimum.accumulate(squared - slack) + slack
    speeds: Floats = np.sqrt(np.maximum(squared, 0.0))
    return np.minimum(speeds, limit)
