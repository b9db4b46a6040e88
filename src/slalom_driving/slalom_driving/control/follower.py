"""The simulated car's controller. A real car brings its own."""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Vehicle, wrap_angle
from slalom_core.polyline import arc_lengths
from slalom_localization import Estimate
from slalom_planning import Plan

PLAN_LIFETIME_S = 0.5
STEERED_SHARE = 0.5  # of the nose: with this point on the path, the car sweeps both sides alike
CONVERGENCE_RATE = 2.0  # 1/s, of the distance from the path
SPEED_GAIN = 4.0  # 1/s
CREEP_SPEED, MIN_MOVE_M = 0.5, 1.0  # a car at rest does not chase the jitter of a path's end
BRAKING_SHARE = 0.75  # of the grip, which leaves some to steer with


class Follower:
    """Follows the last plan. With an empty or a stale one, it brakes along the last path."""

    def __init__(self, car: Vehicle, grip: float, actuation_lag: float) -> None:
        self._car, self._grip, self._lag = car, grip, actuation_lag
        self._plan, self._speed = Plan(), 0.0
        self._good_until = -math.inf

    def follow(self, plan: Plan, stamp: float) -> None:
        """`plan` is in the world's frame."""
        if len(plan.xy) < 2 or self._is_stub(plan):
            self._good_until = -math.inf
        else:
            self._plan, self._good_until = plan, stamp + PLAN_LIFETIME_S

    def _is_stub(self, plan: Plan) -> bool:
        """Too short to stop in, while the last path goes further: better to brake along that."""
        stopping_m = self._speed**2 / (2 * BRAKING_SHARE * self._grip) + self._car.nose
        if not len(self._plan.xy) or self._speed < CREEP_SPEED:
            return False
        here = int(np.hypot(*(self._plan.xy - plan.xy[0]).T).argmin())
        return bool(
            arc_lengths(plan.xy)[-1] < min(stopping_m, arc_lengths(self._plan.xy[here:])[-1])
        )

    def controls(self, state: Estimate, now: float) -> tuple[float, float]:
        """The steering angle and the acceleration."""
        car, plan, full_braking = self._car, self._plan, -BRAKING_SHARE * self._grip
        self._speed = state.speed
        if not len(plan.xy):
            return 0.0, full_braking

        # Steer for where the car will be once the actuators have answered.
        lead, arm = state.speed * self._lag, STEERED_SHARE * car.nose
        yaw = state.yaw + state.yaw_rate * self._lag
        course = (state.yaw + yaw) / 2
        x = state.x + lead * math.cos(course) + arm * math.cos(yaw)
        y = state.y + lead * math.sin(course) + arm * math.sin(yaw)
        offsets = (x, y) - plan.xy
        index = int(np.hypot(*offsets.T).argmin())
        (east, north), heading = offsets[index].tolist(), float(plan.heading[index])
        ahead = east * math.cos(heading) + north * math.sin(heading)
        aside = north * math.cos(heading) - east * math.sin(heading)
        heading += float(plan.curvature[index]) * min(max(ahead, -0.5), 0.5)
        aim = heading - math.atan2(CONVERGENCE_RATE * aside, state.speed + 1.0)
        slip = min(max(wrap_angle(aim - yaw), -1.2), 1.2)
        steering = math.atan(car.wheelbase * math.tan(slip) / arm)
        if now > self._good_until:
            return steering, full_braking

        # The speed loop trails its target, so the target is read that much further on.
        along = np.hypot(*(plan.xy - (state.x, state.y)).T)
        here = int(along.argmin())
        if state.speed < CREEP_SPEED and along[plan.speed > 0].max(initial=0.0) < MIN_MOVE_M:
            return steering, full_braking
        reach = int(np.searchsorted(along[here:], lead + state.speed / SPEED_GAIN))
        target = float(plan.speed[here : here + reach + 1].min())
        wanted = SPEED_GAIN * (target - state.speed) if target else full_braking
        return steering, max(wanted, full_braking)
