"""Drives the cone mapper along a known line at racing pace, and compares its map with the truth.

The car is not steered, so a run costs little more than the mapper itself.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree

from slalom_core import Floats, Ints, Transform
from slalom_core.polyline import arc_lengths
from slalom_localization import Estimate, ImuSample, Odometer, WheelSpeed
from slalom_sim.courses.circuits import Circuit

TICK_S, TICKS_PER_SCAN, SCAN_LATENCY_TICKS, STANDING_TICKS = 0.01, 10, 8, 100
TOP_SPEED, CORNERING, PEDAL = 20.0, 11.0, 7.0  # m/s, and m/s²
SIDESLIP_RAD_PER_M_S2, WHEEL_SPIN_PER_M_S2 = 0.006, 0.004
GRAVITY = 9.80665
SAME_CONE_M = 0.5
FIT_SHARES = (0.1, 0.2, 0.4, 0.7, 1.0, 1.0, 1.0)  # of the cones: the fit grows from the start


@dataclass(frozen=True)
class Rig:
    """The cone sensor. It misses more cones, and places them worse, the further away they are."""

    range_m: float = 25.0
    field_of_view: float = math.pi
    sees_colors: bool = False
    depth_noise_per_m2: float = 0.0
    mount_error: tuple[float, float, float] = (
        0.0,
        0.0,
        0.0,
    )  # x, y and yaw, not told to the mapper
    stamp_error_s: float = 0.0
    false_detections: float = 0.3  # a scan


RIGS = {
    "lidar": Rig(),
    "camera": Rig(range_m=14.0, field_of_view=1.9, sees_colors=True, depth_noise_per_m2=0.002),
    "misaligned": Rig(mount_error=(0.15, -0.05, math.radians(2)), stamp_error_s=0.05),
}


class Sighting(NamedTuple):
    """The arguments of `ConeMapper.add_cones`."""

    stamp: float
    cones: Floats
    colors: Ints
    now: float


class MapScore(NamedTuple):
    rms_m: float  # of the boundary cones that are on the map, after a rigid fit
    missing: int  # boundary cones
    doubled: int  # second entries for a cone, or for a piece of lasting clutter
    false: int  # entries for nothing


class Laps:
    """A car that stands for a second and then laps the centre line, with its odometry."""

    def __init__(self, circuit: Circuit, laps: float, seed: int = 0) -> None:
        self.circuit, self._seed = circuit, seed
        self.objects = np.vstack([circuit.left, circuit.right, circuit.clutter])
        self.colors = np.array(circuit.colors + [0] * len(circuit.clutter))
        self.poses = _true_poses(circuit.centre, laps)  # (T, 3), one a tick
        self.odometry = _odometry(self.poses, np.random.default_rng([seed, 1]))

    def true_pose(self, stamp: float) -> Transform:
        return Transform.from_xy_yaw(*self.poses[round(stamp / TICK_S)])

    def events(self, rig: Rig, objects: Floats | None = None) -> Iterator[Estimate | Sighting]:
        """In order of arrival. `objects` is read at each scan, so a caller may move its cones."""
        random = np.random.default_rng([self._seed, 2])
        for tick, estimate in enumerate(self.odometry):
            if estimate:
                yield estimate
            if tick % TICKS_PER_SCAN == 0 and tick > SCAN_LATENCY_TICKS:
                taken = (tick - SCAN_LATENCY_TICKS) * TICK_S
                sensor = self.true_pose(taken) @ Transform.from_xy_yaw(*rig.mount_error)
                ahead = sensor.inverse().apply_xy(self.objects if objects is None else objects)
                cones, colors = _detect(ahead, self.colors, rig, random)
                yield Sighting(taken + rig.stamp_error_s, cones, colors, tick * TICK_S)

    def score(self, cones: Floats) -> MapScore:
        """Of a map whose frame is about the car's at the start."""
        truth = self.objects @ [1, 1j]
        boundary = truth[: len(self.circuit.colors)]
        mapped = self.true_pose(0.0).apply_xy(cones) @ [1, 1j]
        outward = boundary[np.argsort(abs(boundary - complex(*self.poses[0, :2])))]
        for share in FIT_SHARES:
            theirs = outward[: math.ceil(share * len(outward))]
            apart = abs(theirs[:, None] - mapped)
            found = apart.min(axis=1) <= max(SAME_CONE_M, 2 * np.median(apart.min(axis=1)))
            ours, theirs = mapped[apart.argmin(axis=1)[found]], theirs[found]
            turn = np.vdot(ours - ours.mean(), theirs - theirs.mean())
            mapped = (mapped - ours.mean()) * turn / abs(turn) + theirs.mean()
        errors = abs(outward[:, None] - mapped).min(axis=1)
        misses, nearest = cKDTree(self.objects).query(np.column_stack([mapped.real, mapped.imag]))
        matched = nearest[misses < SAME_CONE_M]
        return MapScore(
            rms_m=float(np.sqrt(np.mean(errors[found] ** 2))),
            missing=int((errors >= SAME_CONE_M).sum()),
            doubled=len(matched) - len(np.unique(matched)),
            false=len(mapped) - len(matched),
        )


def _true_poses(centre: Floats, laps: float) -> Floats:
    ring = gaussian_filter1d(centre, 5, axis=0, mode="wrap")
    ring = np.vstack([ring, ring[:1]])
    knots = arc_lengths(ring)
    line = CubicSpline(knots, ring, bc_type="periodic")
    along = np.arange(0.0, laps * knots[-1], 0.05)
    course = np.unwrap(np.angle(line(along, 1) @ [1, 1j]))
    curvature = gaussian_filter1d(np.gradient(course, along), 20)
    squared = np.minimum(TOP_SPEED**2, CORNERING / np.maximum(abs(curvature), 1e-6))
    squared[0], gain = 0.0, 2 * PEDAL * along
    squared = np.minimum.accumulate(squared - gain) + gain
    speed = np.sqrt(np.minimum.accumulate((squared + gain)[::-1])[::-1] - gain)
    seconds = np.append(0.0, np.cumsum(2 * np.diff(along) / (speed[1:] + speed[:-1])))
    ticks = np.arange(-STANDING_TICKS * TICK_S, seconds[-1], TICK_S)
    driven = gaussian_filter1d(np.interp(ticks, seconds, along), 4, mode="nearest")[:-20]
    slip = SIDESLIP_RAD_PER_M_S2 * np.interp(driven, along, speed**2 * curvature)
    yaw = np.interp(driven, along, course) + gaussian_filter1d(slip, 5, mode="nearest")
    return np.column_stack([line(driven), yaw])


def _odometry(poses: Floats, random: np.random.Generator) -> list[Estimate | None]:
    """From a biased IMU at the rear axle, and wheels that misread and spin."""
    count, heading = len(poses), np.exp(1j * poses[:, 2])
    velocity = np.gradient(poses[:, :2] @ [1, 1j], TICK_S)
    felt = np.gradient(velocity, TICK_S) / heading
    turning = np.column_stack([np.zeros((count, 2)), np.gradient(poses[:, 2], TICK_S)])
    gyro = random.normal(turning + random.normal(0, 0.005, 3), 0.003)
    pushing = np.column_stack([felt.real, felt.imag, np.full(count, GRAVITY)])
    accelerometer = random.normal(pushing + random.normal(0, 0.05, 3), 0.1)
    speed = (velocity / heading).real * (random.normal(1, 0.02) + WHEEL_SPIN_PER_M_S2 * felt.real)
    wheels = np.where(speed > 0.01, random.normal(speed, 0.03), 0.0)
    odometer, estimates = Odometer(lambda _: Transform.identity()), []
    for tick in range(count):
        now = tick * TICK_S
        odometer.add(WheelSpeed(now, float(wheels[tick])), now)
        estimates.append(odometer.add(ImuSample(now, gyro[tick], accelerometer[tick]), now))
    return estimates


def _detect(
    ahead: Floats, colors: Ints, rig: Rig, random: np.random.Generator
) -> tuple[Floats, Ints]:
    ranges, bearings = np.hypot(*ahead.T), np.arctan2(ahead[:, 1], ahead[:, 0])
    is_seen = (ranges > 1) & (ranges < rig.range_m) & (abs(bearings) < rig.field_of_view / 2)
    is_seen &= random.random(len(ahead)) < 0.97 - 0.45 * (ranges / rig.range_m) ** 3
    ranges = ranges[is_seen, None]
    cones = ahead[is_seen] * random.normal(1, rig.depth_noise_per_m2 * ranges)
    cones = random.normal(cones, 0.03 + 0.003 * ranges)
    share, side = random.random((2, random.poisson(rig.false_detections)))
    false = rig.range_m * np.sqrt(share) * np.exp(1j * rig.field_of_view * (side - 0.5))
    known = colors[is_seen] if rig.sees_colors else np.zeros(len(cones), int)
    points = np.vstack([cones, np.column_stack([false.real, false.imag])])
    return points, np.append(known, np.zeros(len(false), int))
