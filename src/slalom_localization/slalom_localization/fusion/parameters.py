"""What the user can set in fusion."""

from __future__ import annotations

import math
from dataclasses import dataclass

from slalom_core import Parameters, parameter


@dataclass(frozen=True)
class FusionParameters(Parameters):
    initial_yaw: float = parameter(
        math.nan,
        "The heading of a vehicle that starts at rest, counter-clockwise from east. "
        "With NaN, the heading comes from motion",
        "rad",
        low=-7,
        high=7,
    )
    max_position_deviation: float = parameter(
        3.0,
        "Stop publishing the pose when the standard deviation of its position exceeds this",
        "m",
        low=0.01,
        high=30,
    )
    max_yaw_deviation: float = parameter(
        0.15,
        "Stop publishing the pose when the standard deviation of its heading exceeds this",
        "rad",
        low=0.001,
        high=0.7,
    )
    jump_timeout: float = parameter(
        3.0,
        "After the fixes jump, reject them for this long at most, and then move the pose to them",
        "s",
        low=0,
        high=60,
    )
    fix_noise: float = parameter(
        1.0,
        "The standard deviation to assume for a fix that states no covariance",
        "m",
        low=0.001,
        high=100,
    )
    fix_delay: float = parameter(
        math.nan,
        "Ignore each fix's stamp, and take it as measured this long before it arrived. "
        "With NaN, the stamp is used",
        "s",
        low=0,
        high=0.5,
    )
    wheel_noise: float = parameter(
        0.05, "The standard deviation of the measured wheel speed", "m/s", low=0.001, high=100
    )
    max_reverse_distance: float = parameter(
        20.0,
        "If the vehicle seems to reverse further than this before it has driven as far forwards, "
        "report that the IMU is mounted backwards",
        "m",
        low=1,
        high=1e6,
    )
