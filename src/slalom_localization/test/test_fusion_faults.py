"""Faults of the IMU and of an RTK receiver, as real logs have them."""

from dataclasses import replace

import numpy as np
import pytest
from road import Road, fuse, moved_north, spoil

from slalom_localization import Fix, ImuSample

ROAD = Road((0, 0), (1, 0), (4, 10), (7.5, 10), (9, 8), (12, 8))  # it bends and brakes in the fault
EVENTS = ROAD.sense()
START, END = 7.0, 9.0
SAMPLES = {round(m.stamp, 2): m for _, m in EVENTS if isinstance(m, ImuSample)}
FIRST, LAST = SAMPLES[START], SAMPLES[END]


def held(sample):
    return replace(FIRST, stamp=sample.stamp)


def interpolated(sample):
    share = (sample.stamp - START) / (END - START)
    turn, push = (
        np.round((1 - share) * getattr(FIRST, name) + share * getattr(LAST, name), 4)
        for name in ("angular_velocity", "acceleration")
    )
    return ImuSample(sample.stamp, turn, push)


def zeroed(sample):
    return ImuSample(sample.stamp, np.zeros(3), np.zeros(3))


def clipped(sample):
    return replace(sample, angular_velocity=sample.angular_velocity.clip(-0.2, 0.2))


def spiking(sample):
    is_spike = round(sample.stamp * 100) % 50 == 0
    return ImuSample(sample.stamp, np.full(3, 20.0), np.full(3, 150.0)) if is_spike else sample


def held_with_noise(sample):
    """Nothing in the values gives this away."""
    noise = np.random.default_rng(round(sample.stamp * 100)).normal(0, 1, (2, 3))
    turn, push = FIRST.angular_velocity + 0.003 * noise[0], FIRST.acceleration + 0.1 * noise[1]
    return ImuSample(sample.stamp, turn, push)


@pytest.mark.parametrize(
    ("fault", "words", "degrees"),
    [
        (held, "held", 4),
        (interpolated, "interpolated", 4),
        (zeroed, "zeroed", 4),
        (clipped, "end of its range", 4),
        (spiking, "spike", 1),
        (held_with_noise, "contradicts the GPS", 10),
    ],
)
def test_the_gps_stands_in_for_a_faulty_imu(fault, words, degrees):
    run = fuse(ROAD, spoil(EVENTS, ImuSample, 5 if fault is clipped else START, END, fault))
    assert any(words in run.said(tenth / 10) for tenth in range(70, 92))
    assert run.worst_degrees(START) < degrees
    assert run.worst_m(START) < 0.05 * max(degrees, 2)
    assert np.diff(run.stamps).max() < 0.011
    assert (run.fusion.counts["rejected"], run.mistakes) == (0, {})


def test_a_slow_receiver_stands_in_too():
    run = fuse(ROAD, spoil(ROAD.sense(fix_every=100), ImuSample, START, END, held))
    assert run.estimates[run.between(START), 4].min() > 6
    assert run.worst_m(11.1) < 0.3
    assert run.fusion.counts["rejected"] == 0


def test_a_noiseless_imu_is_not_called_held():
    road = Road((0, 5), (5, 5), bends=0, hills=0)
    steady = ImuSample(0, np.zeros(3), np.array([0, 0, -9.81]))  # it is mounted upside down
    run = fuse(road, spoil(road.sense(), ImuSample, 0, 9, lambda s: replace(steady, stamp=s.stamp)))
    assert not any(run.said(tenth / 10) for tenth in range(20, 49))


def test_an_imu_that_is_pitched_ten_degrees_does_not_start_a_fast_car_backwards():
    road = Road((0, 10), (3, 14), (6, 14), bends=0, hills=0)
    leak = np.array([0, -1.7, 0])  # of gravity, along the vehicle's forward axis
    events = road.sense(fix_noise=1.0)
    run = fuse(
        road,
        spoil(events, ImuSample, 0, 9, lambda s: replace(s, acceleration=s.acceleration + leak)),
    )
    assert run.estimates[:, 4].min() > 5


@pytest.mark.parametrize(("float_variance", "rejected"), [(0.2**2, 0), (0.02**2, 10)])
def test_the_jump_from_rtk_float_to_fixed_is_soon_believed(float_variance, rejected):
    def floating(fix):
        return replace(moved_north(fix, 1.5), variance=float_variance)

    run = fuse(ROAD, spoil(EVENTS, Fix, 0, 8, floating))
    assert run.fusion.counts["rejected"] <= rejected
    assert run.worst_m(8.1 + rejected / 10) < 0.08
    assert run.worst_degrees(7) < 1.5


def test_a_receiver_that_hangs_does_not_stop_the_pose():
    last = next(m for _, m in EVENTS if isinstance(m, Fix) and m.stamp >= START)
    run = fuse(ROAD, spoil(EVENTS, Fix, START, END, lambda fix: replace(last, stamp=fix.stamp)))
    assert "repeats a position" in run.said(8)
    assert run.worst_m(START) < 0.5
    assert not run.mistakes


def test_the_covariance_includes_the_wander_that_a_receiver_states():
    def wandering(fix):
        return replace(moved_north(fix, 1.5), variance=1.5**2)

    run = fuse(ROAD, spoil(ROAD.sense(fix_noise=0.1), Fix, 0, 99, wandering))
    assert np.sqrt(run.fusion.covariance()[1, 1]) == pytest.approx(1.5, abs=0.3)
