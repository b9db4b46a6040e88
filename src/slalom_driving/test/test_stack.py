"""Waiting, ordering and timeouts, as the `Stack` and the nodes share them."""

import numpy as np
import pytest

from slalom_core import Origin
from slalom_driving import Observer, Stack
from slalom_localization import Fix, Heading, ImuSample
from slalom_planning import Scan

LANE = np.array([(x, y, -0.8) for x in range(1, 20, 3) for y in (2, -2)], float)


class Plans(Observer, list):
    def on_plan(self, plan):
        self.append(plan)


@pytest.fixture
def stack():
    """It has stood for two seconds, and knows its pose up to 102 s."""
    stack = Stack.from_files()
    for tick in range(201):
        stand(stack, 100 + tick / 100, with_fix=tick % 10 == 0)
    stack.observer = Plans()
    return stack


def stand(stack, now, with_fix=False):
    stack.add(ImuSample(now, np.zeros(3), np.array([0, 0, 9.81])), now)
    stack.add(Heading(now, 0.0), now)
    if with_fix:
        stack.add(Fix(now, Origin().ref_lat, Origin().ref_lon, 0.02**2), now)


def scan(stamp, points=LANE):
    return Scan(stamp, "os_sensor", points, np.zeros(len(LANE), int))


def paths(stack):
    return [plan for plan in stack.observer if len(plan.plan.xy)]


def test_scans_wait_for_their_pose_and_only_the_newest_is_answered(stack):
    for stamp in (102.002, 102.004, 102.006):
        stack.add(scan(stamp), 102.007)
    assert not paths(stack)
    stand(stack, 102.01)
    assert [(plan.stamp, plan.plan.reason) for plan in paths(stack)] == [(102.006, "")]


def test_a_scan_far_ahead_of_the_pose_is_planned_at_walking_speed(stack):
    stack.add(scan(102.3), 102.3)
    assert paths(stack)[0].plan.speed.max() == 1.5


def test_silence_is_answered_with_empty_paths_and_the_brakes(stack):
    stack.add(scan(102.0), 102.0)
    assert stack.command(102.0).acceleration > 0
    for tick in range(1, 101):
        stand(stack, 102 + tick / 100)
        command = stack.command(102 + tick / 100)
    empty = [plan.stamp for plan in stack.observer if "no lane is arriving" in plan.plan.reason]
    assert empty == pytest.approx(102.36 + 0.1 * np.arange(7), abs=0.011)
    assert (command.speed, command.acceleration < 0) == (0, True)
    assert "no scan" in stack.diagnostics(103.0)["classify_cones_by_side"]["silence"].message


@pytest.mark.parametrize("points", [LANE[:-1], LANE[:, :2], LANE.ravel()])
def test_a_malformed_scan_is_named_and_gives_no_path(stack, points):
    stack.add(scan(102.0, points), 102.0)
    assert not paths(stack)
    assert "malformed" in stack.diagnostics(102.0)["classify_cones_by_side"]["form"].message
