import numpy as np
import pytest
from cone_layouts import centre_line, lane, straight

from slalom_core import Transform
from slalom_planning import ConePlanner, PathParameters
from slalom_planning.paths.speeds import speed_profile

ORIGIN = (0.0, 0.0, 0.0)


def plan(sides, pose=ORIGIN, **limits):
    return ConePlanner(path=PathParameters(**limits)).update(np.vstack(sides), pose)


def test_speed_rises_and_falls_as_constant_acceleration_would():
    along = np.arange(0.0, 51)
    limit = np.r_[0.0, np.full(49, 10.0), 0.0]
    expected = np.minimum(10, np.minimum(np.sqrt(2 * 2 * along), np.sqrt(2 * 5 * (50 - along))))
    assert speed_profile(along, limit, acceleration=2, braking=5) == pytest.approx(expected)


@pytest.mark.parametrize("radius", [6.0, -10.0])
def test_a_circle_has_its_curvature_heading_and_cornering_speed(radius):
    result = plan(lane(centre_line((30, 1 / radius)), spacing=2.0))
    middle = slice(6, 20)
    assert result.curvature[middle] == pytest.approx(1 / radius, rel=0.12)
    assert result.heading[middle] == pytest.approx(np.arange(6, 20) * 0.5 / radius, abs=0.05)
    assert result.speed[middle] == pytest.approx(np.sqrt(6 * abs(radius)), rel=0.07)


def test_speeds_keep_within_every_limit_and_end_at_rest():
    sides = lane(centre_line((7, 0), (3, 1 / 4), (12, 0)), spacing=2.0)
    result = plan(sides, max_speed=6, max_lateral_acceleration=4, max_acceleration=1, max_braking=3)
    acceleration = np.diff(result.speed**2) / (2 * 0.5)
    assert result.speed.max() == 6
    assert (result.speed**2 * abs(result.curvature)).max() == pytest.approx(4)
    assert (acceleration.min(), acceleration.max()) == pytest.approx((-3, 1))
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
    assert (abs(np.diff(result.curvature)) / 0.5 * result.speed[1:]).max() == pytest.approx(0.3)


def test_an_upside_down_sensor_sees_a_left_bend_as_a_right_one():
    result = plan(lane(centre_line((20, 1 / 10))))
    flipped = result.transformed(Transform.from_xyz_rpy((0, 0, 0), (np.pi, 0, 0)))
    assert flipped.xy == pytest.approx(result.xy * (1, -1))
    assert flipped.heading == pytest.approx(-result.heading)
    assert flipped.curvature == pytest.approx(-result.curvature)
