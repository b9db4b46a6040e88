"""The controller's model of the car: a single track, with half of its mass over each axle."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple, TypeVar

from slalom_core import Floats
from slalom_driving.control.timeline import Timeline
from slalom_localization import Estimate

Number = TypeVar("Number", float, "Floats")

GRAVITY = 9.80665
DEAD_SHARE = 0.35  # of an actuator's delay is dead time, and the rest a first-order lag
STEP_S = 0.02
NEWTON_STEPS = 4
# A tyre has little grip left to correct an error with once it slips by this angle, or once its
# softening adds this multiple of the linear tyre's slip.
MAX_SLIP_RAD, MAX_SOFTENING = 0.125, 1.5
MIN_SLIP_SPEED = 0.1  # m/s; it only keeps a time constant above zero


def tyre_load(lateral: Number, longitudinal: Number) -> Number:
    """Tyres soften with the cube of their acceleration, in g, until close to their limit."""
    load: Number = ((lateral**2 + longitudinal**2) / GRAVITY**2) ** 1.5
    return load


class Axle(NamedTuple):
    """Its slip angle is `(compliance + softening * load)` times its lateral acceleration."""

    compliance: float = 0.0045  # rad per m/s²; typical of racing slicks
    softening: float = 0.0012

    def slip_per_acceleration(self, load: Number) -> Number:
        return self.compliance + self.softening * load

    @property
    def grip(self) -> float:
        """The largest lateral acceleration at which its tyres still answer well, in m/s²."""
        lateral = MAX_SLIP_RAD / self.compliance  # Newton's method comes down from here
        if self.softening > 0:
            load = MAX_SOFTENING * self.compliance / self.softening
            lateral = min(lateral, GRAVITY * math.pow(load, 1 / 3))
        for _ in range(NEWTON_STEPS):
            load = tyre_load(lateral, 0.0)
            excess = lateral * self.slip_per_acceleration(load) - MAX_SLIP_RAD
            lateral -= max(excess, 0.0) * self.stiffness(load)
        return lateral

    def stiffness(self, load: float) -> float:
        """The lateral acceleration that a little more slip gives, in m/s² for each rad."""
        return 1 / (self.compliance + 4 * self.softening * load)


class Handling(NamedTuple):
    """What has been learnt of the car. The front wheels' angle is `gain * command + offset`."""

    steering_delay: float
    pedal_delay: float
    steering_offset: float = 0.0
    steering_gain: float = 1.0
    front: Axle = Axle()
    rear: Axle = Axle()
    drive_gain: float = 1.0  # acceleration for each m/s² commanded
    brake_gain: float = 1.0
    drag: float = 0.0  # m/s² for each (m/s)²
    cornering_drag: float = 0.006  # m/s² for each (m/s²)² of lateral acceleration
    resistance: float = 0.0  # m/s², of rolling and of the slope

    @property
    def understeer(self) -> float:
        """The extra steering that each m/s² of lateral acceleration needs at 1 g, in rad."""
        return self.front.slip_per_acceleration(1.0) - self.rear.slip_per_acceleration(1.0)

    @property
    def grip(self) -> float:
        """The largest lateral acceleration at which the car can be steered well, in m/s²."""
        return min(self.front.grip, self.rear.grip)

    def acceleration(self, pedal: float, speed: float, lateral: float) -> float:
        gain = self.drive_gain if pedal > 0 else self.brake_gain
        return gain * pedal - self._losses(speed, lateral)

    def pedal(self, acceleration: float, speed: float, lateral: float) -> float:
        force = acceleration + self._losses(speed, lateral)
        return force / (self.drive_gain if force > 0 else self.brake_gain)

    def _losses(self, speed: float, lateral: float) -> float:
        return self.drag * speed**2 + self.cornering_drag * lateral**2 + self.resistance


class Actuator:
    """Where an actuator is thought to be, from the commands that it was sent."""

    def __init__(self) -> None:
        self.command = self.lagged = 0.0  # `lagged` is where it will be after its dead time
        self._stamp = -math.inf
        self._past = Timeline()
        self._past.add(-1e12, (0.0,))

    def advance(self, now: float, delay: float) -> None:
        kept = math.exp(-max(now - self._stamp, 0.0) / ((1 - DEAD_SHARE) * delay))
        self.lagged = self.command + kept * (self.lagged - self.command)
        self._stamp = now
        self._past.add(now, (self.lagged,))

    def at(self, stamp: float, delay: float) -> float:
        return self._past.at(stamp - DEAD_SHARE * delay)[0]


class CarModel:
    def __init__(self, wheelbase: float, handling: Handling) -> None:
        self.wheelbase, self.handling = wheelbase, handling
        self.steering, self.pedal = Actuator(), Actuator()

    def predict(self, state: Estimate, stamp: float) -> Estimate:
        """Where the commands sent so far will have taken the car by `stamp`. Yaw is not wrapped."""
        count = math.ceil((stamp - state.stamp) / STEP_S - 1e-6)
        dt = (stamp - state.stamp) / max(count, 1)
        for _ in range(count):
            state = self._step(state, dt)
        return state

    def _step(self, state: Estimate, dt: float) -> Estimate:
        car, (stamp, x, y, yaw, speed, rear, rate) = self.handling, state
        steering = self.steering.at(stamp + dt / 2, car.steering_delay)
        steering = car.steering_gain * steering + car.steering_offset
        push = car.acceleration(self.pedal.at(stamp + dt / 2, car.pedal_delay), speed, speed * rate)
        new_speed = max(speed + push * dt, 0.0)
        mean_speed = (speed + new_speed) / 2
        lateral = mean_speed * rate

        def settle(sideways: float, axle: Axle, angle: float) -> float:
            """An axle's lateral speed approaches that at which its tyres hold the bend."""
            upright = max(math.cos(angle), 0.5)  # a turned wheel's force is not all sideways
            slip = axle.slip_per_acceleration(tyre_load(lateral / upright, push)) / upright
            steady = mean_speed * math.tan(min(max(angle - slip * lateral, -1.3), 1.3))
            kept = math.exp(-dt / (slip * max(mean_speed, MIN_SLIP_SPEED)))
            return steady + kept * (sideways - steady)

        new_front = settle(rear + self.wheelbase * rate, car.front, steering)
        new_rear = settle(rear, car.rear, 0.0)
        new_rate = (new_front - new_rear) / self.wheelbase
        turn = (rate + new_rate) / 2 * dt
        moved = complex(mean_speed, (rear + new_rear) / 2) * cmath.rect(dt, yaw + turn / 2)
        x, y = x + moved.real, y + moved.imag
        return Estimate(stamp + dt, x, y, yaw + turn, new_speed, new_rear, new_rate)
