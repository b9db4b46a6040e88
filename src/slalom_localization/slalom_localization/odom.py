"""The edge from the reference frame to `odom`, as REP 105 asks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from slalom_core import Transform
from slalom_localization.fusion.estimator import Estimate

MAX_ODOMETRY_AGE_S = 0.4

Stamp = TypeVar("Stamp")


class OdomCorrection(Generic[Stamp]):
    """Pairs the odometry with the estimate of the same moment, as either may come first.

    The odometry is looked up at the IMU message's own stamp. One rebuilt from float seconds can
    lie 120 ns after the newest transform, and tf2 refuses that as the future.
    """

    def __init__(self, odom_from_vehicle_at: Callable[[Stamp], Transform | None]) -> None:
        self._odom_from_vehicle_at = odom_from_vehicle_at
        self._recent: deque[tuple[Estimate, Stamp]] = deque()

    def update(
        self, estimate: Estimate, stamp: Stamp, odometry_seconds: float | None
    ) -> Transform | None:
        """Return reference_from_odom, or None if the newest odometry is stale.

        `stamp` is the estimate's, in full, and `odometry_seconds` that of the newest odometry.
        """
        self._recent.append((estimate, stamp))
        while not 0 <= estimate.stamp - self._recent[0][0].stamp <= MAX_ODOMETRY_AGE_S:
            self._recent.popleft()
        if odometry_seconds is None:
            return None
        # Seconds cannot order stamps that are nanoseconds apart, so the first may still be refused.
        covered = [pair for pair in reversed(self._recent) if pair[0].stamp <= odometry_seconds]
        for paired, paired_stamp in covered[:2]:
            if odom_from_vehicle := self._odom_from_vehicle_at(paired_stamp):
                # Only the planar part is corrected, so odometry that knows the tilt keeps it.
                planar = Transform.from_xy_yaw(*odom_from_vehicle.as_xy_yaw())
                return paired.reference_from_vehicle @ planar.inverse()
        return None
