"""Measurements in; poses, and what is wrong, out."""

from __future__ import annotations

import math
import operator
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slalom_core import (
    CLOCK_JUMP_S,
    Diagnostic,
    Diagnostics,
    Floats,
    Frames,
    Origin,
    Parameters,
    Transform,
    parameter,
)
from slalom_localization.cadence import Cadence
from slalom_localization.fusion.inertial_filter import MAX_DELAY_S, Levers, Position, Speed
from slalom_localization.fusion.motion import GRAVITY
from slalom_localization.fusion.readings import BLOCK_S, Step, Stepper
from slalom_localization.fusion.supervisor import FilterSupervisor
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed
from slalom_localization.projection import LocalProjection

MAX_IMU_GAP_S = 1.0  # a longer one cannot be bridged
MAX_READING = (35.0,) * 3 + (320.0,) * 3  # 2000 °/s and 32 g, where MEMS sensors end
GRAVITY_TOLERANCE = 4.0  # m/s²
MIN_FIX_NOISE_M = 0.01  # the antenna sways by this much, whatever the receiver claims
MAX_LEAD_S, MAX_LAG_S = 0.2, 0.5  # of a stamp, before the clocks are said to disagree
SILENCE_S = 0.3
NOTICE_S = 1.0  # for which a passing fault stays among the troubles


@dataclass(frozen=True)
class FusionParameters(Parameters):
    initial_yaw: float = parameter(
        math.nan, "Heading from east of a vehicle that starts at rest; NaN for none", "rad", -7, 7
    )
    max_position_deviation: float = parameter(3.0, "No pose once less certain", "m", 0.01, 30)
    max_yaw_deviation: float = parameter(0.15, "No pose once less certain", "rad", 0.001, 0.7)
    jump_timeout: float = parameter(3.0, "Fixes that stay away this long are believed", "s", 0, 60)
    fix_noise: float = parameter(1.0, "Of fixes that state no covariance", "m", 0.001, 100)
    fix_delay: float = parameter(
        math.nan,
        "If given, a fix was measured this long before it came, whatever its stamp",
        "s",
        0,
        0.5,
    )
    wheel_noise: float = parameter(0.05, "Of the wheel speed", "m/s", 0.001, 100)


class Estimate(NamedTuple):
    """Of the vehicle's frame, in the plane of the reference frame."""

    stamp: float
    x: float
    y: float
    yaw: float
    speed: float  # negative in reverse
    lateral_speed: float
    yaw_rate: float

    @property
    def reference_from_vehicle(self) -> Transform:
        return Transform.from_xy_yaw(self.x, self.y, self.yaw)


class Fusion:
    """Fuses GPS, an IMU and, if there is one, wheel speed. It is causal, and reads no clock.

    `find_mount` gives vehicle_from_frame for a frame's name, or None while that is not known.
    """

    def __init__(
        self,
        origin: Origin,
        find_mount: Callable[[str], Transform | None],
        parameters: FusionParameters | None = None,
        frames: Frames | None = None,
    ) -> None:
        self.counts: Counter[str] = Counter()  # of fixes: "used", "rejected" and "unusable"
        self._projection, self._find_mount = LocalProjection(origin), find_mount
        self._parameters, self._frames = parameters or FusionParameters(), frames or Frames()
        self._initial_yaw: float | None = self._parameters.initial_yaw
        if math.isnan(self._parameters.initial_yaw):
            self._initial_yaw = None
        self._mounts: dict[str, Transform] = {}  # by sensor
        self._arrivals = {name: Cadence(SILENCE_S) for name in ("IMU", "GPS", "wheel speed")}
        self._notices: dict[str, tuple[float, str]] = {}  # by subject: when, and what
        self._forget()

    def add(
        self, measurement: Fix | Heading | ImuSample | WheelSpeed, now: float
    ) -> Estimate | None:
        """Take a measurement that arrives at `now`. An IMU sample yields the pose at its stamp."""
        match measurement:
            case ImuSample():
                return self._add_imu(measurement, now)
            case Fix():
                self._add_fix(measurement, now)
            case WheelSpeed():
                self._add_wheel_speed(measurement, now)
            case Heading(yaw=yaw) if not math.isfinite(yaw):
                self._notices["heading"] = now, "the heading is not finite"
            case Heading(yaw=yaw) if self._supervisor and self._stepper:
                self._supervisor.heading = Heading(self._stepper.last.stamp, yaw)
        return None

    @property
    def deviations(self) -> tuple[float, float]:
        """Of the position and of the heading, as the limits on them see it; infinite if unknown."""
        if self._supervisor and self._supervisor.filter:
            return self._supervisor.filter.deviations
        return math.inf, math.inf

    def covariance(self) -> Floats:
        """(6, 6), of the latest estimate: x, y, yaw, speed, lateral speed and yaw rate."""
        if not (self._supervisor and self._supervisor.filter):
            raise LookupError("there is no estimate")
        return self._supervisor.filter.pose_covariance()

    def troubles(self, now: float) -> dict[str, str]:
        """What is wrong at `now`, by subject."""
        if restart := self._notices.get("restart"):  # the IMU may jump back before the clock does
            self._notices["restart"] = min(restart[0], now), restart[1]
        self._notices = {s: n for s, n in self._notices.items() if 0 <= now - n[0] <= NOTICE_S}
        found = {subject: message for subject, (_, message) in self._notices.items()}
        for name, cadence in self._arrivals.items():
            if cadence.last is not None and cadence.is_overdue(now):
                lack = "no GPS fix" if name == "GPS" else f"no {name}"
                found[f"stale {name}"] = f"stale input: {lack} for {now - cadence.last:.1f} s"
        if reason := self._why_no_pose():
            found["pose"] = f"no pose: {reason}"
        return found

    def diagnostics(self, now: float) -> Diagnostics:
        """`troubles`, each with its level."""
        return {subject: Diagnostic(message) for subject, message in self.troubles(now).items()}

    def _forget(self) -> None:
        self._stepper: Stepper | None = None
        self._supervisor: FilterSupervisor | None = None
        self._early: deque[Position | Speed] = deque(maxlen=200)  # waiting for the IMU to catch up
        self._last_fix = self._last_speed = -math.inf  # stamps

    def _why_no_pose(self) -> str | None:
        if self._arrivals["IMU"].last is None:
            return "no IMU sample yet; a vehicle with no IMU needs localization:=broadcaster"
        if self._last_fix == -math.inf:
            return "no usable GPS fix yet"
        if not (self._supervisor and self._supervisor.filter):
            return "no heading until the vehicle has moved"
        (position, yaw), limits = self.deviations, self._parameters
        if not (position <= limits.max_position_deviation and yaw <= limits.max_yaw_deviation):
            return f"it is too uncertain (±{position:.1f} m, ±{math.degrees(yaw):.0f}°)"
        return None

    def _mount(self, sensor: str, stated: str, default: str, now: float) -> Transform | None:
        """By the frame that the message states if TF has it, or else by the parameter's."""
        if sensor not in self._mounts:
            names = list(dict.fromkeys(filter(None, (stated, default))))
            if mount := next(filter(None, map(self._find_mount, names)), None):
                self._mounts[sensor] = mount
                self._notices.pop(f"{sensor} mount", None)
            else:
                frames = " or ".join(f"'{name}'" for name in names)
                problem = f"TF does not join {frames} to '{self._frames.vehicle_frame}'"
                self._notices[f"{sensor} mount"] = now, f"{problem}, so the {sensor} has no place"
        return self._mounts.get(sensor)

    def _add_imu(self, sample: ImuSample, now: float) -> Estimate | None:
        self._arrivals["IMU"].tick(now)
        step = self._step(sample, now)
        self._compare_clocks("IMU", sample.stamp, now)
        if step is None or "antenna" not in self._mounts:
            return None
        if not (self._supervisor and self._supervisor.filter) and not self._reads_gravity(
            step, now
        ):
            self._supervisor = None
            return None
        if self._supervisor is None:
            levers = Levers(self._mounts["IMU"].translation, self._mounts["antenna"].translation)
            self._supervisor = FilterSupervisor(
                levers, self._parameters.jump_timeout, self._initial_yaw
            )
        self._supervisor.add_step(step)
        self._apply_due(now)
        if self._supervisor.filter is None or self._why_no_pose():
            return None
        self._initial_yaw = None  # it says nothing of a later start
        return Estimate(sample.stamp, *self._supervisor.filter.pose())

    def _step(self, sample: ImuSample, now: float) -> Step | None:
        mount = self._mount("IMU", sample.frame, self._frames.imu_frame, now)
        if mount is None:
            return None
        rotation = mount.rotation
        reading = rotation.dot(sample.angular_velocity).tolist()
        reading += rotation.dot(sample.acceleration).tolist()
        if not all(map(operator.le, map(abs, reading), MAX_READING)):
            self._notices["IMU"] = now, "an IMU sample is not finite or is out of range"
            return None
        dt = sample.stamp - self._stepper.last.stamp if self._stepper else 0.0
        if not -CLOCK_JUMP_S < dt < MAX_IMU_GAP_S:
            jump = f"the clock jumped back {-dt:.1f} s" if dt < 0 else f"the IMU skipped {dt:.1f} s"
            self._notices = {"restart": (now, f"{jump}, so fusion starts again")}
            self._forget()
        if self._stepper is None:
            self._stepper = Stepper(sample.stamp, reading)
        elif dt <= 0:
            self._notices["IMU"] = now, "an IMU sample is not stamped later than the one before"
        else:
            return self._stepper.step(sample.stamp, reading)
        return None

    def _reads_gravity(self, step: Step, now: float) -> bool:
        upward = step.block.mean[5]
        if abs(upward - GRAVITY) < GRAVITY_TOLERANCE:
            return True
        problem = f"the IMU reads {upward:.1f} m/s² upward, not 9.8"
        self._notices["gravity"] = now, f"{problem}: check its units and its rotation in TF"
        return False

    def _add_fix(self, fix: Fix, now: float) -> None:
        parameters = self._parameters
        if fix.defect:
            self._notices["fix"] = now, fix.defect
            self.counts["unusable"] += 1
            return
        self._arrivals["GPS"].tick(now)
        stamp = fix.stamp if math.isnan(parameters.fix_delay) else now - parameters.fix_delay
        self._compare_clocks("GPS", stamp, now)
        mount = self._mount("antenna", fix.frame, self._frames.antenna_frame, now)
        xy = self._projection.to_xy(fix.latitude, fix.longitude)
        if mount and self._is_timely(stamp) and stamp > self._last_fix and np.isfinite(xy).all():
            stated = fix.variance or math.nan
            variance = stated if 0 < stated < math.inf else parameters.fix_noise**2
            self._last_fix = stamp
            self._early.append(Position(stamp, xy, max(variance, MIN_FIX_NOISE_M**2)))
            self._apply_due(now)
        else:
            self.counts["unusable"] += 1

    def _add_wheel_speed(self, wheels: WheelSpeed, now: float) -> None:
        self._arrivals["wheel speed"].tick(now)
        if not (math.isfinite(wheels.speed) and self._is_timely(wheels.stamp)):
            if self._stepper:
                self._notices["wheels"] = now, "the wheel speed is not finite or is out of date"
        elif wheels.stamp - self._last_speed >= BLOCK_S:  # more would repeat the same error
            self._last_speed = wheels.stamp
            self._early.append(Speed(wheels.stamp, wheels.speed, self._parameters.wheel_noise**2))

    def _compare_clocks(self, sensor: str, stamp: float, now: float) -> None:
        if not -MAX_LEAD_S < now - stamp < MAX_LAG_S:
            offset = f"{abs(now - stamp):.2f} s {'behind' if stamp < now else 'ahead of'}"
            remedy = "synchronise the clocks" + ", or set fix_delay" * (sensor == "GPS")
            message = f"the {sensor} clock is {offset} the ROS clock: {remedy}"
            self._notices[f"{sensor} clock"] = now, message

    def _is_timely(self, stamp: float) -> bool:
        return self._stepper is not None and abs(stamp - self._stepper.last.stamp) < MAX_DELAY_S

    def _apply_due(self, now: float) -> None:
        if not (self._supervisor and self._stepper):
            return
        while self._early and self._early[0].stamp <= self._stepper.last.stamp:
            measurement = self._early.popleft()
            if not self._is_timely(measurement.stamp):
                continue
            if isinstance(measurement, Speed):
                if not self._supervisor.add_speed(measurement):
                    self._notices["wheels"] = now, "rejected a wheel speed: the wheels slip"
            elif jump := self._supervisor.add_position(measurement):
                self._notices["jump"] = now, f"rejected a GPS fix that jumps {jump:.1f} m"
                self.counts["rejected"] += 1
            else:
                self.counts["used"] += 1
