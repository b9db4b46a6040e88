"""The lap times and a g-g plot, drawn beside the car in RViz."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64MultiArray, String
from visualization_msgs.msg import Marker, MarkerArray

from slalom_core import Floats, Frames
from slalom_core.nodes import (
    LATCHED,
    SlalomNode,
    header,
    latest_only,
    marker,
    points_to_message,
    stamp_from_seconds,
)
from slalom_localization import Estimate
from slalom_localization.nodes import estimate_from_message
from slalom_planning import PathParameters

SAMPLE_S = 0.1  # accelerations are differences over this long, which smooths the speed's noise
TRAIL = 100  # samples
PLOT_CENTRE_M, PLOT_RADIUS_M = (0.0, -9.0), 3.0  # on the ground, to the right of the car
TEXT_PLACE_M, TEXT_HEIGHT_M = (0.0, 9.0, 2.0), 0.8
WHITE, ORANGE = (1.0, 1.0, 1.0, 1.0), (1.0, 0.6, 0.1, 1.0)


class DashboardNode(SlalomNode):
    """Draws the mission's state, each lap's time and a g-g plot. `rviz:=true` starts it.

    - In: `odometry/local`, `mission_state` and `lap_times`.
    - Out: `dashboard` (MarkerArray in the vehicle's frame), while someone subscribes. The plot
      shows the last 10 s of acceleration, inside the outline of the three limits.
    """

    NAME = "dashboard"
    PARAMETERS = (PathParameters, Frames)

    def __init__(self) -> None:
        super().__init__()
        limits = self.read(PathParameters)
        angles = np.linspace(0, math.tau, 49)
        lengthwise = np.where(np.cos(angles) > 0, limits.max_acceleration, limits.max_braking)
        sideways = limits.max_lateral_acceleration
        self._outline = np.column_stack([lengthwise * np.cos(angles), sideways * np.sin(angles)])
        self._header = header(self.read(Frames).vehicle_frame, stamp_from_seconds(0.0))
        self._trail: deque[tuple[float, float]] = deque(maxlen=TRAIL)
        self._last: Estimate | None = None
        self._state, self._lap_times = "", list[float]()
        self._markers = self.create_publisher(MarkerArray, "dashboard", 1)
        self.subscribe(Odometry, "odometry/local", self._on_odometry, latest_only())
        self.subscribe(String, "mission_state", self._on_state, LATCHED)
        self.subscribe(Float64MultiArray, "lap_times", self._on_lap_times, LATCHED)

    def _on_state(self, message: String) -> None:
        self._state = message.data

    def _on_lap_times(self, message: Float64MultiArray) -> None:
        self._lap_times = list(message.data)

    def _on_odometry(self, message: Odometry) -> None:
        now, last = estimate_from_message(message), self._last
        if not math.isfinite(sum(now)) or (last and 0 <= now.stamp - last.stamp < SAMPLE_S):
            return
        if last and now.stamp > last.stamp:
            forward = (now.speed - last.speed) / (now.stamp - last.stamp)
            self._trail.append((forward, now.speed * now.yaw_rate))
        self._last = now
        if self._trail and self._markers.get_subscription_count():
            outline = self._plot("limits", Marker.LINE_STRIP, 0.05, WHITE, self._outline)
            trail = self._plot("trail", Marker.SPHERE_LIST, 0.15, ORANGE, np.array(self._trail))
            self._markers.publish(MarkerArray(markers=[self._text(now.speed), outline, trail]))

    def _text(self, speed: float) -> Marker:
        text = marker(self._header, "laps", Marker.TEXT_VIEW_FACING, TEXT_HEIGHT_M, WHITE)
        laps = [f"lap {lap}: {seconds:.2f} s" for lap, seconds in enumerate(self._lap_times, 1)]
        text.text = "\n".join([f"{self._state} {speed:.1f} m/s".strip(), *laps])
        place, text.frame_locked = text.pose.position, True
        place.x, place.y, place.z = TEXT_PLACE_M
        return text

    def _plot(
        self,
        name: str,
        shape: int,
        size_m: float,
        rgba: tuple[float, float, float, float],
        accelerations: Floats,
    ) -> Marker:
        plot = marker(self._header, name, shape, size_m, rgba)
        metres_per_unit = PLOT_RADIUS_M / abs(self._outline).max()
        plot.points = points_to_message(accelerations * metres_per_unit + PLOT_CENTRE_M)
        plot.frame_locked = True
        return plot


main = DashboardNode.main
