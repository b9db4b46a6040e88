"""Motion sensors in; a pose that never jumps, and what is wrong, out."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from slalom_core import (
    CLOCK_JUMP_S,
    Diagnostic,
    Diagnostics,
    Frames,
    InputError,
    Parameters,
    Transform,
    parameter,
    wrap_angle,
)
from slalom_localization.fusion.estimator import Estimate
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed
from slalom_localization.odometry.fix_speed import FixSpeed
from slalom_localization.odometry.imu_reader import MAX_RATE, ImuReader
from slalom_localization.odometry.pose_rates import PoseRates, Step
from slalom_localization.odometry.velocity import (
    FORWARD,
    FORWARD_BIAS,
    GYRO_BIAS,
    LEFTWARD,
    LEFTWARD_BIAS,
    VelocityFilter,
)

BLOCK_S = 0.045  # five samples at 100 Hz, whatever their jitter
SILENCE_S = 0.25  # an input that is this old is not used, and a gap this long is not integrated
NOTICE_S = 1.0  # for which a passing fault stays among the diagnostics
MAX_SPEED = 150.0  # m/s
STATED_SPEED_NOISE, DERIVED_SPEED_NOISE = 0.25, 1.0  # m/s, of a localised estimate's speed
STANDING_SPEED, STANDING_S = 0.25, 0.5  # it may be standing once nothing has shown more for so long
MAX_DISAGREEMENT_S = 1.0  # wheels spin or lock for less; after this, they or the IMU are broken
# A dead wheel sensor reads 0, and believing that at speed would call for full throttle. So the
# wheels are believed again only once the vehicle, which then brakes, has been steady for so long.
SETTLING_S = 1.0


@dataclass(frozen=True)
class OdometryParameters(Parameters):
    odom_frame: str = parameter("odom", "The frame of the vehicle's own odometry")
    max_speed_deviation: float = parameter(
        0.6,
        "Stop publishing the odometry when the standard deviation of its speed exceeds this",
        "m/s",
        0.05,
        10,
    )
    wheel_noise: float = parameter(
        0.05, "Standard deviation of the measured wheel speed", "m/s", 0.001, 100
    )


class Speed(NamedTuple):
    stamp: float
    speed: float
    sigma: float


NO_SPEED = Speed(-math.inf, 0.0, math.inf)


class Odometer:
    """Integrates the vehicle's motion from where it was at the first sample.

    The turn comes from the gyro. The speed comes from the wheels, or else from the localised
    estimate and the fixes. With no IMU, the motion comes from the localised poses.
    `find_mount` gives vehicle_from_frame for a frame's name, or None while that is not known.
    """

    def __init__(
        self,
        find_mount: Callable[[str], Transform | None],
        parameters: OdometryParameters | None = None,
        frames: Frames | None = None,
    ) -> None:
        self._find_mount = find_mount
        self._parameters, self._frames = parameters or OdometryParameters(), frames or Frames()
        self._reader = ImuReader(find_mount, self._frames)
        self._filter: VelocityFilter | None = None
        self._fix_speed, self._pose_rates = FixSpeed(), PoseRates()
        self._last = Estimate(-math.inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._wheels = self._localised = NO_SPEED
        self._imu_stamp = self._rolled_at = -math.inf  # stamps
        self._period = 0.0  # between the last two poses
        self._disagreed_s = 0.0  # for which every measured speed has been refused
        self._needs_fixes, self._is_standing = True, False
        self._heard: dict[str, float] = {}  # by input, and "odometry": when it last came
        self._notices: dict[str, tuple[float, str]] = {}  # by subject: when, and what

    def add(
        self, measurement: Fix | Heading | ImuSample | WheelSpeed, now: float
    ) -> Estimate | None:
        """Take a measurement that arrives at `now`. An IMU sample yields the pose at its stamp."""
        match measurement:
            case ImuSample():
                return self._add_imu(measurement, now)
            case WheelSpeed(stamp, speed) if abs(speed) < MAX_SPEED and math.isfinite(stamp):
                self._wheels = Speed(stamp, speed, self._parameters.wheel_noise)
                self._heard["wheel speed"] = now
                if abs(speed) > 2 * self._wheels.sigma:
                    self._rolled_at = stamp
            case WheelSpeed():
                self._notices["wheels"] = now, "a wheel speed is not finite or is out of range"
            case Fix() if self._filter and self._needs_fixes and not measurement.defect:
                self._add_fix(measurement, self._filter)
        return None

    def add_localised(self, estimate: Estimate, now: float) -> Estimate | None:
        """Take a pose in any fixed frame; its speeds may be NaN. With no IMU it yields a pose."""
        stamp, speeds = estimate.stamp, estimate[4:]
        if not math.isfinite(sum(estimate[:4])):
            self._notices["localised"] = now, "a localised pose is not finite"
            return None
        if -CLOCK_JUMP_S < stamp - self._localised.stamp <= 0:
            return None
        is_stated = math.hypot(*speeds[:2]) < MAX_SPEED and abs(estimate.yaw_rate) < MAX_RATE
        motion = speeds if is_stated else self._pose_rates.add(estimate)
        if motion is None:
            return None
        speed, lateral_speed, yaw_rate = motion
        sigma = STATED_SPEED_NOISE if is_stated else DERIVED_SPEED_NOISE
        self._localised = Speed(stamp, speed, sigma)
        if self._is_fresh("IMU sample", now) or -CLOCK_JUMP_S < stamp - self._last.stamp <= 0:
            return None
        if not is_stated and abs(stamp - self._wheels.stamp) <= SILENCE_S:
            speed = self._wheels.speed
        self._heard["odometry"] = now
        step = None if is_stated else self._pose_rates.step
        return self._advance(stamp, (speed, lateral_speed, yaw_rate), step)

    def diagnostics(self, now: float) -> Diagnostics:
        found = {
            f"odometry {subject}": Diagnostic(message)
            for subject, (when, message) in self._notices.items()
            if 0 <= now - when <= NOTICE_S
        }
        if not self._is_fresh("odometry", now):
            reason = "there is neither a usable IMU sample nor a localised pose"
            if self._filter and self._is_fresh("IMU sample", now):
                reason = self._why_withheld(self._filter) or reason
            found["odometry"] = Diagnostic(f"no odometry: {reason}", "odometry" in self._heard)
            return found
        for name in ("IMU sample", "wheel speed"):
            if name in self._heard and not self._is_fresh(name, now):
                found[f"odometry {name}"] = Diagnostic(f"the odometry goes on with no {name}")
        return found

    def _is_fresh(self, name: str, now: float) -> bool:
        return abs(now - self._heard.get(name, math.inf)) <= SILENCE_S

    def _why_withheld(self, velocity: VelocityFilter) -> str | None:
        if self._disagreed_s > MAX_DISAGREEMENT_S:
            return "the measured speed and the IMU disagree: check the wheel sensor and its units"
        if velocity.speed_sigma > self._parameters.max_speed_deviation:
            return "the speed is unknown, as neither the wheels nor the GPS measure it"
        if velocity.is_sliding:
            return "the vehicle spins, or the gyro's sign or units are wrong"
        return None

    def _add_imu(self, sample: ImuSample, now: float) -> Estimate | None:
        dt = sample.stamp - self._imu_stamp
        try:
            if -CLOCK_JUMP_S < dt <= 0:
                raise InputError("an IMU sample is not stamped later than the one before")
            reading = self._reader.read(sample)
        except InputError as error:
            self._notices["IMU"] = now, str(error)
            return None
        self._imu_stamp, self._heard["IMU sample"] = sample.stamp, now
        if self._filter is None:
            self._filter = VelocityFilter(self._reader.place, reading)
        elif dt < 0:  # the clock has jumped back, which need not have changed the motion
            self._rolled_at += dt
            self._filter.step(reading, self._period)
        elif dt > SILENCE_S:
            self._filter.resume(reading)
        else:
            self._filter.step(reading, dt)
        if self._filter.block_s >= BLOCK_S:
            self._correct(self._filter, now)
        motion = (0.0, 0.0, 0.0) if self._is_standing else self._filter.motion
        if -CLOCK_JUMP_S < sample.stamp - self._last.stamp <= 0:
            return None
        estimate = self._advance(sample.stamp, motion)
        if self._why_withheld(self._filter):
            return None
        self._heard["odometry"] = now
        return estimate

    def _correct(self, velocity: VelocityFilter, now: float) -> None:
        """Once a block: apply the best speed that there is, and learn the biases at rest."""
        elapsed, stamp, wheels = velocity.block_s, self._imu_stamp, self._wheels
        localised = self._localised
        has_wheels, has_pose = (abs(stamp - s.stamp) <= SILENCE_S for s in (wheels, localised))
        velocity.close_block()
        used = NO_SPEED
        if has_wheels and velocity.add_wheel_speed(
            wheels.speed, stamp - wheels.stamp, wheels.sigma
        ):
            used = wheels
        elif has_wheels:
            self._notices["wheels"] = now, "the wheel speed disagrees with the IMU: the wheels slip"
        if has_pose and used is NO_SPEED:
            if velocity.add_speed(localised.speed, stamp - localised.stamp, localised.sigma):
                used = localised
            if abs(localised.speed) > STANDING_SPEED:
                self._rolled_at = stamp
        self._needs_fixes = used is not wheels or not has_wheels
        is_refused = (has_wheels or has_pose) and used is NO_SPEED
        self._disagreed_s = self._disagreed_s + elapsed if is_refused else 0.0
        if self._disagreed_s > MAX_DISAGREEMENT_S and has_pose:
            velocity.doubt(FORWARD)
            velocity.add_speed(localised.speed, stamp - localised.stamp, localised.sigma)
        elif min(self._disagreed_s - MAX_DISAGREEMENT_S, velocity.steady_s) > SETTLING_S:
            velocity.doubt(FORWARD)
        self._is_standing = (
            velocity.steady_s > 0
            and abs(velocity.motion[0]) < STANDING_SPEED
            and abs(stamp - self._rolled_at) > STANDING_S
        )
        if self._is_standing:
            velocity.add_rest()

    def _add_fix(self, fix: Fix, velocity: VelocityFilter) -> None:
        mount = self._find_mount(fix.frame) if fix.frame else None
        mount = mount or self._find_mount(self._frames.antenna_frame)
        last, age = self._last, self._last.stamp - fix.stamp
        if mount is None or not abs(age) < 2 * SILENCE_S:
            return
        lever = complex(*mount.translation[:2]) - last.speed * age
        antenna = complex(last.x, last.y) + lever * cmath.rect(1, last.yaw - last.yaw_rate * age)
        if error := self._fix_speed.add(fix, antenna):
            if error.is_confirmed:  # as when a vehicle that seemed to stand was cruising
                if self._is_standing:
                    velocity.doubt(GYRO_BIAS)
                self._rolled_at, self._is_standing = last.stamp, False
                velocity.doubt(FORWARD, LEFTWARD, FORWARD_BIAS, LEFTWARD_BIAS)
            is_reversing = last.speed < -STANDING_SPEED
            speed = last.speed + (-error.too_slow_by if is_reversing else error.too_slow_by)
            if velocity.add_speed(speed, 0.0, error.sigma):
                self._disagreed_s = 0.0

    def _advance(
        self, stamp: float, motion: tuple[float, float, float], step: Step | None = None
    ) -> Estimate:
        """Move by `step` if it is known, and else by the speeds, though not across a long gap."""
        last, dt, (speed, lateral_speed, rate) = self._last, stamp - self._last.stamp, motion
        if step is None:
            if dt > 0:  # across a jump of the clock, the last period holds
                self._period = dt if dt <= 2 * SILENCE_S else 0.0
            dt = self._period
            turn = (last.yaw_rate + rate) / 2 * dt
            mean = complex(last.speed + speed, last.lateral_speed + lateral_speed) / 2
            step = Step(mean * cmath.rect(dt, turn / 2), turn)
        place = complex(last.x, last.y) + step.moved * cmath.rect(1, last.yaw)
        yaw = wrap_angle(last.yaw + step.turn)
        self._last = Estimate(stamp, place.real, place.imag, yaw, *motion)
        return self._last
