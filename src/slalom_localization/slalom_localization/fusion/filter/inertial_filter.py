"""An extended Kalman filter for a vehicle that rolls on wheels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slalom_core import Floats
from slalom_localization.fusion.filter import motion as m
from slalom_localization.fusion.filter import noise, observations
from slalom_localization.fusion.filter.belief import Belief, Innovation
from slalom_localization.fusion.filter.observations import Levers
from slalom_localization.fusion.inputs.fixes import Position
from slalom_localization.fusion.inputs.readings import (
    ALL_CHANNELS,
    FORWARD_CHANNEL,
    LEFT_CHANNEL,
    TURN_CHANNEL,
    Block,
    Step,
)

GATE_SIGMAS = 6.0  # wide, as a real car's errors have long tails and a good fix is precious
MIN_WHEEL_SLIP = 0.3  # m/s
SIDEWAYS_NOISE, UPWARD_NOISE = 0.05, 0.1  # m/s, of the suspension and the tyres
SLIP_NOISE = 0.002  # rad for each m/s² of cornering
MIN_TRANSIENT = 2.5  # m/s²; less, or under three standard deviations, is mostly vibration
STILL_SPEED, STILL_ACCELERATION, STILL_TURN_RATE = 0.06, 0.15, 0.015
STILL_SPEED_NOISE, STILL_GYRO_NOISE = 0.02, 0.002  # a standing vehicle rocks a little
STILL_AFTER_S = 0.25
STILL_SIGMAS = 4.0  # a fix further than this from a standing vehicle shows that it creeps
CREEP_WATCH_S = 2.0
GYRO_TIMING_S = 0.003  # a gyro and an accelerometer delay their signals differently
DOUBT_S = 1.5  # for which the IMU is not believed, once the GPS has contradicted it
LOST_POSITION_M, LOST_YAW = 30.0, 0.7  # standard deviations
MAX_GYRO_NOISE = 0.7  # rad/s in a sample's yaw rate; no vibration is so strong
MAX_TILT = 0.8  # rad; the vehicle is being carried, or has rolled over
TOLERATED_SURPRISE, MAX_SURPRISE = 1.25, 10.0  # 1 is a fix just as far out as foreseen
ADAPTATION_RATE, MAX_NOISE_SCALE = 0.03, 50.0


class Speed(NamedTuple):
    """Of the wheels."""

    stamp: float
    speed: float
    variance: float


class InertialFilter:
    """It takes every fix that it is given. Whether to give it one is for `tracking` to decide."""

    def __init__(self, levers: Levers, first: Step, state: list[float], deviations: Floats) -> None:
        self.belief = Belief(first, state, deviations)
        self.chi_squared = 0.0  # the sum of the squared residuals, in standard deviations
        self.fix_count = 0
        self.deviations = math.inf, math.inf  # of position and heading, a block old at most
        self.is_lost = False  # so uncertain or so tilted that a new start is better
        self._to_vehicle: list[float] = (-levers.imu).tolist()
        self._to_antenna: list[float] = (levers.antenna - levers.imu).tolist()
        self._block = first.block
        self._moved_at, self._doubted_until = first.stamp, -math.inf

    @property
    def stamp(self) -> float:
        return self.belief.step.stamp

    @property
    def speed(self) -> float:
        return self.belief.state[m.FORWARD]

    @property
    def yaw(self) -> float:
        return self.belief.state[m.YAW]

    def add_step(self, step: Step) -> None:
        is_doubted = step.stamp < self._doubted_until
        self.belief.advance(step, ALL_CHANNELS if is_doubted else step.unknown)
        if step.block is not self._block:
            self._block = step.block
            self._end_block(step.block)

    def compare(self, position: Position, extra_variance: float = 0.0) -> Innovation:
        """A fix, against the prediction for the fix's own stamp."""
        belief = self.belief
        belief.wander = position.wander
        stamp = position.stamp + belief.state[m.LAG]
        past = belief.state_at(stamp)
        place, jacobian = observations.place(past, self._to_antenna)
        velocity = m.over_ground(*past[m.YAW : m.UP + 1])
        east, north = jacobian[0, m.LAG], jacobian[1, m.LAG] = velocity.real, velocity.imag
        variance, timing = position.variance + extra_variance, position.timing_variance
        both = timing * east * north
        spread = ((variance + timing * east**2, both), (both, variance + timing * north**2))
        offset = position.xy - place
        jacobian = belief.carry(jacobian, stamp)
        return belief.weigh((offset.real, offset.imag), jacobian, np.array(spread))

    def take(self, fix: Innovation) -> None:
        """Correct the state by what `compare` has just returned."""
        self.count_residual(fix)
        self.fix_count += 1
        self.belief.correct(fix)
        self._measure_deviations()
        if self.belief.is_held:
            if fix.sigmas > STILL_SIGMAS:
                self._doubt_standstill()
        elif not self.belief.unknown:
            self._adapt_noise(fix.sigmas)

    def count_residual(self, innovation: Innovation) -> None:
        self.chi_squared += min(innovation.sigmas, GATE_SIGMAS) ** 2

    def add_speed(self, wheels: Speed) -> bool:
        """Return whether the wheels were believed. Spinning and locked ones are not."""
        belief = self.belief
        past = belief.state_at(wheels.stamp)
        acceleration = m.accelerations(past, belief.step.mean)[0] * math.copysign(1, wheels.speed)
        expected, jacobian = observations.wheel_speed(
            past, belief.step.reading, self._to_vehicle, acceleration
        )
        if abs(wheels.speed) > STILL_SPEED:
            self.keep_moving(self.stamp)
        residual, jacobian = wheels.speed - expected, belief.carry(jacobian, wheels.stamp)
        innovation = belief.weigh([residual], jacobian, np.array([[wheels.variance]]))
        self.count_residual(innovation)
        if innovation.sigmas > GATE_SIGMAS and abs(residual) > MIN_WHEEL_SLIP:
            return False
        belief.correct(innovation)
        return True

    def release_position(self, variance: float) -> None:
        """Let the next fix move the position, and leave the heading and the IMU's errors alone."""
        self.belief.covariance[[m.X, m.Y], [m.X, m.Y]] += variance
        self._doubt_standstill()

    def doubt_imu(self, seconds: float, metres: float) -> None:
        """The IMU has misled the filter for so long, and by so much: go by the GPS for a while."""
        self.keep_moving(self.stamp + CREEP_WATCH_S)
        self._doubted_until = self.stamp + max(DOUBT_S, 2 * seconds)
        self.belief.disbelieve(ALL_CHANNELS)
        self.belief.widen(seconds, metres)
        if not self.belief.step.unknown:  # the fault was unseen, so it has been learnt from
            self.belief.covariance += noise.UNLEARNING

    def keep_moving(self, until: float) -> None:
        """Do not take the vehicle for standing before then."""
        self.belief.is_held, self._moved_at = False, max(self._moved_at, until)

    def pose(self) -> tuple[float, float, float, float, float, float]:
        """The vehicle frame's x, y and yaw, then its forward, leftward and turning speeds."""
        state, reading, lever = self.belief.state, self.belief.step.reading, self._to_vehicle
        x, y, yaw, pitch, roll, u, v, _ = m.moved(state, reading, state[m.LAG])
        offset = m.over_ground(yaw, pitch, roll, *lever)
        x, y = x + offset.real, y + offset.imag
        yaw = math.remainder(yaw + state[m.MOUNT_YAW], math.tau)
        if self.belief.is_held:
            return x, y, yaw, 0.0, 0.0, 0.0
        p, q, r, _, _, _ = m.corrected(state, reading)
        u, v = u + q * lever[2] - r * lever[1], v + r * lever[0] - p * lever[2]
        return x, y, yaw, u, v - u * state[m.MOUNT_YAW], r

    def pose_covariance(self) -> Floats:
        """(6, 6), in the order of `pose`."""
        state, block, jacobian = self.belief.state, self._block, np.zeros((6, m.SIZE))
        velocity = m.over_ground(*state[m.YAW : m.UP + 1])
        jacobian[:2] = observations.place(state, self._to_vehicle)[1]
        jacobian[:2, m.LAG] = velocity.real, velocity.imag
        jacobian[2, [m.YAW, m.MOUNT_YAW, m.LAG]] = 1, 1, block.mean[2]
        jacobian[3, [m.FORWARD, m.LAG]] = 1, m.accelerations(state, block.mean)[0]
        jacobian[4, [m.LEFT, m.MOUNT_YAW]] = 1, -state[m.FORWARD]
        jacobian[5, [m.YAW_RATE_BIAS, m.UNSEEN_TURN]] = -1, 1
        carried = self.belief.carry(jacobian, self.stamp)
        covariance: Floats = carried @ self.belief.covariance @ carried.T
        covariance[2, 2] += (GYRO_TIMING_S * block.mean[TURN_CHANNEL]) ** 2
        covariance[5, 5] += block.variance[2]
        return covariance

    def _measure_deviations(self) -> None:
        """The position's is along its worse axis, on the GPS's clock."""
        entry, state = self.belief.covariance.item, self.belief.state
        east, north = self.speed * math.cos(state[m.YAW]), self.speed * math.sin(state[m.YAW])
        x_lag, y_lag, lag = entry(m.X, m.LAG), entry(m.Y, m.LAG), entry(m.LAG, m.LAG)
        xx = entry(m.X, m.X) + east * (2 * x_lag + east * lag)
        yy = entry(m.Y, m.Y) + north * (2 * y_lag + north * lag)
        xy = entry(m.X, m.Y) + east * y_lag + north * x_lag + east * north * lag
        worst = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
        self.deviations = math.sqrt(abs(worst)), self.belief.deviation(m.YAW)

    def _adapt_noise(self, sigmas: float) -> None:
        """Trust the IMU less while fixes land further out than foreseen: it hides its noise."""
        excess = min(sigmas**2 / 2, MAX_SURPRISE) - TOLERATED_SURPRISE
        scale = self.belief.noise_scale * math.exp(ADAPTATION_RATE * excess)
        self.belief.noise_scale = min(max(scale, 1.0), MAX_NOISE_SCALE)

    def _end_block(self, block: Block) -> None:
        belief = self.belief
        if not self._looks_still(block):
            self.keep_moving(self.stamp)
        belief.is_held = self.stamp - self._moved_at > STILL_AFTER_S
        belief.propagate()
        if belief.is_held:
            self._hold_still(block)
        else:
            self._roll_straight(block)
        self._measure_deviations()
        (position, yaw), tilt = self.deviations, math.hypot(*belief.state[m.PITCH : m.ROLL + 1])
        self.is_lost = not (position < LOST_POSITION_M and yaw < LOST_YAW and tilt < MAX_TILT)
        self.is_lost |= block.variance[TURN_CHANNEL] > MAX_GYRO_NOISE**2

    def _looks_still(self, block: Block) -> bool:
        """An IMU cannot tell rest from cruising, so the speed has to be known, and be nil."""
        belief = self.belief
        speed_deviation = belief.deviation(m.FORWARD)
        return (
            abs(self.speed) < STILL_SPEED + min(speed_deviation, STILL_SPEED)
            and speed_deviation < 5 * STILL_SPEED
            and FORWARD_CHANNEL not in belief.unknown
            and math.hypot(*m.accelerations(belief.state, block.mean)) < STILL_ACCELERATION
            and abs(m.corrected(belief.state, block.mean)[2])
            < STILL_TURN_RATE + 2 * belief.deviation(m.YAW_RATE_BIAS)
        )

    def _doubt_standstill(self) -> None:
        self.keep_moving(self.stamp + CREEP_WATCH_S)
        loose = [m.X, m.Y, m.FORWARD]
        self.belief.covariance[loose, loose] += (2 * STILL_SPEED) ** 2

    def _hold_still(self, block: Block) -> None:
        """The velocity is nil, and all that the gyro reads is its bias."""
        belief = self.belief
        if block.is_measured:
            rows = list(range(m.FORWARD, m.GYRO_BIAS.stop))
            values = [0.0, 0.0, 0.0, *block.mean[:3]]
        else:
            rows, values = [m.FORWARD, m.LEFT, m.UP, m.UNSEEN_TURN], [0.0] * 4
        residual = [value - belief.state[row] for row, value in zip(rows, values, strict=True)]
        gyro = block.density[:3] / block.duration + STILL_GYRO_NOISE**2
        variances = np.diag([*[STILL_SPEED_NOISE**2] * 3, *gyro][: len(rows)])
        belief.correct(belief.weigh(residual, m.IDENTITY[rows], variances))

    def _transient(self, block: Block, steady: float) -> float:
        """Cornering beyond that of a steady turn, as far as the IMU's vibration lets it show."""
        step, ahead = self.belief.step, self._to_vehicle[0]
        if self.belief.unknown or not block.is_measured:
            return 0.0
        reach = ahead / (max(block.duration - step.dt, step.dt) / 2)  # from the block's middle
        measured = m.accelerations(self.belief.state, step.reading)[1]
        measured += reach * (step.reading[TURN_CHANNEL] - block.mean[TURN_CHANNEL])
        variance = block.variance[LEFT_CHANNEL] + reach**2 * block.variance[TURN_CHANNEL]
        excess = measured - steady
        return excess**3 / (excess**2 + MIN_TRANSIENT**2 + 9 * variance)

    def _roll_straight(self, block: Block) -> None:
        """Wheels neither slide sideways nor leave the ground, but for a little slip."""
        belief, lever = self.belief, self._to_vehicle
        state, reading, (x, _, z) = belief.state, belief.step.reading, lever
        cornering = self.speed * m.corrected(state, reading)[TURN_CHANNEL]
        transient = self._transient(block, cornering)
        (left, up), jacobian = observations.sliding(state, reading, lever, transient)
        roll_noise, pitch_noise, yaw_noise = block.variance[:3]
        roughness = noise.roughness(block)
        sideways = (roughness * SIDEWAYS_NOISE) ** 2 + (
            SLIP_NOISE * self.speed * (abs(cornering) + abs(transient))
        ) ** 2
        sideways += yaw_noise * x**2 + roll_noise * z**2
        upward = (roughness * UPWARD_NOISE) ** 2 + pitch_noise * x**2
        innovation = belief.weigh((-left, -up), jacobian, np.array(((sideways, 0), (0, upward))))
        self.count_residual(innovation)
        belief.correct(innovation)
