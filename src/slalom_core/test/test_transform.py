import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp

from slalom_core import BODY_FROM_OPTICAL, InputError, Transform, wrap_angle

angles = st.one_of(st.floats(-math.pi, math.pi), st.floats(-1e-7, 1e-7), st.just(math.pi / 2))
lengths = st.floats(-100, 100)
transforms = st.builds(
    Transform.from_xyz_rpy, st.tuples(lengths, lengths, lengths), st.tuples(angles, angles, angles)
)
seeded = settings(
    derandomize=True, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)


def assert_same(a, b):
    np.testing.assert_allclose(a.as_matrix(), b.as_matrix(), atol=1e-6)


@seeded
@given(transforms, transforms, transforms)
def test_composes_like_matrices(a, b, c):
    assert_same(a @ b @ c, Transform.from_matrix(a.as_matrix() @ b.as_matrix() @ c.as_matrix()))


@seeded
@given(transforms)
def test_inverse_undoes(a):
    assert_same(a @ a.inverse(), Transform.identity())


@seeded
@given(transforms)
def test_survives_quaternion_and_euler_forms(a):
    assert_same(Transform.from_xyz_xyzw(a.translation, a.as_xyzw()), a)
    assert_same(Transform.from_xyz_rpy(a.translation, a.as_rpy()), a)


@seeded
@given(transforms)
def test_quaternions_are_those_of_scipy(a):
    xyzw = Rotation.from_matrix(a.rotation).as_quat()
    assert abs(a.as_xyzw() @ xyzw) == pytest.approx(1, abs=1e-12)
    assert a.as_xyzw()[3] >= 0
    assert_same(Transform.from_xyz_xyzw(a.translation, -3 * xyzw), a)


@seeded
@given(transforms)
def test_angles_are_those_of_scipy(a):
    assert a.angle == pytest.approx(Rotation.from_matrix(a.rotation).magnitude(), abs=1e-9)
    rpy = a.as_rpy() + np.array([0.3, 4.0, -7.0])  # beyond their usual ranges too
    expected = Rotation.from_euler("xyz", rpy).as_matrix()
    np.testing.assert_allclose(
        Transform.from_xyz_rpy((0, 0, 0), rpy).rotation, expected, atol=1e-12
    )


def test_a_car_facing_north_has_west_on_its_left():
    world_from_car = Transform.from_xy_yaw(10, 20, math.pi / 2)
    np.testing.assert_allclose(world_from_car.apply_xy([(1, 0), (0, 1)]), [(10, 21), (9, 20)])


def test_optical_axes_are_those_of_rep_103():
    xyzw = (-0.5, 0.5, -0.5, 0.5)
    np.testing.assert_allclose(BODY_FROM_OPTICAL.as_xyzw(), xyzw)
    assert_same(BODY_FROM_OPTICAL, Transform.from_xyz_rpy((0, 0, 0), np.radians([-90, 0, -90])))


def test_interpolates_the_short_way_round():
    a, b = Transform.from_xy_yaw(0, 0, 3.0), Transform.from_xy_yaw(4, 0, -3.0)
    assert_same(a.interpolate(b, 0.5), Transform.from_xy_yaw(2, 0, math.pi))


@pytest.mark.parametrize("turn", [0, 1e-9, 0.3, 3.1])
def test_interpolates_about_a_slanted_axis_as_scipy_does(turn):
    start = Rotation.from_rotvec([0.4, -1.1, 2.0])
    end = start * Rotation.from_rotvec(turn * np.array([2, -1, 2]) / 3)
    a, b = (Transform(rotation.as_matrix(), np.zeros(3)) for rotation in (start, end))
    expected = Slerp([0, 1], Rotation.from_quat([start.as_quat(), end.as_quat()]))(0.3)
    np.testing.assert_allclose(a.interpolate(b, 0.3).rotation, expected.as_matrix(), atol=1e-12)


@pytest.mark.parametrize("xyzw", [(0, 0, 0, 0), (math.nan, 0, 0, 1), (math.inf, 0, 0, 1)])
def test_refuses_a_quaternion_with_no_direction(xyzw):
    with pytest.raises(InputError):
        Transform.from_xyz_xyzw((0, 0, 0), xyzw)


def test_wraps_angles():
    assert wrap_angle(1.5 * math.pi) == pytest.approx(-0.5 * math.pi)
