"""The racing line and the first lap's line, on tracks whose best line is known from geometry."""

import cone_layouts
import numpy as np
import pytest

from slalom_core import Transform, Vehicle
from slalom_planning import Lane, LinePlanner, PathParameters, PathPlanner
from slalom_planning.racing import min_time
from slalom_planning.racing.lap_optimiser import LapOptimiser
from slalom_planning.racing.line import Line

LIMITS = PathParameters(
    max_speed=20.0, max_lateral_acceleration=12.0, max_acceleration=8.0, max_braking=10.0
)
CAR, MARGIN, CONE_RADIUS = Vehicle(), 0.3, 0.11


def xy(points):
    return np.column_stack([points.real, points.imag])


def ring(radius, count):
    return radius * np.exp(2j * np.pi * np.arange(count) / count)


def bean():
    """A lap of 170 m with bends both ways: its centre line, and cones 2 m to each side."""
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    outline = (22 + 7 * np.cos(3 * angles)) * np.exp(1j * angles)
    gates = Line.through(outline, 3.5, closed=True)
    return Line.through(outline, 0.5, closed=True).points, gates.shifted(2.0), gates.shifted(-2.0)


def optimised(cones, driven, vehicle=CAR):
    job = LapOptimiser(xy(cones), xy(driven), LIMITS, vehicle, MARGIN)
    while not job.done:
        job.advance()
    return job.line


def clearance(points, cones, vehicle=CAR):
    """Drag a rectangle along a closed line by its guide point, and measure the nearest cone."""
    guides = Line.through(points, 0.1, closed=True).points
    axle, least = guides[-round(vehicle.nose / 2 / 0.1)], np.inf
    for guide in guides:
        heading = (guide - axle) / abs(guide - axle)
        axle = guide - heading * vehicle.nose / 2
        local = (cones - axle) / heading
        beyond = np.maximum(local.real - vehicle.nose, -vehicle.tail - local.real).clip(0)
        least = min(least, np.hypot(beyond, (abs(local.imag) - vehicle.width / 2).clip(0)).min())
    return least - CONE_RADIUS


def test_on_a_ring_the_fastest_line_is_the_innermost():
    # At the limit of grip a lap takes 2π·sqrt(r / a), which grows with the radius.
    line = optimised(np.r_[ring(10, 40), ring(15, 40)], ring(12.5, 150))
    rear_axle = 10 + CONE_RADIUS + MARGIN + CAR.width / 2
    assert abs(line.points) == pytest.approx(np.hypot(rear_axle, CAR.nose / 2), abs=0.06)


@pytest.mark.parametrize("vehicle", [CAR, Vehicle(width=1.6, nose=2.8, tail=0.8)])
@pytest.mark.parametrize("direction", [1, -1])
def test_the_outline_keeps_its_margin_and_uses_the_rest(vehicle, direction):
    centre, left, right = bean()
    line = optimised(np.r_[left, right], centre[::direction], vehicle)
    assert clearance(line.points, np.r_[left, right], vehicle) == pytest.approx(MARGIN, abs=0.06)


def test_the_line_does_not_leave_through_a_gap_towards_clutter():
    inner, outer = ring(10, 24), ring(15, 24)
    gapped = np.delete(inner, [5, 6])
    line = optimised(np.r_[gapped, outer, 7 * inner[5] / 10, ring(19, 7)], ring(12.5, 150))
    chord_middle = 10 * np.cos(np.pi * 3 / 24)
    assert abs(line.points).min() > chord_middle + CAR.width / 2 - 0.05


@pytest.mark.parametrize("share", [0.1, 0.7])
def test_a_lap_that_was_not_completed_gets_no_line(share):
    centre, left, right = bean()
    assert optimised(np.r_[left, right], centre[: int(share * len(centre))]) is None


def test_a_car_that_does_not_fit_between_the_cones_gets_no_line():
    centre, left, right = bean()
    assert optimised(np.r_[left, right], centre, Vehicle(width=4.5)) is None


def test_a_field_of_clutter_gets_no_line():
    clutter = np.random.default_rng(0).uniform(-30, 30, (1500, 2)) @ [1, 1j]
    assert optimised(clutter, bean()[0]) is None


def test_a_driven_line_that_overlaps_its_start_gives_the_same_lap():
    centre, left, right = bean()
    once = optimised(np.r_[left, right], centre)
    drifting = np.r_[centre, centre[:40]] + np.linspace(0, 0.4, len(centre) + 40)
    assert abs(once.locate(optimised(np.r_[left, right], drifting).points)[1]).max() < 0.1


def test_no_call_takes_more_than_a_few_newton_steps(monkeypatch):
    steps, improve = [], min_time.MinimumTime.improve
    monkeypatch.setattr(min_time.MinimumTime, "improve", lambda s: steps.append(improve(s)))
    centre, left, right = bean()
    job, counts = LapOptimiser(xy(np.r_[left, right]), xy(centre), LIMITS, CAR, MARGIN), [0]
    while not job.done:
        job.advance()
        counts.append(len(steps))
    assert 0 < np.diff(counts).max() <= 6


def test_the_first_laps_line_straightens_a_slalom():
    along = np.arange(0.0, 25.0, 2.5)
    middle = along + 0.6j * np.sin(along / 2.5)
    lane = Lane(xy(middle + 2.5j), xy(middle - 2.5j))
    centre = PathPlanner(LIMITS).plan(lane, (0, 0, 0))
    line = LinePlanner(LIMITS, CAR).along_lane(lane, (0, 0, 0), 0.0)
    assert abs(centre.curvature).max() > 0.05
    assert abs(line.curvature).max() < 0.01
    assert line.speed[-1] == 0


def test_the_change_over_begins_on_the_last_path_and_ends_on_the_racing_line():
    inner, outer = ring(20, 40), ring(24, 40)
    cones, pose = xy(np.r_[inner, outer]), (21.8, 0.0, np.pi / 2)
    lane = Lane(xy(inner[:8]), xy(outer[:8]), obstacles=cones, goes_on=True)
    planner = LinePlanner(LIMITS, CAR)
    before = planner.along_lane(lane, pose, 5.0)
    while not len(planner.racing_line):
        planner.optimise(cones, xy(ring(22, 200)))
    after = planner.along_lap(lane, pose, 5.0, cones, Transform.identity())
    gaps = Line.through(before.xy @ [1, 1j], 0.5, closed=False).locate(after.xy[:5] @ [1, 1j])[1]
    assert abs(gaps).max() < 0.03
    innermost = 20 + CONE_RADIUS + MARGIN + CAR.width / 2
    assert np.hypot(*after.xy[42:].T) == pytest.approx(innermost, abs=0.15)
    by_blend = 5.77 * (22 - innermost) / 20**2  # the peak of a quintic step over 20 m
    assert abs(after.curvature).max() < abs(before.curvature).max() + by_blend


def lane_of(*pieces, spacing):
    left, right = cone_layouts.lane(cone_layouts.centre_line(*pieces), spacing=spacing)
    return Lane(left, right, obstacles=np.vstack([left, right]))


@pytest.mark.parametrize(("x", "speed"), [(2.0, 6.0), (3.0, 10.0)], ids=["in time", "too fast"])
@pytest.mark.parametrize(("scans", "is_taken"), [(2, False), (3, True)])
def test_a_lane_that_contradicts_the_last_path_is_taken_only_if_it_lasts(scans, is_taken, x, speed):
    """The last path turns off between two cones of what then looks like a straight."""
    planner, straight = LinePlanner(LIMITS, CAR), lane_of((20, 0), spacing=5)
    turning = planner.along_lane(lane_of((5, 0), (14, 0.25), spacing=2), (0, 0, 0), speed)
    assert turning.xy[-1, 1] > 4
    plans = [planner.along_lane(straight, (x, 0, 0), speed) for _ in range(scans)]
    assert plans[0].speed.max() < 1  # it brakes while it cannot tell which lane is false
    assert (abs(plans[-1].xy[:, 1]).max() < 1) == is_taken


@pytest.mark.parametrize("is_confirmed", [False, True])
def test_a_side_cone_that_is_not_on_the_map_moves_the_racing_line_once_confirmed(is_confirmed):
    inner, outer, stray = ring(20, 40), ring(24, 40), 20.7 * np.exp(1.02j)
    cones, pose = xy(np.r_[inner, outer]), (21.2, 0.0, np.pi / 2)
    planner = LinePlanner(LIMITS, CAR)
    planner.along_lane(Lane(xy(inner[:9]), xy(outer[:9]), obstacles=cones), pose, 5.0)
    while not len(planner.racing_line):
        planner.optimise(cones, xy(ring(22, 200)))
    edges = np.column_stack([np.arange(10), np.insert(np.arange(9), 7, 6)])
    obstacles = np.vstack([cones, [(stray.real, stray.imag)]]) if is_confirmed else cones
    lane = Lane(xy(np.insert(inner[:9], 7, stray)), xy(outer[:9]), edges, obstacles=obstacles)
    plan = planner.along_lap(lane, pose, 5.0, cones, Transform.identity())
    assert (abs(plan.xy @ [1, 1j] - stray).min() > CAR.width / 2 + CONE_RADIUS) == is_confirmed
