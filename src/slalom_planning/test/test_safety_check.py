"""Cones that stand in the way of a path."""

import numpy as np
import pytest
from cone_layouts import centre_line, clearance, ellipse_used, lane, length, straight, stray, xy

from slalom_core import Vehicle
from slalom_planning import ConePlanner, Lane, PathParameters, PathPlanner, Plan, SafetyCheck

ORIGIN, CAR, AXIS = (0.0, 0.0, 0.0), Vehicle(), centre_line((60, 0))
FAST = PathParameters(max_speed=20, max_lateral_acceleration=12, max_acceleration=8, max_braking=10)


def scans(planner, cones, count, first=0, pose=ORIGIN):
    return [planner.update(cones, pose, stamp=(first + n) / 10) for n in range(count)]


def straight_plan(metres, speed=20.0):
    xs = np.arange(0, metres, 1.0)
    return Plan(xy(xs + 0j), 0 * xs, 0 * xs, np.full(len(xs), speed))


def test_stops_short_of_a_cone_that_blocks_the_lane_and_drives_on_when_it_is_gone():
    planner, cones = ConePlanner(), np.vstack(straight(21, width=3.6))
    for plan in scans(planner, np.vstack([cones, (10.5, 0)]), 5):
        assert "blocks the way at x = 10.5 m, y = 0.0 m" in plan.reason
        assert plan.blocked_by == pytest.approx(np.array([(10.5, 0)]))
        assert plan.speed[0] > 0
        assert plan.xy[-1, 0] < 10.5 - CAR.nose / 2
        assert stray(plan, AXIS) < 0.05
    plan = scans(planner, cones, 6, first=5)[-1]
    assert (plan.reason, len(plan.blocked_by)) == ("", 0)
    assert length(plan) > 18


@pytest.mark.parametrize("aside", [-0.9, -0.5, 0.0, 0.2, 0.5])
def test_goes_round_a_cone_where_the_lane_leaves_room(aside):
    cones = np.vstack([*straight(24, width=5.0), (10.5, aside)])
    for plan in scans(ConePlanner(), cones, 5):
        assert not plan.reason
        assert length(plan) > 18
        assert clearance(plan, cones, CAR) > 0.25


@pytest.mark.parametrize("ghost", [(2.5, 0.2), (5, 0), (7.5, 0.7), (10.5, -0.8), (16.5, 0.6)])
def test_a_false_detection_seen_twice_changes_nothing(ghost):
    planner, cones = ConePlanner(), np.vstack(straight(18))
    before = scans(planner, cones, 5)[-1]
    plans = scans(planner, np.vstack([cones, ghost]), 2, first=5) + scans(
        planner, cones, 3, first=7
    )
    for plan in plans:
        assert plan.xy == pytest.approx(before.xy, abs=0.01)
        assert plan.speed == pytest.approx(before.speed, abs=0.01)


def test_keeps_to_the_side_that_it_chose_while_noise_moves_the_cone():
    check = SafetyCheck(FAST, CAR)
    for aside in (0.05, -0.05, -0.1):
        plan = check.hold(straight_plan(40), Lane(obstacles=np.array([(15, aside)])), ORIGIN)
        assert plan.xy[30, 1] < -0.8


def test_eases_back_to_its_line_after_the_cone():
    check, around = SafetyCheck(FAST, CAR), Lane(obstacles=np.array([(15, 0.2)]))
    first = check.hold(straight_plan(50), around, ORIGIN)
    given = straight_plan(30)
    moved = Plan(given.xy + np.array([20, 0]), given.heading, given.curvature, given.speed)
    later = check.hold(moved, around, (20, first.xy[40, 1], 0))
    assert later.xy[0, 1] == pytest.approx(first.xy[40, 1], abs=0.05)


def test_a_racing_line_is_nudged_to_the_callers_margin_and_keeps_its_speed():
    cones = np.array([(20.0, 0.8), (45.0, -0.95)])
    plan = SafetyCheck(FAST, CAR).hold(straight_plan(80), Lane(obstacles=cones), ORIGIN, margin=0.2)
    assert clearance(plan, cones, CAR) == pytest.approx(0.2, abs=0.02)
    assert plan.speed[:100].min() == 20
    assert (plan.reason, plan.speed[-1]) == ("", 0)


def test_a_car_that_cannot_steer_onto_its_detour_stands_still():
    around = Lane(obstacles=np.array([(2.6, 0.1)]))
    plan = SafetyCheck(FAST, CAR).hold(straight_plan(30), around, ORIGIN)
    assert not plan.speed.any()
    assert "x = 2.6 m" in plan.reason


def test_a_cone_under_the_car_holds_it_in_every_scan():
    check, under = SafetyCheck(FAST, CAR), Lane(obstacles=np.array([(0.6, -0.2)]))
    for _ in range(3):
        plan = check.hold(straight_plan(30), under, ORIGIN)
        assert not plan.speed.any()
        assert "inside the car's outline" in plan.reason


def test_a_detour_does_not_leave_the_lane_between_its_cones():
    left, right = straight(30, width=2.8, spacing=10.0)
    edges = np.array([(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (3, 2), (3, 3)])
    plan = PathPlanner().plan(Lane(left, right, edges, obstacles=np.array([(15.0, 0)])), ORIGIN)
    assert plan.xy[-1, 0] < 15


def test_the_callers_stop_and_reason_stand():
    given = straight_plan(40)
    speeds = np.where(given.xy[:, 0] < 12, 5.0, 0.0)
    given = Plan(given.xy, given.heading, given.curvature, speeds, reason="finished")
    plan = SafetyCheck(PathParameters(spacing=0.7), CAR).hold(given, Lane(), ORIGIN)
    assert plan.xy[np.flatnonzero(plan.speed)[-1] + 1, 0] <= 12
    assert (plan.speed.max(), plan.reason) == (5, "finished")


def test_a_path_that_is_not_finite_is_refused():
    given = straight_plan(10)
    given.xy[4, 1] = np.nan
    plan = SafetyCheck(FAST, CAR).hold(given, Lane(), ORIGIN)
    assert not len(plan.xy)
    assert "not finite" in plan.reason


@pytest.mark.parametrize("seed", range(4))
def test_any_cones_pose_and_parameters_give_a_safe_plan(seed):
    random, moving = np.random.default_rng(seed), 0
    for _ in range(30):
        line = centre_line(*((8, bend) for bend in random.uniform(-0.2, 0.2, 3)))
        sides = lane(line, random.uniform(2.2, 6), random.uniform(2, 5))
        loose = random.normal(xy(random.choice(line, random.integers(5))), 1.2)
        cones = np.vstack([*(random.normal(side, 0.1) for side in sides), loose])
        car = Vehicle(*random.uniform((0.4, 0.5, 0.6, 0), (1.8, 2, 2.6, 1)))
        limits = PathParameters(
            spacing=random.choice([0.2, 0.5, 0.5, 1.0]),
            max_speed=random.uniform(0.5, 25),
            max_lateral_acceleration=random.uniform(1, 15),
            max_acceleration=random.uniform(1, 10),
            max_braking=random.uniform(1, 12),
            stop_margin=random.choice([0, 1, 3.0]),
            cone_margin=random.uniform(0.1, 0.5),
        )
        pose = tuple(random.normal(0, (0.5, 0.4, 0.15)))
        found = Lane(*sides, pose_missing=random.random() < 0.2, obstacles=cones)
        plan = PathPlanner(limits, car).plan(found, pose)
        if len(plan.xy):
            moving += plan.speed.any()
            assert clearance(plan, cones, car) > 0
            assert ellipse_used(plan, limits) < 1.02
            assert plan.speed.max() <= limits.max_speed
            assert plan.speed[-1] == 0
    assert moving > 15
