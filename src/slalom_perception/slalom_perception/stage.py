"""The cone stage: a sweep is levelled by TF, searched for cones, and freed of the car's motion."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slalom_core import (
    CLOCK_JUMP_S,
    Diagnostic,
    Diagnostics,
    Floats,
    Frames,
    InputError,
    Parameters,
    Transform,
    Transforms,
    Vehicle,
    parameter,
    warnings_from,
)
from slalom_perception.detection.detector import ConeDetector, Detection, DetectorParameters
from slalom_perception.sweeps import MAX_SWEEP_S, Sweep

BODY_MARGIN_M = 0.1  # around the car's outline, for steered wheels
MOTION_WINDOW_S = 0.1  # the car's velocity is taken over the length of a usual sweep
MAX_POSE_AGE_S = 0.3  # an older velocity says too little about this sweep
SAME_CONE_M = 0.25  # a cone where the sweep begins and ends is seen twice
MIN_HEIGHT_M = -0.1  # of the lidar above the ground; less means that it is upside down

# The ground refutes TF when they differ by more than a car pitches, for this many sweeps in a row.
MAX_TILT_ERROR, MAX_HEIGHT_ERROR_M, REFUTING_SWEEPS = math.radians(5), 0.3, 10


@dataclass(frozen=True)
class SweepTiming(Parameters):
    """Other stages read these too, and they mean the same there."""

    odom_frame: str = parameter("odom", "The frame of the vehicle's own odometry")
    scan_timeout: float = parameter(
        0.25, "Warn when a scan is this late, or when none has come for this long", "s", 0.01, 60
    )
    scan_time_offset: float = parameter(
        0.0, "Add this to each scan's stamp; `slalom calibrate mount` measures it", "s", -1, 1
    )


class StampedCones(NamedTuple):
    stamp: float  # of the sweep
    frame: str  # of the sweep
    points: Floats  # (N, 3), where the cones were at the stamp


class ConeStage:
    """Answers each sweep at once: it never waits for TF."""

    def __init__(
        self,
        transforms: Transforms,
        *,
        parameters: DetectorParameters | None = None,
        timing: SweepTiming | None = None,
        frames: Frames | None = None,
        vehicle: Vehicle | None = None,
    ) -> None:
        self.values: dict[str, object] = {}  # figures for /diagnostics
        self.has_input = False  # whether any sweep has come
        self._transforms, self._detector = transforms, ConeDetector(parameters)
        self._timing, self._frames = timing or SweepTiming(), frames or Frames()
        self._vehicle = vehicle or Vehicle()
        self._heard_at: float | None = None  # of the last sweep, or of the first call
        self._found: Diagnostics = {}  # about the last sweep
        self._refuting_sweeps = 0

    def add_sweep(self, sweep: Sweep, now: float) -> StampedCones | None:
        """None if the sweep cannot show whether there are cones; `diagnostics` then says why."""
        self._heard_at, self.has_input = now, True
        mount = self._transforms.find(self._frames.vehicle_frame, sweep.frame)
        try:
            detection = self._examine(sweep, mount)
        except InputError as error:
            self.refuse_sweep(str(error), now)
            return None
        cones = detection.cones
        if mount is None:
            self._found = warnings_from(
                mount=f"TF does not join the sweep's frame '{sweep.frame}' to "
                f"'{self._frames.vehicle_frame}', so the car's own body and motion are not removed"
            )
        else:
            self._found = warnings_from(mount=self._compare_ground(detection, mount))
            cones = mount.inverse().apply(self._place_cones(detection, mount, sweep.stamp))
        self.values = {"cones": len(cones), "lidar_height_m": round(detection.height, 2)}
        return StampedCones(sweep.stamp, sweep.frame, cones)

    def refuse_sweep(self, problem: str, now: float) -> None:
        """Note that a message came which could not be used as a sweep."""
        self._heard_at, self.has_input = now, True
        self._found = {"sweep": Diagnostic(problem, is_error=True)}

    def diagnostics(self, now: float) -> Diagnostics:
        if self._heard_at is None or now < self._heard_at - CLOCK_JUMP_S:
            self._heard_at = now
        is_silent = now - self._heard_at > self._timing.scan_timeout
        return self._found | warnings_from(sweeps="no sweep is arriving" if is_silent else None)

    def _examine(self, sweep: Sweep, mount: Transform | None) -> Detection:
        if not math.isfinite(sweep.stamp):
            raise InputError("the sweep is malformed: its stamp is not finite")
        levelling = mount.rotation if mount else None
        detection = self._detector.examine(sweep.points, sweep.times, levelling)
        remedy = f"check the roll and pitch of '{sweep.frame}' in TF"
        if detection is None:
            raise InputError(f"the sweep shows no ground; if the lidar is not covered, {remedy}")
        if detection.height < MIN_HEIGHT_M:
            raise InputError(f"the ground is above the lidar, which may be upside down; {remedy}")
        return detection

    def _compare_ground(self, detection: Detection, mount: Transform) -> str | None:
        tilt = math.acos(min(float(mount.rotation[2] @ detection.up), 1.0))
        described_m = float(mount.translation[2])
        agrees = tilt < MAX_TILT_ERROR and abs(detection.height - described_m) < MAX_HEIGHT_ERROR_M
        self._refuting_sweeps = 0 if agrees else self._refuting_sweeps + 1
        if self._refuting_sweeps < REFUTING_SWEEPS:
            return None
        return (
            f"the ground is {detection.height:.1f} m below the lidar and tilted by "
            f"{math.degrees(tilt):.0f}°, but TF says {described_m:.1f} m and level; "
            "run `slalom calibrate mount`"
        )

    def _place_cones(self, detection: Detection, mount: Transform, stamp: float) -> Floats:
        """The cones that are not part of the car, in the vehicle's frame at the sweep's stamp."""
        cones, car = mount.apply(detection.cones), self._vehicle
        is_clear = (
            (np.abs(cones[:, 1]) > car.width / 2 + BODY_MARGIN_M)
            | (cones[:, 0] > car.nose + BODY_MARGIN_M)
            | (cones[:, 0] < -car.tail - BODY_MARGIN_M)
        )
        cones = cones[is_clear]
        if detection.times is None or not len(cones):
            return cones
        times = detection.times[is_clear]
        times = np.where(np.abs(times) < MAX_SWEEP_S, times, 0.0)
        motion = self._motion_around(stamp + self._timing.scan_time_offset + times.mean() / 2)
        if motion is None:
            self._found |= warnings_from(
                motion="TF has no recent pose, so the car's motion during the sweep is not undone"
            )
            return cones
        velocity, yaw_rate = motion
        half_turns = np.exp(0.5j * yaw_rate * times)
        moved = half_turns * (velocity * times + half_turns * (cones[:, 0] + 1j * cones[:, 1]))
        is_repeat = np.tril(np.abs(moved - moved[:, None]) < SAME_CONE_M, -1).any(axis=1)
        cones[:, 0], cones[:, 1] = moved.real, moved.imag
        once: Floats = cones[~is_repeat]
        return once

    def _motion_around(self, stamp: float) -> tuple[complex, float] | None:
        """The car's velocity in its own frame, as x + iy, and its yaw rate."""
        vehicle = self._frames.vehicle_frame
        for fixed in (self._timing.odom_frame, self._frames.reference_frame):
            latest = self._transforms.latest_stamp(fixed, vehicle)
            if not latest or stamp - latest > MAX_POSE_AGE_S:
                continue
            end = min(stamp + MOTION_WINDOW_S / 2, latest - 1e-6)  # rounding must not pass it
            before, after = (
                self._transforms.find(fixed, vehicle, when) for when in (end - MOTION_WINDOW_S, end)
            )
            if before and after:
                x, y, turn = (before.inverse() @ after).as_xy_yaw()
                return complex(x, y) * np.exp(
                    -0.5j * turn
                ) / MOTION_WINDOW_S, turn / MOTION_WINDOW_S
        return None
