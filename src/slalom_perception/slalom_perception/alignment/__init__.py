"""The mount and the time offset of a cone sensor that make its cones stand still.

`slalom calibrate mount` reports them, and `slalom replay` uses them to warn. Places in the plane
are complex numbers, x + iy, so that a turn by `yaw` is a product with exp(i yaw).
"""

from slalom_perception.alignment.fit import Alignment, Scatter, align
from slalom_perception.alignment.motion import Motion
from slalom_perception.alignment.stretches import Fixes, LevelScan

__all__ = ["Alignment", "Fixes", "LevelScan", "Motion", "Scatter", "align"]
