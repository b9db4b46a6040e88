"""Runs of scans: memory, stamps, poses and the route."""

from itertools import pairwise

import numpy as np
import pytest
from cone_layouts import (
    centre_line,
    colors_of,
    in_view,
    lane,
    length,
    pose_on,
    straight,
    stray,
    xy,
)
from scipy.spatial import cKDTree

from slalom_core import Transform
from slalom_planning import ConeClassifier, ConePlanner, PathPlanner, Scan, ScanClassifier

ORIGIN = (0.0, 0.0, 0.0)
AXIS = centre_line((60, 0))
CONES = np.vstack(straight(18))
WINDING = centre_line((20, 0), (20, 1 / 12), (30, -1 / 10), (25, 1 / 15), (40, 0))


def settled(route=None):
    planner = ConePlanner(route)
    for number in range(10):
        planner.update(CONES, ORIGIN, stamp=100 + number / 10)
    return planner


def drive(line, classifier, until_m, misplace=lambda _: 0.0, colors=None, seed=0):
    """Yield each scan's plan, less the localisation's error, which `misplace` gives."""
    cones, random = np.vstack(lane(line)), np.random.default_rng(seed)
    colors = np.zeros(len(cones), int) if colors is None else colors
    for along in np.arange(0, until_m, 1.0):
        pose = np.array(pose_on(line, along))
        seen = in_view(cones, pose) & (random.random(len(cones)) > 0.1)
        error = np.broadcast_to(misplace(along), 2)
        pose[:2] += error
        found = classifier.update(
            random.normal(cones[seen] + error, 0.1), pose, colors[seen], along / 10
        )
        yield PathPlanner().plan(found, pose).transformed(Transform.from_xy_yaw(*-error, 0))


@pytest.mark.parametrize("ghost", [(2, 0.2), (5, 0), (7.5, 0.9), (10.5, -1), (16.5, 0.8)])
def test_a_ghost_seen_once_does_not_steer(ghost):
    result = settled().update(np.vstack([CONES, ghost]), ORIGIN, stamp=101)
    assert length(result) >= 15
    assert stray(result, AXIS) < 0.01


def test_cones_missed_by_one_scan_are_remembered():
    result = settled().update(CONES[CONES[:, 0] < 7], ORIGIN, stamp=101)
    assert length(result) >= 15


def test_cones_that_are_taken_away_are_forgotten():
    planner = settled()
    for number in range(10):
        result = planner.update(CONES[CONES[:, 0] < 7], ORIGIN, stamp=101 + number / 10)
    assert length(result) < 7


def test_memory_carries_the_car_briefly_through_empty_scans():
    planner = settled()
    plans = [planner.update([], ORIGIN, stamp=101 + number / 10) for number in range(7)]
    assert length(plans[0]) >= 15
    assert not len(plans[-1].xy)
    assert "empty" in plans[-1].reason


def test_an_older_scan_is_ignored():
    planner = settled()
    late = planner.update(CONES + np.array([0, 1]), ORIGIN, stamp=100.5)
    assert not len(late.xy)
    assert "out of order" in late.reason
    assert stray(planner.update(CONES[:2], ORIGIN, stamp=101), AXIS) < 0.01


@pytest.mark.parametrize("stamp", [0.0, 99.9, 200.0], ids=["loop", "a second back", "long pause"])
def test_a_jump_in_time_clears_the_memory(stamp):
    near = CONES[CONES[:, 0] < 7]
    assert 5 < length(settled().update(near, ORIGIN, stamp=stamp)) < 7


def test_scans_are_ordered_with_or_without_a_pose():
    classifier, identity = ScanClassifier(), Transform.identity()

    def update(stamp, pose):
        scan = Scan(stamp, "os_sensor", np.pad(CONES, ((0, 0), (0, 1))), np.zeros(len(CONES), int))
        return classifier.update(scan, identity, pose)

    blind = update(5.0, None)
    assert blind.pose_missing
    assert PathPlanner().plan(blind, ORIGIN).speed.max() == 1.5
    assert "out of order" in update(4.9, identity).reason
    assert not update(5.1, identity).reason
    assert "out of order" in update(5.0, None).reason


def test_drift_does_not_double_the_cones():
    steady, drifting = ConeClassifier(), ConeClassifier()
    list(drive(WINDING, steady, 100))
    for plan in drive(WINDING, drifting, 100, lambda along: (0.2 * along, -0.15 * along)):
        assert stray(plan, WINDING) < 0.6
    assert drifting.cones_remembered <= steady.cones_remembered + 1


@pytest.mark.parametrize("routed", [False, True])
@pytest.mark.parametrize("jump", [0.6, 1.0, 1.8, 3.5, 11.0])
def test_the_path_stays_in_the_lane_when_the_pose_jumps(jump, routed):
    classifier = ConeClassifier(xy(WINDING) if routed else None)
    plans = list(drive(WINDING, classifier, 70, lambda along: (0, jump * (along >= 30))))
    assert all(stray(plan, WINDING) < 0.9 for plan in plans if len(plan.xy))
    assert all(length(plan) > 12 for plan in plans[35:])


def test_the_path_does_not_jump_between_scans():
    plans = list(drive(WINDING, ConeClassifier(), 100))
    for before, after in pairwise(plans[3:]):
        dense = np.linspace(before.xy[:-1], before.xy[1:], 20).reshape(-1, 2)
        assert cKDTree(dense).query(after.xy[:16])[0].max() < 0.25  # a cone's noise is 0.1


def test_memory_does_not_grow_from_lap_to_lap():
    ring = centre_line((2 * np.pi * 15, 1 / 15))
    cones, classifier, random = np.vstack(lane(ring)), ConeClassifier(), np.random.default_rng(0)
    counts = []
    for number in range(470):  # ten laps
        pose = pose_on(ring, 2 * (number % 47))
        ghosts = random.uniform(-15, 15, (5, 2)) + pose[:2]
        seen = np.vstack([cones, ghosts])
        seen = seen[in_view(seen, pose)]
        classifier.update(seen, pose, np.zeros(len(seen), int), number / 5)
        counts.append(classifier.cones_remembered)
    assert max(counts[-100:]) < 1.2 * max(counts[47:147])


def test_a_flood_of_cones_is_capped():
    classifier, flood = ConeClassifier(), np.random.default_rng(0).uniform(-25, 25, (10_000, 2))
    for number in range(3):
        classifier.update(flood + number, ORIGIN, np.zeros(len(flood), int), number / 10)
    assert classifier.cones_remembered <= 600


@pytest.mark.parametrize("offset", [(0.5, 0.0), (-1.2, 1.6), (3.0, -4.0)])
def test_finds_the_routes_offset_and_keeps_to_the_cones(offset):
    classifier = ConeClassifier(xy(WINDING) + offset)
    for plan in drive(WINDING, classifier, 90):
        assert stray(plan, WINDING) < 0.6
    assert classifier.route_offset == pytest.approx(offset, abs=0.25)


def test_a_route_that_leaves_the_lane_is_overruled():
    classifier = ConeClassifier(xy(centre_line((200, 0))))
    plans = list(drive(WINDING, classifier, 60))
    assert all(stray(plan, WINDING) < 0.9 and length(plan) > 7 for plan in plans)
    assert classifier.route_offset is None


def test_swapped_colours_are_discounted():
    classifier = ConeClassifier()
    plans = list(drive(WINDING, classifier, 60, colors=3 - colors_of(*lane(WINDING))))
    assert all(stray(plan, WINDING) < 0.6 and length(plan) > 12 for plan in plans[8:])
    assert classifier.color_agreement < 0.1


def test_sides_come_from_the_stretch_that_the_car_is_heading_along():
    """The route comes back 1 m to the left, nearer to the left cones than the way out is."""
    route = np.array([(-20, 0), (60, 0), (60, 1), (-20, 1)], float)
    cones = np.array([(5.0, 2.0), (9.0, 2.0), (13.0, 2.0)])
    for pose, side in (((0, 0.6, 0), 0), ((18, 0.4, np.pi), 1)):
        classifier = ConeClassifier(route)
        classifier.update(cones, pose, np.zeros(3, int), 0.0)
        assert sorted(classifier.sides()[side].tolist()) == cones.tolist()
        assert not len(classifier.sides()[1 - side])


def test_with_no_route_blue_is_left_and_yellow_right():
    classifier, cones = ConeClassifier(), np.array([(14.0, 2.0), (15.0, -2.0), (18.0, 0.0)])
    classifier.update(cones, ORIGIN, np.array([1, 2, 0]), 0.0)
    assert [side.tolist() for side in classifier.sides()] == [[[14, 2]], [[15, -2]]]


def test_a_car_that_stands_askew_remembers_the_side_that_it_cannot_see():
    left, right = straight(30)
    cones, classifier = np.vstack([left, right]), ConeClassifier()
    poses = [(x, 0.0, 0.0) for x in range(10)] + [(10.0, 0.0, 0.9)] * 120  # for 12 s
    for number, pose in enumerate(poses):
        local = ((cones - pose[:2]) @ [1, 1j]) * np.exp(-1j * pose[2])
        seen = (abs(local) < 14) & (abs(np.angle(local)) < 0.95)  # as by a camera
        colors = colors_of(left, right)[seen]
        found = classifier.update(cones[seen], pose, colors, number / 10)
    assert {12.0, 15.0, 18.0} <= set(found.right[:, 0].round(1))
    assert found.right[:, 1] == pytest.approx(-1.75)
