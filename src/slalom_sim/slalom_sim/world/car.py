"""A single-track car with brush tyres, which slip, and actuators that answer late."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from slalom_core import Floats, Transform, Vehicle, parameter, wrap_angle

TYRE_STEP_S = 0.005
MAX_BRAKING_SHARE = 0.95  # of the grip: the wheels do not lock, so the car can still be steered


@dataclass(frozen=True)
class CarParameters(Vehicle):
    max_steering: float = parameter(0.6, "The front wheels' largest angle", "rad", 0.05, 1.2)
    max_steering_rate: float = parameter(
        2.5, "How fast the front wheels can be turned", "rad/s", 0.05, 100
    )
    grip: float = parameter(16.0, "Total acceleration at which the tyres slide", "m/s²", 0.5, 50)
    engine_acceleration: float = parameter(9.0, "The most that the motor gives", "m/s²", 0.1, 50)
    actuation_lag: float = parameter(0.08, "Time constant of steering and pedals", "s", 0.01, 2)
    actuation_delay: float = parameter(
        0.02, "Dead time before the steering and pedals begin to answer", "s", 0, 1
    )
    steering_offset: float = parameter(
        0.004, "The front wheels' angle when the command is 0", "rad", -0.2, 0.2
    )
    front_stiffness: float = parameter(
        210.0, "The front tyres' cornering stiffness over the mass on them", "m/s²/rad", 20, 1000
    )
    rear_stiffness: float = parameter(
        240.0, "The rear tyres' cornering stiffness over the mass on them", "m/s²/rad", 20, 1000
    )
    front_weight: float = parameter(0.47, "The front axle's share of the weight", "", 0.2, 0.8)
    dynamic_index: float = parameter(
        0.9, "The yaw inertia over that of the same masses placed on the axles", "", 0.3, 3
    )
    drag: float = parameter(
        0.002, "The deceleration by air drag, divided by the squared speed", "1/m", 0, 0.1
    )


@dataclass(frozen=True)
class Controls:
    steering: float = 0.0
    acceleration: float = 0.0


@dataclass(frozen=True)
class CarState:
    """Of `base_link`, under the rear axle. Speeds and accelerations are along the car's axes."""

    x: float
    y: float
    yaw: float
    speed: float = 0.0
    yaw_rate: float = 0.0
    steering: float = 0.0
    acceleration: float = 0.0  # forward, as an accelerometer there would feel it
    lateral_speed: float = 0.0
    lateral_acceleration: float = 0.0
    pedal: float = 0.0  # the acceleration that the motor or the brakes ask of the tyres
    pending: tuple[Controls, ...] = ()  # commands within their dead time, oldest first

    @property
    def world_from_vehicle(self) -> Transform:
        return Transform.from_xy_yaw(self.x, self.y, self.yaw)


def advance(car: CarParameters, state: CarState, controls: Controls, dt: float) -> CarState:
    """The state `dt` later. Past its grip the car slides; it never rolls backwards."""
    pending = (*state.pending, controls)
    is_due = len(pending) > round(car.actuation_delay / dt)
    due, pending = (pending[0], pending[1:]) if is_due else (Controls(), pending)
    steering, pedal = _actuate(car, state, due, dt)

    place, yaw = complex(state.x, state.y), state.yaw
    velocity, yaw_rate = complex(state.speed, state.lateral_speed), state.yaw_rate
    count = math.ceil(dt / TYRE_STEP_S - 1e-9)
    step = dt / count
    for _ in range(count):
        push, twist = _accelerations(car, velocity, yaw_rate, steering, pedal)
        new_velocity = velocity + (push - 1j * yaw_rate * velocity) * step
        new_rate = yaw_rate + twist * step
        if new_velocity.real <= 0:
            new_velocity, new_rate = 0j, 0.0
        turn = (yaw_rate + new_rate) / 2 * step
        place += (velocity + new_velocity) / 2 * cmath.rect(step, yaw + turn / 2)
        velocity, yaw_rate, yaw = new_velocity, new_rate, yaw + turn

    half_turn = cmath.rect(1, (yaw - state.yaw) / 2)
    felt = (velocity * half_turn - complex(state.speed, state.lateral_speed) / half_turn) / dt
    return CarState(
        x=place.real,
        y=place.imag,
        yaw=wrap_angle(yaw),
        speed=velocity.real,
        yaw_rate=yaw_rate,
        steering=steering,
        acceleration=felt.real,
        lateral_speed=velocity.imag,
        lateral_acceleration=felt.imag,
        pedal=pedal,
        pending=pending,
    )


def _actuate(car: CarParameters, state: CarState, due: Controls, dt: float) -> tuple[float, float]:
    """The front wheels' angle and the pedal, `dt` later."""
    response = 1 - math.exp(-dt / car.actuation_lag)
    angle = _clamp(due.steering + car.steering_offset, car.max_steering)
    turn = _clamp(response * (angle - state.steering), car.max_steering_rate * dt)
    limit = MAX_BRAKING_SHARE * car.grip
    pedal = _clamp(min(due.acceleration, car.engine_acceleration), limit)
    return state.steering + turn, state.pedal + response * (pedal - state.pedal)


def _accelerations(
    car: CarParameters, velocity: complex, yaw_rate: float, steering: float, pedal: float
) -> tuple[complex, float]:
    """Of the rear axle as forward + i·leftward, and of the yaw."""
    wheels, share = cmath.rect(1, steering), car.front_weight
    spare_grip = math.sqrt(car.grip**2 - pedal**2)
    at_front = (velocity + 1j * yaw_rate * car.wheelbase) / wheels
    front = 1j * wheels * _side_force(at_front, car.front_stiffness, spare_grip)
    rear = 1j * _side_force(velocity, car.rear_stiffness, spare_grip)
    at_centre = share * front + (1 - share) * rear + pedal - car.drag * velocity.real**2
    twist = (front.imag - rear.imag) / (car.dynamic_index * car.wheelbase)
    return at_centre + share * car.wheelbase * complex(yaw_rate**2, -twist), twist


def _side_force(velocity: complex, stiffness: float, grip: float) -> float:
    """Fiala's brush model, for each kg on the axle. `velocity` is along the wheels' own axes."""
    # Near rest a slip angle would reverse the force within one step; there the tyre is a damper.
    rolling = max(velocity.real, 2 * stiffness * TYRE_STEP_S)
    sliding = min(stiffness * abs(velocity.imag) / (3 * grip * rolling), 1.0)
    return -math.copysign(grip * (1 - (1 - sliding) ** 3), velocity.imag)


def distances_from_outline(car: CarParameters, state: CarState, points: Floats) -> Floats:
    """From the car's rectangle to each of (N, 2) points; 0 inside it."""
    ahead, aside = state.world_from_vehicle.inverse().apply_xy(points).T
    beyond_ends = np.maximum(np.maximum(ahead - car.nose, -car.tail - ahead), 0)
    distances: Floats = np.hypot(beyond_ends, np.maximum(abs(aside) - car.width / 2, 0))
    return distances


def _clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
