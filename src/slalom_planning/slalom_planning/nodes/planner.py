"""The lane in, the trajectory and its pictures out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from slalom_core import Diagnostics, ExactStamp, Frames, Parameters, Vehicle, parameter
from slalom_core.nodes import SlalomNode, TransformReader, latest_only
from slalom_msgs.msg import Lane as LaneMessage
from slalom_planning.lanes.lane import Lane
from slalom_planning.lanes.stage import StampedLane
from slalom_planning.nodes.conversions import lane_from_message, xy_from_message
from slalom_planning.nodes.topics import PathTopics
from slalom_planning.paths.path_planner import PathParameters, PathPlanner
from slalom_planning.paths.stage import LaneTiming, PathStage, Planner, centre_line_planner

CHECK_PERIOD_S = 0.05


@dataclass(frozen=True)
class LaneInput(Parameters):
    lane_input: str = parameter(
        "lane", "Read `lane`, or the two side markers paired by stamp", choices=("lane", "markers")
    )


class PlannerNode(SlalomNode):
    """Turns the lane into a smooth path with speeds, in the sensor's frame at the scan's stamp.

    - In: `lane` (slalom_msgs/Lane) or, with `lane_input: markers`, `left_cone_marker` and
      `right_cone_marker` paired by stamp; TF from the lane's frame to the sensor's.
    - Out: `trajectory` (slalom_msgs/Trajectory) for controllers, and `local_planned_path` (Path).
      Both are empty when there is no path. While someone subscribes: `final_waypoints` and
      `waypoint_speed_bars` (MarkerArray), `delaunay_internal_lines` and
      `delaunay_internal_midpoints` (Marker), and `stop_reason` (MarkerArray), which marks a cone
      that blocks the way and says why the car stops.
    - Diagnostics: warns, with the trajectory's `reason`, when the lane is empty or ends at the car,
      a cone blocks the way, the pose is unknown, TF is missing, or no lane has come for
      `lane_timeout`; and of a malformed lane.
    - The speeds are limits for each place. They do not start from the car's present speed.
    """

    NAME = "reference_path_planning"
    PARAMETERS: ClassVar[tuple[type[Parameters], ...]] = (
        PathParameters,
        Vehicle,
        LaneInput,
        LaneTiming,
        Frames,
    )

    def __init__(self) -> None:
        super().__init__()
        self._frames = self.read(Frames)
        self._sides: dict[str, Marker] = {}
        self.transforms = TransformReader(self, self.guarded("planner", self._answer))
        self._stage = PathStage(
            self.transforms, self._frames, self.make_planner(), self.read(LaneTiming)
        )
        self._topics = PathTopics(self, self._frames.sensor_frame)
        if self.read(LaneInput).lane_input == "lane":
            self.subscribe(LaneMessage, "lane", self._on_lane, latest_only())
        else:
            self.subscribe(Marker, "left_cone_marker", lambda m: self._on_side("left", m), 1)
            self.subscribe(Marker, "right_cone_marker", lambda m: self._on_side("right", m), 1)
        self.every(CHECK_PERIOD_S, self._answer)

    def make_planner(self) -> Planner:
        """A subclass may plan in another way."""
        return centre_line_planner(PathPlanner(self.read(PathParameters), self.read(Vehicle)))

    def diagnostics(self, now: float) -> Diagnostics:
        """A subclass may add its planner's."""
        return self._stage.diagnostics(now)

    def _on_lane(self, message: LaneMessage) -> None:
        self._add(message.header, lane_from_message(message))

    def _on_side(self, side: str, message: Marker) -> None:
        self._sides[side] = message
        left, right = self._sides.get("left"), self._sides.get("right")
        if left is not None and right is not None and left.header == right.header:
            self._sides.clear()
            pose_missing = message.header.frame_id == self._frames.vehicle_frame
            sides = xy_from_message(left.points), xy_from_message(right.points)
            self._add(message.header, Lane(*sides, pose_missing=pose_missing))

    def _add(self, stamped: Header, lane: Lane) -> None:
        stamp = ExactStamp.from_message(stamped.stamp)
        self._stage.add_lane(StampedLane(stamp, stamped.frame_id, lane))
        self._answer()

    def _answer(self) -> None:
        now = self.now()
        if answer := self._stage.answer(now):
            self._topics.publish(answer)
            self.health.show(self.diagnostics(now))


main = PlannerNode.main
