"""What the controller is told about the car before it has driven it."""

from __future__ import annotations

from dataclasses import dataclass

from slalom_core import Parameters, parameter


@dataclass(frozen=True)
class ControllerParameters(Parameters):
    max_steering: float = parameter(0.6, "The front wheels' largest angle", "rad", 0.05, 1.2)
    max_steering_rate: float = parameter(
        2.5, "How fast the front wheels can be turned", "rad/s", 0.05, 100
    )
    steering_delay: float = parameter(
        0.1,
        "The initial estimate of how long the steering takes to follow a command",
        "s",
        0.02,
        0.4,
    )
    pedal_delay: float = parameter(
        0.12,
        "The initial estimate of how long the motor and brakes take to follow a command",
        "s",
        0.02,
        0.4,
    )
    tracking_bandwidth: float = parameter(
        5.0, "How quickly the car returns to the path; lower it if the car weaves", "rad/s", 0.5, 10
    )
    trajectory_timeout: float = parameter(
        0.5, "Brake once the scan behind the newest trajectory is this old", "s", 0.05, 10
    )
    odometry_timeout: float = parameter(
        0.15, "Brake once the newest odometry is this old", "s", 0.02, 2
    )
