"""IMU samples, checked and turned onto the vehicle's axes."""

from __future__ import annotations

import math
from collections.abc import Callable

from slalom_core import Frames, InputError, Transform
from slalom_localization.measurements import ImuSample
from slalom_localization.odometry.velocity import GRAVITY, Reading

MAX_RATE, MAX_ACCELERATION = 35.0, 320.0  # 2000 °/s and 32 g, where MEMS sensors end
GRAVITY_TOLERANCE, GRAVITY_SAMPLES = 4.0, 50  # m/s², of the mean of about this many


class ImuReader:
    def __init__(self, find_mount: Callable[[str], Transform | None], frames: Frames) -> None:
        self._find_mount, self._frames = find_mount, frames
        self._mount: Transform | None = None
        self._upward, self._count = 0.0, 0
        self.place = 0j  # of the IMU on the vehicle, once a sample has been read

    def read(self, sample: ImuSample) -> Reading:
        """Raises `InputError` for a sample that cannot be used."""
        rotation = (self._mount or self._locate(sample.frame)).rotation
        roll_rate, pitch_rate, rate = rotation.dot(sample.angular_velocity).tolist()
        forward, leftward, upward = rotation.dot(sample.acceleration).tolist()
        in_range = math.hypot(roll_rate, pitch_rate, rate) < MAX_RATE
        in_range &= math.hypot(forward, leftward, upward) < MAX_ACCELERATION
        if not (in_range and math.isfinite(sample.stamp)):
            raise InputError("an IMU sample is not finite or is out of range")
        self._count = min(self._count + 1, GRAVITY_SAMPLES)
        self._upward += (upward - self._upward) / self._count
        if abs(self._upward - GRAVITY) > GRAVITY_TOLERANCE:
            problem = "the IMU does not read 9.8 m/s² upward"
            raise InputError(f"{problem}: check its units and its rotation in TF")
        return Reading(rate, forward, leftward, roll_rate=roll_rate, pitch_rate=pitch_rate)

    def _locate(self, stated: str) -> Transform:
        """By the frame that the message states if TF has it, or else by the parameter's."""
        names = list(dict.fromkeys(filter(None, (stated, self._frames.imu_frame))))
        self._mount = next(filter(None, map(self._find_mount, names)), None)
        if self._mount is None:
            frames = " or ".join(f"'{name}'" for name in names)
            problem = f"TF does not join {frames} to '{self._frames.vehicle_frame}'"
            raise InputError(f"{problem}, so the IMU cannot be used")
        self.place = complex(*self._mount.translation[:2])
        return self._mount
