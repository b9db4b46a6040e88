import math

import numpy as np
import pytest

from slalom_core import Transform, wrap_angle
from slalom_localization import PosePredictor

ANTENNA = Transform.from_xyz([0.9, 0.2, 1.1])
DELAY = 0.06


def on_circle(time, radius=40.0, speed=8.0):
    turned = speed * time / radius
    return Transform.from_xy_yaw(radius * math.sin(turned), radius * (1 - math.cos(turned)), turned)


def antenna_at(time):
    return (on_circle(time) @ ANTENNA).translation[:2]


def driven(seconds, rate=10):
    predictor = PosePredictor(ANTENNA)
    for step in range(seconds * rate + 1):
        assert predictor.add_position(step / rate, antenna_at(step / rate))
    return predictor


@pytest.mark.parametrize(
    ("rate", "metres", "radians"), [(10, 0.02, 0.02), (5, 0.03, 0.03), (1, 0.7, 0.15)]
)
def test_predicts_until_the_next_fix_arrives_at_any_usual_rate(rate, metres, radians):
    now = 8 + 1 / rate + DELAY
    (x, y, yaw), truth = driven(8, rate).pose_at(now).as_xy_yaw(), on_circle(now).as_xy_yaw()
    assert math.dist((x, y), truth[:2]) < metres
    assert abs(wrap_angle(yaw - truth[2])) < radians


@pytest.mark.parametrize(("rate", "age"), [(10, 0.45), (5, 0.45), (1, 1.55)])
def test_stops_when_the_fixes_go_stale(rate, age):
    predictor = driven(8, rate)
    assert predictor.pose_at(8 + age) is None
    assert "stale" in predictor.why_no_pose(8 + age)


def test_a_standing_vehicle_has_no_pose_until_it_is_told_its_heading():
    predictor = PosePredictor(ANTENNA)
    assert "no GPS fix" in predictor.why_no_pose(0)
    for stamp in (0.0, 0.1, 0.2):
        predictor.add_position(stamp, np.array([10.0, 20.0]))
    assert predictor.pose_at(0.25) is None
    predictor.add_yaw(0.24, math.pi / 2)
    assert predictor.pose_at(0.25).as_xy_yaw() == pytest.approx((10.2, 19.1, math.pi / 2))


def test_refuses_a_jump_but_follows_fixes_that_stay_away():
    predictor, away = driven(2), np.array([0, 11.0])
    taken = [predictor.add_position(t, antenna_at(t) + away) for t in np.arange(2.1, 3.05, 0.1)]
    assert taken[:3] == [False] * 3
    assert taken[-5:] == [True] * 5
    assert predictor.pose_at(3).translation[:2] == pytest.approx(
        on_circle(3).translation[:2] + away, abs=0.05
    )


def test_refuses_a_fix_out_of_order_and_starts_again_after_the_clock_jumps_back():
    predictor = driven(5)
    assert not predictor.add_position(4.9, antenna_at(4.9))
    assert all(predictor.add_position(t, antenna_at(t)) for t in (1.0, 1.1, 1.2, 1.3))
    assert predictor.pose_at(1.35).translation == pytest.approx(
        on_circle(1.35).translation, abs=0.1
    )
