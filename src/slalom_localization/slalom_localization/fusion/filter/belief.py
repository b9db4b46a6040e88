"""A state and its covariance, carried along by the IMU."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from slalom_core import Floats
from slalom_localization.fusion.filter import motion as m
from slalom_localization.fusion.filter import noise
from slalom_localization.fusion.inputs.readings import NO_CHANNELS, Channels, Reading, Step

MAX_DELAY_S = 1.0  # of a measurement behind the IMU
WIDENING_STEPS = 4
_UNSEEN = slice(m.UNSEEN_TURN, m.UNSEEN_LEFT + 1)


class Belief:
    """The state moves with each IMU sample. The covariance, which costs far more, moves once a
    block; a measurement's Jacobian is carried to the covariance's moment instead."""

    def __init__(self, first: Step, state: list[float], deviations: Floats) -> None:
        self.state, self.covariance = state, np.diag(deviations**2)
        self.step = first  # the latest
        self.unknown = NO_CHANNELS  # the channels of the IMU that are not believed
        self.noise_scale = 1.0  # how much worse the IMU has proved than it looks
        self.wander = 0.0  # the variance of the receiver's slow error, which the position follows
        self.is_held = False  # the pose does not move or grow uncertain
        self._steps = deque([first])
        self._covariance_stamp = first.stamp
        self._by_state, self._by_reading = m.jacobians(state, first.block.mean)

    def advance(self, step: Step, unknown: Channels) -> None:
        if unknown != self.unknown:
            self.disbelieve(unknown)
        if unknown:
            step = step._replace(reading=self._level(step.reading), mean=self._level(step.mean))
        if self.is_held:
            self.state[m.PITCH : m.UP + 1] = m.moved(self.state, step.mean, step.dt)[m.PITCH :]
        else:
            self.state[m.MOTION] = m.moved(self.state, step.mean, step.dt)
        self.step = step
        self._steps.append(step)

    def propagate(self) -> None:
        """Bring the covariance up to the latest step."""
        stamp, block = self.step.stamp, self.step.block
        dt, self._covariance_stamp = stamp - self._covariance_stamp, stamp
        while self._steps[0].stamp < stamp - MAX_DELAY_S:
            self._steps.popleft()
        midway, reading = self.state.copy(), self._level(block.mean)
        midway[m.YAW] -= m.corrected(midway, reading)[2] * dt / 2
        self._by_state, self._by_reading = m.jacobians(midway, reading)
        gained = noise.process_noise(self._by_reading, block, self.noise_scale * dt / 2)
        if self.wander:
            gained[[m.X, m.Y], [m.X, m.Y]] += self.wander / noise.WANDER_TIME_S * dt
        if self.unknown:
            gained += self._unseen_noise(self.unknown) * (dt / 2)
        if self.is_held:
            self._by_state[m.POSE], gained[m.POSE], gained[:, m.POSE] = 0, 0, 0
        carried = m.transition(self._by_state, dt)
        covariance = carried.dot(self.covariance + gained).dot(carried.T)
        covariance += gained
        self.covariance = (covariance + covariance.T) * 0.5

    def disbelieve(self, unknown: Channels) -> None:
        """From now on, estimate these channels of the IMU from the other sensors."""
        self.propagate()
        for channel, index in noise.UNSEEN_BY_CHANNEL.items():
            if channel not in unknown:
                self.state[index] = self.covariance[index] = self.covariance[:, index] = 0.0
        fresh = self._unseen_noise(unknown - self.unknown)[_UNSEEN, _UNSEEN]
        self.covariance[_UNSEEN, _UNSEEN] += fresh * noise.GUESS_AGE_S
        self.unknown = unknown

    def widen(self, seconds: float, metres: float) -> None:
        """Grow as uncertain as if the unknown channels had been wrong for so long and so far."""
        dt, gathered = seconds / WIDENING_STEPS, np.zeros_like(self.covariance)
        carried, gained = m.transition(self._by_state, dt), self._unseen_noise(self.unknown) * dt
        for _ in range(WIDENING_STEPS):
            gathered = carried @ (gathered + gained) @ carried.T
        reach = gathered[m.X, m.X] + gathered[m.Y, m.Y]
        self.covariance += gathered * (min(max(metres**2 / reach, 1), 100) if reach else 1)

    def state_at(self, stamp: float) -> list[float]:
        """The present state, run backwards through the IMU's samples."""
        state, remaining = self.state.copy(), self.step.stamp - stamp
        for step in reversed(self._steps):
            if remaining <= step.dt:
                break
            state[m.MOTION] = m.moved(state, step.mean, -step.dt)
            remaining -= step.dt
        state[m.MOTION] = m.moved(state, step.mean, -remaining)
        return state

    def carry(self, jacobian: Floats, stamp: float) -> Floats:
        """A Jacobian by the state at `stamp`, as one by the state that the covariance is of."""
        dt, first = stamp - self._covariance_stamp, jacobian.dot(self._by_state)
        carried: Floats = jacobian + first * dt + first.dot(self._by_state) * (dt * dt / 2)
        return carried

    def weigh(self, residual: Sequence[float], jacobian: Floats, covariance: Floats) -> Innovation:
        shared = jacobian.dot(self.covariance)
        return Innovation(np.array(residual), shared, shared.dot(jacobian.T) + covariance)

    def correct(self, innovation: Innovation) -> None:
        """The Kalman update."""
        gain = innovation.inverse.dot(innovation.shared)
        change = innovation.residual.dot(gain)
        if dt := self.step.stamp - self._covariance_stamp:
            change += self._by_state.dot(change) * dt
        change += self.state
        self.state = change.tolist()
        self.covariance -= innovation.shared.T.dot(gain)

    def deviation(self, index: int) -> float:
        return math.sqrt(abs(self.covariance.item(index, index)))

    def _level(self, reading: Reading) -> Reading:
        """With no rolling or pitching where the gyro is not believed."""
        if not self.unknown:
            return reading
        biases = self.state[m.ROLL_RATE_BIAS : m.YAW_RATE_BIAS]
        return [*(biases[i] if i in self.unknown else reading[i] for i in (0, 1)), *reading[2:]]

    def _unseen_noise(self, unknown: Channels) -> Floats:
        return noise.unseen_noise(self._by_reading, self.step.block, unknown, self.state[m.FORWARD])


class Innovation:
    """A measurement less its prediction. It holds until the covariance next changes."""

    def __init__(self, residual: Floats, shared: Floats, covariance: Floats) -> None:
        self.residual, self.shared = residual, shared  # the latter: its covariance with the state
        self.inverse = _inverse(covariance)
        self.sigmas = math.sqrt(abs(residual.dot(self.inverse).dot(residual)))


def _inverse(matrix: Floats) -> Floats:
    if len(matrix) != 2:
        return np.linalg.inv(matrix)
    (a, b), (_, d) = matrix.tolist()  # by hand, this takes a quarter of the time
    scale = 1 / (a * d - b * b)
    return np.array(((d * scale, -b * scale), (-b * scale, a * scale)))
