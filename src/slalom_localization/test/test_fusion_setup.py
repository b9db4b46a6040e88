"""Each mistake in the set-up is named, and a right set-up raises no alarm."""

import math
from dataclasses import replace

import numpy as np
import pytest
from road import IMU, MOUNTS, Road, fuse, moved_north, spoil

from slalom_core import Transform
from slalom_localization import Fix, Heading, ImuSample, WheelSpeed

ROAD = Road((0, 0), (1, 0), (3, 6), (5, 3), (7, 8), (9, 4), (11, 8), (14, 5), bends=0.1)
EVENTS = ROAD.sense(wheel_scale=1.02, heading_error=0)
BARE = [event for event in EVENTS if isinstance(event[1], Fix | ImuSample)]
KEPT = np.eye(3)


def imu_changed(gyro=KEPT, accelerometer=KEPT):
    """By matrices in the vehicle's axes."""
    turn, push = (IMU.rotation.T @ matrix @ IMU.rotation for matrix in (gyro, accelerometer))
    return spoil(
        BARE,
        ImuSample,
        0,
        99,
        lambda s: ImuSample(s.stamp, turn @ s.angular_velocity, push @ s.acceleration),
    )


def assert_refuted(run, subject, words):
    since, message = run.mistakes.pop(subject)
    assert words in message
    assert not run.mistakes
    assert not (run.stamps > since).any()


def test_a_right_set_up_raises_no_alarm_and_its_sensors_agree():
    run = fuse(ROAD, EVENTS)
    assert not any(run.said(tenth / 10) for tenth in range(20, 139))
    compared = run.fusion.comparisons()
    for quantity, tolerance in (("turn_rate", 0.1), ("speed", 0.2), ("forward_acceleration", 0.6)):
        _, by_gps, by_sensor = compared[quantity].T
        assert np.nanmedian(abs(by_gps - by_sensor)) < tolerance


@pytest.mark.parametrize(
    ("change", "subject", "words"),
    [
        ({"gyro": math.degrees(1) * KEPT}, "gyro", "in degrees"),
        ({"gyro": np.diag([1, -1, -1])}, "gyro", "sign is reversed"),
        ({"gyro": 0 * KEPT}, "gyro", "reads zero"),
        ({"gyro": KEPT[[0, 2, 1]]}, "gyro", "on its y axis"),
        ({"gyro": 2 * KEPT}, "gyro", "range setting"),
        ({"accelerometer": KEPT / 9.81}, "gravity", "it is in g"),
        ({"accelerometer": KEPT[[2, 1, 0]]}, "gravity", "axes are swapped"),
        ({"accelerometer": KEPT[[1, 0, 2]]}, "accelerometer", "swapped"),
    ],
)
def test_a_wrong_unit_or_axis_of_the_imu_is_named(change, subject, words):
    assert_refuted(fuse(ROAD, imu_changed(**change)), subject, words)


@pytest.mark.parametrize(
    ("rpy", "subject", "words"),
    [
        ((0, 0, math.pi), "accelerometer", "mounted backwards"),
        ((0, 0, math.pi / 2), "accelerometer", "° in yaw"),
        ((math.pi, 0, 0), "gravity", "upside down"),
    ],
)
def test_a_wrong_mounting_is_named(rpy, subject, words):
    turned = Transform.from_xyz_rpy(IMU.translation, rpy) @ Transform(IMU.rotation, np.zeros(3))
    assert_refuted(fuse(ROAD, BARE, {**MOUNTS, "chassis_imu": turned}), subject, words)


def test_a_vehicle_that_is_allowed_to_reverse_far_is_not_accused():
    road = Road((0, 0), (1, 0), (3, -5), (5, -2), (7, -5), (9, -2), (11, -5), bends=0.1)
    events = road.sense()
    assert "max_reverse_distance" in fuse(road, events).mistakes["accelerometer"][1]
    allowed = fuse(road, events, max_reverse_distance=100.0)
    assert not allowed.mistakes
    assert allowed.worst_degrees(5) < 3


@pytest.mark.parametrize(
    ("kind", "field", "wrong", "words"),
    [
        (WheelSpeed, "speed", lambda speed: 3.6 * speed, "km/h"),
        (WheelSpeed, "speed", lambda speed: -speed, "sign is reversed"),
        (WheelSpeed, "stamp", lambda stamp: stamp + 100, "clock is 100.00 s ahead"),
        (Heading, "yaw", lambda yaw: math.pi / 2 - yaw, "compass heading, clockwise from north"),
        (Heading, "yaw", lambda yaw: 90 - math.degrees(yaw), "compass heading in degrees"),
    ],
)
def test_a_wrong_optional_input_is_named_and_the_pose_goes_on_without_it(kind, field, wrong, words):
    events = spoil(EVENTS, kind, 0, 99, lambda m: replace(m, **{field: wrong(getattr(m, field))}))
    run = fuse(ROAD, events)
    ((_, message),) = run.mistakes.values()
    assert words in message
    assert run.worst_m(12) < 0.1
    assert run.worst_degrees(12) < 1.5


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda fix, first: replace(first, stamp=fix.stamp + 0.03), "one old position"),
        (lambda fix, first: first, "one old position"),
        (lambda fix, first: moved_north(replace(fix, stamp=fix.stamp + 0.03), 5), "two nodes"),
    ],
)
def test_a_second_publisher_of_fixes_is_named(other, words):
    fixes = [event for event in BARE if isinstance(event[1], Fix)]
    extra = [(time + 0.03, other(fix, fixes[0][1])) for time, fix in fixes if time > 4]
    run = fuse(ROAD, sorted(BARE[:900] + extra[:40], key=lambda event: event[0]))
    assert_refuted(run, "fix publishers", words)


def test_an_origin_on_another_continent_is_named_but_one_wild_fix_is_not():
    def in_munich(fix):
        return replace(fix, latitude=48.1, longitude=11.6)

    assert_refuted(fuse(ROAD, spoil(BARE[:300], Fix, 0, 99, in_munich)), "origin", "48.10000")
    assert not fuse(ROAD, spoil(BARE[:300], Fix, 0, 0.15, in_munich)).mistakes


@pytest.mark.parametrize(("lead", "words"), [(18, "17.94 s ahead"), (-3, "3.06 s behind")])
def test_stamps_on_different_clocks_are_named(lead, words):
    events = spoil(BARE[:500], Fix, 0, 99, lambda fix: replace(fix, stamp=fix.stamp + lead))
    assert_refuted(fuse(ROAD, events), "GPS clock", words)


def test_the_motion_shows_a_clock_that_is_only_half_a_second_out():
    speeds = np.random.default_rng(0).uniform(3, 9, 13)
    road = Road(*zip(range(0, 26, 2), speeds, strict=True), bends=0)
    events = spoil(road.sense(), Fix, 0, 99, lambda fix: replace(fix, stamp=fix.stamp - 0.5))
    assert "0.5 s before the IMU" in fuse(road, events).mistakes["GPS clock"][1]
