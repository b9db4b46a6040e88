"""Where a lane has a gap, the cones near it must not carry it on."""

import numpy as np
import pytest
from cone_layouts import colors_of

from slalom_planning import ConePlanner


@pytest.mark.parametrize("last_left_m", [5.0, 6.0, 7.0])
def test_one_missed_cone_does_not_open_a_u_turn_into_the_lane_alongside(last_left_m):
    """The outer side of that turn would cross ten metres with no cone, at a right angle."""
    x = last_left_m + np.arange(-10.0, 6.0, 5.0)
    left, right, return_left, return_right = (
        np.column_stack([x, np.full(len(x), y)]) for y in (1.6, -1.9, 5.6, 8.8)
    )
    blue, yellow = np.vstack([left[:-1], return_left]), np.vstack([right, return_right])
    plan = ConePlanner().update(np.vstack([blue, yellow]), (0, 0, 0), colors_of(blue, yellow))
    assert len(plan.xy)
    assert abs(plan.xy[:, 1]).max() < 1
