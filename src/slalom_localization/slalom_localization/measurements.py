"""What the vehicle's motion sensors say, each with the stamp of its measurement."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from slalom_core import Floats, seconds_from_stamp


@dataclass(frozen=True)
class Fix:
    stamp: float
    latitude: float  # degrees
    longitude: float
    variance: float | None = None  # m², along each horizontal axis; None if not stated
    has_fix: bool = True
    frame: str = ""  # of the antenna; empty if not stated

    @classmethod
    def from_message(cls, message: Any) -> Fix:
        """From sensor_msgs/NavSatFix."""
        east, north = message.position_covariance[0], message.position_covariance[4]
        return cls(
            seconds_from_stamp(message.header.stamp),
            message.latitude,
            message.longitude,
            float(east + north) / 2 if message.position_covariance_type else None,
            has_fix=message.status.status >= 0,
            frame=message.header.frame_id.lstrip("/"),
        )

    @property
    def defect(self) -> str | None:
        """Why this fix cannot be used."""
        if not self.has_fix:
            return "the GPS receiver has no fix"
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 180):
            return f"the GPS fix ({self.latitude}, {self.longitude}) is not a place on Earth"
        return None


@dataclass(frozen=True)
class Heading:
    stamp: float
    yaw: float  # radians, counter-clockwise from east


@dataclass(frozen=True)
class ImuSample:
    stamp: float
    angular_velocity: Floats  # (3,), rad/s, in the IMU's frame
    acceleration: Floats  # (3,), m/s²; at rest it reads +9.81 upward
    frame: str = ""  # empty if not stated

    @classmethod
    def from_message(cls, message: Any) -> ImuSample:
        """From sensor_msgs/Imu. Its orientation is not used."""
        turn, push = message.angular_velocity, message.linear_acceleration
        return cls(
            seconds_from_stamp(message.header.stamp),
            np.array([turn.x, turn.y, turn.z]),
            np.array([push.x, push.y, push.z]),
            message.header.frame_id.lstrip("/"),
        )


@dataclass(frozen=True)
class WheelSpeed:
    stamp: float
    speed: float  # m/s of the vehicle's frame; negative in reverse

    @classmethod
    def from_message(cls, message: Any) -> WheelSpeed:
        """From nav_msgs/Odometry. Its pose is not used."""
        return cls(seconds_from_stamp(message.header.stamp), message.twist.twist.linear.x)
