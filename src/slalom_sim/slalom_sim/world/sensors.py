"""What the simulated car's sensors report, with their noise and delay."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slalom_core import Edge, Frames, Parameters, Transform, parameter, wrap_angle
from slalom_driving import Measurement
from slalom_localization import Fix, Heading, ImuSample, LocalProjection, WheelSpeed
from slalom_perception import Sweep
from slalom_planning import Color, Scan
from slalom_sim.courses.track import Track
from slalom_sim.world.car import CarState
from slalom_sim.world.lidar import BIG_CONE, SMALL_CONE, Lidar, Scene, cast_sweep, solids_at

STEP_S = 0.01  # of the simulation; rates and delays are rounded to it
GRAVITY = 9.80665
CONE_CENTRE_HEIGHT_M = 0.15
BEAM_SPREAD = math.radians(16.6)  # above and below the horizon, as on an Ouster OS1


@dataclass(frozen=True)
class Mounts(Parameters):
    """Where the sensors truly are. The defaults are those of urdf/slalom_car.urdf."""

    antenna_xyz: tuple[float, ...] = parameter(
        (0.9, 0.0, 1.1), "The position of the GPS antenna in `base_link`", "m"
    )
    sensor_xyz: tuple[float, ...] = parameter(
        (0.9, 0.0, 1.0), "The position of the cone sensor in `base_link`", "m"
    )
    imu_xyz: tuple[float, ...] = parameter(
        (0.7, 0.0, 0.3), "The position of the IMU in `base_link`", "m"
    )
    sensor_rpy: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "The roll, pitch and yaw of the cone sensor", "rad"
    )
    imu_rpy: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "The roll, pitch and yaw of the IMU", "rad"
    )

    @cached_property
    def vehicle_from_sensor(self) -> Transform:
        return Transform.from_xyz_rpy(self.sensor_xyz, self.sensor_rpy)

    @cached_property
    def vehicle_from_imu(self) -> Transform:
        return Transform.from_xyz_rpy(self.imu_xyz, self.imu_rpy)

    def edges(self, frames: Frames) -> list[Edge]:
        places = {
            frames.antenna_frame: Transform.from_xyz(self.antenna_xyz),
            frames.sensor_frame: self.vehicle_from_sensor,
            frames.imu_frame: self.vehicle_from_imu,
        }
        return [Edge(frames.vehicle_frame, name, mount) for name, mount in places.items()]


@dataclass(frozen=True)
class SensorParameters(Parameters):
    gps_rate: float = parameter(10.0, "The rate of GPS fixes; 0 sends none", "Hz", 0, 100)
    gps_noise: float = parameter(
        0.02, "The standard deviation of a fix along each axis", "m", 0, 100
    )
    gps_delay: float = parameter(0.06, "The time from a fix's stamp to its arrival", "s", 0, 5)
    heading_rate: float = parameter(50.0, "The rate of `global_yaw`; 0 sends none", "Hz", 0, 100)
    heading_noise: float = parameter(0.003, "The standard deviation of `global_yaw`", "rad", 0, 1)
    imu_rate: float = parameter(100.0, "The rate of IMU samples; 0 sends none", "Hz", 0, 100)
    gyro_noise: float = parameter(0.003, "The standard deviation of a gyro sample", "rad/s", 0, 1)
    gyro_bias: float = parameter(
        0.005, "The standard deviation of the gyro's constant bias", "rad/s", 0, 1
    )
    accel_noise: float = parameter(
        0.1, "The standard deviation of an accelerometer sample", "m/s²", 0, 10
    )
    accel_bias: float = parameter(
        0.05, "The standard deviation of the accelerometer's constant bias", "m/s²", 0, 10
    )
    wheel_rate: float = parameter(
        0.0, "The rate of wheel speeds on `odom`; 0 sends none", "Hz", 0, 100
    )
    wheel_speed_noise: float = parameter(
        0.03, "The standard deviation of a wheel speed", "m/s", 0, 10
    )
    scan_rate: float = parameter(10.0, "The rate of cone scans", "Hz", 0.1, 100)
    scan_delay: float = parameter(0.04, "The time from a scan's stamp to its arrival", "s", 0, 5)
    scan_range: float = parameter(20.0, "How far cones are seen", "m", 1, 500)
    scan_field_of_view: float = parameter(
        math.pi, "The cone sensor's field of view, centred on the car's heading", "rad", 0.1, 7
    )
    scan_noise: float = parameter(
        0.1, "The standard deviation of a detected cone along each axis", "m", 0, 10
    )
    scan_miss_rate: float = parameter(0.1, "The share of cones that a scan misses", "", 0, 1)
    scan_colors: bool = parameter(True, "Report the colours that the track file has")
    raw_sweeps: bool = parameter(False, "Send a lidar's sweeps on `points` in place of cone scans")
    sweep_beams: int = parameter(64, "The lidar's beams, spread evenly over 33°", "", 8, 128)
    sweep_columns: int = parameter(1024, "The lidar's firings in a full turn", "", 128, 4096)


def steps(seconds: float) -> int:
    return round(seconds / STEP_S)


class Sensors:
    """Each sensor has its own random stream, so changing one leaves the others as they were."""

    def __init__(
        self, track: Track, parameters: SensorParameters, mounts: Mounts, frames: Frames, seed: int
    ) -> None:
        self._parameters, self._mounts, self._frames = parameters, mounts, frames
        self._projection = LocalProjection(track.origin)
        self._objects = np.vstack([track.cones, track.clutter])
        self._colors = np.pad(track.colors * parameters.scan_colors, (0, len(track.clutter)))
        is_big = np.pad(track.colors == Color.BIG_ORANGE, (0, len(track.clutter)))[:, None]
        self._scene = Scene(solids_at(self._objects, np.where(is_big, BIG_CONE, SMALL_CONE)))
        self._gps, self._compass, self._imu, self._lidar, self._wheels = (
            np.random.default_rng([seed, stream]) for stream in range(5)
        )
        self._gyro_bias = self._imu.normal(0, parameters.gyro_bias, 3)
        self._accel_bias = self._imu.normal(0, parameters.accel_bias, 3)
        self._last_yaw_rate = 0.0
        self._in_flight: dict[int, list[Measurement]] = {}  # by step of arrival

    def sense(self, step: int, stamp: float, state: CarState) -> list[Measurement]:
        """Measure `state`, and return what arrives at this step."""
        p = self._parameters
        for rate, delay, measure in (
            (p.gps_rate, p.gps_delay, self._fix),
            (p.heading_rate, 0.0, self._heading),
            (p.imu_rate, 0.0, self._imu_sample),
            (p.wheel_rate, 0.0, self._wheel_speed),
            (p.scan_rate, p.scan_delay, self._sweep if p.raw_sweeps else self._scan),
        ):
            if rate and step % steps(1 / rate) == 0:
                self._in_flight.setdefault(step + steps(delay), []).append(measure(stamp, state))
        self._last_yaw_rate = state.yaw_rate
        return self._in_flight.pop(step, [])

    def _fix(self, stamp: float, state: CarState) -> Measurement:
        noise = self._parameters.gps_noise
        xy = state.world_from_vehicle.apply(self._mounts.antenna_xyz)[:2]
        latitude, longitude = self._projection.to_lat_lon(self._gps.normal(xy, noise)).tolist()
        return Fix(stamp, latitude, longitude, noise**2, frame=self._frames.antenna_frame)

    def _heading(self, stamp: float, state: CarState) -> Measurement:
        noisy = self._compass.normal(state.yaw, self._parameters.heading_noise)
        return Heading(stamp, wrap_angle(noisy))

    def _imu_sample(self, stamp: float, state: CarState) -> Measurement:
        (x, y, _), rate, p = self._mounts.imu_xyz, state.yaw_rate, self._parameters
        rate_change = (rate - self._last_yaw_rate) / STEP_S
        forward = state.acceleration - rate_change * y - rate**2 * x
        leftward = state.lateral_acceleration + rate_change * x - rate**2 * y
        gyro_noise, accel_noise = self._imu.standard_normal((2, 3))
        imu_from_vehicle = self._mounts.vehicle_from_imu.rotation.T
        turn, push = imu_from_vehicle[:, 2] * rate, imu_from_vehicle @ (forward, leftward, GRAVITY)
        return ImuSample(
            stamp,
            self._gyro_bias + p.gyro_noise * gyro_noise + turn,
            self._accel_bias + p.accel_noise * accel_noise + push,
            self._frames.imu_frame,
        )

    def _wheel_speed(self, stamp: float, state: CarState) -> Measurement:
        noise = self._parameters.wheel_speed_noise if state.speed else 0.0
        return WheelSpeed(stamp, self._wheels.normal(state.speed, noise))

    def _sweep(self, stamp: float, state: CarState) -> Measurement:
        p, mount = self._parameters, self._mounts.vehicle_from_sensor
        lidar = Lidar(
            elevations=np.linspace(-BEAM_SPREAD, BEAM_SPREAD, p.sweep_beams),
            columns=p.sweep_columns,
            field_of_view=p.scan_field_of_view,
            heading=mount.inverse().as_xy_yaw()[2],
            turn_s=min(1 / p.scan_rate, 0.2),
        )
        x, y, _ = mount.translation
        own = state.speed - state.yaw_rate * y, state.lateral_speed + state.yaw_rate * x, 0.0
        pose = state.world_from_vehicle
        points, times = cast_sweep(
            lidar,
            self._scene,
            pose @ mount,
            self._lidar,
            velocity=pose.rotation @ own,
            yaw_rate=state.yaw_rate,
        )
        return Sweep(stamp, self._frames.sensor_frame, points, times)

    def _scan(self, stamp: float, state: CarState) -> Measurement:
        p, mount = self._parameters, Transform.from_xyz(self._mounts.sensor_xyz)
        xy = (state.world_from_vehicle @ mount).inverse().apply_xy(self._objects)
        ranges, bearings = np.hypot(*xy.T), np.arctan2(xy[:, 1], xy[:, 0])
        seen = np.flatnonzero(
            (ranges <= p.scan_range) & (abs(bearings) <= p.scan_field_of_view / 2)
        )
        seen = seen[self._lidar.random(len(seen)) >= p.scan_miss_rate]
        seen = seen[np.argsort(ranges[seen])]
        heights = np.full(len(seen), CONE_CENTRE_HEIGHT_M - mount.translation[2])
        level = np.column_stack([self._lidar.normal(xy[seen], p.scan_noise), heights])
        points = level @ self._mounts.vehicle_from_sensor.rotation
        return Scan(stamp, self._frames.sensor_frame, points, self._colors[seen])
