"""A sample is taken only from a stretch of time in which both poses rest."""

import numpy as np
import pytest

from slalom_calibration.hand_eye.sampling.stillness import StillnessParameters, StillSample
from slalom_core import Transform


def at(x):
    return Transform.from_xyz([x, 0, 0.5])


def play(hand, target, seconds, target_delay=0.0):
    """Feed both at 20 Hz until there is a sample; return when that was, and the sampler."""
    sample = StillSample(StillnessParameters())
    for now in np.arange(0, seconds, 0.05):
        sample.hand.add(now, hand(now))
        sample.target.add(now - target_delay, target(now - target_delay))
        if sample.result():
            return now, sample
    return None, sample


def test_jitter_is_averaged_once_the_arm_has_stopped():
    def moving(t):
        return at(0.1 * min(t, 1.0))

    when, sample = play(moving, lambda t: at(0.1 * min(t, 1) + 0.001 * (-1) ** round(t * 20)), 3)
    assert when == pytest.approx(1.5, abs=0.06)
    assert sample.result().in_camera[0, 0] == pytest.approx(0.1, abs=0.0002)


def test_a_late_camera_never_pairs_the_old_view_with_the_new_hand():
    def jumping(t):
        return at(0.0 if t < 0.2 else 0.1)

    _, sample = play(jumping, jumping, 4, target_delay=1.5)
    assert sample.result().in_camera[0, 0] == pytest.approx(0.1)


def test_a_slow_drift_is_not_rest():
    when, sample = play(lambda t: at(0.002 * t), lambda t: at(0), 3)
    assert (when, sample.why_not()) == (None, "the hand is moving")


def test_a_pose_whose_stamp_has_stopped_is_not_at_rest():
    sample = StillSample(StillnessParameters())
    for now in np.arange(0, 2, 0.05):
        sample.hand.add(now, at(0))
        sample.target.add(0.0, at(0))
    assert (sample.result(), sample.why_not()) == (None, "no new target poses arrive")


def test_different_clocks_are_named():
    when, sample = play(lambda t: at(0), lambda t: at(0), 2, target_delay=1000)
    assert when is None
    assert "clocks" in sample.why_not()
