"""Motion sensors in; a pose that never jumps, and what is wrong, out."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

from slalom_core import (
    CLOCK_JUMP_S,
    Diagnostic,
    Diagnostics,
    Frames,
    Parameters,
    Transform,
    parameter,
    wrap_angle,
)
from slalom_localization.fusion.estimator import Estimate
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed
from slalom_localization.odometry import velocity
from slalom_localization.odometry.fix_speed import FixSpeed
from slalom_localization.odometry.pose_rates import PoseRates
from slalom_localization.odometry.velocity import Reading, VelocityFilter

BLOCK_S = 0.045  # five samples at 100 Hz, whatever their jitter
SILENCE_S = 0.25  # an input that is this old is not used, and a gap this long is not integrated
NOTICE_S = 1.0  # for which a passing fault stays among the diagnostics
MAX_RATE, MAX_ACCELERATION, MAX_SPEED = 35.0, 320.0, 150.0  # where sensors and vehicles end
GRAVITY_TOLERANCE, GRAVITY_MEMORY_S = 4.0, 0.5  # m/s², of the mean over this long
STATED_SPEED_NOISE, DERIVED_SPEED_NOISE = 0.1, 1.0  # m/s, of a localised estimate's speed
STANDING_WHEELS, STANDING_SPEED = 0.02, 0.25  # m/s, by the wheels and without them
MAX_DISAGREEMENT_S = 1.0  # wheels spin or lock for less; after this the IMU is taken to be wrong


@dataclass(frozen=True)
class OdometryParameters(Parameters):
    odom_frame: str = parameter("odom", "The frame of the vehicle's own odometry")
    max_speed_deviation: float = parameter(
        0.6, "No odometry once the speed's standard deviation is larger", "m/s", 0.05, 10
    )
    wheel_noise: float = parameter(
        0.05, "Standard deviation of the measured wheel speed", "m/s", 0.001, 100
    )


class Odometer:
    """Integrates the vehicle's motion from where it was at the first sample.

    The turn comes from the gyro. The speed comes from the wheels, or else from the localised
    estimate, or else from the fixes. With no IMU, both come from the localised poses.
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
        self._mount: Transform | None = None
        self._filter: VelocityFilter | None = None
        self._fix_speed, self._pose_rates = FixSpeed(), PoseRates()
        self._last = Estimate(-math.inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._imu_stamp, self._upward = -math.inf, velocity.GRAVITY
        self._wheels: WheelSpeed | None = None
        self._localised: WheelSpeed | None = None
        self._localised_noise = STATED_SPEED_NOISE
        self._rolled_at = -math.inf  # the last stamp at which something showed motion
        self._disagreed_s, self._is_standing = 0.0, False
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
                self._wheels, self._heard["wheel speed"] = measurement, now
                if abs(speed) > STANDING_WHEELS + self._parameters.wheel_noise:
                    self._rolled_at = stamp
            case WheelSpeed():
                self._notices["wheels"] = now, "a wheel speed is not finite or is out of range"
            case Fix() if not measurement.defect:
                self._add_fix(measurement)
        return None

    def add_localised(self, estimate: Estimate, now: float) -> Estimate | None:
        """Take a pose in any fixed frame; its speeds may be NaN. With no IMU it yields a pose."""
        if not math.isfinite(sum(estimate[:4])):
            self._notices["localised"] = now, "a localised pose is not finite"
            return None
        if self._localised and -CLOCK_JUMP_S < estimate.stamp - self._localised.stamp <= 0:
            return None
        has_speeds = abs(estimate.speed) + abs(estimate.lateral_speed) < MAX_SPEED
        has_speeds = has_speeds and abs(estimate.yaw_rate) < MAX_RATE
        motion = estimate[4:] if has_speeds else self._pose_rates.add(estimate)
        if motion is None:
            return None
        self._localised = WheelSpeed(estimate.stamp, motion[0])
        self._localised_noise = STATED_SPEED_NOISE if has_speeds else DERIVED_SPEED_NOISE
        if self._is_fresh("IMU sample", now):
            return None
        return self._advance(estimate.stamp, motion, now)

    def diagnostics(self, now: float) -> Diagnostics:
        found = {
            f"odometry {subject}": Diagnostic(message)
            for subject, (when, message) in self._notices.items()
            if 0 <= now - when <= NOTICE_S
        }
        if not self._is_fresh("odometry", now):
            message = f"no odometry: {self._why_none(now)}"
            found["odometry"] = Diagnostic(message, is_error="odometry" in self._heard)
            return found
        for name in ("IMU sample", "wheel speed"):
            if name in self._heard and not self._is_fresh(name, now):
                found[f"odometry {name}"] = Diagnostic(f"the odometry goes on with no {name}")
        return found

    def _is_fresh(self, name: str, now: float) -> bool:
        return abs(now - self._heard.get(name, math.inf)) <= SILENCE_S

    def _why_none(self, now: float) -> str:
        if self._is_fresh("IMU sample", now):
            return "the speed is unknown, as neither the wheels nor the GPS measure it"
        return "there is neither a usable IMU sample nor a localised pose"

    def _add_imu(self, sample: ImuSample, now: float) -> Estimate | None:
        dt = sample.stamp - self._imu_stamp
        if -CLOCK_JUMP_S < dt <= 0:
            self._notices["IMU"] = now, "an IMU sample is not stamped later than the one before"
            return None
        reading = self._read(sample, now)
        if reading is None or self._mount is None:
            return None
        self._imu_stamp, self._heard["IMU sample"] = sample.stamp, now
        if self._filter is None:
            imu_x, imu_y, _ = self._mount.translation.tolist()
            self._filter = VelocityFilter(imu_x, imu_y, reading)
        elif dt < 0:  # the clock has jumped back, which says nothing of the vehicle
            self._rolled_at += dt
        elif dt > SILENCE_S:
            self._filter.resume(reading)
        else:
            self._filter.step(reading, dt)
        if self._filter.block_s >= BLOCK_S:
            self._correct(self._filter)
        if self._filter.speed_sigma > self._parameters.max_speed_deviation:
            return None
        motion = (0.0, 0.0, 0.0) if self._is_standing else self._filter.motion
        if self._disagreed_s and self._is_recent(self._wheels):
            self._notices["wheels"] = now, "the wheel speed disagrees with the IMU: the wheels slip"
        return self._advance(sample.stamp, motion, now)

    def _read(self, sample: ImuSample, now: float) -> Reading | None:
        names = list(dict.fromkeys(filter(None, (sample.frame, self._frames.imu_frame))))
        self._mount = self._mount or next(filter(None, map(self._find_mount, names)), None)
        if self._mount is None:
            frames = " or ".join(f"'{name}'" for name in names)
            problem = f"TF does not join {frames} to '{self._frames.vehicle_frame}'"
            self._notices["IMU"] = now, f"{problem}, so the IMU cannot be used"
            return None
        rate = float(self._mount.rotation[2].dot(sample.angular_velocity))
        forward, leftward, upward = self._mount.rotation.dot(sample.acceleration).tolist()
        in_range = abs(rate) < MAX_RATE and math.hypot(forward, leftward, upward) < MAX_ACCELERATION
        if not (in_range and math.isfinite(sample.stamp)):
            self._notices["IMU"] = now, "an IMU sample is not finite or is out of range"
            return None
        self._upward += (upward - self._upward) * 0.01 / GRAVITY_MEMORY_S
        if abs(self._upward - velocity.GRAVITY) > GRAVITY_TOLERANCE:
            problem = "the IMU does not read 9.8 m/s² upward"
            self._notices["IMU"] = now, f"{problem}: check its units and its rotation in TF"
            return None
        return Reading(rate, forward, leftward)

    def _is_recent(self, speed: WheelSpeed | None) -> bool:
        return speed is not None and abs(self._imu_stamp - speed.stamp) <= SILENCE_S

    def _correct(self, tracker: VelocityFilter) -> None:
        """Once a block: apply the best speed that there is, and learn the biases at rest."""
        elapsed, stamp = tracker.block_s, self._imu_stamp
        tracker.close_block()
        wheels = self._wheels if self._is_recent(self._wheels) else None
        localised = self._localised if self._is_recent(self._localised) else None
        noise = self._parameters.wheel_noise
        believed = wheels and tracker.add_wheel_speed(wheels.speed, stamp - wheels.stamp, noise)
        if localised and not believed:
            believed = tracker.add_speed(
                localised.speed, stamp - localised.stamp, self._localised_noise
            )
            if abs(localised.speed) > STANDING_SPEED:
                self._rolled_at = stamp
        self._disagreed_s = (
            0.0 if believed or not (wheels or localised) else (self._disagreed_s + elapsed)
        )
        if self._disagreed_s > MAX_DISAGREEMENT_S:
            tracker.doubt(velocity.FORWARD, velocity.FORWARD_BIAS)
        self._is_standing = (
            abs(tracker.motion[0]) < STANDING_SPEED
            and abs(stamp - self._rolled_at) > 2 * SILENCE_S
            and tracker.is_steady
        )
        if self._is_standing:
            tracker.add_rest()

    def _add_fix(self, fix: Fix) -> None:
        tracker, last = self._filter, self._last
        is_stated = self._is_recent(self._localised) and self._localised_noise == STATED_SPEED_NOISE
        if tracker is None or self._is_recent(self._wheels) or is_stated:
            return
        mount = self._find_mount(fix.frame) if fix.frame else None
        mount = mount or self._find_mount(self._frames.antenna_frame)
        age = self._imu_stamp - fix.stamp
        if mount is None or not abs(age) < 2 * SILENCE_S:
            return
        lever = complex(*mount.translation[:2]) - last.speed * age
        antenna = complex(last.x, last.y) + lever * cmath.rect(1, last.yaw - last.yaw_rate * age)
        if error := self._fix_speed.add(fix, antenna):
            if self._is_standing and error.too_slow_by > STANDING_SPEED + 4 * error.sigma:
                self._rolled_at, self._is_standing = self._imu_stamp, False  # it rolled all along
                tracker.doubt(velocity.FORWARD, velocity.GYRO_BIAS, velocity.FORWARD_BIAS)
            backward = last.speed < -STANDING_SPEED
            speed = last.speed + (-error.too_slow_by if backward else error.too_slow_by)
            tracker.add_speed(speed, 0.0, error.sigma)

    def _advance(self, stamp: float, motion: tuple[float, ...], now: float) -> Estimate | None:
        last, (speed, lateral_speed, yaw_rate) = self._last, motion
        dt = stamp - last.stamp
        if -CLOCK_JUMP_S < dt <= 0:
            return None
        dt = dt if 0 < dt <= 2 * SILENCE_S else 0.0
        turn = (last.yaw_rate + yaw_rate) / 2 * dt
        moved = complex(last.speed + speed, last.lateral_speed + lateral_speed) / 2
        place = complex(last.x, last.y) + moved * cmath.rect(dt, last.yaw + turn / 2)
        yaw = wrap_angle(last.yaw + turn)
        self._last = Estimate(stamp, place.real, place.imag, yaw, speed, lateral_speed, yaw_rate)
        self._heard["odometry"] = now
        return self._last
