"""The parameters that all nodes must agree on."""

from __future__ import annotations

from dataclasses import dataclass

from slalom_core.parameters import Parameters, parameter


@dataclass(frozen=True)
class Frames(Parameters):
    reference_frame: str = parameter("reference", "The fixed east-north-up frame")
    vehicle_frame: str = parameter("base_link", "The vehicle's frame")
    antenna_frame: str = parameter("gps_antenna", "The GPS antenna's frame")
    sensor_frame: str = parameter("os_sensor", "The cone sensor's frame, which paths are given in")
    imu_frame: str = parameter("chassis_imu", "The IMU's frame")


@dataclass(frozen=True)
class Vehicle(Parameters):
    """The car's outline and axles, measured from the vehicle's frame under the rear axle."""

    width: float = parameter(1.2, "The width of the car's outline", "m", 0.1, 5)
    wheelbase: float = parameter(1.55, "The distance between the axles", "m", 0.1, 10)
    nose: float = parameter(2.2, "How far the outline reaches ahead of the rear axle", "m", 0.1, 10)
    tail: float = parameter(0.4, "How far the outline reaches behind the rear axle", "m", 0, 10)


@dataclass(frozen=True)
class PoseSource(Parameters):
    use_gps: bool = parameter(
        True, "Use the GPS; if false, the wheels, the gyro and the cones give the pose"
    )


@dataclass(frozen=True)
class Origin(Parameters):
    ref_lat: float = parameter(37.540190, "Latitude of the reference frame", "°", -90, 90)
    ref_lon: float = parameter(127.076488, "Longitude of the reference frame", "°", -180, 180)
    ref_alt: float = parameter(
        0.0, "The height of the reference frame above the WGS84 ellipsoid", "m", -1000, 10000
    )
    projection: str = parameter(
        "enu", "How degrees become metres", choices=("enu", "equirectangular")
    )
