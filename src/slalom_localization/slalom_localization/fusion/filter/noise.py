"""What the filter assumes before any measurement, and how fast it grows uncertain.

These figures are set by hand, for a cheap MEMS IMU that was mounted by eye. The IMU's white noise
is not among them: it is measured.
"""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Floats
from slalom_localization.fusion.filter import motion as m
from slalom_localization.fusion.inputs.readings import Block, Channels

# Standard deviations at the start.
PRIOR = np.zeros(m.SIZE)
PRIOR[[m.PITCH, m.ROLL]] = 0.08
PRIOR[[m.LEFT, m.UP]] = 1.0
PRIOR[m.GYRO_BIAS], PRIOR[m.ACCEL_BIAS] = 0.02, 0.2
PRIOR[[m.GYRO_SCALE, m.MOUNT_YAW, m.MOUNT_PITCH]] = 0.01, 0.02, 0.03
PRIOR[[m.AXLE, m.SLIP, m.LAG]] = 0.2, 0.003, 0.05
PRIOR[[m.WHEEL_SCALE, m.WHEEL_SLIP]] = 0.03, 0.004
# What is added when the biases and the mounting have been learnt from a faulty IMU.
UNLEARNING = np.diag((0.3 * PRIOR) ** 2 * (np.arange(m.SIZE) > m.UP))

# Random walks, as standard deviations after a second, on top of the IMU's measured noise.
DRIFT = np.zeros(m.SIZE)
DRIFT[[m.X, m.Y]] = 0.003
DRIFT[m.GYRO_BIAS], DRIFT[m.ACCEL_BIAS] = 5e-5, 0.002
DRIFT[[m.MOUNT_YAW, m.MOUNT_PITCH, m.LAG, m.WHEEL_SCALE]] = 1e-4, 1e-4, 2e-4, 2e-4
READING_DRIFT = np.array([0.0005, 0.0005, 0.0003, 0.012, 0.012, 0.012])
ROAD_SWAY, MIN_ROUGHNESS = 0.01, 0.12  # rad/s of change in rolling and pitching, over a second
WANDER_TIME_S = 30.0  # over which a receiver's slow error changes
_DRIFT, _READING_DRIFT = np.diag(DRIFT**2), READING_DRIFT**2

# While a channel of the IMU is unknown: the random walks of the tilt and the vertical speed,
UNKNOWN_DRIFT = np.array([0.02, 0.02, 0.0, 0.0, 0.0, 0.5])
# and those of the yaw rate and the accelerations, on top of what the vehicle has lately shown.
TURN_WALK, ACCELERATION_WALK = 0.1, 0.6
FULL_TURN_SPEED = 2.0  # m/s; a slower vehicle turns more slowly
MIN_TURN_SHARE = 0.2
GUESS_AGE_S = 0.15  # a guess starts as far out as the walk goes in this time
UNSEEN_BY_CHANNEL = {2: m.UNSEEN_TURN, 3: m.UNSEEN_FORWARD, 4: m.UNSEEN_LEFT}


def roughness(block: Block) -> float:
    """The share of the hand-set noise that applies, since it stands for the body's sway."""
    sway = math.sqrt(block.agility[0] + block.agility[1])
    return min(max(sway / ROAD_SWAY, MIN_ROUGHNESS), 1.0)


def process_noise(by_reading: Floats, block: Block, dt: float) -> Floats:
    """The covariance gained over `dt`."""
    share = roughness(block) ** 2
    noise: Floats = _DRIFT * (share * dt)
    density = (block.density + _READING_DRIFT * share) * dt
    noise[m.MOTION, m.MOTION] += (by_reading * density).dot(by_reading.T)
    return noise


def unseen_noise(by_reading: Floats, block: Block, unknown: Channels, speed: float) -> Floats:
    """The further covariance gained in a second in which these channels hold guesses."""
    noise, is_unknown = np.zeros((m.SIZE, m.SIZE)), [channel in unknown for channel in range(6)]
    noise[m.MOTION, m.MOTION] = (by_reading * (UNKNOWN_DRIFT**2 * is_unknown)).dot(by_reading.T)
    _, _, turn, forward, _, _ = block.agility
    turn = (TURN_WALK**2 + turn) * min(max(abs(speed) / FULL_TURN_SPEED, MIN_TURN_SHARE), 1) ** 2
    forward += ACCELERATION_WALK**2
    unseen = slice(m.UNSEEN_TURN, m.UNSEEN_LEFT + 1)
    noise[unseen, unseen] = np.outer(is_unknown[2:5], is_unknown[2:5]) * (
        (turn, 0, speed * turn),  # a turn brings its leftward acceleration with it
        (0, forward, 0),
        (speed * turn, 0, speed**2 * turn + ACCELERATION_WALK**2),
    )
    return noise
