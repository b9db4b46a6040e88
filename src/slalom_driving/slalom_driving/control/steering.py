"""The steering law: a linear-quadratic regulator that previews the path.

Each place ahead has a steady state, in which the modelled car would hold that curvature at that
speed. The regulator acts on the departure from the present steady state, and on how the steady
state is about to change. Its gains follow the speed, the tyres' stiffness and the steering's lag.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from slalom_core import Floats, wrap_angle
from slalom_driving.control.model import DEAD_SHARE, STEP_S, Axle, CarModel, tyre_load
from slalom_driving.control.path import Match
from slalom_localization import Estimate

ASIDE, YAW, SIDEWAYS, YAW_RATE, WHEELS, COMMAND = range(6)
PREVIEW_STEPS = 40
MIN_SPEED = 3.0  # m/s; a slower car is steered along the line that it would take at this speed
SPEED_GRID, HANDLING_GRID = 1.2, 1.4  # gains are kept for values that are this factor apart
MAX_SLIP_RAD = 0.3  # no tyre grips beyond this, whatever a path asks
MAX_TURN_SINE = 0.9  # of the angle between the car and a path that is too tight for it
MAX_APPROACH_RAD = 0.4  # a car far from the path heads for it at about this angle
TURN_IN_SHARE = 0.25  # of a bend's steering angle, by which a command may lead the front axle
# The costs, each as the lateral acceleration in m/s² that is thought to be as bad as one unit.
DRIFT_COST_S = 0.7  # of the speed towards or away from the path, over the bandwidth
YAW_RATE_COST = 0.3  # of the acceleration that the departure in yaw rate amounts to
JERK_COST_S = 0.04  # of the jerk that the steering's rate would cause
STEERING_RATE_COST = 1.2  # for each rad/s, which matters at low speed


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
        feedback, preview = _gains(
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


@lru_cache(maxsize=4096)
def _gains(
    speed: float, front: float, rear: float, lag: float, fixed: tuple[float, float, float]
) -> tuple[Floats, Floats]:
    """On the departure, (6,), and on the steady state's changes, (6, PREVIEW_STEPS)."""
    wheelbase, guide_m, bandwidth = fixed
    unit = np.eye(7)  # the state, and then the command's rate
    at_front = front * (unit[WHEELS] - (unit[SIDEWAYS] + wheelbase * unit[YAW_RATE]) / speed)
    at_rear = -rear * unit[SIDEWAYS] / speed
    rates = np.zeros((7, 7))
    rates[ASIDE] = speed * unit[YAW] + unit[SIDEWAYS] + guide_m * unit[YAW_RATE]
    rates[YAW] = unit[YAW_RATE]
    rates[SIDEWAYS] = at_rear - speed * unit[YAW_RATE]
    rates[YAW_RATE] = (at_front - at_rear) / wheelbase
    rates[WHEELS] = (unit[COMMAND] - unit[WHEELS]) / lag
    step = expm(rates[:6, :6] * STEP_S)
    push = step[:, COMMAND:] * STEP_S  # the command changes at the start of a step

    costs = np.array(
        [
            bandwidth**2 * unit[ASIDE],
            DRIFT_COST_S * bandwidth * rates[ASIDE],
            YAW_RATE_COST * speed * unit[YAW_RATE],
        ]
    )[:, :6]
    effort = (JERK_COST_S * speed**2 / wheelbase) ** 2 + STEERING_RATE_COST**2
    to_go = solve_discrete_are(step, push, costs.T @ costs, [[effort]])
    weight = push[:, 0] / (effort + (push.T @ to_go @ push).item())
    feedback = weight @ to_go @ step
    closed_loop = step - push * feedback
    rows = [weight]
    for _ in range(PREVIEW_STEPS - 1):
        rows.append(closed_loop @ rows[-1])
    return feedback, to_go @ np.array(rows).T
