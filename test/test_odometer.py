"""The odometer on the simulated car's sensors, against the car's true motion."""

import cmath
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from slalom_core import Frames, FrameTree
from slalom_localization import Estimate, Fix, ImuSample, Odometer, WheelSpeed
from slalom_localization.odometry.odometer import OdometryParameters
from slalom_sim import CarParameters, Mounts, SensorParameters, load_track
from slalom_sim.world.car import CarState, Controls, advance
from slalom_sim.world.sensors import Sensors

TREE = FrameTree(Mounts().edges(Frames()))


@cache
def drive():
    """(stamp, state, measurements): 1 s at rest, then a weave at 14 m/s and up to 12 m/s²."""
    parameters = SensorParameters(wheel_rate=50, scan_rate=0.1, heading_rate=0, gyro_bias=0.01)
    sensors = Sensors(load_track(), parameters, Mounts(), Frames(), seed=1)
    state, log = CarState(0, 0, 0), []
    for step in range(1200):
        stamp = 10 + step / 100
        log.append((stamp, state, sensors.sense(step, stamp, state)))
        steering = 0.115 * math.sin(2 * (stamp - 13)) if stamp > 13 else 0.0
        pedal = min(14.3 - state.speed, 2) * 3 if stamp > 11 else -5
        state = advance(CarParameters(), state, Controls(steering, pedal), 0.01)
    return log


def run(change, start=0, parameters=None):
    """Return the odometer, and (estimate, truth) pairs. `change` may drop a measurement."""
    odometer, pairs = Odometer(lambda frame: TREE.find("base_link", frame), parameters), []
    for stamp, state, measurements in drive()[start:]:
        for measurement in filter(None, map(change, measurements)):
            if estimate := odometer.add(measurement, stamp):
                pairs.append((estimate, state))
    return odometer, pairs


def without(*kinds, after=0.0):
    return lambda m: None if isinstance(m, kinds) and m.stamp > after else m


def drift(pairs):
    """How far the motion from the first pair to the last is wrong, in metres."""
    moves = [
        complex(last.x - first.x, last.y - first.y) * cmath.rect(1, -first.yaw)
        for first, last in zip(pairs[0], pairs[-1], strict=True)
    ]
    return abs(moves[0] - moves[1])


def says(odometer, stamp=22.0):
    return "; ".join(diagnostic.message for diagnostic in odometer.diagnostics(stamp).values())


@pytest.mark.parametrize("missing", [Fix, WheelSpeed])
def test_wheels_or_fixes_give_the_motion_and_the_rear_axles_slip(missing):
    odometer, pairs = run(without(missing))
    assert pairs[0][0].stamp < 10.1
    assert max(abs(truth.lateral_speed) for _, truth in pairs) > 0.8
    assert max(abs(e.lateral_speed - truth.lateral_speed) for e, truth in pairs[-400:]) < 0.12
    assert max(abs(e.speed - truth.speed) for e, truth in pairs) < 0.2
    assert pairs[-1][0].yaw == pytest.approx(pairs[-1][1].yaw, abs=0.01)  # the bias is 0.01 rad/s
    assert drift(pairs) < 1.0  # in 140 m
    assert says(odometer) == ""


def test_it_learns_that_the_wheels_read_high():
    def change(m):
        return replace(m, speed=1.04 * m.speed) if isinstance(m, WheelSpeed) else without(Fix)(m)

    estimate, truth = run(change)[1][-1]
    assert estimate.speed == pytest.approx(truth.speed, rel=0.01)


def test_started_in_motion_with_no_wheels_it_finds_the_speed_from_the_fixes():
    _, pairs = run(without(WheelSpeed), start=500)
    assert max(abs(e.speed - truth.speed) for e, truth in pairs[-400:]) < 0.3


def test_when_the_wheels_fall_silent_the_fixes_take_over():
    odometer, pairs = run(without(WheelSpeed, after=15))
    assert drift(pairs[-600:]) < 0.7
    assert says(odometer) == "the odometry goes on with no wheel speed"


def test_wheels_that_lock_for_half_a_second_are_not_believed():
    def change(m):
        is_locked = isinstance(m, WheelSpeed) and 16 < m.stamp < 16.5
        return replace(m, speed=0.0) if is_locked else without(Fix)(m)

    _, pairs = run(change)
    assert len(pairs) > 1190
    assert max(abs(e.speed - truth.speed) for e, truth in pairs) < 0.2


def test_with_nothing_to_measure_the_speed_it_gives_up_before_it_is_far_wrong():
    strict = OdometryParameters(max_speed_deviation=0.1)
    odometer, pairs = run(without(Fix, WheelSpeed, after=10.5), parameters=strict)
    assert "the speed is unknown" in says(odometer)
    assert max(abs(e.speed - truth.speed) for e, truth in pairs) < 3 * 0.1


def test_bends_alone_hold_the_speed_since_they_tie_it_to_the_lateral_acceleration():
    _, pairs = run(without(Fix, WheelSpeed, after=10.5))
    assert len(pairs) > 1190
    assert max(abs(e.speed - truth.speed) for e, truth in pairs) < 0.6


def test_a_gps_jump_does_not_reach_it():
    def change(m):
        is_moved = isinstance(m, Fix) and 16 < m.stamp < 18
        return replace(m, latitude=m.latitude + 1e-4) if is_moved else without(WheelSpeed)(m)

    assert max(abs(e.speed - truth.speed) for e, truth in run(change)[1]) < 0.25


@pytest.mark.parametrize(
    ("kind", "spoil", "words"),
    [
        (ImuSample, lambda m: None, "neither a usable IMU sample"),
        (ImuSample, lambda m: replace(m, acceleration=m.acceleration * math.nan), "not finite"),
        (ImuSample, lambda m: replace(m, acceleration=m.acceleration / 9.8), "check its units"),
        (ImuSample, lambda m: replace(m, angular_velocity=-m.angular_velocity), "gyro's sign"),
        (WheelSpeed, lambda m: replace(m, speed=0.0), "check the wheel sensor"),
        (WheelSpeed, lambda m: replace(m, speed=3.6 * m.speed), "check the wheel sensor"),
    ],
    ids=["silent", "NaN", "in g", "gyro reversed", "wheels stuck at 0", "wheels in km/h"],
)
def test_a_broken_sensor_ends_the_odometry_with_an_error(kind, spoil, words):
    odometer, heard = Odometer(lambda frame: TREE.find("base_link", frame)), ""
    for stamp, truth, measurements in drive()[:800]:
        for sound in filter(without(Fix), measurements):
            measurement = spoil(sound) if isinstance(sound, kind) and stamp > 15 else sound
            estimate = measurement and odometer.add(measurement, stamp)
            assert not estimate or abs(estimate.speed - truth.speed) < 1.5
        if (lack := odometer.diagnostics(stamp).get("odometry")) and lack.is_error:
            heard += says(odometer, stamp)
    assert words in heard


def test_a_clock_jump_leaves_the_pose_continuous():
    odometer, pairs = Odometer(lambda frame: TREE.find("base_link", frame)), []
    for stamp, truth, measurements in drive():
        lag = 5.0 if stamp > 17 else 0.0
        for m in filter(without(Fix), measurements):
            if estimate := odometer.add(replace(m, stamp=m.stamp - lag), stamp - lag):
                pairs.append((estimate, truth))
    assert len(pairs) > 1190
    assert drift(pairs[600:800]) < 0.3


def test_with_no_imu_it_follows_the_localised_poses_but_not_their_jumps():
    odometer, rng, pairs = Odometer(lambda frame: None), np.random.default_rng(0), []
    for stamp, truth, _ in drive()[::2]:
        x, y = rng.normal((truth.x + (11 if stamp > 17 else 0), truth.y), 0.02)
        pose = Estimate(stamp, x, y, truth.yaw, math.nan, math.nan, math.nan)
        if estimate := odometer.add_localised(pose, stamp):
            pairs.append((estimate, truth))
    assert drift(pairs[300:400]) < 0.4
    assert max(abs(e.speed - truth.speed) for e, truth in pairs[250:]) < 0.3
    assert odometer.diagnostics(23.0)["odometry"].is_error
