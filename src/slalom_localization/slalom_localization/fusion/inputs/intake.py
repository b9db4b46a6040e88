"""Measurements as they arrive, turned into what a filter takes. What cannot be used is named."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from slalom_core import CLOCK_JUMP_S, Frames, Origin, Transform
from slalom_localization.fusion.checks.clock_checks import ClockCheck
from slalom_localization.fusion.checks.fix_checks import OriginCheck, PublisherCheck
from slalom_localization.fusion.filter.belief import MAX_DELAY_S
from slalom_localization.fusion.filter.inertial_filter import Speed
from slalom_localization.fusion.inputs.fixes import FixNoise, Position
from slalom_localization.fusion.inputs.mounts import Mounts
from slalom_localization.fusion.inputs.notices import Notices
from slalom_localization.fusion.inputs.readings import BLOCK_S, Step, Stepper
from slalom_localization.fusion.parameters import FusionParameters
from slalom_localization.measurements import Fix, ImuSample, WheelSpeed
from slalom_localization.projection import LocalProjection

MAX_IMU_GAP_S = 5.0  # a shorter one is bridged by the GPS
# Where MEMS sensors end, in degrees a second and milli-g: wrong units must reach their check.
MAX_TURN, MAX_PUSH = 4000.0, 32000.0
KEPT_FIXES = 10_000


class Intake:
    def __init__(
        self,
        origin: Origin,
        find_mount: Callable[[str], Transform | None],
        parameters: FusionParameters,
        frames: Frames,
    ) -> None:
        self.notices = Notices()
        self.mounts = Mounts(find_mount, frames, self.notices)
        self._projection, self._parameters = LocalProjection(origin), parameters
        self.origin, self.publishers = OriginCheck(self._projection), PublisherCheck()
        self.clocks = {sensor: ClockCheck(sensor) for sensor in ("IMU", "GPS", "wheel speed")}
        self.fixes: deque[tuple[float, complex]] = deque(maxlen=KEPT_FIXES)  # arrivals and places
        self.forget()

    def forget(self) -> None:
        self.stepper: Stepper | None = None
        self.last_fix = self._last_speed = -math.inf  # stamps
        self._imu_latency, self._fix_noise = 0.0, FixNoise()

    def is_break(self, sample: ImuSample, now: float) -> bool:
        """Whether this sample cannot follow the last, so that fusion must start again."""
        dt = sample.stamp - self.stepper.last.stamp if self.stepper else 0.0
        if not (dt <= -CLOCK_JUMP_S or dt >= MAX_IMU_GAP_S):
            return False
        jump = f"the clock jumped back {-dt:.1f} s" if dt < 0 else f"the IMU skipped {dt:.1f} s"
        self.notices.restart(f"{jump}, so fusion starts again", now)
        return True

    def steps(self, sample: ImuSample, now: float) -> list[Step]:
        stamp, notices = float(sample.stamp), self.notices
        notices.arrivals["IMU"].tick(now)
        self._check_clock("IMU", stamp, None, now)
        turn, push = sample.angular_velocity.tolist(), sample.acceleration.tolist()
        if (mount := self.mounts.find("IMU", sample.frame, now)) is None:
            return []
        if not (math.hypot(*turn) < MAX_TURN and math.hypot(*push) < MAX_PUSH and stamp < math.inf):
            notices.warn("IMU", "an IMU sample is not finite or is out of range", now)
            return []
        self._imu_latency = now - stamp
        if self.stepper is None:
            self.stepper = Stepper(mount.rotation, stamp, turn, push)
        elif stamp <= self.stepper.last.stamp:
            notices.warn("IMU", "an IMU sample is not stamped later than the one before", now)
        else:
            return self.stepper.steps(stamp, turn, push)
        return []

    def position(self, fix: Fix, now: float) -> Position | None:
        if defect := fix.defect:
            self.notices.warn("fix", defect, now)
            return None
        self.notices.arrivals["GPS"].tick(now)
        delay, stated = self._parameters.fix_delay, fix.variance or math.nan
        stamp = float(fix.stamp if math.isnan(delay) else now - delay)
        is_timely = self._check_clock("GPS", stamp, self.imu_time(now), now)
        if not self.origin.admits(fix):
            return None
        xy = complex(*self._projection.point_to_xy(fix.latitude, fix.longitude))
        variance = float(stated) if 0 < stated < math.inf else self._parameters.fix_noise**2
        self.publishers.add(xy, variance, now)
        self.fixes.append((now, xy))
        if not (
            self.mounts.find("antenna", fix.frame, now) and is_timely and stamp > self.last_fix
        ):
            return None
        self.last_fix = stamp
        return self._fix_noise.position(stamp, xy, variance)

    def speed(self, wheels: WheelSpeed, now: float) -> Speed | None:
        self.notices.arrivals["wheel speed"].tick(now)
        is_timely = self._check_clock("wheel speed", wheels.stamp, self.imu_time(now), now)
        if not math.isfinite(wheels.speed):
            self.notices.warn("wheels", "the wheel speed is not finite", now)
        elif is_timely and wheels.stamp - self._last_speed >= BLOCK_S:  # more repeat one error
            self._last_speed = wheels.stamp
            return Speed(wheels.stamp, float(wheels.speed), self._parameters.wheel_noise**2)
        return None

    def imu_time(self, now: float) -> float | None:
        """`now` on the IMU's clock, which runs on while the IMU is silent."""
        return now - self._imu_latency if self.stepper else None

    def _check_clock(self, sensor: str, stamp: float, imu_time: float | None, now: float) -> bool:
        """Return whether the stamp is near enough to the IMU's to be used."""
        if warning := self.clocks[sensor].add(stamp, imu_time, now):
            self.notices.warn(f"{sensor} clock", warning, now)
        return imu_time is not None and abs(stamp - imu_time) < MAX_DELAY_S
