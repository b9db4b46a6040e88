"""Measurements in; poses, and what is wrong, out."""

from __future__ import annotations

import math
from bisect import insort
from collections import Counter
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from slalom_core import Diagnostic, Diagnostics, Floats, Frames, Origin, Transform
from slalom_localization.fusion.checks.comparison import Comparer
from slalom_localization.fusion.checks.motion_checks import MotionChecks
from slalom_localization.fusion.filter.belief import MAX_DELAY_S
from slalom_localization.fusion.filter.inertial_filter import InertialFilter, Speed
from slalom_localization.fusion.filter.observations import Levers
from slalom_localization.fusion.inputs.fixes import Position
from slalom_localization.fusion.inputs.intake import Intake
from slalom_localization.fusion.inputs.readings import Block, Step
from slalom_localization.fusion.parameters import FusionParameters
from slalom_localization.fusion.tracking.referee import Ruling
from slalom_localization.fusion.tracking.supervisor import Supervisor
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed

MAX_WAITING = 200  # measurements that are ahead of the IMU
MAX_HEADING = 7.0  # rad; more may be degrees, and gives no initial heading
OPTIONAL_INPUTS = {"wheel speed", "wheel speed clock", "heading"}  # the pose can do without these
WARNINGS = {
    Ruling.REJECTED: ("jump", "rejected a GPS fix that jumps {:.1f} m"),
    Ruling.DIVERGED: ("jump", "rejected a GPS fix that jumps {:.1f} m"),
    Ruling.REPEATED: ("jump", "rejected a GPS fix that repeats a position from {:.1f} m back"),
    Ruling.IMU_DOUBTED: ("IMU fault", "the IMU contradicts the GPS, so the GPS stands in for it"),
}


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
        self._parameters = parameters = parameters or FusionParameters()
        self._intake = Intake(origin, find_mount, parameters, frames or Frames())
        self._checks = MotionChecks(parameters.max_reverse_distance)
        self._initial_yaw = None if math.isnan(parameters.initial_yaw) else parameters.initial_yaw
        self._mistakes: dict[str, str] = {}  # by subject
        self._is_refuted = False  # one of them is of an input that the pose depends on
        self._is_suspect = False  # enough to withhold the pose, but not yet to name a mistake
        self._supervisor: Supervisor | None = None
        self._block: Block | None = None
        self._waiting: list[Position | Speed] = []  # for the IMU to catch up, in order
        self._wander = 0.0

    def add(
        self, measurement: Fix | Heading | ImuSample | WheelSpeed, now: float
    ) -> Estimate | None:
        """Take a measurement that arrives at `now`. An IMU sample yields the pose at its stamp."""
        if isinstance(measurement, ImuSample):
            return self._add_imu(measurement, now)
        if isinstance(measurement, Fix):
            self._add_fix(measurement, now)
        elif isinstance(measurement, WheelSpeed):
            self._add_wheel_speed(measurement, now)
        elif isinstance(measurement, Heading):
            self._add_heading(measurement.yaw, now)
        return None

    @property
    def deviations(self) -> tuple[float, float]:
        """The standard deviations of position and heading that the limits apply to.

        They leave out the receiver's slow wander, and are infinite while there is no filter.
        """
        return inertial.deviations if (inertial := self._filter) else (math.inf, math.inf)

    def covariance(self) -> Floats:
        """(6, 6), of the latest estimate: x, y, yaw, speed, lateral speed and yaw rate."""
        if self._filter is None:
            raise LookupError("there is no estimate")
        covariance = self._filter.pose_covariance()
        covariance[0, 0] += self._wander
        covariance[1, 1] += self._wander
        return covariance

    def diagnostics(self, now: float) -> Diagnostics:
        """What is wrong at `now`, by subject. The errors are mistakes in the set-up."""
        found = self._intake.notices.at(now)
        found.update({subject: Diagnostic(text, True) for subject, text in self._mistakes.items()})
        if reason := self._why_no_pose():
            found["pose"] = Diagnostic(f"no pose: {reason}")
        return found

    def troubles(self, now: float) -> dict[str, str]:
        """The messages of `diagnostics`."""
        return {subject: found.message for subject, found in self.diagnostics(now).items()}

    def comparisons(self) -> dict[str, Floats]:
        """What the set-up checks have lately compared, for plots.

        By quantity, each is (N, 3): a stamp, the value according to the GPS or to gravity, and the
        sensor's value, with NaN for what is unknown. The rows of "fixes" are the time of arrival,
        east and north.
        """
        fixes = [(now, xy.real, xy.imag) for now, xy in self._intake.fixes]
        return {**self._checks.record(), "fixes": np.reshape(fixes, (-1, 3))}

    @property
    def _filter(self) -> InertialFilter | None:
        return self._supervisor.filter if self._supervisor else None

    def _why_no_pose(self) -> str | None:
        if inertial := self._filter:
            (position, yaw), limits = inertial.deviations, self._parameters
            if position <= limits.max_position_deviation and yaw <= limits.max_yaw_deviation:
                return "the gyro disagrees with the GPS course" if self._is_suspect else None
            return f"it is too uncertain (±{position:.1f} m, ±{math.degrees(yaw):.0f}°)"
        if self._is_refuted:
            return "the set-up is wrong"
        if self._intake.notices.arrivals["IMU"].last is None:
            return "no IMU sample yet; a vehicle with no IMU needs localization:=broadcaster"
        if self._intake.last_fix == -math.inf:
            return "no usable GPS fix yet"
        return "no heading until the vehicle has moved"

    def _add_imu(self, sample: ImuSample, now: float) -> Estimate | None:
        if self._intake.is_break(sample, now):
            self._intake.forget()
            self._supervisor, self._waiting, self._checks.comparer = None, [], Comparer()
        steps = self._intake.steps(sample, now)
        for step in steps:
            if step.block is not self._block:
                self._end_block(step, now)
            if self._supervisor:
                self._supervisor.add_step(step)
            if self._waiting:
                self._apply_due(step.stamp, now)
        if not (steps and (inertial := self._filter)) or self._why_no_pose():
            return None
        self._initial_yaw = None  # it says nothing of a later start
        return Estimate(sample.stamp, *inertial.pose())

    def _end_block(self, step: Step, now: float) -> None:
        self._block, stepper, mounts = step.block, self._intake.stepper, self._intake.mounts.known
        self._checks.add_block(step.stamp, step.block)
        self._review_mistakes()
        if stepper and stepper.fault:
            message, stepper.fault = f"{stepper.fault}, so the GPS stands in for it", None
            if self._filter and not self._filter.belief.is_held:  # some gyros read zero at rest
                self._intake.notices.warn("IMU fault", message, now)
        can_start = self._checks.gravity.is_plausible and "antenna" in mounts
        if self._supervisor is None and can_start and not self._is_refuted:
            levers = Levers(mounts["IMU"].translation, mounts["antenna"].translation)
            self._supervisor = Supervisor(levers, self._parameters, self._initial_yaw)

    def _review_mistakes(self) -> None:
        intake, checks = self._intake, self._checks
        verdicts = {
            "origin": intake.origin.mistake,
            "fix publishers": intake.publishers.mistake,
            "GPS clock": intake.clocks["GPS"].mistake or checks.shift.mistake,
            "gravity": checks.gravity.mistake,
            "gyro": checks.gyro.mistake,
            "accelerometer": checks.accelerometer.mistake,
            "wheel speed": checks.wheels.mistake,
            "wheel speed clock": intake.clocks["wheel speed"].mistake,
            "heading": checks.heading.mistake,
        }
        before, self._mistakes = self._mistakes, {s: text for s, text in verdicts.items() if text}
        self._is_suspect = checks.gyro.is_suspect
        self._is_refuted = not self._mistakes.keys() <= OPTIONAL_INPUTS
        if self._is_refuted:
            self._supervisor = self._initial_yaw = None
        elif self._supervisor and (new := self._mistakes.keys() - before.keys()):
            self._supervisor.restart_without(wheels="wheel speed" in new, heading="heading" in new)

    def _add_fix(self, fix: Fix, now: float) -> None:
        if position := self._intake.position(fix, now):
            self._wander = position.wander
            self._enqueue(position, now)
        else:
            self.counts["unusable"] += 1
            self._review_mistakes()

    def _add_wheel_speed(self, wheels: WheelSpeed, now: float) -> None:
        self._checks.comparer.wheels = wheels.stamp, float(wheels.speed)
        if (speed := self._intake.speed(wheels, now)) and "wheel speed" not in self._mistakes:
            self._enqueue(speed, now)

    def _add_heading(self, yaw: float, now: float) -> None:
        if not math.isfinite(yaw):
            self._intake.notices.warn("heading value", "the heading is not finite", now)
        elif stepper := self._intake.stepper:
            self._checks.comparer.heading = stepper.last.stamp, yaw
            if self._supervisor and abs(yaw) < MAX_HEADING and "heading" not in self._mistakes:
                self._supervisor.heading = Heading(stepper.last.stamp, yaw)

    def _enqueue(self, measurement: Position | Speed, now: float) -> None:
        insort(self._waiting, measurement, key=attrgetter("stamp"))
        del self._waiting[:-MAX_WAITING]
        if stepper := self._intake.stepper:
            self._apply_due(stepper.last.stamp, now)

    def _apply_due(self, imu_stamp: float, now: float) -> None:
        while self._waiting and self._waiting[0].stamp <= imu_stamp:
            measurement = self._waiting.pop(0)
            if imu_stamp - measurement.stamp > MAX_DELAY_S:
                continue
            if isinstance(measurement, Position):
                self._apply_position(measurement, now)
            elif self._supervisor and not self._supervisor.add_speed(measurement):
                self._intake.notices.warn("wheels", "rejected a wheel speed: the wheels slip", now)

    def _apply_position(self, position: Position, now: float) -> None:
        self._checks.add_position(position)
        if self._supervisor is None:
            return
        ruling, distance = self._supervisor.add_position(position)
        is_used = ruling in (Ruling.TAKEN, Ruling.IMU_DOUBTED)
        self.counts["used" if is_used else "rejected"] += 1
        if ruling in WARNINGS:
            subject, message = WARNINGS[ruling]
            self._intake.notices.warn(subject, message.format(distance), now)
