import math
from dataclasses import replace

import numpy as np
import pytest
from road import MOUNTS, Road, fuse, moved_north, spoil

from slalom_core import Transform
from slalom_localization import Fix, ImuSample, WheelSpeed

ROAD = Road((0, 0), (2, 0), (6, 10), (20, 10))  # hilly, in the south, with a gyro 1.2°/s out
EVENTS = ROAD.sense()
SHORT = [event for event in EVENTS if event[0] < 12]
WITHIN_M = 0.08  # four times the fixes' noise


def jumping(start, end, metres=11):
    return spoil(EVENTS, Fix, start, end, lambda fix: moved_north(fix, metres))


def test_has_no_pose_at_rest_and_finds_its_heading_from_motion():
    run = fuse(ROAD, EVENTS)
    assert "no heading" in run.said(1.5)
    assert 2 < run.stamps[0] < 3
    assert np.diff(run.stamps).max() < 0.011
    assert run.worst_m(6) < WITHIN_M
    assert run.worst_degrees(6) < 0.6
    assert run.said(10) == ""


@pytest.mark.parametrize("delay", [0.0, 0.1, 0.45])
def test_applies_a_late_fix_at_its_own_stamp(delay):
    assert (
        fuse(ROAD, ROAD.sense(delay=delay)[:1100]).worst_m(6) < 0.15
    )  # ignoring 0.1 s would cost 1 m


def test_a_slow_receiver_is_enough_and_is_not_called_stale():
    run = fuse(ROAD, ROAD.sense(fix_every=100))
    assert run.worst_m(10) < 0.25
    assert not any(run.said(tenth / 10) for tenth in range(60, 190))


def test_a_receiver_without_rtk_is_enough():
    run = fuse(ROAD, ROAD.sense(fix_noise=1.5))
    assert run.worst_m(12) < 1.5
    assert run.fusion.counts["rejected"] == 0


def test_learns_that_the_imu_stamps_late():
    late = spoil(EVENTS, ImuSample, 0, 99, lambda sample: replace(sample, stamp=sample.stamp + 0.1))
    assert fuse(ROAD, spoil(late, Fix, 14, 19)).worst_m(14, 19) < 0.5


def test_a_changing_slope_is_not_taken_for_acceleration_in_an_outage():
    run = fuse(ROAD, spoil(EVENTS, Fix, 12, 17))
    assert run.worst_m(12) < 0.5  # the gravity that leaks in would be worth metres
    assert "no GPS fix" in run.said(12.3)
    assert run.said(17.2) == ""


def test_wheel_speed_carries_it_through_an_outage_in_which_the_accelerometer_drifts():
    def drifting(events):
        bias = np.array([0.0, 0.1, 0.0])  # forwards, as the IMU is mounted
        return spoil(
            spoil(events, Fix, 12, 99),
            ImuSample,
            12,
            99,
            lambda s: replace(s, acceleration=s.acceleration + bias),
        )

    road = Road((0, 0), (2, 0), (6, 10), (20, 10), bends=0)  # a bend would show the speed
    assert fuse(road, drifting(road.sense())).worst_m(12) > 2
    assert fuse(road, drifting(road.sense(wheel_scale=1.03))).worst_m(12) < 0.7


def test_spinning_wheels_are_not_believed():
    spinning = spoil(
        ROAD.sense(wheel_scale=1), WheelSpeed, 10, 11, lambda w: replace(w, speed=15.0)
    )
    run = fuse(ROAD, spinning)
    assert run.worst_m(6) < WITHIN_M
    assert "wheel" in run.said(10.5)


def test_the_reported_covariance_matches_the_real_error():
    ratios = []
    for seed in range(6):
        variances = []
        run = fuse(
            ROAD,
            spoil(ROAD.sense(seed), Fix, 15, 99),
            watch=lambda fusion, _, out=variances: out.append(fusion.covariance().diagonal()[:4]),
        )
        squared = run.errors**2 / variances
        ratios.append([squared[run.between(*span)].mean(axis=0) for span in ((6, 15), (17, 20))])
    errors_in_deviations = np.sqrt(np.mean(ratios, axis=0))
    assert errors_in_deviations.max() < 1.2
    assert errors_in_deviations.min() > 0.35


def test_publishes_no_pose_once_too_uncertain_and_again_when_fixes_return():
    run = fuse(ROAD, spoil(EVENTS, Fix, 8, 16), max_position_deviation=0.3)
    assert 9 < run.stamps[run.stamps < 16].max() < 15
    assert "too uncertain" in run.said(15.5)
    assert run.worst_m(16.2, 16.3) < 0.1


def test_starts_in_reverse_and_drives_on_forwards():
    road = Road((0, 0), (2, 0), (4, -2), (6, -2), (10, 3), (12, 3))
    run = fuse(road, road.sense())
    assert run.worst_degrees(0) < 10
    assert run.estimates[run.between(4.5, 5.5), 4] == pytest.approx(-2, abs=0.1)
    assert run.worst_m(4) < 0.15


def test_a_bend_shows_that_a_vehicle_first_seen_moving_is_reversing():
    road = Road((0, -2), (9, -2), bends=0.15)
    assert fuse(road, road.sense()).worst_degrees(6) < 3


@pytest.mark.parametrize("outage", [(0, 0), (9, 99)])
def test_holds_still_at_a_standstill_and_then_drives_off(outage):
    road = Road((0, 0), (1, 0), (4, 5), (7, 5), (10, 0), (30, 0), (32, 2))
    run = fuse(road, spoil(road.sense(), Fix, *outage))
    standing = run.estimates[run.between(12, 29.5)]
    assert np.ptp(standing[:, 1:3], axis=0).max() < 0.02
    assert np.degrees(np.ptp(standing[:, 3])) < 0.15
    assert np.median(abs(standing[:, 4])) == 0
    assert run.worst_m(30) < 0.2


def test_creeping_is_not_lost_to_the_standstill():
    road = Road((0, 0), (2, 0), (5, 0.05), (20, 0.05))
    assert fuse(road, road.sense(), initial_yaw=2.0).worst_m(0) < 0.15


@pytest.mark.parametrize(
    ("events", "parameters"), [(ROAD.sense(heading_error=0), {}), (EVENTS, {"initial_yaw": 2.0})]
)
def test_a_seed_gives_a_pose_at_rest(events, parameters):
    run = fuse(ROAD, events[:1000], **parameters)
    assert run.stamps[0] < 0.5
    assert run.worst_m(0) < 0.12
    assert np.diff(run.stamps).max() < 0.011


@pytest.mark.parametrize("error", [0.6, math.pi])
def test_motion_overrules_a_wrong_seed(error):
    assert fuse(ROAD, ROAD.sense(heading_error=error)[:1200]).worst_degrees(3.5) < 4


def test_initial_yaw_is_ignored_by_a_vehicle_that_is_already_moving():
    run = fuse(ROAD, [event for event in EVENTS if event[0] > 10], initial_yaw=0.0)
    assert run.stamps[0] < 10.5
    assert run.worst_degrees(0) < 5


def test_rejects_jumps_that_claim_two_centimetres():
    run = fuse(ROAD, jumping(10, 12))
    assert run.worst_m(6) < 0.15
    assert run.fusion.counts["rejected"] == 20
    assert "rejected a GPS fix that jumps 11.0 m" in run.said(10.1)
    assert run.said(13.2) == ""


@pytest.mark.parametrize("span", [(0, 0.15), (2.4, 2.55)])
def test_a_jump_among_the_first_fixes_gives_no_false_heading(span):
    assert fuse(ROAD, jumping(*span)[:600]).worst_degrees(0) < 8


def test_fixes_that_stay_away_win_and_leave_the_heading_unharmed():
    run = fuse(ROAD, jumping(10, 99))
    assert run.errors[run.between(13.5), 1] == pytest.approx(11, abs=0.1)
    assert run.worst_degrees(6) < 0.6


def test_scattered_fixes_never_win():
    random = np.random.default_rng(0)
    scattered = spoil(EVENTS, Fix, 10, 15, lambda f: moved_north(f, random.uniform(10, 60)))
    assert fuse(ROAD, scattered).worst_m(6) < 0.5


def test_recovers_when_it_is_the_filter_that_is_wrong():
    kick = np.array([0, 0, 5.0])  # too long to pass for a spike
    kicked = spoil(
        SHORT, ImuSample, 9, 9.4, lambda s: replace(s, angular_velocity=s.angular_velocity + kick)
    )
    run = fuse(ROAD, kicked)
    assert run.worst_degrees(9, 10) > 20
    assert run.worst_degrees(11.5) < 2
    assert run.worst_m(11.5) < 0.1


@pytest.mark.parametrize(
    ("kind", "change", "words"),
    [
        (Fix, {"has_fix": False}, "has no fix"),
        (Fix, {"latitude": math.nan}, "not a place"),
        (Fix, {"stamp": 28.0}, "GPS clock is 17.84 s ahead"),
        (Fix, {"stamp": 0.0}, "GPS clock is 10.16 s behind"),
        (Fix, {"variance": math.nan}, ""),
        (ImuSample, {"acceleration": np.full(3, math.nan)}, "IMU sample is not finite"),
        (ImuSample, {"angular_velocity": np.full(3, 1e9)}, "out of range"),
    ],
)
def test_bad_input_is_named_and_does_no_harm(kind, change, words):
    run = fuse(ROAD, spoil(SHORT, kind, 9.95, 10.15, lambda m: replace(m, **change)))
    assert words in run.said(10.2)
    assert run.worst_m(6) < 0.1
    assert run.said(11.5) == ""


def test_fix_delay_serves_a_receiver_whose_clock_disagrees():
    events = spoil(SHORT, Fix, 0, 99, lambda fix: replace(fix, stamp=fix.stamp + 18))
    refused = fuse(ROAD, events)
    assert not len(refused.stamps)
    assert "set fix_delay" in refused.said(10)
    assert fuse(ROAD, events, fix_delay=0.06).worst_m(6) < WITHIN_M


@pytest.mark.parametrize("seconds", [0.5, 2.0])
def test_publishes_nothing_while_the_imu_is_silent_and_then_goes_on(seconds):
    run = fuse(ROAD, spoil(EVENTS, ImuSample, 10, 10 + seconds))
    assert "no IMU" in run.said(10.4)
    assert np.diff(run.stamps).max() < seconds + 0.5
    assert run.worst_m(10) < 0.15


def test_starts_again_when_the_clock_jumps_back():
    once = fuse(ROAD, SHORT)
    twice = fuse(ROAD, SHORT + SHORT)
    assert twice.worst_m(6) < WITHIN_M
    assert len(twice.stamps) == pytest.approx(2 * len(once.stamps), abs=20)


def test_a_clock_jump_is_reported_once_even_if_the_imu_jumps_before_the_clock():
    fusion = fuse(ROAD, SHORT).fusion
    fusion.add(SHORT[0][1], now=12.0)
    assert "jumped back" in fusion.troubles(0.1)["restart"]
    assert not {"restart", "IMU clock"} & fusion.troubles(12.1).keys()


@pytest.mark.parametrize("missing", MOUNTS)
def test_never_guesses_a_mounting(missing):
    run = fuse(ROAD, SHORT, {name: m for name, m in MOUNTS.items() if name != missing})
    assert not len(run.stamps)
    assert f"TF does not join '{missing}'" in run.said(10)


def test_an_imu_that_tf_has_the_wrong_way_up_is_named():
    run = fuse(ROAD, SHORT, {**MOUNTS, "chassis_imu": Transform.identity()})
    assert not len(run.stamps)
    assert "rotation in TF" in run.said(10)


@pytest.mark.parametrize("seed", range(3))
def test_recovers_from_an_imu_gone_wild(seed):
    random = np.random.default_rng(seed)

    def wild(sample):
        turn, push = random.uniform(-1, 1, (2, 3)) * random.choice([0.03, 0.3, 1])
        return replace(sample, angular_velocity=30 * turn, acceleration=300 * push)

    run = fuse(ROAD, spoil(EVENTS, ImuSample, 1.5 + 3 * seed, 10, wild))
    assert run.worst_m(17) < 0.1
    assert run.worst_degrees(17) < 2
