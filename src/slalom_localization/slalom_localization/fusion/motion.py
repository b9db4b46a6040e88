"""How a wheeled vehicle's state follows from its IMU: the model, its Jacobian and its noise.

The state is that of the IMU's place, in the vehicle's axes. Tilt is part of it because a slope of
1° leaks 0.17 m/s² of gravity into the forward axis, which is 2 m after 5 s without GPS.
Integration runs at the IMU's rate, so it uses plain floats: numpy costs more on vectors this short.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slalom_core import Floats

GRAVITY = 9.80665

X, Y, YAW, PITCH, ROLL, FORWARD, LEFT, UP = range(8)  # place, attitude and velocity
POSE = slice(X, YAW + 1)
GYRO_BIAS, ACCEL_BIAS = slice(8, 11), slice(11, 14)
YAW_RATE_BIAS = 10
GYRO_SCALE = 14  # the yaw rate's error, as a share of itself
MOUNT_YAW, MOUNT_PITCH = 15, 16  # the direction of travel, in the axes that TF gives the IMU
AXLE = 17  # how far the point that does not slide sideways lies behind the vehicle's frame
SLIP = 18  # the tyres' slip angle for each m/s² of cornering
LAG = 19  # how much later the IMU stamps a moment than the GPS does
WHEEL_SCALE = 20  # the wheel speed's error, as a share of itself
SIZE = 21

# Standard deviations before any measurement: a cheap MEMS IMU, mounted by eye.
PRIOR = np.zeros(SIZE)
PRIOR[[PITCH, ROLL]] = 0.08
PRIOR[[LEFT, UP]] = 1.0
PRIOR[GYRO_BIAS], PRIOR[ACCEL_BIAS] = 0.02, 0.2
PRIOR[[GYRO_SCALE, MOUNT_YAW, MOUNT_PITCH]] = 0.01, 0.02, 0.03
PRIOR[[AXLE, SLIP, LAG, WHEEL_SCALE]] = 0.2, 0.003, 0.05, 0.03

# Random walks, as standard deviations after a second, on top of the IMU's measured noise.
DRIFT = np.zeros(SIZE)
DRIFT[[X, Y]] = 0.003
DRIFT[[YAW, PITCH, ROLL]] = 0.0003, 0.0005, 0.0005
DRIFT[[FORWARD, LEFT, UP]] = 0.012
DRIFT[GYRO_BIAS], DRIFT[ACCEL_BIAS] = 5e-5, 0.002
DRIFT[[MOUNT_YAW, MOUNT_PITCH, LAG, WHEEL_SCALE]] = 1e-4, 1e-4, 2e-4, 2e-4

DRIVEN_BY_READING = [ROLL, PITCH, YAW, FORWARD, LEFT, UP]
IDENTITY = np.eye(SIZE)
_READING_EFFECT, _READING_DRIFT = IDENTITY[:, DRIVEN_BY_READING], DRIFT[DRIVEN_BY_READING] ** 2
_OTHER_DRIFT = np.diag(DRIFT**2 * (1 - _READING_EFFECT.sum(axis=1)))

Reading = Sequence[float]  # rates about x, y and z, then accelerations, in the vehicle's axes


def turn_rates(state: Sequence[float], reading: Reading) -> tuple[float, float, float]:
    """About x, y and z, without the gyro's errors."""
    x, y, z = state[GYRO_BIAS]
    return reading[0] - x, reading[1] - y, (reading[2] - z) * (1 - state[GYRO_SCALE])


def accelerations(state: Sequence[float], reading: Reading) -> tuple[float, float, float]:
    """Along x, y and z, without gravity and the accelerometer's bias."""
    x, y, z = state[ACCEL_BIAS]
    level = GRAVITY * math.cos(state[PITCH])
    return (
        reading[3] - x + GRAVITY * math.sin(state[PITCH]),
        reading[4] - y - level * math.sin(state[ROLL]),
        reading[5] - z - level * math.cos(state[ROLL]),
    )


def over_ground(
    yaw: float, pitch: float, roll: float, x: float, y: float, z: float
) -> tuple[float, float]:
    """East and north of a vector given in the vehicle's axes."""
    cos_roll, sin_roll, cos, sin = math.cos(roll), math.sin(roll), math.cos(yaw), math.sin(yaw)
    ahead = x * math.cos(pitch) + (y * sin_roll + z * cos_roll) * math.sin(pitch)
    aside = y * cos_roll - z * sin_roll
    return ahead * cos - aside * sin, ahead * sin + aside * cos


def integrate(state: list[float], reading: Reading, dt: float) -> None:
    """Move the state on by the midpoint rule, in place. A negative `dt` goes back in time."""
    x, y, yaw, pitch, roll, u, v, w = state[:8]
    p, q, r = turn_rates(state, reading)
    ax, ay, az = accelerations(state, reading)
    half, cos_roll, sin_roll = dt / 2, math.cos(roll), math.sin(roll)
    yaw_rate = (q * sin_roll + r * cos_roll) / math.cos(pitch)
    mid_u = u + half * (ax + r * v - q * w)
    mid_v = v + half * (ay - r * u + p * w)
    mid_w = w + half * (az + q * u - p * v)
    east, north = over_ground(yaw + half * yaw_rate, pitch, roll, mid_u, mid_v, mid_w)
    state[:8] = (
        x + dt * east,
        y + dt * north,
        yaw + dt * yaw_rate,
        pitch + dt * (q * cos_roll - r * sin_roll),
        roll + dt * (p + yaw_rate * math.sin(pitch)),
        u + dt * (ax + r * mid_v - q * mid_w),
        v + dt * (ay - r * mid_u + p * mid_w),
        w + dt * (az + q * mid_u - p * mid_v),
    )


def transition(state: Sequence[float], reading: Reading, dt: float) -> Floats:
    """How an error in the state carries over `dt`, for tilts that a road has."""
    _, _, yaw, pitch, roll, u, v, w = state[:8]
    p, q, r = turn_rates(state, reading)
    yaw -= r * abs(dt) / 2  # the state is that at the later end of the interval
    cos, sin = math.cos(yaw), math.sin(yaw)
    east, north = over_ground(yaw, pitch, roll, u, v, w)
    climb = w - u * pitch
    f = np.zeros((SIZE, SIZE))
    f[X, YAW : LEFT + 1] = -north, climb * cos, w * sin, cos, -sin
    f[Y, YAW : LEFT + 1] = east, climb * sin, -w * cos, sin, cos
    f[YAW, GYRO_BIAS], f[YAW, GYRO_SCALE] = (0, -roll, -1), -r
    f[YAW, PITCH], f[YAW, ROLL] = r * pitch, q - r * roll
    f[PITCH, GYRO_BIAS], f[PITCH, ROLL] = (0, -1, roll), -r
    f[ROLL, GYRO_BIAS], f[ROLL, PITCH] = (-1, 0, -pitch), r
    # The columns from PITCH to GYRO_SCALE: tilt, velocity, gyro bias, accelerometer bias, scale.
    g = GRAVITY
    f[FORWARD : UP + 1, PITCH : GYRO_SCALE + 1] = (
        (g, 0, 0, r, -q, 0, w, -v, -1, 0, 0, -r * v),
        (0, -g, -r, 0, p, -w, 0, u, 0, -1, 0, r * u),
        (g * pitch, g * roll, q, -p, 0, v, -u, 0, 0, 0, -1, 0),
    )
    f *= dt
    carried: Floats = IDENTITY + f + f @ f / 2
    return carried


def process_noise(state: Sequence[float], density: Floats, dt: float) -> Floats:
    """The covariance gained over `dt`, from the (6,) noise densities of a reading, squared."""
    u, effect = state[FORWARD], _READING_EFFECT.copy()
    effect[LEFT, 2], effect[UP, 1] = -u, u  # a false turn swings the velocity the other way
    noise: Floats = ((effect * (density + _READING_DRIFT)) @ effect.T + _OTHER_DRIFT) * dt
    return noise
