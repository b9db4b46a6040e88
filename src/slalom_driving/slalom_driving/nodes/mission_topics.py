"""The topics of a mission, for whichever node plans it."""

from __future__ import annotations

from std_msgs.msg import ColorRGBA, Float64MultiArray, String
from visualization_msgs.msg import Marker

from slalom_core import Floats
from slalom_core.nodes import (
    LATCHED,
    SlalomNode,
    header,
    marker,
    points_to_message,
    stamp_from_seconds,
)
from slalom_driving.racing.mission import MissionState
from slalom_driving.racing.planners import MissionPlanner

LINE_WIDTH_M = 0.15


def racing_line_marker(frame: str, line: Floats) -> Marker:
    """From (N, 3) x, y and speed. The line is red where it is slowest, and green where fastest."""
    latest = header(frame, stamp_from_seconds(0.0))
    message = marker(latest, "racing_line", Marker.LINE_STRIP, LINE_WIDTH_M, (1.0, 1.0, 1.0, 1.0))
    message.frame_locked = True
    if not len(line):
        message.action = Marker.DELETE
        return message
    speeds = line[:, 2]
    shares = (speeds - speeds.min()) / max(speeds.max() - speeds.min(), 1e-9)
    message.points = points_to_message(line[:, :2])
    message.colors = [ColorRGBA(r=1 - share, g=share, b=0.2, a=1.0) for share in shares.tolist()]
    return message


class MissionTopics:
    def __init__(self, node: SlalomNode, mission: MissionPlanner) -> None:
        self._mission = mission
        self._states = node.create_publisher(String, "mission_state", LATCHED)
        self._lap_times = node.create_publisher(Float64MultiArray, "lap_times", LATCHED)
        self._lines = node.create_publisher(Marker, "racing_line", LATCHED)
        self._state: MissionState | None = None
        self._laps: int | None = None
        self._drawn: Floats | None = None

    def publish(self, map_frame: str) -> None:
        """Publish whatever has changed. Call this after each plan has been published."""
        mission, line = self._mission, self._mission.racing_line
        if len(mission.lap_times) != self._laps:
            self._laps = len(mission.lap_times)
            self._lap_times.publish(Float64MultiArray(data=list(map(float, mission.lap_times))))
        if mission.state is not self._state:
            self._state = mission.state
            self._states.publish(String(data=mission.state.value))
        wanted = line if len(line) else None
        if wanted is not self._drawn and self._lines.get_subscription_count():
            self._drawn = wanted
            self._lines.publish(racing_line_marker(map_frame, line))
