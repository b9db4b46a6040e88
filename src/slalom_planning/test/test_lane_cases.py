"""Single scans that break planners."""

import numpy as np
import pytest
from cone_layouts import centre_line, colors_of, in_view, lane, length, side, straight, stray, xy
from hypothesis import given, settings
from hypothesis import strategies as st

from slalom_core import InputError, Transform
from slalom_planning import ClassifierParameters, ConePlanner, Lane, PathPlanner

ORIGIN = (0.0, 0.0, 0.0)
AXIS = centre_line((60, 0))
PROPERTY = settings(max_examples=60, deadline=None, derandomize=True, database=None)


def plan(*groups, pose=ORIGIN, colors=None, route=None):
    return ConePlanner(route).update(np.vstack(groups), pose, colors=colors, stamp=0.0)


@pytest.mark.parametrize(
    "cones",
    [
        [],
        [(3, 1.5)],
        [(3, 1.5), (6, 1.5)],
        [(x, 1.7) for x in range(0, 20, 3)],
        [(x, 0) for x in range(2, 20, 3)],
        [(4, 1.5)] * 9,
        [(np.nan, 1), (2, np.inf)],
        [(-x, y) for x in range(4, 20, 3) for y in (-1.7, 1.7)],
    ],
    ids=["none", "one", "two", "line beside", "line ahead", "one place", "not finite", "behind"],
)
def test_gives_no_path_and_a_reason_without_a_lane(cones):
    result = ConePlanner().update(cones, ORIGIN)
    assert result.xy.shape == (0, 2)
    assert result.speed.shape == (0,)
    assert result.reason


def test_one_pair_of_cones_gives_a_path_to_that_pair():
    result = plan([(3, 1.7), (3, -1.7)])
    assert stray(result, AXIS) < 0.01
    assert result.xy[-1, 0] == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize("width", [2.6, 3.5, 5.0, 8.0])
@pytest.mark.parametrize("spacing", [1.5, 3.0, 5.0])
def test_follows_the_middle_of_an_uncoloured_straight(width, spacing):
    result = plan(*straight(20, width, spacing))
    assert length(result) >= 15
    assert stray(result, AXIS) < 0.15


def test_duplicates_and_nan_change_nothing():
    cones = np.vstack(straight(18))
    assert plan(cones, cones[::2], [(np.nan, 0)]).xy == pytest.approx(plan(cones).xy)


def test_an_empty_first_scan_far_from_the_origin_leaves_no_mark():
    planner, far = ConePlanner(), np.array([330_000.0, 4_156_000.0])
    assert "empty" in planner.update(np.empty((0, 2)), (*far, 0), stamp=0.0).reason
    result = planner.update(np.vstack(straight(18)) + far, (*far, 0), stamp=0.1)
    assert result.xy - far == pytest.approx(plan(*straight(18)).xy, abs=1e-6)


@pytest.mark.parametrize("colored", [False, True])
def test_ends_with_seven_metres_of_cones_and_stops_short_of_that(colored):
    left, right = straight(7, spacing=3.5)
    result = plan(left, right, colors=colors_of(left, right) if colored else None)
    assert 6.5 <= result.xy[-1, 0] <= 7.5
    assert result.speed[0] > 0
    assert not result.speed[result.xy[:, 0] > 7 - 2.2].any()


@pytest.mark.parametrize("bend", [0, 1 / 12, -1 / 12])
def test_carries_on_along_one_side_over_a_gap_in_the_other(bend):
    line = centre_line((21, bend))
    left, right = lane(line)
    result = plan(left, np.delete(right, [2, 3], axis=0))
    assert length(result) >= 15
    assert stray(result, line) < 0.6


def test_follows_one_side_only_a_little_way_when_the_other_has_nothing_ahead():
    left, right = straight(30)
    result = plan(left, right[:2], colors=colors_of(left, right[:2]))
    assert 8 < length(result) < 17
    assert stray(result, AXIS) < 0.2


def test_does_not_cross_a_long_stretch_with_no_cones():
    cones = np.vstack(straight(21))
    assert length(plan(cones[(cones[:, 0] < 7) | (cones[:, 0] > 17)])) < 7


def test_threads_a_tight_chicane():
    line = centre_line((4, 0), (4.5, 1 / 3.5), (9, -1 / 3.5), (4.5, 1 / 3.5), (4, 0))
    result = plan(*lane(line, 3.0, 2.0))
    assert length(result) >= 18
    assert stray(result, line) < 0.4


def test_takes_a_hairpin_into_the_lane_beside_it():
    line = centre_line((9, 0), (np.pi * 2.6, 1 / 2.6), (9, 0))
    result = plan(side(line, 1.5, 1.7), side(line, -1.5, 2.5))
    assert abs(result.heading[-1]) > 2.8
    assert stray(result, line) < 0.4


def test_orange_start_cones_all_on_one_side_stay_on_that_side():
    left, right = straight(18)
    orange = [(4.0, 2.0), (4.9, 2.0), (4.0, 2.5), (4.9, 2.5)]
    result = plan(left, right, orange, colors=[*colors_of(left, right), 4, 4, 4, 4])
    assert length(result) >= 15
    assert stray(result, AXIS) < 0.3


def test_a_fence_of_false_cones_does_not_widen_the_lane():
    result = plan(*straight(20, spacing=4.0), side(AXIS[:400], 3.6, 1.0))
    assert length(result) >= 15
    assert stray(result, AXIS) < 0.1


def test_ends_at_a_fork_that_nothing_decides_and_takes_it_when_the_route_does():
    branch = centre_line((8, 0), (14, 1 / 9))
    outer, inner = side(branch, 1.75), side(branch, -1.75)
    inner = inner[inner[:, 1] > 1.0]
    cones = np.vstack([outer, inner, outer * (1, -1), inner * (1, -1), [(13.5, 0)]])
    assert plan(cones).xy[-1, 0] < 13
    for way in (branch, branch.conj()):
        routed = plan(cones, route=xy(way))
        assert length(routed) > 15
        assert stray(routed, way) < 1.0


def test_a_wrong_colour_does_not_move_the_path():
    left, right = straight(20)
    colors = colors_of(left, right)
    colors[3] = 2
    result = plan(left, right, colors=colors)
    assert length(result) >= 15
    assert stray(result, AXIS) < 0.1


def test_bare_sides_are_ordered_with_cones_behind_the_car():
    line = centre_line((45, 1 / 9))
    left, right = (np.random.default_rng(0).permutation(cones) for cones in lane(line))
    here = line[200]
    result = PathPlanner().plan(Lane(left, right), (here.real, here.imag, 10 / 9))
    assert length(result) > 20
    assert stray(result, line[195:]) < 0.3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ConePlanner().update(np.zeros((4, 3)), ORIGIN), r"\(N, 2\)"),
        (lambda: ConePlanner().update(np.zeros((4, 2)), ORIGIN, [1]), "4 cones and 1 colour"),
        (lambda: ConePlanner([(0, 0), (np.nan, 1)]), "finite"),
        (lambda: ConePlanner([(0, 0), (1e9, 1)]), "limit"),
        (lambda: ClassifierParameters(min_lane_width=5, max_lane_width=4), "less than"),
    ],
)
def test_refuses_misshapen_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_pose_that_is_not_finite_gives_no_path():
    assert "not finite" in plan(*straight(), pose=(np.nan, 0, 0)).reason


def rough_scan(seed):
    """A winding lane with noise, missing cones, duplicates, clutter and some colours."""
    random = np.random.default_rng(seed)
    line = centre_line(*((8, bend) for bend in random.uniform(-0.15, 0.15, 4)))
    left, right = lane(line, random.uniform(3, 5), random.uniform(2, 4))
    cones = np.vstack([left, right, left[:3], random.uniform(-20, 20, (10, 2))])
    colors = np.pad(colors_of(left, right), (0, 13)) * (random.random(len(cones)) < 0.5)
    kept = in_view(cones, ORIGIN) & (random.random(len(cones)) < 0.9)
    return random.normal(cones[kept], 0.1), colors[kept], xy(line)


@PROPERTY
@given(st.integers(0, 10**6), st.randoms(use_true_random=False))
def test_the_order_of_the_cones_does_not_matter(seed, random):
    cones, colors, _ = rough_scan(seed)
    order = random.sample(range(len(cones)), len(cones))
    assert np.array_equal(
        plan(cones[order], colors=colors[order]).xy, plan(cones, colors=colors).xy
    )


@PROPERTY
@given(
    st.integers(0, 10**6),
    st.tuples(st.floats(-5e6, 5e6), st.floats(-5e6, 5e6), st.floats(-7, 7)),
    st.booleans(),
)
def test_the_path_moves_rigidly_with_the_world(seed, pose, routed):
    cones, colors, route = rough_scan(seed)
    move = Transform.from_xy_yaw(*pose).apply_xy
    here = plan(cones, colors=colors, route=route if routed else None)
    there = plan(move(cones), pose=pose, colors=colors, route=move(route) if routed else None)
    np.testing.assert_allclose(there.xy, move(here.xy), rtol=0, atol=1e-5)
    np.testing.assert_allclose(there.speed, here.speed, atol=1e-3)


@settings(PROPERTY, max_examples=150)
@given(
    st.lists(st.lists(st.tuples(st.integers(-3, 12), st.integers(-5, 5)), max_size=25), max_size=4)
)
def test_any_cones_on_a_grid_give_a_finite_plan(scans):
    """Grids are full of the ties and straight lines that divide by zero."""
    planner = ConePlanner()
    for number, cones in enumerate(scans):
        halves = np.reshape(cones, (-1, 2))[::2], np.reshape(cones, (-1, 2))[1::2]
        for result in (
            planner.update(cones, (number, 0, 0), stamp=number / 10),
            PathPlanner().plan(Lane(*halves), ORIGIN),
        ):
            assert np.isfinite(np.c_[result.xy, result.speed, result.curvature]).all()
            assert len(result.xy) >= 2 or result.reason
