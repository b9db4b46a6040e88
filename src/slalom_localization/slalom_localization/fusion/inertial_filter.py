"""An extended Kalman filter for a vehicle that rolls on wheels."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slalom_core import Floats, wrap_angle
from slalom_localization.fusion import motion
from slalom_localization.fusion.motion import (
    AXLE,
    FORWARD,
    GYRO_BIAS,
    LAG,
    LEFT,
    MOUNT_PITCH,
    MOUNT_YAW,
    PITCH,
    POSE,
    ROLL,
    SIZE,
    SLIP,
    UP,
    WHEEL_SCALE,
    YAW,
    X,
    Y,
)
from slalom_localization.fusion.readings import Block, Step

MAX_DELAY_S = 1.0  # of a measurement behind the IMU
GATE_SIGMAS = 6.0  # wide, as a real car's errors have long tails and a good fix is precious
MIN_JUMP_M = 0.5
MIN_WHEEL_SLIP = 0.3  # m/s
SIDEWAYS_NOISE, UPWARD_NOISE = 0.05, 0.1  # m/s, of the suspension and the tyres
SLIP_NOISE = 0.003  # rad for each m/s² of cornering
STILL_SPEED, STILL_ACCELERATION, STILL_TURN_RATE = 0.06, 0.15, 0.015
STILL_SPEED_NOISE, STILL_GYRO_NOISE = 0.02, 0.002  # a standing vehicle rocks a little
STILL_AFTER_S = 0.25
STILL_SIGMAS = 4.0  # a fix further than this from a standing vehicle shows that it creeps
CREEP_WATCH_S = 2.0
LOST_POSITION_M, LOST_YAW = 30.0, 0.7  # standard deviations
MAX_TILT = 0.8  # rad; the vehicle is being carried, or has rolled over
TOLERATED_SURPRISE, MAX_SURPRISE = 1.25, 10.0  # 1 is a fix just as far out as foreseen
ADAPTATION_RATE, MAX_NOISE_SCALE = 0.03, 50.0


class Position(NamedTuple):
    """Of the antenna."""

    stamp: float
    xy: Floats
    variance: float


class Speed(NamedTuple):
    """Of the wheels."""

    stamp: float
    speed: float
    variance: float


@dataclass(frozen=True)
class Levers:
    """Where the sensors are in the vehicle's frame."""

    imu: Floats
    antenna: Floats


class InertialFilter:
    """The state moves with each IMU sample; its covariance, once a block and at each fix."""

    def __init__(self, levers: Levers, first: Step, state: list[float], deviations: Floats) -> None:
        self.state, self.covariance = state, np.diag(deviations**2)
        self.chi_squared = 0.0  # the sum of the squared residuals, in standard deviations
        self.fix_sigmas = 0.0  # how far the last fix was from the prediction
        self._to_vehicle: list[float] = (-levers.imu).tolist()
        self._to_antenna: list[float] = (levers.antenna - levers.imu).tolist()
        self._steps = deque([first])
        self._covariance_stamp = self._moved_at = first.stamp
        self._block_pose = np.array(state[POSE])  # where the block began
        self._block = first.block
        self.noise_scale = 1.0  # how much worse the IMU has proved than it looks
        self.deviations = math.inf, math.inf  # of position and heading, a block old at most
        self.standing = False
        self.is_lost = False  # so uncertain or so tilted that a new start is better

    @property
    def stamp(self) -> float:
        return self._steps[-1].stamp

    def add_step(self, step: Step) -> None:
        motion.integrate(self.state, step.mean, step.dt)
        self._steps.append(step)
        if step.block is not self._block:
            self._block = step.block
            while self._steps[0].stamp < step.stamp - MAX_DELAY_S:
                self._steps.popleft()
            self._end_block(step.block)
            position, yaw = self.deviations = self._deviations()
            tilt = math.hypot(self.state[PITCH], self.state[ROLL])
            self.is_lost = not (position < LOST_POSITION_M and yaw < LOST_YAW and tilt < MAX_TILT)

    def add_position(self, position: Position, last_jump: Floats | None = None) -> Floats | None:
        """Correct the state. A jump is refused, and its offset from the prediction returned.

        A fix near `last_jump` is that jump again, however uncertain the state has become.
        """
        self._catch_up()
        past, age = self._state_at(position.stamp + self.state[LAG])
        place, jacobian = _place(past, self._to_antenna)
        jacobian[:, LAG] = motion.over_ground(*past[YAW : UP + 1])
        jacobian = jacobian @ motion.transition(self.state, self._block.mean, -age)
        offset = position.xy - place
        if last_jump is not None and 2 * math.dist(offset, last_jump) < math.hypot(*offset):
            return offset
        self.fix_sigmas, taken = self._correct(
            offset, jacobian, [position.variance] * 2, MIN_JUMP_M
        )
        if not taken:
            return offset
        self.deviations = self._deviations()
        if not self.standing:
            self._adapt_noise()
        elif self.fix_sigmas > STILL_SIGMAS:
            self._doubt_standstill()
        return None

    def add_speed(self, wheels: Speed) -> bool:
        """Return whether the wheels were believed. Spinning and locked ones are not."""
        self._catch_up()
        past, _ = self._state_at(wheels.stamp)
        speed, scale = self._velocity(past)[0], 1 + past[WHEEL_SCALE]
        jacobian = np.zeros((1, SIZE))
        jacobian[0, [FORWARD, WHEEL_SCALE]] = scale, speed
        residual = np.array([wheels.speed - scale * speed])
        if abs(wheels.speed) > STILL_SPEED:
            self.keep_moving(self.stamp)
        return self._correct(residual, jacobian, [wheels.variance], MIN_WHEEL_SLIP)[1]

    def shift(self, offset: Floats) -> None:
        """Move to where the fixes now are, keeping the heading and what is known of the IMU."""
        self.state[X] += float(offset[0])
        self.state[Y] += float(offset[1])
        self.covariance[[X, Y], [X, Y]] += MIN_JUMP_M**2
        self._doubt_standstill()

    def keep_moving(self, until: float) -> None:
        """Do not take the vehicle for standing before then."""
        self.standing, self._moved_at = False, max(self._moved_at, until)

    def pose(self) -> tuple[float, float, float, float, float, float]:
        """The vehicle frame's x, y and yaw, then its forward, leftward and turning speeds."""
        state = self.state.copy()
        motion.integrate(state, self._steps[-1].reading, state[LAG])
        east, north = motion.over_ground(*state[YAW : ROLL + 1], *self._to_vehicle)
        forward, left, _ = self._velocity(state)
        yaw_rate = motion.turn_rates(state, self._steps[-1].reading)[2]
        twist = (
            (0.0,) * 3 if self.standing else (forward, left - forward * state[MOUNT_YAW], yaw_rate)
        )
        return state[X] + east, state[Y] + north, wrap_angle(state[YAW] + state[MOUNT_YAW]), *twist

    def pose_covariance(self) -> Floats:
        """(6, 6), in the order of `pose`."""
        state, jacobian = self.state, np.zeros((6, SIZE))
        jacobian[:2] = _place(state, self._to_vehicle)[1]
        jacobian[:2, LAG] = motion.over_ground(*state[YAW : UP + 1])
        jacobian[2, [YAW, MOUNT_YAW, LAG]] = 1, 1, self._block.mean[2]
        jacobian[3, [FORWARD, LAG]] = 1, motion.accelerations(state, self._block.mean)[0]
        jacobian[4, [LEFT, MOUNT_YAW]] = 1, -state[FORWARD]
        jacobian[5, motion.YAW_RATE_BIAS] = -1
        covariance: Floats = jacobian @ self._present_covariance() @ jacobian.T
        covariance[5, 5] += self._block.variance[2]
        return covariance

    def _deviations(self) -> tuple[float, float]:
        """The position's is along its worse axis, on the GPS's clock."""
        jacobian = motion.IDENTITY[:2].copy()
        jacobian[:, LAG] = motion.over_ground(*self.state[YAW : UP + 1])
        (east, both), (_, north) = (jacobian @ self.covariance @ jacobian.T).tolist()
        worst = (east + north) / 2 + math.hypot((east - north) / 2, both)
        return math.sqrt(abs(worst)), math.sqrt(abs(self.covariance[YAW, YAW]))

    def _velocity(self, state: list[float]) -> tuple[float, float, float]:
        """Of the vehicle's frame."""
        (p, q, r), (x, y, z) = motion.turn_rates(state, self._steps[-1].reading), self._to_vehicle
        return (
            state[FORWARD] + q * z - r * y,
            state[LEFT] + r * x - p * z,
            state[UP] + p * y - q * x,
        )

    def _state_at(self, stamp: float) -> tuple[list[float], float]:
        """The present state run backwards through the IMU's samples, and by how long."""
        state, age = self.state.copy(), self.stamp - stamp
        remaining = age
        for step in reversed(self._steps):
            if remaining <= step.dt:
                break
            motion.integrate(state, step.mean, -step.dt)
            remaining -= step.dt
        motion.integrate(state, step.mean, -remaining)
        return state, age

    def _present_covariance(self) -> Floats:
        dt = self.stamp - self._covariance_stamp
        if not dt:
            return self.covariance
        carried = motion.transition(self.state, self._block.mean, dt)
        noise = motion.process_noise(self.state, self._block.density, self.noise_scale * dt / 2)
        if self.standing:
            carried[POSE], noise[POSE], noise[:, POSE] = motion.IDENTITY[POSE], 0, 0
        covariance: Floats = carried @ (self.covariance + noise) @ carried.T + noise
        return covariance

    def _catch_up(self) -> None:
        self.covariance, self._covariance_stamp = self._present_covariance(), self.stamp

    def _adapt_noise(self) -> None:
        """Trust the IMU less while fixes land further out than foreseen: it hides its noise."""
        excess = min(self.fix_sigmas**2 / 2, MAX_SURPRISE) - TOLERATED_SURPRISE
        scale = self.noise_scale * math.exp(ADAPTATION_RATE * excess)
        self.noise_scale = min(max(scale, 1.0), MAX_NOISE_SCALE)

    def _end_block(self, block: Block) -> None:
        if not self._looks_still(block):
            self.keep_moving(self.stamp)
        self.standing = self.stamp - self._moved_at > STILL_AFTER_S
        self._catch_up()
        if self.standing:
            self.state[POSE] = self._block_pose.tolist()
            self._hold_still(block)
        else:
            self._roll_straight(block)
        self._block_pose = np.array(self.state[POSE])

    def _looks_still(self, block: Block) -> bool:
        """An IMU cannot tell rest from cruising, so the speed has to be known, and be nil."""
        state = self.state
        speed_deviation = math.sqrt(self.covariance[FORWARD, FORWARD])
        bias_deviation = math.sqrt(self.covariance[motion.YAW_RATE_BIAS, motion.YAW_RATE_BIAS])
        return (
            abs(state[FORWARD]) < STILL_SPEED + min(speed_deviation, STILL_SPEED)
            and speed_deviation < 5 * STILL_SPEED
            and math.hypot(*motion.accelerations(state, block.mean)[:2]) < STILL_ACCELERATION
            and abs(motion.turn_rates(state, block.mean)[2]) < STILL_TURN_RATE + 2 * bias_deviation
        )

    def _doubt_standstill(self) -> None:
        self.keep_moving(self.stamp + CREEP_WATCH_S)
        self.covariance[[X, Y, FORWARD], [X, Y, FORWARD]] += (2 * STILL_SPEED) ** 2

    def _hold_still(self, block: Block) -> None:
        """The velocity is nil, and all that the gyro reads is its bias."""
        rows = slice(FORWARD, GYRO_BIAS.stop)
        residual = np.array([0, 0, 0, *block.mean[:3]]) - self.state[rows]
        gyro = block.density[:3] / block.duration + STILL_GYRO_NOISE**2
        chi_squared = self.chi_squared  # standing says nothing of which way the vehicle faces
        self._correct(residual, motion.IDENTITY[rows], [*[STILL_SPEED_NOISE**2] * 3, *gyro])
        self.chi_squared = chi_squared

    def _roll_straight(self, block: Block) -> None:
        """Wheels neither slide sideways nor leave the ground, but for a little slip."""
        state, (x, _, z) = self.state, self._to_vehicle
        forward, left, up = self._velocity(state)
        yaw_rate = motion.turn_rates(state, self._steps[-1].reading)[2]
        cornering = abs(forward) * forward * yaw_rate
        jacobian = np.zeros((2, SIZE))
        jacobian[0, [LEFT, FORWARD, MOUNT_YAW]] = 1, -state[MOUNT_YAW], -forward
        jacobian[0, [AXLE, SLIP]] = -yaw_rate, cornering
        jacobian[1, [UP, FORWARD, MOUNT_PITCH]] = 1, -state[MOUNT_PITCH], -forward
        sideways = forward * state[MOUNT_YAW] + yaw_rate * state[AXLE] - cornering * state[SLIP]
        residual = np.array([sideways - left, forward * state[MOUNT_PITCH] - up])
        roll_noise, pitch_noise, yaw_noise = block.variance[:3]
        variances = (
            SIDEWAYS_NOISE**2
            + (SLIP_NOISE * cornering) ** 2
            + yaw_noise * x**2
            + roll_noise * z**2,
            UPWARD_NOISE**2 + pitch_noise * x**2,
        )
        self._correct(residual, jacobian, variances)

    def _correct(
        self,
        residual: Floats,
        jacobian: Floats,
        variances: Sequence[float],
        gated_over: float = math.inf,
    ) -> tuple[float, bool]:
        """The Kalman update. Returns the residual in standard deviations, and if it was taken."""
        shared = jacobian @ self.covariance
        expected = shared @ jacobian.T + np.diag(variances)
        inverse = np.linalg.inv(expected)
        squared = float(residual @ inverse @ residual)
        self.chi_squared += min(squared, GATE_SIGMAS**2)
        if squared > GATE_SIGMAS**2 and residual @ residual > gated_over**2:
            return math.sqrt(squared), False
        gain = shared.T @ inverse
        change = gain @ residual
        self.state = (self.state + change).tolist()
        self._block_pose += change[POSE]
        covariance = self.covariance - gain @ shared
        self.covariance = (covariance + covariance.T) / 2
        return math.sqrt(squared), True


def _place(state: list[float], lever: list[float]) -> tuple[Floats, Floats]:
    """East and north of the point at `lever` from the IMU, and their (2, SIZE) Jacobian."""
    east, north = motion.over_ground(*state[YAW : ROLL + 1], *lever)
    cos, sin, height = math.cos(state[YAW]), math.sin(state[YAW]), lever[2]
    jacobian = np.zeros((2, SIZE))
    jacobian[:, : ROLL + 1] = (
        (1, 0, -north, height * cos, height * sin),
        (0, 1, east, height * sin, -height * cos),
    )
    return np.array([state[X] + east, state[Y] + north]), jacobian
