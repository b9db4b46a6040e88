"""How the car moved between two scans, by its odometry and what the cones have taught about it.

The filter's pose is that of the scans' frame: the vehicle's frame as the cone sensor places it,
at the moment that a scan was really taken. An error of the mount or the stamps then changes only
the step from scan to scan, and learning it does not turn the whole map.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from slalom_core import Floats
from slalom_localization.mapping.plane import Pose

# The states that precede the cones in the filter.
X, Y, YAW = POSE = range(3)
MOUNT_X, MOUNT_Y, MOUNT_YAW, TIME_OFFSET = range(3, 7)
WHEEL_SCALE, WHEEL_SPIN, SIDESLIP, GYRO_BIAS, GYRO_SCALE = range(7, 12)
SPEED, LATERAL_SPEED, YAW_RATE = TWIST = range(12, 15)  # used only while there is no odometry
STATES = 15

# Standard deviations: at the start, and their growth in one second.
_UNCERTAINTY = {
    MOUNT_X: (0.1, 0.0),  # m
    MOUNT_Y: (0.05, 0.0),
    MOUNT_YAW: (0.03, 1e-4),  # rad
    TIME_OFFSET: (0.04, 1e-4),  # s
    WHEEL_SCALE: (0.03, 1e-3),  # a share of the distance
    WHEEL_SPIN: (0.004, 1e-4),  # the same, for each m/s² of acceleration
    SIDESLIP: (0.005, 2e-4),  # rad for each m/s² of lateral acceleration
    GYRO_BIAS: (0.005, 1e-4),  # rad/s
    GYRO_SCALE: (0.005, 0.0),  # a share of the turn
}
INITIAL_VARIANCE, _VARIANCE_PER_S = (
    np.array([_UNCERTAINTY.get(state, (0.0, 0.0)) for state in range(STATES)]).T ** 2
)

# What the states above do not explain, as standard deviations after one second.
POSITION_NOISE_M = 0.01
POSITION_NOISE_PER_SPEED_S = 0.005
YAW_NOISE_RAD = 0.001
YAW_NOISE_PER_RATE_S = 0.002
TWIST_NOISE = np.array([2.5, 1.0, 1.2])  # m/s, m/s and rad/s: a race car's, with no odometry

REST_S, RESTED_GYRO_BIAS = 0.4, 0.0006  # the rad/s that the odometry leaves, after such a rest
STANDING_M_PER_S = 0.05  # the odometry holds its heading below this, so no bias acts
MAX_TIME_OFFSET_S = 0.2


class Sample(NamedTuple):
    """Of the odometry."""

    stamp: float
    pose: Pose  # odom_from_vehicle; its yaw is not wrapped
    velocity: complex  # in the vehicle's frame
    yaw_rate: float
    stretch: int  # counts the gaps and jumps so far

    def after(self, seconds: float) -> Sample:
        turn = self.yaw_rate * seconds
        step = Pose(self.velocity * seconds * cmath.rect(1.0, turn / 2), turn)
        return Sample(self.stamp + seconds, self.pose @ step, *self[2:])


class Step(NamedTuple):
    pose: Pose  # the new map_from_scan
    jacobian: Floats  # (3, STATES): of that pose
    variance: Floats  # (STATES,): what the step adds


def map_from_scan(state: Floats) -> Pose:
    return Pose(complex(state[X], state[Y]), float(state[YAW]))


def vehicle_from_scan(state: Floats) -> Pose:
    return Pose(complex(state[MOUNT_X], state[MOUNT_Y]), float(state[MOUNT_YAW]))


def time_offset(state: Floats) -> float:
    return max(-MAX_TIME_OFFSET_S, min(MAX_TIME_OFFSET_S, float(state[TIME_OFFSET])))


def step_by_odometry(state: Floats, start: Sample, end: Sample) -> Step:
    seconds = max(end.stamp - start.stamp, 1e-3)
    moved, turn = start.pose.inverse() @ end.pose
    along = cmath.rect(1.0, turn / 2)
    distance = (moved / along).real
    speed = distance / seconds
    # For one unit of each state: how much further the car went, and how much more it turned.
    errors = {
        WHEEL_SCALE: (along * distance, 0.0),
        WHEEL_SPIN: (along * speed * (end.velocity - start.velocity).real, 0.0),
        SIDESLIP: (1j * along * speed * distance * turn / seconds, 0.0),
        GYRO_BIAS: (0j, seconds if abs(speed) > STANDING_M_PER_S else 0.0),
        GYRO_SCALE: (0j, turn),
    }
    errors = {index: (shift + 0.5j * moved * more, more) for index, (shift, more) in errors.items()}
    motion = Pose(
        moved + sum(float(state[index]) * shift for index, (shift, _) in errors.items()),
        turn + sum(float(state[index]) * more for index, (_, more) in errors.items()),
    )
    errors[TIME_OFFSET] = (  # the samples were taken at the estimated offset already
        along**2 * end.velocity - start.velocity - 1j * start.yaw_rate * moved,
        end.yaw_rate - start.yaw_rate,
    )
    variance = _VARIANCE_PER_S * seconds
    variance[[X, Y]] = (POSITION_NOISE_M + POSITION_NOISE_PER_SPEED_S * abs(speed)) ** 2 * seconds
    variance[YAW] = (YAW_NOISE_RAD + YAW_NOISE_PER_RATE_S * abs(turn) / seconds) ** 2 * seconds
    variance[[X, Y]] += variance[YAW] * distance**2 / 3
    return _step(state, motion, errors, variance)


def step_by_twist(state: Floats, seconds: float) -> Step:
    """With no odometry, the car is taken to keep its speeds, which the scans then correct."""
    turn = float(state[YAW_RATE]) * seconds
    along = cmath.rect(1.0, turn / 2)
    moved = complex(state[SPEED], state[LATERAL_SPEED]) * seconds * along
    errors = {
        SPEED: (along * seconds, 0.0),
        LATERAL_SPEED: (1j * along * seconds, 0.0),
        YAW_RATE: (0.5j * moved * seconds, seconds),
    }
    return _step(state, Pose(moved, turn), errors, _VARIANCE_PER_S * seconds)


def _step(
    state: Floats, motion: Pose, errors: dict[int, tuple[complex, float]], variance: Floats
) -> Step:
    """Carry the vehicle's motion, and its derivatives, over to the scans' frame."""
    before, mount = map_from_scan(state), vehicle_from_scan(state)
    vehicle = before @ mount.inverse()
    after = vehicle @ motion @ mount
    moved, swing = after.place - before.place, vehicle.heading * (motion.heading - 1)
    arm = vehicle.heading * motion.heading * mount.place
    columns = {
        index: (vehicle.heading * shift + 1j * arm * turn, turn)
        for index, (shift, turn) in errors.items()
    }
    columns |= {X: (1, 0), Y: (1j, 0), YAW: (1j * moved, 1)}
    columns |= {MOUNT_X: (swing, 0), MOUNT_Y: (1j * swing, 0), MOUNT_YAW: (-1j * moved, 0)}
    jacobian = np.zeros((len(POSE), STATES))
    jacobian[:, list(columns)] = np.transpose([(z.real, z.imag, a) for z, a in columns.values()])
    return Step(Pose(after.place, math.remainder(after.yaw, math.tau)), jacobian, variance)
