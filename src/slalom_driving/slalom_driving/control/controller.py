"""Trajectories and odometry in; steering and acceleration out."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

from slalom_core import CLOCK_JUMP_S, Diagnostic, Diagnostics, Vehicle
from slalom_driving.control.learning import Learner, Skew
from slalom_driving.control.model import DEAD_SHARE, STEP_S, CarModel, Handling
from slalom_driving.control.motion import Motion
from slalom_driving.control.pace import CREEP_SPEED, Pace
from slalom_driving.control.parameters import ControllerParameters
from slalom_driving.control.path import Match, Path, defect
from slalom_driving.control.steering import FORECAST_STEPS, SPARE_STEPS, Preview, Steering
from slalom_driving.racing.mission import MissionState
from slalom_localization import Estimate
from slalom_planning import PathParameters, Plan

GUIDE_SHARE = 0.5  # of the nose: with this point on the path, the car sweeps both sides alike
STEERING_RESERVE = 1.15  # of the lateral limit, for returning to a path that uses all of it
MAX_ERROR_M = 0.5  # further from the path than this is reported
JOINING_SPEED = 5.0  # m/s, below which the car changes to a path that is further away than that
SHORTEST_SHARE = 0.67  # of the stopping distance; a plan's end wavers by the rest
MIN_GRIP_SHARE = 0.95  # less of the lateral limit than this is reported
NOTICE_S = 1.0  # for which a passing fault stays among the diagnostics

NOT_STARTED = "it has not been started"
MISSION_ENDED = "the mission has ended; start the controller again for another run"


@dataclass(frozen=True)
class Command:
    steering_angle: float  # rad at the front wheels, positive to the left
    speed: float  # m/s, to approach; 0 to stop
    acceleration: float  # m/s², negative to brake


class Controller:
    """Keeps the point half of `vehicle.nose` ahead of the rear axle on the newest plan.

    It brakes along the last path while it is not started, while the plan is empty or stale, and
    while the odometry is. It drives on by itself once the plan and the odometry are back.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        limits: PathParameters,
        parameters: ControllerParameters | None = None,
    ) -> None:
        self._limits = limits
        self._parameters = parameters = parameters or ControllerParameters()
        self._guide_m = GUIDE_SHARE * vehicle.nose
        handling = Handling(parameters.steering_delay, parameters.pedal_delay)
        self._model = CarModel(vehicle.wheelbase, handling)
        self._motion = Motion(self._model, parameters.odometry_timeout)
        self._learner, self._pace = Learner(self._model), Pace(limits)
        self._steering = Steering(self._model, self._guide_m, parameters.tracking_bandwidth)
        self._path: Path | None = None
        self._preview: Preview | None = None
        self._previewed_at, self._grip_share = -math.inf, 1.0
        self._skew, self._planned_from = Skew(), 0j
        self._planned_at = self._commanded_at = self._now = -math.inf
        self._clock_shift = 0.0  # added to every time, so that time in here never runs back
        self._refusal: str | None = "there is no trajectory yet"
        self._notice = -math.inf, ""
        self._mission_state, self._why_stopped = MissionState.READY, NOT_STARTED
        self.is_started = False
        self.tracking_error = 0.0  # m to the left of the path, at the last command

    @property
    def handling(self) -> Handling:
        """What has been learnt of the car so far."""
        return self._model.handling

    def start(self) -> None:
        self.is_started = True

    def stop(self) -> None:
        """Brake along the path, and stand until `start`."""
        self.is_started, self._why_stopped = False, NOT_STARTED

    def follow_mission(self, state: MissionState) -> None:
        """Stop when the mission ends. A planner that is restarted begins its mission again, and
        must not set off a car that people take to be finished.
        """
        before, self._mission_state = self._mission_state, state
        is_over = state is MissionState.FINISHED or before is MissionState.STOPPING
        if is_over and state is not before:
            self.is_started, self._why_stopped = False, MISSION_ENDED

    def add_odometry(self, estimate: Estimate, now: float) -> None:
        now = self._tick(now)
        stamp = estimate.stamp + self._clock_shift
        if not math.isfinite(sum(estimate)):
            self._notice = now, "ignored odometry that is not finite"
        elif stamp > now + CLOCK_JUMP_S:
            self._notice = now, "ignored odometry that is stamped in the future"
        elif stamp > self._motion.measured_at and now - stamp <= self._parameters.odometry_timeout:
            state = self._motion.add(estimate._replace(stamp=stamp))
            if self.is_started and now - self._commanded_at < CLOCK_JUMP_S:
                self._learner.add(state)
            else:  # someone else may be driving
                self._learner.interrupt()

    def follow(self, plan: Plan, stamp: float, now: float) -> None:
        """Take a plan that is given in the vehicle's frame as it was at `stamp`."""
        now = self._tick(now)
        stamp += self._clock_shift
        if not stamp <= now + CLOCK_JUMP_S:
            self._notice = now, "ignored a trajectory that is stamped in the future"
        elif stamp >= self._planned_at:
            self._planned_at = min(stamp, now)
            self._refusal = self._take(plan, stamp)

    def command(self, now: float) -> Command:
        """Call this at about 50 Hz, and send what it returns: the model assumes that you do."""
        now = self._tick(now)
        model, car = self._model, self._model.handling
        dt, self._commanded_at = min(now - self._commanded_at, 2 * STEP_S), now
        model.steering.advance(now, car.steering_delay)
        model.pedal.advance(now, car.pedal_delay)
        self._motion.coast(now)
        speed, model.pedal.command = 0.0, -self._limits.max_braking
        if self._motion.state and self._path:
            # A command acts only after the dead time, so it is made for the car as it will be then.
            state = model.predict(self._motion.state, now + DEAD_SHARE * car.steering_delay)
            match = self._path.match(self._guide_point(state))
            is_braking = self._why_braking(now) is not None
            self.tracking_error = match.aside
            if self.is_started or state.speed > CREEP_SPEED:
                model.steering.command = self._steer(self._path, state, match, is_braking, dt)
            speed, model.pedal.command = self._drive(self._path, state, match, is_braking)
        return Command(model.steering.command, speed, model.pedal.command)

    def diagnostics(self, now: float) -> Diagnostics:
        now, found = self._tick(now), {}
        if reason := self._why_braking(now):
            is_error = self.is_started and self._path is not None and self._motion.is_blind(now)
            found["controller"] = Diagnostic(f"the controller brakes: {reason}", is_error)
        elif abs(self.tracking_error) > MAX_ERROR_M:
            found["tracking"] = Diagnostic(f"the car is over {MAX_ERROR_M} m from its path")
        if self._grip_share < MIN_GRIP_SHARE:
            problem = "the tyres would slide at max_lateral_acceleration"
            found["grip"] = Diagnostic(f"{problem}, so the car drives more slowly than planned")
        if now - self._notice[0] <= NOTICE_S:
            found["controller input"] = Diagnostic(self._notice[1])
        return found

    def _tick(self, now: float) -> float:
        """A clock that jumps back has not moved the car, so the last path still holds."""
        if now + self._clock_shift < self._now - CLOCK_JUMP_S:
            self._clock_shift = self._now + STEP_S / 2 - now
        self._now = max(self._now, now + self._clock_shift)
        return self._now

    def _why_braking(self, now: float) -> str | None:
        if not self.is_started:
            return self._why_stopped
        if self._motion.is_blind(now):
            return "the odometry is stale" if self._motion.state else "there is no odometry yet"
        if not self._refusal and now - self._planned_at > self._parameters.trajectory_timeout:
            return "the trajectory is stale"
        return self._refusal

    def _take(self, plan: Plan, stamp: float) -> str | None:
        """Make the plan the path, or say why not."""
        if len(plan.xy) < 2:
            return "the trajectory is empty"
        if problem := defect(plan):
            return problem
        pose, state = self._motion.pose_at(stamp), self._motion.state
        if pose is None or state is None:
            return "there is no odometry for the trajectory's stamp"
        planned_from = complex(*pose[:2]) + cmath.rect(self._guide_m, pose[2])
        yaw = pose[2] - self._skew.angle  # turned back about the guide point
        # Scaling the speeds scales every acceleration of the plan by the square.
        self._grip_share = min(self.handling.grip / self._limits.max_lateral_acceleration, 1.0)
        plan = replace(plan, speed=plan.speed * math.sqrt(self._grip_share))
        path = Path(plan, planned_from - cmath.rect(self._guide_m, yaw), yaw)
        if self._path and state.speed > CREEP_SPEED:
            if objection := self._objection(path, self._path, state):
                return objection
            if not self._motion.is_blind(self._now):
                shift = path.match(planned_from).aside - self._path.match(planned_from).aside
                self._skew.add(shift, abs(planned_from - self._planned_from))
        self._path, self._preview, self._planned_from = path, None, planned_from
        return None

    def _objection(self, path: Path, old: Path, state: Estimate) -> str | None:
        """Why braking along the old path is safer than changing to this one."""
        guide = self._guide_point(state)
        here, old_here = path.match(guide), old.match(guide)
        stopping_m = state.speed**2 / (2 * self._limits.max_braking)
        room, old_room = path.length - here.along, old.length - old_here.along
        if room < SHORTEST_SHARE * min(stopping_m, old_room):
            return "the trajectory is too short to stop in"
        # The planner has checked the path against the cones, but not the way to it.
        leap = abs(here.aside) - abs(old_here.aside)
        if leap > MAX_ERROR_M and state.speed > JOINING_SPEED and old_room > stopping_m / 2:
            return "the trajectory has leapt sideways, too far to follow at this speed"
        return None

    def _guide_point(self, state: Estimate) -> complex:
        return complex(state.x, state.y) + cmath.rect(self._guide_m, state.yaw)

    def _guide_speed(self, state: Estimate) -> float:
        sideways = state.lateral_speed + self._guide_m * state.yaw_rate
        return math.hypot(state.speed, sideways) if state.speed > 0 else state.speed

    def _steer(
        self, path: Path, state: Estimate, match: Match, is_braking: bool, dt: float
    ) -> float:
        parameters, speed = self._parameters, self._guide_speed(state)
        if self._preview is None or state.stamp - self._previewed_at > (SPARE_STEPS - 0.5) * STEP_S:
            speeds = self._pace.forecast(path, match.along, speed, is_braking, FORECAST_STEPS)
            self._preview = self._steering.preview(path, match.along, speeds)
            self._previewed_at = state.stamp
        rate = self._steering.rate(state, match, self._preview)
        last = self._model.steering.command
        lateral = STEERING_RESERVE * self._limits.max_lateral_acceleration
        low, high = self._steering.reach(state, lateral)
        change = min(max(last + rate * dt, low), high) - last
        angle = last + _clamp(change, parameters.max_steering_rate * dt)
        return _clamp(angle, parameters.max_steering)

    def _drive(
        self, path: Path, state: Estimate, match: Match, is_braking: bool
    ) -> tuple[float, float]:
        """The speed to approach, and the pedal."""
        car, speed = self._model.handling, self._guide_speed(state)
        lead_s = max(car.pedal_delay - DEAD_SHARE * car.steering_delay, 0.0)
        along = match.along + speed * lead_s
        turning = abs(state.speed * state.yaw_rate)
        push = car.acceleration(self._model.pedal.lagged, speed, turning)
        speed = max(speed + lead_s * push, 0.0)
        bend = speed**2 * abs(path.curvature_at(along))
        lateral = max(bend, (bend + turning) / 2)
        if is_braking:
            limit, acceleration = 0.0, self._pace.hardest_braking(lateral)
        else:
            limit, acceleration = self._pace.wanted(
                path, along, speed=speed, lateral=lateral, delay=car.pedal_delay
            )
        return limit, car.pedal(acceleration, speed, bend)


def _clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
