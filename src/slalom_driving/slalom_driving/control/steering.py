"""The steering law: a linear-quadratic regulator that previews the path.

Each place ahead has a steady state, in which the modelled car would hold that curvature at that
speed. The regulator acts on the departure from the present steady state, and on how the steady
state is about to change. Its gains follow the speed, the tyres' stiffness and the steering's lag.
"""

from __future__ import annotations

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from slalom_core import Floats, wrap_angle
from slalom_driving.control.gains import ASIDE, PREVIEW_STEPS, SIDEWAYS, YAW, YAW_RATE, gains
from slalom_driving.control.model import DEAD_SHARE, STEP_S, Axle, CarModel, tyre_load
from slalom_driving.control.path import Match, Path
from slalom_localization import Estimate

SPARE_STEPS = 5
FORECAST_STEPS = PREVIEW_STEPS + SPARE_STEPS + 1
MIN_SPEED = 3.0  # m/s; a slower car is steered along the line that it would take at this speed
SPEED_GRID, HANDLING_GRID = 1.2, 1.4  # gains are kept for values that are this factor apart
SLIDING_RAD, MAX_LOAD = 0.2, 3.0  # the tyre model stops here, whatever a path asks
MAX_TURN_SINE = 0.9  # of the angle between the car and a path that is too tight for it
MAX_APPROACH_RAD = 0.4  # a car far from the path heads for it at about this angle
TURN_IN_SHARE = 0.25  # of a bend's steering angle, by which a command may lead the front axle


class Preview(NamedTuple):
    """The steady states ahead. It is costly to make, and serves for `SPARE_STEPS`."""

    along: list[float]  # the place on the path at each step
    speeds: list[float]
    steady: Floats  # (steps, 6)
    changes: Floats  # (steps - 1, 6)


class Steering:
    def __init__(self, model: CarModel, guide_m: float, bandwidth: float) -> None:
        self._model, self._guide_m, self._bandwidth = model, guide_m, bandwidth

    def preview(self, path: Path, start: float, speeds: Floats) -> Preview:
        """`speeds` are the guide point's at each of the coming `FORECAST_STEPS`."""
        speeds = np.maximum(speeds, MIN_SPEED)
        along = start + STEP_S * (speeds.cumsum() - speeds[0])
        steady = self._steady_states(path.curvature(along), speeds).T.copy()
        return Preview(along.tolist(), speeds.tolist(), steady, steady[1:] - steady[:-1])

    def rate(self, state: Estimate, match: Match, preview: Preview) -> float:
        """How fast to change the command, in rad/s."""
        model, car = self._model, self._model.handling
        step = min(max(bisect(preview.along, match.along) - 1, 0), SPARE_STEPS)
        speed = preview.speeds[step]
        share = min((match.along - preview.along[step]) / (speed * STEP_S), 1.0)
        steady = preview.steady[step] + max(share, 0.0) * preview.changes[step]
        wheels = car.steering_gain * model.steering.lagged + car.steering_offset
        command = car.steering_gain * model.steering.command + car.steering_offset
        sideways, yaw_rate = state.lateral_speed, state.yaw_rate
        if state.speed < MIN_SPEED:
            sideways, yaw_rate = steady[SIDEWAYS], speed * math.tan(wheels) / model.wheelbase
        load = min(tyre_load(speed * float(steady[YAW_RATE]), 0.0), MAX_LOAD)
        feedback, anticipation = gains(
            speed=_on_grid(speed, SPEED_GRID),
            front=_on_grid(car.front.stiffness(load), HANDLING_GRID),
            rear=_on_grid(car.rear.stiffness(load), HANDLING_GRID),
            lag=_on_grid((1 - DEAD_SHARE) * car.steering_delay, HANDLING_GRID),
            fixed=(model.wheelbase, self._guide_m, self._bandwidth),
        )
        reach = MAX_APPROACH_RAD * feedback[YAW] / feedback[ASIDE]
        aside = min(max(match.aside, -reach), reach)
        present = aside, wrap_angle(state.yaw - match.heading), sideways, yaw_rate, wheels, command
        coming = np.vdot(anticipation, preview.changes[step : step + PREVIEW_STEPS])
        return float(coming - feedback.dot(present - steady)) / car.steering_gain

    def reach(self, state: Estimate, lateral: float) -> tuple[float, float]:
        """The commands, to the right and left, that ask about `lateral` of the front tyres."""
        car, speed = self._model.handling, state.speed
        if speed < MIN_SPEED:
            return -math.inf, math.inf
        course = math.atan((state.lateral_speed + self._model.wheelbase * state.yaw_rate) / speed)
        slip = lateral * car.front.slip_per_acceleration(tyre_load(lateral, 0.0))
        slip = min(slip, SLIDING_RAD)
        slip += TURN_IN_SHARE * self._model.wheelbase * lateral / speed**2
        low, high = course - slip - car.steering_offset, course + slip - car.steering_offset
        return low / car.steering_gain, high / car.steering_gain

    def _steady_states(self, curvatures: Floats, speeds: Floats) -> Floats:
        """(6, steps). `speeds` are those of the guide point."""
        car, wheelbase = self._model.handling, self._model.wheelbase
        yaw_rate = speeds * curvatures
        swing = np.arcsin(_clip(self._guide_m * curvatures, MAX_TURN_SINE))
        gained = speeds[1:] - speeds[:-1]
        push = np.concatenate((gained, gained[-1:])) / STEP_S

        def slip(axle: Axle, lateral: Floats) -> Floats:
            return _clip(
                lateral * axle.slip_per_acceleration(tyre_load(lateral, push)), SLIDING_RAD
            )

        at_rear = speeds * yaw_rate * np.cos(swing)
        rear_slip = slip(car.rear, at_rear)
        yaw = rear_slip - swing
        forward = speeds * np.cos(yaw)
        sideways = -forward * np.tan(rear_slip)
        course = np.arctan((sideways + wheelbase * yaw_rate) / forward)
        wheels = course + slip(car.front, at_rear / np.cos(course + rear_slip))
        return np.array([0 * yaw, yaw, sideways, yaw_rate, wheels, wheels])


def _clip(values: Floats, limit: float) -> Floats:
    """np.clip takes five times as long."""
    return np.minimum(np.maximum(values, -limit), limit)


def _on_grid(value: float, factor: float) -> float:
    return float(factor ** round(math.log(value, factor)))
