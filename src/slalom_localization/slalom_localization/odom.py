"""The edge from the reference frame to `odom`, as REP 105 asks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from slalom_core import Transform
from slalom_localization.fusion.estimator import Estimate

MAX_ODOMETRY_AGE_S = 0.4


class OdomCorrection:
    """Pairs the odometry with the estimate of the same moment, as either may come first."""

    def __init__(self) -> None:
        self._estimates: deque[Estimate] = deque()

    def update(
        self,
        estimate: Estimate,
        odometry_stamp: float | None,
        odom_from_vehicle_at: Callable[[float], Transform | None],
    ) -> Transform | None:
        """Return reference_from_odom, or None if the newest odometry, at its stamp, is stale."""
        recent = self._estimates
        recent.append(estimate)
        while not 0 <= estimate.stamp - recent[0].stamp <= MAX_ODOMETRY_AGE_S:
            recent.popleft()
        if odometry_stamp is None:
            return None
        paired = next((e for e in reversed(recent) if e.stamp <= odometry_stamp), None)
        if paired is None or (odom_from_vehicle := odom_from_vehicle_at(paired.stamp)) is None:
            return None
        # Only the planar part is corrected, so odometry that knows the tilt keeps it.
        planar = Transform.from_xy_yaw(*odom_from_vehicle.as_xy_yaw())
        return paired.reference_from_vehicle @ planar.inverse()
