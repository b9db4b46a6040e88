"""The lane and the cone map in; the trajectory and the mission's state out."""

from __future__ import annotations

import math

from slalom_core import Diagnostics, Transform, Vehicle
from slalom_core.nodes import LATCHED
from slalom_driving.nodes.map_topics import cone_map_from_message, map_from_odom_from_message
from slalom_driving.nodes.mission_topics import MissionTopics
from slalom_driving.racing.mission import MissionParameters
from slalom_driving.racing.planners import mission_planner
from slalom_localization import ConeMap
from slalom_msgs.msg import ConeMap as ConeMapMessage
from slalom_msgs.msg import MapStatus
from slalom_planning import Lane, PathParameters, Plan, Planner
from slalom_planning.nodes import PlannerNode

REPORT_PERIOD_S = 0.1
STATUS_TIMEOUT_S = 1.0  # the mapper sends a status with every scan, so by then it has died


class RacePlannerNode(PlannerNode):
    """Plans a mission. It replaces `reference_path_planning`, and runs under that node's name.

    - In: as for that node, with `lane` in the odometry's frame; and `cone_map`
      (slalom_msgs/ConeMap, latched) and `map_status` (slalom_msgs/MapStatus). With no map, it
      drives every lap like the first.
    - Out: as for that node. Also, latched: `mission_state` (String, one of the
      [states](racing.md#states)), `lap_times` (Float64MultiArray, in seconds) and, while someone
      subscribes, `racing_line` (Marker in the map's frame, coloured by speed).
    - Diagnostics: as for that node. It also warns while it cannot use the racing line, because the
      scans do not fit the map, `map_status` has stopped, or a cone blocks the line.
    - The laps are counted from the node's start. Restart it for a new run.
    """

    PARAMETERS = (MissionParameters, *PlannerNode.PARAMETERS)

    def __init__(self) -> None:
        self._map, self._map_frame = ConeMap(), ""
        self._map_from_odom, self._agreed_at = Transform.identity(), -math.inf
        super().__init__()
        self._mission_topics = MissionTopics(self, self._mission)
        self.subscribe(ConeMapMessage, "cone_map", self._on_map, LATCHED)
        self.subscribe(MapStatus, "map_status", self._on_status, 1)
        self.every(REPORT_PERIOD_S, self._report)

    def make_planner(self) -> Planner:
        self._mission = mission_planner(
            self.read(MissionParameters), self.read(PathParameters), self.read(Vehicle)
        )
        return self._plan

    def diagnostics(self, now: float) -> Diagnostics:
        return super().diagnostics(now) | self._mission.diagnostics(now)

    def _on_map(self, message: ConeMapMessage) -> None:
        self._map, self._map_frame = cone_map_from_message(message), message.header.frame_id

    def _on_status(self, message: MapStatus) -> None:
        self._agreed_at = -math.inf  # and so it stays if the message is malformed
        if message.agrees:
            self._map_from_odom, self._agreed_at = map_from_odom_from_message(message), self.now()

    def _plan(self, lane: Lane, pose: tuple[float, float, float], stamp: float) -> Plan:
        agrees = abs(self.now() - self._agreed_at) <= STATUS_TIMEOUT_S
        self._mission.set_map(self._map, self._map_from_odom, agrees)
        return self._mission.plan(lane, pose, stamp)

    def _report(self) -> None:
        self._mission_topics.publish(self._map_frame)


main = RacePlannerNode.main
