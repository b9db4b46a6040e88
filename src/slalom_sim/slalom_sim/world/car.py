"""A bicycle-model car."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slalom_core import Floats, Transform, Vehicle, parameter, wrap_angle


@dataclass(frozen=True)
class CarParameters(Vehicle):
    max_steering: float = parameter(0.6, "Of the front wheels", "rad", 0.05, 1.2)
    max_steering_rate: float = parameter(2.5, "Of the front wheels", "rad/s", 0.05, 100)
    grip: float = parameter(10.0, "Total acceleration at which the tyres slide", "m/s²", 0.5, 50)
    engine_acceleration: float = parameter(5.0, "The most that the motor gives", "m/s²", 0.1, 50)
    actuation_lag: float = parameter(0.08, "Time constant of steering and pedals", "s", 0.01, 2)


@dataclass(frozen=True)
class Controls:
    steering: float = 0.0
    acceleration: float = 0.0


@dataclass(frozen=True)
class CarState:
    """Of `base_link`, under the rear axle."""

    x: float
    y: float
    yaw: float
    speed: float = 0.0
    yaw_rate: float = 0.0
    steering: float = 0.0
    acceleration: float = 0.0

    @property
    def world_from_vehicle(self) -> Transform:
        return Transform.from_xy_yaw(self.x, self.y, self.yaw)


def advance(car: CarParameters, state: CarState, controls: Controls, dt: float) -> CarState:
    """The state `dt` later. Past its grip the car runs wide; it never rolls backwards."""
    response = 1 - math.exp(-dt / car.actuation_lag)
    turn = response * (_clamp(controls.steering, car.max_steering) - state.steering)
    steering = state.steering + _clamp(turn, car.max_steering_rate * dt)
    pedal = min(max(controls.acceleration, -car.grip), car.engine_acceleration)
    acceleration = state.acceleration + response * (pedal - state.acceleration)
    acceleration = max(acceleration, -state.speed / dt)
    speed = max(state.speed + acceleration * dt, 0.0)

    lateral_grip = math.sqrt(max(car.grip**2 - acceleration**2, 0.0))
    yaw_rate = _clamp(speed * math.tan(steering) / car.wheelbase, lateral_grip / max(speed, 0.1))
    distance, turned = (state.speed + speed) / 2 * dt, (state.yaw_rate + yaw_rate) / 2 * dt
    x = state.x + distance * math.cos(state.yaw + turned / 2)
    y = state.y + distance * math.sin(state.yaw + turned / 2)
    return CarState(x, y, wrap_angle(state.yaw + turned), speed, yaw_rate, steering, acceleration)


def distances_from_outline(car: CarParameters, state: CarState, points: Floats) -> Floats:
    """From the car's rectangle to each of (N, 2) points; 0 inside it."""
    ahead, aside = state.world_from_vehicle.inverse().apply_xy(points).T
    beyond_ends = np.maximum(np.maximum(ahead - car.nose, -car.tail - ahead), 0)
    distances: Floats = np.hypot(beyond_ends, np.maximum(abs(aside) - car.width / 2, 0))
    return distances


def _clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
