"""Each Jacobian against central differences of its model, in a state with no small entry."""

import numpy as np
import pytest

from slalom_localization.fusion.filter import motion, observations

STATE = np.array([3, 4, 1.0, 0.3, -0.2, 9, 0.7, -0.4, *np.linspace(0.03, 0.2, motion.SIZE - 8)])
READING, LEVER = np.array([0.5, -0.3, 0.8, 1.0, 3.5, 9.6]), (-0.6, 0.2, -0.3)
TOLERANCE = 1e-5  # the smallest entry that is not zero is a hundred times this


def differences(function, at, step=1e-4):
    nudges = step * np.eye(len(at))
    changes = [np.subtract(function(at + nudge), function(at - nudge)) for nudge in nudges]
    return np.column_stack(changes) / (2 * step)


def rate_of_change(state, reading, dt=1e-4):
    ahead, behind = (motion.moved(state, reading, each) for each in (dt, -dt))
    return np.subtract(ahead, behind) / (2 * dt)


def test_the_jacobians_of_the_motion_are_those_of_its_model():
    by_state, by_reading = motion.jacobians(STATE, READING)
    expected = differences(lambda state: rate_of_change(state, READING), STATE)
    assert by_state[motion.MOTION] == pytest.approx(expected, abs=TOLERANCE)
    assert not by_state[motion.MOTION.stop :].any()
    assert abs(by_state[by_state != 0]).min() > 100 * TOLERANCE

    exact = np.r_[STATE[: motion.GYRO_SCALE], 0, STATE[motion.GYRO_SCALE + 1 :]]
    expected = differences(lambda reading: rate_of_change(exact, reading), READING)
    assert by_reading == pytest.approx(expected, abs=TOLERANCE)


@pytest.mark.parametrize(
    "observe",
    [
        lambda state: observations.place(state, LEVER),
        lambda state: observations.wheel_speed(state, READING, LEVER, acceleration=3.0),
        lambda state: observations.sliding(state, READING, LEVER, transient=4.0),
    ],
    ids=["place", "wheel_speed", "sliding"],
)
def test_the_jacobian_of_a_measurement_is_that_of_its_model(observe):
    def values(state):
        return np.atleast_1d(observe(state)[0]).view(float)  # a place is one complex number

    assert observe(STATE)[1] == pytest.approx(differences(values, STATE), abs=TOLERANCE)
