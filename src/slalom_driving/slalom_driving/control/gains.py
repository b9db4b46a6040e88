"""The steering regulator's gains, from the linear single-track model.

scipy's `expm` and `solve_discrete_are` wake OpenBLAS's threads, and then take 25 ms for these
6 by 6 matrices on a busy computer. The two short functions here take under 1 ms.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from slalom_core import Floats
from slalom_driving.control.model import STEP_S

ASIDE, YAW, SIDEWAYS, YAW_RATE, WHEELS, COMMAND = range(6)
PREVIEW_STEPS = 40
HALVINGS = 12  # of the time step, after which two terms of the exponential's series suffice
DOUBLINGS = 9  # of the horizon, to 10 s
# The costs, each as the lateral acceleration in m/s² that is thought to be as bad as one unit.
DRIFT_COST_S = 0.7  # of the speed towards or away from the path, over the bandwidth
YAW_RATE_COST = 0.3  # of the acceleration that the departure in yaw rate amounts to
JERK_COST_S = 0.04  # of the jerk that the steering's rate would cause
STEERING_RATE_COST = 1.2  # for each rad/s, which matters at low speed


@lru_cache(maxsize=4096)
def gains(
    speed: float, front: float, rear: float, lag: float, fixed: tuple[float, float, float]
) -> tuple[Floats, Floats]:
    """On the departure, (6,), and on the steady state's changes, (PREVIEW_STEPS, 6).

    `front` and `rear` are the axles' stiffnesses in m/s² for each rad. `fixed` holds the wheelbase,
    the guide point's distance from the rear axle, and the bandwidth.
    """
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
    step = _exponential(rates[:6, :6] * STEP_S)
    push = step[:, COMMAND:] * STEP_S  # the command changes at the start of a step

    costs = np.array(
        [
            bandwidth**2 * unit[ASIDE],
            DRIFT_COST_S * bandwidth * rates[ASIDE],
            YAW_RATE_COST * speed * unit[YAW_RATE],
        ]
    )[:, :6]
    effort = (JERK_COST_S * speed**2 / wheelbase) ** 2 + STEERING_RATE_COST**2
    to_go = _cost_to_go(step, push @ push.T / effort, costs.T @ costs)
    weight = push[:, 0] / (effort + (push.T @ to_go @ push).item())
    feedback = weight @ to_go @ step
    closed_loop = step - push * feedback
    rows = [weight]
    for _ in range(PREVIEW_STEPS - 1):
        rows.append(closed_loop @ rows[-1])
    return feedback, np.array(rows) @ to_go


def _exponential(matrix: Floats) -> Floats:
    small = matrix / 2**HALVINGS
    result: Floats = np.eye(len(matrix)) + small + small @ small / 2
    for _ in range(HALVINGS):
        result = result @ result
    return result


def _cost_to_go(step: Floats, reach: Floats, cost: Floats) -> Floats:
    """Solve the discrete Riccati equation by doubling. `reach` is B R⁻¹ Bᵀ, and `cost` is Q."""
    identity = np.eye(len(step))
    for _ in range(DOUBLINGS):
        damping = np.linalg.inv(identity + reach @ cost)
        step, reach, cost = (
            step @ damping @ step,
            reach + step @ damping @ reach @ step.T,
            cost + step.T @ cost @ damping @ step,
        )
    return cost
