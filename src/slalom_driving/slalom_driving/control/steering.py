"""The steering law: a linear-quadratic regulator that previews the path.

Each place ahead has a steady state, in which the modelled car would hold that curvature at that
speed. The regulator acts on the departure from the present steady state, and on how the steady
state is about to change. Its gains follow the speed, the tyres' stiffness and the steering's lag.
"""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Floats, wrap_angle
from slalom_driving.control.gains import ASIDE, SIDEWAYS, YAW, YAW_RATE, gains
from slalom_driving.control.model import DEAD_SHARE, STEP_S, Axle, CarModel, tyre_load
from slalom_driving.control.path import Match
from slalom_localization import Estimate

MIN_SPEED = 3.0  # m/s; a slower car is steered along the line that it would take at this speed
SPEED_GRID, HANDLING_GRID = 1.2, 1.4  # gains are kept for values that are this factor apart
MAX_SLIP_RAD = 0.3  # no tyre grips beyond this, whatever a path asks
MAX_TURN_SINE = 0.9  # of the angle between the car and a path that is too tight for it
MAX_APPROACH_RAD = 0.4  # a car far from the path heads for it at about this angle
TURN_IN_SHARE = 0.25  # of a bend's steering angle, by which a command may lead the front axle


class Steering:
    def __init__(self, model: CarModel, guide_m: float, bandwidth: float) -> None:
        self._model, self._guide_m, self._bandwidth = model, guide_m, bandwidth

    def rate(self, state: Estimate, match: Match, curvatures: Floats, speeds: Floats) -> float:
        """How fast to change the command. The arrays hold the coming `PREVIEW_STEPS + 1` steps."""
        model, car = self._model, self._model.handling
        steady = self._steady_states(curvatures, speeds)
        speed = float(speeds[0])
        wheels, command = (
            car.steering_gain * angle + car.steering_offset
            for angle in (model.steering.lagged, model.steering.command)
        )
        sideways, yaw_rate = state.lateral_speed, state.yaw_rate
        if state.speed < MIN_SPEED:
            sideways, yaw_rate = steady[SIDEWAYS, 0], speed * math.tan(wheels) / model.wheelbase
        lateral = speed * float(steady[YAW_RATE, 0])
        load = tyre_load(lateral, 0.0)
        feedback, preview = gains(
            speed=_on_grid(speed, SPEED_GRID),
            front=_on_grid(_stiffness(car.front, load), HANDLING_GRID),
            rear=_on_grid(_stiffness(car.rear, load), HANDLING_GRID),
            lag=_on_grid((1 - DEAD_SHARE) * car.steering_delay, HANDLING_GRID),
            fixed=(model.wheelbase, self._guide_m, self._bandwidth),
        )
        reach = MAX_APPROACH_RAD * feedback[YAW] / feedback[ASIDE]
        aside = min(max(match.aside, -reach), reach)
        present = aside, wrap_angle(state.yaw - match.heading), sideways, yaw_rate, wheels, command
        changes = steady[:, 1:] - steady[:, :-1]
        rate = np.vdot(preview, changes) - feedback.dot(present - steady[:, 0])
        return float(rate) / car.steering_gain

    def reach(self, state: Estimate, lateral: float) -> tuple[float, float]:
        """The commands, to the right and left, that ask about `lateral` of the front tyres."""
        car, speed = self._model.handling, state.speed
        if speed < MIN_SPEED:
            return -math.inf, math.inf
        course = math.atan((state.lateral_speed + self._model.wheelbase * state.yaw_rate) / speed)
        slip = lateral * car.front.slip_per_acceleration(tyre_load(lateral, 0.0))
        slip += TURN_IN_SHARE * self._model.wheelbase * lateral / speed**2
        low, high = course - slip - car.steering_offset, course + slip - car.steering_offset
        return low / car.steering_gain, high / car.steering_gain

    def _steady_states(self, curvatures: Floats, speeds: Floats) -> Floats:
        """(6, steps). `speeds` are those of the guide point."""
        car, wheelbase = self._model.handling, self._model.wheelbase
        yaw_rate = speeds * curvatures
        lateral = speeds * yaw_rate
        gained = speeds[1:] - speeds[:-1]
        load = tyre_load(lateral, np.concatenate((gained, gained[-1:])) / STEP_S)
        rear_slip = _clip(lateral * car.rear.slip_per_acceleration(load), MAX_SLIP_RAD)
        front_slip = _clip(lateral * car.front.slip_per_acceleration(load), MAX_SLIP_RAD)
        yaw = rear_slip - np.arcsin(_clip(self._guide_m * curvatures, MAX_TURN_SINE))
        forward = speeds * np.cos(yaw)
        sideways = -forward * np.tan(rear_slip)
        wheels = np.arctan((sideways + wheelbase * yaw_rate) / forward) + front_slip
        return np.array([0 * yaw, yaw, sideways, yaw_rate, wheels, wheels])


def _stiffness(axle: Axle, load: float) -> float:
    """The lateral acceleration that a little more slip gives, in m/s² for each rad."""
    return 1 / (axle.compliance + 4 * axle.softening * min(load, 3.0))


def _clip(values: Floats, limit: float) -> Floats:
    """np.clip takes five times as long."""
    return np.minimum(np.maximum(values, -limit), limit)


def _on_grid(value: float, factor: float) -> float:
    return float(factor ** round(math.log(value, factor)))
