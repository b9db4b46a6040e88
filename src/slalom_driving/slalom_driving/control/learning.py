"""Learning how the car answers its commands, from its odometry, as it drives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slalom_driving.control.model import Actuator, Axle, CarModel, Handling, tyre_load
from slalom_localization import Estimate

BLOCK_S = 0.075  # accelerations are differences over this long, which tames a gyro's noise
MAX_BLOCK_S = 0.2
MIN_SPEED = 2.0  # m/s; slower, a slip angle is mostly noise, and the car may be held
OUTLIER_SIGMAS = 3.0  # a larger residual counts only as much as this one
SLIP_NOISE, SLIP_NOISE_SPEED = 0.003, 0.03  # rad, and m/s of lateral speed
SLIP_NOISE_SHARE = 0.0005  # rad for each m/s², as the tyre model is rough
ACCELERATION_NOISE = 0.5  # m/s²
PEDAL_TIMING_S = 0.04  # by which the model may mistime a pedal that is moving
MAX_SKEW = 0.06  # rad; a sensor that is further out needs calibrating
FIRST_SKEW_MEMORY_M, SKEW_MEMORY_M = 15.0, 100.0
MIN_SKEW_STEP_M, MAX_SKEW_STEP_M = 0.2, 8.0  # between plans; less shows only their jitter


class Unknown(NamedTuple):
    sigma: float  # of the first guess
    drift: float  # standard deviation gained in a second
    low: float
    high: float


COMPLIANCE, SOFTENING = Unknown(0.002, 3e-5, 0.001, 0.02), Unknown(0.001, 3e-5, 0.0, 0.008)
OFFSET, STEERING_GAIN = Unknown(0.02, 5e-4, -0.15, 0.15), Unknown(0.05, 5e-4, 0.7, 1.4)
DELAY, PEDAL_GAIN = Unknown(0.04, 1e-3, 0.02, 0.4), Unknown(0.15, 3e-3, 0.5, 1.6)
DRAG, RESISTANCE = Unknown(0.004, 2e-5, 0.0, 0.02), Unknown(0.3, 0.05, -1.5, 2.0)
CORNERING_DRAG = Unknown(0.005, 5e-5, 0.0, 0.03)


class Regression:
    """Recursive least squares for values that drift slowly and have bounds."""

    def __init__(self, guess: Sequence[float], unknowns: Sequence[Unknown]) -> None:
        sigmas, drifts, self._low, self._high = np.array(unknowns).T
        self._values = np.array(guess)
        self._covariance, self._drift = np.diag(sigmas**2), np.diag(drifts**2) * BLOCK_S
        self._prior = sigmas**2

    def update(self, residual: float, slopes: Sequence[float], sigma: float) -> list[float]:
        """`slopes` say how the prediction changes with each value. Return the new values."""
        shared = self._covariance.dot(slopes)
        variance = float(shared.dot(slopes)) + sigma**2
        variance = max(variance, (residual / OUTLIER_SIGMAS) ** 2)
        values = self._values + shared * (residual / variance)
        self._values = np.minimum(np.maximum(values, self._low), self._high)
        self._covariance -= shared[:, None] * shared / variance
        self._covariance += self._drift * (self._covariance.diagonal() < self._prior)
        return [float(value) for value in self._values]


class Block(NamedTuple):
    """The car's mean motion over about `BLOCK_S`."""

    start: float
    end: float
    speed: float
    push: float  # m/s², forward
    at_rear: float  # m/s², sideways
    at_front: float
    rear_course: float  # rad, from the car's heading to where the axle moves
    front_course: float

    @classmethod
    def from_states(cls, states: list[Estimate], wheelbase: float) -> Block:
        rows, dt = np.array(states)[:, 4:], states[-1].stamp - states[0].stamp
        speed, sideways, rate = ((rows[1:] + rows[:-1]).sum(axis=0) / (2 * len(rows) - 2)).tolist()
        push, sliding, twisting = ((rows[-1] - rows[0]) / dt).tolist()
        return cls(
            start=states[0].stamp,
            end=states[-1].stamp,
            speed=speed,
            push=push,
            at_rear=sliding + speed * rate,
            at_front=sliding + speed * rate + wheelbase * twisting,
            rear_course=math.atan2(sideways, speed),
            front_course=math.atan2(sideways + wheelbase * rate, speed),
        )

    @property
    def slip_sigma(self) -> float:
        return SLIP_NOISE + SLIP_NOISE_SPEED / self.speed + SLIP_NOISE_SHARE * abs(self.at_rear)

    def mean_and_rate(self, actuator: Actuator, delay: float) -> tuple[float, float]:
        stamps = self.start, (self.start + self.end) / 2, self.end
        first, middle, last = (actuator.at(stamp, delay) for stamp in stamps)
        return (first + 4 * middle + last) / 6, (last - first) / (self.end - self.start)


class Learner:
    """Fits the model's `handling` to the odometry. Each axle and the pedal has its own equation."""

    def __init__(self, model: CarModel) -> None:
        self._model, car = model, model.handling
        self._block: list[Estimate] = []
        self._rear = Regression(car.rear, (COMPLIANCE, SOFTENING))
        self._front = Regression(
            (*car.front, car.steering_offset, car.steering_gain, car.steering_delay),
            (COMPLIANCE, SOFTENING, OFFSET, STEERING_GAIN, DELAY),
        )
        self._pedal = Regression(
            (
                car.drive_gain,
                car.brake_gain,
                car.drag,
                car.cornering_drag,
                car.resistance,
                car.pedal_delay,
            ),
            (PEDAL_GAIN, PEDAL_GAIN, DRAG, CORNERING_DRAG, RESISTANCE, DELAY),
        )

    def interrupt(self) -> None:
        """The car is not obeying the commands, or its motion is not being measured."""
        self._block = []

    def add(self, state: Estimate) -> None:
        block = self._block
        block.append(state)
        if (duration := state.stamp - block[0].stamp) < BLOCK_S:
            return
        self._block = [state]
        if duration < MAX_BLOCK_S and min(each.speed for each in block) > MIN_SPEED:
            self._model.handling = self._fit(block)

    def _fit(self, states: list[Estimate]) -> Handling:
        block = Block.from_states(states, self._model.wheelbase)
        car = self._model.handling._replace(rear=self._fit_rear(block))
        return self._fit_pedal(block, self._fit_front(block, car))

    def _fit_rear(self, block: Block) -> Axle:
        lateral, load = block.at_rear, tyre_load(block.at_rear, block.push)
        residual = -block.rear_course - lateral * self._model.handling.rear.slip_per_acceleration(
            load
        )
        return Axle(*self._rear.update(residual, (lateral, lateral * load), block.slip_sigma))

    def _fit_front(self, block: Block, car: Handling) -> Handling:
        steering, turning = block.mean_and_rate(self._model.steering, car.steering_delay)
        lateral = block.at_front / math.cos(steering)  # along the wheels' own axis
        load = tyre_load(lateral, block.push)
        slip = car.steering_gain * steering + car.steering_offset - block.front_course
        residual = slip - lateral * car.front.slip_per_acceleration(load)
        slopes = lateral, lateral * load, -1.0, -steering, car.steering_gain * turning
        *axle, offset, gain, delay = self._front.update(residual, slopes, block.slip_sigma)
        return car._replace(
            front=Axle(*axle), steering_offset=offset, steering_gain=gain, steering_delay=delay
        )

    def _fit_pedal(self, block: Block, car: Handling) -> Handling:
        pedal, pressing = block.mean_and_rate(self._model.pedal, car.pedal_delay)
        speed, lateral = block.speed, block.at_rear
        residual = block.push - car.acceleration(pedal, speed, lateral)
        slopes = max(pedal, 0.0), min(pedal, 0.0), -(speed**2), -(lateral**2), -1.0, -pressing
        sigma = ACCELERATION_NOISE + PEDAL_TIMING_S * abs(pressing)
        drive, brake, drag, bend, resistance, delay = self._pedal.update(residual, slopes, sigma)
        return car._replace(
            drive_gain=drive,
            brake_gain=brake,
            drag=drag,
            cornering_drag=bend,
            resistance=resistance,
            pedal_delay=delay,
        )


class Skew:
    """Learns the angle by which plans are turned to the left, as by a crooked cone sensor.

    A car that follows turned plans finds each new one shifted sideways from the last, in
    proportion to the distance driven. Left alone, 2° would cost 0.3 m of tracking at speed.
    """

    def __init__(self) -> None:
        self.angle = 0.0
        self._memory_m = FIRST_SKEW_MEMORY_M

    def add(self, shift: float, driven: float) -> None:
        """`shift` is how far to the right the new path lies, both having been turned back."""
        if MIN_SKEW_STEP_M < driven < MAX_SKEW_STEP_M:
            limit = MAX_SKEW * driven  # a larger shift is a new choice of line
            self._memory_m = min(self._memory_m + driven / 2, SKEW_MEMORY_M)
            angle = self.angle + min(max(shift, -limit), limit) / self._memory_m
            self.angle = min(max(angle, -MAX_SKEW), MAX_SKEW)
