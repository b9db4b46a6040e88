"""Where the controller takes the car to be: by the odometry, or by the model when that is dead."""

from __future__ import annotations

import cmath
import math

from slalom_core import wrap_angle
from slalom_driving.control.model import CarModel
from slalom_driving.control.timeline import MEMORY_S, Timeline
from slalom_localization import Estimate

MAX_STEP_M, MAX_STEP_RAD = 0.5, 0.2  # odometry that moves further than its speeds say has jumped


class Motion:
    """Its frame is the odometry's, shifted after each gap or jump so that the pose is continuous.

    Its yaw is not wrapped, and so can be interpolated.
    """

    def __init__(self, model: CarModel, timeout: float) -> None:
        self._model, self._timeout = model, timeout
        self.state: Estimate | None = None
        self.measured_at = -math.inf
        self._origin, self._turn = 0j, 0.0  # of the odometry's frame
        self._poses = Timeline()

    def add(self, odometry: Estimate) -> Estimate:
        last, stamp = self.state or odometry, odometry.stamp
        place = self._origin + complex(odometry.x, odometry.y) * cmath.rect(1, self._turn)
        turn = wrap_angle(odometry.yaw + self._turn - last.yaw)
        dt = stamp - last.stamp
        jumped = abs(place - complex(last.x, last.y)) > MAX_STEP_M + abs(last.speed * dt)
        jumped = jumped or abs(turn - last.yaw_rate * dt) > MAX_STEP_RAD
        if jumped or self.is_blind(stamp):
            x, y, yaw = self._pose(last, stamp)
            place, turn, self._turn = complex(x, y), yaw - last.yaw, yaw - odometry.yaw
            self._origin = place - complex(odometry.x, odometry.y) * cmath.rect(1, self._turn)
        self.measured_at = stamp
        return self._keep(odometry._replace(x=place.real, y=place.imag, yaw=last.yaw + turn))

    def is_blind(self, now: float) -> bool:
        return now - self.measured_at > self._timeout

    def coast(self, now: float) -> None:
        """With no odometry, move on by the model."""
        if self.state and self.is_blind(now) and now > self.state.stamp:
            self._keep(self._predict(self.state, now))

    def pose_at(self, stamp: float) -> tuple[float, float, float] | None:
        """None before the oldest pose that is kept."""
        if self.state and (stamp >= self.state.stamp or self._poses.covers(stamp)):
            return self._pose(self.state, stamp)
        return None

    def _pose(self, last: Estimate, stamp: float) -> tuple[float, float, float]:
        x, y, yaw = self._poses.at(stamp) if stamp < last.stamp else self._predict(last, stamp)[1:4]
        return x, y, yaw

    def _predict(self, state: Estimate, stamp: float) -> Estimate:
        """A clock that leaps ahead must not cost a step for each 20 ms of the leap."""
        start = max(state.stamp, stamp - MEMORY_S)
        return self._model.predict(state._replace(stamp=start), stamp)

    def _keep(self, state: Estimate) -> Estimate:
        self.state = state
        self._poses.add(state.stamp, state[1:4])
        return state
