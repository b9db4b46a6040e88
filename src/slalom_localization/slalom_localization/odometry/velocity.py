"""The vehicle's velocity from an IMU, held in check by speed measurements and by the tyres."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slalom_core import Floats

# The state: the IMU's velocity, the IMU's biases, how the wheels misread, how the rear tyres slip.
FORWARD, LEFTWARD, GYRO_BIAS, FORWARD_BIAS, LEFTWARD_BIAS, SCALE, SPIN, SLIP, SOFTENING = range(9)
INITIAL = (0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.004, 0.001)
INITIAL_SIGMAS = (10.0, 0.5, 0.01, 0.5, 0.5, 0.03, 0.005, 0.003, 0.0015)
# Standard deviations gained in a second and in a metre. A road's slope and camber tilt gravity
# into the accelerometers, so their biases change with distance.
DRIFT_IN_TIME = np.array([0.03, 0.03, 5e-5, 0.005, 0.005, 1e-4, 1e-5, 1e-5, 1e-5])
DRIFT_IN_DISTANCE = np.array([0.005, 0.005, 0.0, 0.01, 0.01, 0.0, 0.0, 0.0, 0.0])
TILT_S, TILT_BIAS_MEMORY_S = 0.5, 5.0  # a roll or pitch rate lasts so long; a longer one is a bias
VIBRATION_SHARE = 0.7  # of the difference between two samples is taken as one sample's noise
GRAVITY = 9.80665
GATE_SIGMAS = 5.0
SIDESLIP_NOISE = 0.03, 0.004, 0.3  # m/s, and as shares of the speed and of the modelled slip
MIN_CALIBRATING_ACCELERATION = 3.0  # m/s²; less says more about the slope than about the wheels
MAX_SCALE_ERROR = 0.06  # tyres wear and swell by less
REGRIP_S = 0.3  # a vehicle that has been steady for this long is not sliding
MAX_SLIDE, MAX_SLIDE_SHARE = 0.7, 0.15  # m/s, and of the speed
ACCELERATION_LAG_S = 0.01  # by which a wheel speed's stamp may be wrong
SPIN_NOISE_S = 0.002  # share of the wheel speed that is uncertain, for each m/s² of acceleration
REST_SPEED_NOISE, REST_RATE_NOISE = 0.005, 0.002  # m/s, and rad/s of a block's mean
STEADY_ACCELERATION, STEADY_RATE = 0.2, 0.01  # m/s² and rad/s: more than vibration leaves in a mean


class Reading(NamedTuple):
    """Of the IMU, along the vehicle's axes."""

    yaw_rate: float
    forward: float
    leftward: float
    roll_rate: float
    pitch_rate: float


class VelocityFilter:
    """A Kalman filter whose state follows every sample, and its covariance every block of them.

    The rear axle slides outward by an angle that grows with the lateral acceleration. That ties
    down the lateral speed, while the accelerometers show how large the angle is on this car.
    """

    def __init__(self, imu_place: complex, reading: Reading) -> None:
        self._imu_x, self._imu_y = imu_place.real, imu_place.imag
        self._state: list[float] = list(INITIAL)
        self._covariance = np.diag(np.square(INITIAL_SIGMAS))
        self._reading = self._mean = self._block_start = reading
        self._sums = [0.0] * len(Reading._fields)
        self._shaken = 0.0  # (m/s)², the variance that vibration has added in this block
        self._tilt_rate_bias = 0j
        self.block_s = 0.0  # since `close_block`
        self.steady_s = 0.0  # for which the IMU has shown no turn and no acceleration
        self.is_sliding = False  # sideways, by more than rolling tyres can explain

    @property
    def motion(self) -> tuple[float, float, float]:
        """The speed, the lateral speed and the yaw rate of the vehicle's frame."""
        state = self._state
        rate = self._reading.yaw_rate - state[GYRO_BIAS]
        return state[FORWARD] + rate * self._imu_y, state[LEFTWARD] - rate * self._imu_x, rate

    @property
    def speed_sigma(self) -> float:
        return math.sqrt(self._covariance[FORWARD, FORWARD])

    def step(self, reading: Reading, dt: float) -> None:
        state, sums, last = self._state, self._sums, self._reading
        mean = [(a + b) / 2 for a, b in zip(last, reading, strict=True)]
        sums[:] = [total + value * dt for total, value in zip(sums, mean, strict=True)]
        rate, forward, leftward, _, _ = mean
        shake = math.hypot(reading.forward - last.forward, reading.leftward - last.leftward)
        self._shaken += (VIBRATION_SHARE * shake * dt) ** 2
        turn = (rate - state[GYRO_BIAS]) * dt
        push = complex(forward - state[FORWARD_BIAS], leftward - state[LEFTWARD_BIAS]) * dt
        half_turn = complex(math.cos(turn / 2), -math.sin(turn / 2))
        velocity = (complex(state[FORWARD], state[LEFTWARD]) * half_turn + push) * half_turn
        state[FORWARD], state[LEFTWARD] = velocity.real, velocity.imag
        self._reading, self.block_s = reading, self.block_s + dt

    def close_block(self) -> None:
        """Bring the covariance up to date, and apply what the tyres say of the lateral speed."""
        state, dt = self._state, self.block_s
        self._mean = Reading(*(total / dt for total in self._sums))
        turn = (self._mean.yaw_rate - state[GYRO_BIAS]) * dt
        change = np.eye(len(state))
        change[:2, :2] = (math.cos(turn), math.sin(turn)), (-math.sin(turn), math.cos(turn))
        change[:2, GYRO_BIAS] = -state[LEFTWARD] * dt, state[FORWARD] * dt
        change[FORWARD, FORWARD_BIAS] = change[LEFTWARD, LEFTWARD_BIAS] = -dt
        self._covariance = change @ self._covariance @ change.T + np.diag(self._drift(dt))
        self.steady_s = self.steady_s + dt if self._is_steady() else 0.0
        self._apply_tyres((self._reading.yaw_rate - self._block_start.yaw_rate) / dt)
        self._block_start, self._sums, self.block_s = (
            self._reading,
            [0.0] * len(Reading._fields),
            0.0,
        )

    def add_wheel_speed(self, measured: float, age: float, sigma: float) -> bool:
        """Return whether it was believed. Driven wheels read high when they pull."""
        state, push = self._state, self._acceleration
        speed = self.motion[0] - push * age
        gain = state[SCALE] + state[SPIN] * push
        slopes = {FORWARD: gain}
        if math.hypot(push, speed * self._mean.yaw_rate) > MIN_CALIBRATING_ACCELERATION:
            slopes |= {SCALE: speed, SPIN: speed * push}
        sigma = math.hypot(sigma, SPIN_NOISE_S * speed * push, ACCELERATION_LAG_S * push)
        is_believed = self._correct(measured - gain * speed, slopes, sigma)
        state[SCALE] = min(max(state[SCALE], 1 - MAX_SCALE_ERROR), 1 + MAX_SCALE_ERROR)
        return is_believed

    def add_speed(self, measured: float, age: float, sigma: float) -> bool:
        """Return whether it was believed."""
        error = measured - self.motion[0] + self._acceleration * age
        return self._correct(error, {FORWARD: 1.0}, sigma)

    def add_rest(self) -> None:
        """The vehicle stood throughout the last block, so the gyro read its own bias."""
        for axis in (FORWARD, LEFTWARD):
            self._correct(-self._state[axis], {axis: 1.0}, REST_SPEED_NOISE, math.inf)
        error = self._mean.yaw_rate - self._state[GYRO_BIAS]
        self._correct(error, {GYRO_BIAS: 1.0}, REST_RATE_NOISE)

    def doubt(self, *states: int) -> None:
        """Let the next measurements set these states afresh."""
        for index in states:
            self._covariance[index, :] = self._covariance[:, index] = 0.0
            self._covariance[index, index] = INITIAL_SIGMAS[index] ** 2

    def resume(self, reading: Reading) -> None:
        """Go on after a gap that was too long to integrate across."""
        self._reading = self._mean = self._block_start = reading
        self._sums, self.block_s = [0.0] * len(Reading._fields), 0.0
        self._state[LEFTWARD] = self.steady_s = 0.0
        self.doubt(FORWARD, LEFTWARD)

    @property
    def _acceleration(self) -> float:
        state = self._state
        return self._mean.forward - state[FORWARD_BIAS] + self._mean.yaw_rate * state[LEFTWARD]

    def _is_steady(self) -> bool:
        """Whether the last block shows no turn and no acceleration, beyond the unknown biases."""
        limits = (STEADY_RATE, STEADY_ACCELERATION, STEADY_ACCELERATION)
        return all(
            abs(mean - self._state[bias]) < limit + 3 * math.sqrt(self._covariance[bias, bias])
            for bias, (mean, limit) in enumerate(
                zip(self._mean[:3], limits, strict=True), GYRO_BIAS
            )
        )

    def _drift(self, dt: float) -> Floats:
        """The variances gained in the last block, which are larger on a rough or hilly road."""
        tilting = complex(self._mean.roll_rate, self._mean.pitch_rate) - self._tilt_rate_bias
        self._tilt_rate_bias += tilting * dt / TILT_BIAS_MEMORY_S
        variances: Floats = (DRIFT_IN_TIME**2 + DRIFT_IN_DISTANCE**2 * abs(self.motion[0])) * dt
        variances[FORWARD : LEFTWARD + 1] += self._shaken
        variances[FORWARD_BIAS : LEFTWARD_BIAS + 1] += abs(GRAVITY * tilting) ** 2 * TILT_S * dt
        self._shaken = 0.0
        return variances

    def _apply_tyres(self, yaw_acceleration: float) -> None:
        state, mean, (speed, lateral_speed, _) = self._state, self._mean, self.motion
        at_axle = mean.leftward - state[LEFTWARD_BIAS] - yaw_acceleration * self._imu_x
        load = (math.hypot(at_axle, mean.forward - state[FORWARD_BIAS]) / GRAVITY) ** 3
        lever = abs(speed) * at_axle
        slide = lever * (state[SLIP] + state[SOFTENING] * load)
        floor, of_speed, of_slide = SIDESLIP_NOISE
        sigma = floor + of_speed * abs(speed) + of_slide * abs(slide)
        slopes = {LEFTWARD: 1.0, SLIP: lever, SOFTENING: lever * load}
        error = -slide - lateral_speed
        if self._correct(error, slopes, sigma):
            self.is_sliding &= self.steady_s < REGRIP_S
        elif self.steady_s >= REGRIP_S:
            state[LEFTWARD] += error
        elif abs(error) > MAX_SLIDE + MAX_SLIDE_SHARE * abs(speed):
            self.is_sliding = True

    def _correct(
        self, error: float, slopes: dict[int, float], sigma: float, gate: float = GATE_SIGMAS
    ) -> bool:
        row = np.zeros(len(self._state))
        for index, slope in slopes.items():
            row[index] = slope
        shared = self._covariance.dot(row)
        variance = float(row.dot(shared)) + sigma**2
        if error**2 > gate**2 * variance:
            return False
        self._state[:] = (self._state + shared * (error / variance)).tolist()
        self._covariance -= shared[:, None] * shared / variance
        return True
