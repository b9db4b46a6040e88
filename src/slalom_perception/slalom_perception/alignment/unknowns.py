"""What the fit estimates for the whole drive: the mount, and the errors of the other sensors."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

Places: TypeAlias = "NDArray[np.complexfloating[Any, Any]]"  # x + iy


class Unknowns(NamedTuple):
    x: float = 0.0  # of the sensor in the vehicle's frame
    y: float = 0.0
    yaw: float = 0.0  # to add to the described yaw
    time_offset: float = 0.0  # to add to the scans' stamps
    # Left out of the fit, each of the rest would pass for an error of the mount.
    speed_scale: float = 0.0  # the true speed is (1 + this) times the measured one
    wheel_spin: float = 0.0  # more of the same for each m/s² forward; it mimics a time offset
    slip: float = 0.0  # the rear tyres' slip angle for each m/s² sideways; it mimics x
    slip_cubed: float = 0.0  # and for each (m/s²)³, as the tyres near their limit
    gyro_scale: float = 0.0
    gyro_bias: float = 0.0
    range_scale: float = 0.0
    fix_offset: float = 0.0  # to add to the GPS fixes' stamps


COLUMN = {name: column for column, name in enumerate(Unknowns._fields)}
MOUNT = ("x", "y", "yaw", "time_offset")

# The standard deviation of each before the drive. The mount's are so wide that they only keep a
# value that the drive cannot show from running away.
PRIOR = np.array(
    Unknowns(
        x=1.0,
        y=1.0,
        yaw=math.radians(20),
        time_offset=0.3,
        speed_scale=0.05,
        wheel_spin=0.01,
        slip=0.01,
        slip_cubed=5e-5,
        gyro_scale=0.02,
        gyro_bias=0.01,
        range_scale=0.01,
        fix_offset=0.05,
    )
)
