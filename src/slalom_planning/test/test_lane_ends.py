"""Where a coloured lane ends or has a gap, the cones near it must not carry it on."""

import numpy as np
import pytest
from cone_layouts import centre_line, colors_of, in_view, lane, side, straight

from slalom_planning import ConePlanner

END_M = 30.0


def paths_on_approach(cones, colors):
    planner = ConePlanner()
    for x in np.arange(0.0, END_M - 3):
        seen = in_view(cones, pose := (x, 0.0, 0.0))
        yield planner.update(cones[seen], pose, colors=colors[seen], stamp=x / 10).xy


@pytest.mark.parametrize("stagger", [0.0, 1.0, 2.0, 3.0, 4.0])
def test_a_side_does_not_go_on_with_a_cone_of_the_lane_alongside(stagger):
    left, right = straight(END_M, spacing=5.0)
    return_right, return_left = np.add(straight(60, spacing=5.0), (stagger, 7.5))
    cones = np.vstack([left, return_left, right, return_right])
    colors = colors_of([*left, *return_left], [*right, *return_right])
    assert max(abs(path[:, 1]).max() for path in paths_on_approach(cones, colors)) < 1.75


@pytest.mark.parametrize("gap", [7.0, 8.0, 9.0])  # after 6 m they may pass for the lane
def test_colourless_posts_do_not_carry_a_coloured_lane_on(gap):
    left, right = straight(END_M)
    posts = np.vstack(lane(centre_line((6, 0.05)))) + np.array([END_M + gap, 0.5])
    far_row = side(centre_line((60, 0)), 12.0)  # shows that colours are seen that far
    cones = np.vstack([left, far_row, right, posts])
    colors = np.pad(colors_of([*left, *far_row], right), (0, len(posts)))
    *_, last = paths_on_approach(cones, colors)
    assert last[:, 0].max() < END_M + 1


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
