import numpy as np
import pytest
from cone_layouts import centre_line, ellipse_used, lane, straight

from slalom_core import Transform
from slalom_planning import ConePlanner, Lane, PathParameters, PathPlanner, speed_profile

ORIGIN = (0.0, 0.0, 0.0)


def plan(sides, pose=ORIGIN, **limits):
    return ConePlanner(path=PathParameters(**limits)).update(np.vstack(sides), pose)


def test_speed_rises_and_falls_as_constant_acceleration_would():
    along = np.arange(0.0, 51)
    limit = np.r_[0.0, np.full(49, 10.0), 0.0]
    expected = np.minimum(10, np.minimum(np.sqrt(2 * 2 * along), np.sqrt(2 * 5 * (50 - along))))
    assert speed_profile(
        along, 0 * along, PathParameters(max_acceleration=2), limit
    ) == pytest.approx(expected)


def test_leaving_a_stop_in_a_bend_follows_the_ellipse():
    """With u = v²κ/A, the ellipse gives du/ds = 2aκ/A·√(1 - u²), so u is a sine."""
    along, limits = np.arange(0, 7, 0.02), PathParameters()
    speeds = speed_profile(along, np.full(len(along), 0.1), limits, np.where(along, np.inf, 0))
    assert speeds**2 * 0.1 / 6 == pytest.approx(np.sin(2 * 4 * 0.1 / 6 * along), abs=0.002)


def test_a_closed_lap_brakes_across_its_start_line():
    along = np.arange(100.0)
    speeds = speed_profile(along, np.where(along == 3, 0.5, 0), PathParameters(), lap_length=100)
    assert speeds[3] ** 2 == pytest.approx(6 / 0.5)
    assert speeds[99] ** 2 == pytest.approx(6 / 0.5 + 2 * 5 * 3)  # the last metre is all cornering


def test_walking_speed_does_not_raise_a_lower_top_speed():
    unposed = Lane(*straight(18), pose_missing=True)
    assert PathPlanner(PathParameters(max_speed=0.5)).plan(unposed, ORIGIN).speed.max() == 0.5


def test_spacing_does_not_change_the_speeds():
    cones = np.vstack(lane(centre_line((4, 0), (6, 1 / 5), (6, -1 / 5), (10, 0)), spacing=2.0))
    cones = np.random.default_rng(0).normal(cones, 0.1)
    fine, usual = (plan([cones], spacing=spacing) for spacing in (0.1, 0.5))
    assert fine.speed[:150:5] == pytest.approx(usual.speed[:30], rel=0.01)
    assert fine.curvature[:150:5] == pytest.approx(usual.curvature[:30], abs=0.002)


@pytest.mark.parametrize("radius", [6.0, -10.0])
def test_a_circle_has_its_curvature_heading_and_cornering_speed(radius):
    result = plan(lane(centre_line((30, 1 / radius)), spacing=2.0))
    middle = slice(6, 20)
    assert result.curvature[middle] == pytest.approx(1 / radius, rel=0.12)
    assert result.heading[middle] == pytest.approx(np.arange(6, 20) * 0.5 / radius, abs=0.05)
    assert result.speed[middle] == pytest.approx(np.sqrt(6 * abs(radius)), rel=0.07)


def test_speeds_keep_within_every_limit_and_end_at_rest():
    sides = lane(centre_line((7, 0), (3, 1 / 4), (12, 0)), spacing=2.0)
    limits = PathParameters(
        max_speed=6, max_lateral_acceleration=4, max_acceleration=1, max_braking=3
    )
    result = ConePlanner(path=limits).update(np.vstack(sides), ORIGIN)
    acceleration = np.diff(result.speed**2) / (2 * 0.5)
    assert result.speed.max() == 6
    assert (result.speed**2 * abs(result.curvature)).max() == pytest.approx(4)
    assert acceleration.min() == pytest.approx(-3, abs=0.01)
    assert 0.8 < acceleration.max() <= 1
    assert ellipse_used(result, limits) == pytest.approx(1)
    assert result.speed[-1] == 0


@pytest.mark.parametrize("spacing", [0.2, 0.5, 1.0])
def test_points_are_evenly_spaced(spacing):
    result = plan(lane(centre_line((20, 1 / 10))), spacing=spacing)
    assert np.hypot(*np.diff(result.xy, axis=0).T) == pytest.approx(spacing, rel=0.01)


def test_the_path_leads_from_a_car_that_is_off_centre_to_the_middle():
    result = plan(straight(24, width=6.0), pose=(4.0, 1.6, 0.0))
    assert np.hypot(*(result.xy[0] - (4.0, 1.6))) < 1.05
    assert abs(result.xy[14:, 1]).max() < 0.05


def test_slows_where_the_steering_must_swing():
    sides = lane(centre_line((4, 0), (6, 1 / 5), (6, -1 / 5), (10, 0)), spacing=2.0)
    result = plan(sides, max_curvature_rate=0.3)
    assert (abs(np.diff(result.curvature)) / 0.5 * result.speed[1:]).max() == pytest.approx(
        0.3, rel=1e-3
    )


def test_an_upside_down_sensor_sees_a_left_bend_as_a_right_one():
    result = plan(lane(centre_line((20, 1 / 10))))
    flipped = result.transformed(Transform.from_xyz_rpy((0, 0, 0), (np.pi, 0, 0)))
    assert flipped.xy == pytest.approx(result.xy * (1, -1))
    assert flipped.heading == pytest.approx(-result.heading)
    assert flipped.curvature == pytest.approx(-result.curvature)
