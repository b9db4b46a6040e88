"""What a replay keeps of the cone sensor: sweeps to show, and enough to judge its mount."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slalom_core import Floats, Frames, Origin, Transform
from slalom_driving.localisation import Poses
from slalom_driving.stack import Measurement, Stack
from slalom_localization import Fix, LocalProjection
from slalom_perception import StampedCones, Sweep
from slalom_perception.alignment import Fixes, LevelScan, Motion, align
from slalom_planning import Scan, ScanTiming

SWEEPS_SHOWN = 4
MAX_POINTS_SHOWN = 40_000
RTK_SIGMA_M = 0.1  # a worse fix wanders by more than a mount is wrong
MAX_SCANS = 3000  # the mount is judged on the first minutes of driving
MIN_SPEED = 0.5  # m/s
FITTED_S = 36.0  # a fraction of a second of work, and enough to see an error that matters
MIN_SWING_M = 0.04  # of the cones' spread, which the right mount must also cut by the share below
MIN_CURED_SHARE = 0.3


@dataclass(frozen=True)
class SweepPicture:
    """In the vehicle's frame."""

    stamp: float
    points: Floats  # (N, 3)
    cones: Floats  # (M, 3)


def exact_fixes(fixes: list[Fix], antenna: Transform | None) -> Fixes | None:
    """Those that state an error of centimetres, in metres from the first."""
    fixes = [f for f in fixes if not f.defect and 0 < (f.variance or 0) < RTK_SIGMA_M**2]
    if not fixes or antenna is None:
        return None
    stamps, latitudes, longitudes, variances = np.array(
        [(fix.stamp, fix.latitude, fix.longitude, fix.variance) for fix in fixes]
    ).T
    xy = LocalProjection(Origin(latitudes[0], longitudes[0])).to_xy(latitudes, longitudes)
    return Fixes(stamps, xy, np.sqrt(variances), antenna.translation[:2])


class LidarLog:
    def __init__(self, stack: Stack) -> None:
        self.sweeps = 0  # that gave a scan
        self._stack = stack
        self._pictures: list[SweepPicture] = []  # of every `_stride`th sweep
        self._stride = 1
        self._mount: Transform | None = None
        self._scans: list[LevelScan] = []
        self._motion: list[tuple[float, float, float]] = []  # stamp, speed and yaw rate
        self._fixes: list[Fix] = []

    @property
    def pictures(self) -> list[SweepPicture]:
        """A few, spread over the whole bag."""
        if len(self._pictures) <= SWEEPS_SHOWN:
            return self._pictures
        places = np.linspace(0, len(self._pictures) - 1, SWEEPS_SHOWN).round().astype(int)
        return [self._pictures[place] for place in places]

    def add(self, measurement: Measurement) -> None:
        if isinstance(measurement, Scan):
            self._add_cones(measurement.stamp, measurement.frame, measurement.points)
        elif isinstance(measurement, Fix) and self._is_gathering:
            self._fixes.append(measurement)

    def add_poses(self, poses: Poses) -> None:
        if self._is_gathering and (estimate := poses.odometry or poses.localised):
            self._motion.append((estimate.stamp, estimate.speed, estimate.yaw_rate))

    def add_sweep(self, sweep: Sweep, cones: StampedCones) -> None:
        self._add_cones(*cones)
        if self._mount and self.sweeps % self._stride == 0:
            points = sweep.points[np.isfinite(sweep.points).all(axis=1)]
            points = np.random.default_rng(0).permutation(points)[:MAX_POINTS_SHOWN]
            picture = SweepPicture(sweep.stamp, *map(self._mount.apply, (points, cones.points)))
            self._pictures.append(picture)
            if len(self._pictures) > 2 * SWEEPS_SHOWN:
                self._pictures, self._stride = self._pictures[::2], 2 * self._stride
        self.sweeps += 1

    def mount_warning(self) -> str | None:
        """What to tell the user if another mount or time offset would steady the cones."""
        if not (self._mount and self._scans):
            return None
        read, find_mount = self._stack.configuration.read, self._stack.localisation.find_mount
        stated = find_mount(self._fixes[0].frame) if self._fixes else None
        x, y, _ = self._mount.translation.tolist()
        time_offset = read(ScanTiming).scan_time_offset
        fit = align(
            Motion.from_speeds(*np.array(self._motion).T),
            self._scans,
            sensor_xy=(x, y),
            time_offset=time_offset,
            fixes=exact_fixes(self._fixes, stated or find_mount(read(Frames).antenna_frame)),
            most_s=FITTED_S,
        )
        if fit is None or not fit.cones_stand_still:
            return None
        before, after = fit.before.spread_m, fit.after.spread_m
        if before - after < max(MIN_SWING_M, MIN_CURED_SHARE * before):
            return None
        shift_m = math.hypot(fit.unknowns.x - x, fit.unknowns.y - y)
        return (
            f"Warning: the cones swing by {before:.2f} m as the car moves, and would by "
            f"{after:.2f} m with the right mount. The cone sensor seems to be off by about "
            f"{shift_m:.2f} m and {abs(math.degrees(fit.unknowns.yaw)):.1f}°, and its stamps by "
            f"{1e3 * abs(fit.unknowns.time_offset - time_offset):.0f} ms. "
            "Run `slalom calibrate mount` on this bag."
        )

    @property
    def _is_gathering(self) -> bool:
        return self._mount is not None and len(self._scans) < MAX_SCANS

    def _add_cones(self, stamp: float, frame: str, points: Floats) -> None:
        mount = self._stack.localisation.find_mount(frame)
        self._mount = self._mount or mount
        is_moving = bool(self._motion) and abs(self._motion[-1][1]) > MIN_SPEED
        if mount and is_moving and self._is_gathering:
            self._scans.append(LevelScan(stamp, (points @ mount.rotation.T)[:, :2]))
