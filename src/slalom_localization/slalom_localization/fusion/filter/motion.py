"""How a wheeled vehicle's state follows from its IMU: the model and its Jacobians.

The state is that of the IMU's place, in the vehicle's axes. Tilt is part of it because a slope of
1° leaks 0.17 m/s² of gravity into the forward axis, which is 2 m after 5 s without GPS.
Integration runs at the IMU's rate, so it uses plain floats: numpy costs more on vectors this short.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import cos, sin, tan

import numpy as np

from slalom_core import Floats
from slalom_localization.fusion.inputs.readings import Reading

GRAVITY = 9.80665

X, Y, YAW, PITCH, ROLL, FORWARD, LEFT, UP = range(8)  # place, attitude and velocity
POSE, MOTION = slice(X, YAW + 1), slice(X, UP + 1)
GYRO_BIAS, ACCEL_BIAS = slice(8, 11), slice(11, 14)
ROLL_RATE_BIAS, PITCH_RATE_BIAS, YAW_RATE_BIAS = range(8, 11)
GYRO_SCALE = 14  # the yaw rate's error, as a share of itself
# While the IMU is faulty, what must be added to the guessed yaw rate and accelerations.
UNSEEN_TURN, UNSEEN_FORWARD, UNSEEN_LEFT = range(15, 18)
READING_ERRORS = slice(8, 18)
MOUNT_YAW, MOUNT_PITCH = 18, 19  # the direction of travel, in the axes that TF gives the IMU
AXLE = 20  # how far the point that does not slide sideways lies behind the vehicle's frame
SLIP = 21  # the tyres' slip angle for each m/s² of cornering
LAG = 22  # how much later the IMU stamps a moment than the GPS does
WHEEL_SCALE = 23  # the wheel speed's error, as a share of itself
WHEEL_SLIP = 24  # what each m/s² of acceleration adds to that
SIZE = 25

IDENTITY = np.eye(SIZE)
# How the errors change a corrected reading, but for the gyro's scale.
_READING_BY_ERRORS = np.hstack([-np.eye(6), np.zeros((6, 1)), np.eye(6)[:, 2:5]])


def corrected(state: Sequence[float], reading: Reading) -> Reading:
    """Without the IMU's errors. The accelerations still include gravity."""
    p, q, r, x, y, z = reading
    bp, bq, br, bx, by, bz, scale, turn, forward, left = state[READING_ERRORS]
    return p - bp, q - bq, (r - br) * (1 - scale) + turn, x - bx + forward, y - by + left, z - bz


def accelerations(state: Sequence[float], reading: Reading) -> tuple[float, float]:
    """Forward and leftward, without gravity and the accelerometer's errors."""
    _, _, _, x, y, _ = corrected(state, reading)
    pitch = state[PITCH]
    return x + GRAVITY * sin(pitch), y - GRAVITY * cos(pitch) * sin(state[ROLL])


def over_ground(yaw: float, pitch: float, roll: float, x: float, y: float, z: float) -> complex:
    """East + i north of a vector given in the vehicle's axes."""
    cos_roll, sin_roll = cos(roll), sin(roll)
    ahead = x * cos(pitch) + (y * sin_roll + z * cos_roll) * sin(pitch)
    return complex(ahead, y * cos_roll - z * sin_roll) * complex(cos(yaw), sin(yaw))


def over_ground_by_attitude(
    yaw: float, pitch: float, roll: float, x: float, y: float, z: float
) -> tuple[complex, complex, complex]:
    """The derivatives of `over_ground` by yaw, pitch and roll."""
    cos_pitch, sin_pitch, facing = cos(pitch), sin(pitch), complex(cos(yaw), sin(yaw))
    aside, above = y * cos(roll) - z * sin(roll), y * sin(roll) + z * cos(roll)
    return (
        complex(-aside, x * cos_pitch + above * sin_pitch) * facing,
        (above * cos_pitch - x * sin_pitch) * facing,
        complex(aside * sin_pitch, -above) * facing,
    )


def moved(state: Sequence[float], reading: Reading, dt: float) -> tuple[float, ...]:
    """The state's `MOTION` part after `dt`, by the midpoint rule. `dt` may be negative."""
    x, y, yaw, pitch, roll, u, v, w = state[MOTION]
    p, q, r, ax, ay, az = corrected(state, reading)
    cos_pitch, sin_pitch, cos_roll, sin_roll = cos(pitch), sin(pitch), cos(roll), sin(roll)
    ax += GRAVITY * sin_pitch
    ay -= GRAVITY * cos_pitch * sin_roll
    az -= GRAVITY * cos_pitch * cos_roll
    half, yaw_rate = dt / 2, (q * sin_roll + r * cos_roll) / cos_pitch
    mid_u = u + half * (ax + r * v - q * w)
    mid_v = v + half * (ay - r * u + p * w)
    mid_w = w + half * (az + q * u - p * v)
    ahead = mid_u * cos_pitch + (mid_v * sin_roll + mid_w * cos_roll) * sin_pitch
    aside = mid_v * cos_roll - mid_w * sin_roll
    cos_yaw, sin_yaw = cos(yaw + half * yaw_rate), sin(yaw + half * yaw_rate)
    return (
        x + dt * (ahead * cos_yaw - aside * sin_yaw),
        y + dt * (ahead * sin_yaw + aside * cos_yaw),
        yaw + dt * yaw_rate,
        pitch + dt * (q * cos_roll - r * sin_roll),
        roll + dt * (p + yaw_rate * sin_pitch),
        u + dt * (ax + r * mid_v - q * mid_w),
        v + dt * (ay - r * mid_u + p * mid_w),
        w + dt * (az + q * mid_u - p * mid_v),
    )


def jacobians(state: Sequence[float], reading: Reading) -> tuple[Floats, Floats]:
    """Of the state's rate of change: (SIZE, SIZE) by the state, and (8, 6) by the reading."""
    _, _, yaw, pitch, roll, u, v, w = state[MOTION]
    p, q, r, _, _, _ = corrected(state, reading)
    cp, sp, tp, cr, sr, g = cos(pitch), sin(pitch), tan(pitch), cos(roll), sin(roll), GRAVITY
    turn, nod = q * sr + r * cr, q * cr - r * sr
    facing = complex(cos(yaw), sin(yaw))
    place = (
        *over_ground_by_attitude(yaw, pitch, roll, u, v, w),
        cp * facing,
        complex(sr * sp, cr) * facing,
        complex(cr * sp, -sr) * facing,
    )
    # fmt: off
    table = np.array((
        # By yaw, pitch, roll, u, v, w;                    by the rates;      by the accelerations.
        *[each.real for each in place],                    0., 0., 0.,        0., 0., 0.,
        *[each.imag for each in place],                    0., 0., 0.,        0., 0., 0.,
        0., turn * tp / cp, nod / cp,      0., 0., 0.,     0., sr/cp, cr/cp,  0., 0., 0.,
        0., 0.,             -turn,         0., 0., 0.,     0., cr, -sr,       0., 0., 0.,
        0., turn / cp**2,   nod * tp,      0., 0., 0.,     1., sr*tp, cr*tp,  0., 0., 0.,
        0., g * cp,         0.,            0., r, -q,      0., -w, v,         1., 0., 0.,
        0., g * sp * sr,    -g * cp * cr,  -r, 0., p,      w, 0., -u,         0., 1., 0.,
        0., g * sp * cr,    g * cp * sr,   q, -p, 0.,      -v, u, 0.,         0., 0., 1.,
    )).reshape(8, 12)
    # fmt: on
    by_reading, reading_by_errors = table[:, 6:], _READING_BY_ERRORS.copy()
    reading_by_errors[2, 2] = state[GYRO_SCALE] - 1
    reading_by_errors[2, 6] = state[YAW_RATE_BIAS] - reading[2]
    by_state = np.zeros((SIZE, SIZE))
    by_state[MOTION, YAW : UP + 1] = table[:, :6]
    by_state[MOTION, READING_ERRORS] = by_reading.dot(reading_by_errors)
    return by_state, by_reading


def transition(by_state: Floats, dt: float) -> Floats:
    """How an error in the state carries over `dt`, to second order."""
    change = by_state * dt
    carried: Floats = change.dot(change)
    carried *= 0.5
    carried += change
    carried += IDENTITY
    return carried
