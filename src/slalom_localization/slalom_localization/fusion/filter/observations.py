"""What each measurement should read in a given state, with its Jacobian by that state."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from slalom_core import Floats
from slalom_localization.fusion.filter import motion as m
from slalom_localization.fusion.inputs.readings import Reading

State = Sequence[float]
Lever = Sequence[float]  # from the IMU, in the vehicle's axes


@dataclass(frozen=True)
class Levers:
    """Where the sensors are in the vehicle's frame."""

    imu: Floats
    antenna: Floats


def place(state: State, lever: Lever) -> tuple[complex, Floats]:
    """East + i north of a point on the vehicle, and its (2, SIZE) Jacobian."""
    attitude = state[m.YAW : m.ROLL + 1]
    yaw, pitch, roll = m.over_ground_by_attitude(*attitude, *lever)
    jacobian = np.zeros((2, m.SIZE))
    jacobian[0, : m.ROLL + 1] = 1.0, 0.0, yaw.real, pitch.real, roll.real
    jacobian[1, : m.ROLL + 1] = 0.0, 1.0, yaw.imag, pitch.imag, roll.imag
    return complex(state[m.X], state[m.Y]) + m.over_ground(*attitude, *lever), jacobian


def velocity(state: State, reading: Reading, lever: Lever) -> tuple[float, float, float]:
    """Of a point on the vehicle, in the vehicle's axes."""
    (p, q, r, _, _, _), (x, y, z) = m.corrected(state, reading), lever
    u, v, w = state[m.FORWARD : m.UP + 1]
    return u + q * z - r * y, v + r * x - p * z, w + p * y - q * x


def wheel_speed(
    state: State, reading: Reading, lever: Lever, acceleration: float
) -> tuple[float, Floats]:
    """Driven wheels turn faster than the ground passes, and braked ones more slowly."""
    speed, (_, y, z) = velocity(state, reading, lever)[0], lever
    scale = 1 + state[m.WHEEL_SCALE] + state[m.WHEEL_SLIP] * acceleration
    slopes = {
        m.FORWARD: scale,
        m.PITCH_RATE_BIAS: -scale * z,
        m.WHEEL_SCALE: speed,
        m.WHEEL_SLIP: speed * acceleration,
        **_by_yaw_rate(state, reading, -scale * y),
    }
    return scale * speed, _jacobian(slopes)


def sliding(
    state: State, reading: Reading, lever: Lever, transient: float
) -> tuple[tuple[float, float], Floats]:
    """The leftward and upward speeds beyond those of rolling wheels. Both should be zero.

    Tyres slip in proportion to their cornering. `transient` is its excess over a steady turn's.
    """
    (forward, left, up), (x, y, z) = velocity(state, reading, lever), lever
    yaw_rate, pitch = m.corrected(state, reading)[2], state[m.MOUNT_PITCH]
    cornering, slip = forward * yaw_rate + transient, abs(forward) * state[m.SLIP]
    by_forward = slip * yaw_rate + math.copysign(1, forward) * state[m.SLIP] * cornering
    by_forward -= state[m.MOUNT_YAW]
    sideways = {
        m.LEFT: 1.0,
        m.FORWARD: by_forward,
        m.ROLL_RATE_BIAS: z,
        m.PITCH_RATE_BIAS: -by_forward * z,
        m.MOUNT_YAW: -forward,
        m.AXLE: -yaw_rate,
        m.SLIP: abs(forward) * cornering,
        **_by_yaw_rate(state, reading, x - by_forward * y - state[m.AXLE] + slip * forward),
    }
    upward = {
        m.UP: 1.0,
        m.FORWARD: -pitch,
        m.ROLL_RATE_BIAS: -y,
        m.PITCH_RATE_BIAS: x + pitch * z,
        m.MOUNT_PITCH: -forward,
        **_by_yaw_rate(state, reading, pitch * y),
    }
    left += slip * cornering - forward * state[m.MOUNT_YAW] - yaw_rate * state[m.AXLE]
    return (left, up - forward * pitch), _jacobian(sideways, upward)


def _by_yaw_rate(state: State, reading: Reading, slope: float) -> dict[int, float]:
    """A derivative by the yaw rate, as derivatives by the states that correct that rate."""
    return {
        m.YAW_RATE_BIAS: slope * (state[m.GYRO_SCALE] - 1),
        m.GYRO_SCALE: slope * (state[m.YAW_RATE_BIAS] - reading[2]),
        m.UNSEEN_TURN: slope,
    }


def _jacobian(*rows: Mapping[int, float]) -> Floats:
    jacobian = np.zeros((len(rows), m.SIZE))
    for number, slopes in enumerate(rows):
        row = jacobian[number]
        for column, slope in slopes.items():
            row[column] = slope
    return jacobian
