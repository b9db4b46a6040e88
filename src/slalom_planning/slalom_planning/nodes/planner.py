"""The lane in, the trajectory and its pictures out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Path
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from slalom_core import Floats, Frames, Parameters, Transform, parameter
from slalom_core.nodes import SlalomNode, TransformReader, header, latest_only, path_message
from slalom_msgs.msg import Lane as LaneMessage
from slalom_msgs.msg import Trajectory
from slalom_planning.lanes.lane import Lane
from slalom_planning.nodes import markers
from slalom_planning.nodes.conversions import lane_from_message, plan_to_message, xy_from_message
from slalom_planning.paths.path_planner import PathParameters, PathPlanner, Plan

WATCHDOG_PERIOD_S = 0.1


@dataclass(frozen=True)
class LaneInput(Parameters):
    lane_input: str = parameter(
        "lane", "Read `lane`, or the two side markers paired by stamp", choices=("lane", "markers")
    )
    lane_timeout: float = parameter(
        0.35, "Publish an empty path once this long has passed without a plan", "s", 0.01, 60
    )


class PlannerNode(SlalomNode):
    """Turns the lane into a smooth path with speeds, in the sensor's frame at the scan's stamp.

    - In: `lane` (slalom_msgs/Lane) or, with `lane_input: markers`, `left_cone_marker` and
      `right_cone_marker` paired by stamp; TF from the lane's frame to the sensor's.
    - Out: `trajectory` (slalom_msgs/Trajectory) for controllers, and `local_planned_path` (Path).
      Both are empty when there is no path. While someone subscribes: `final_waypoints` and
      `waypoint_speed_bars` (MarkerArray), `delaunay_internal_lines` and
      `delaunay_internal_midpoints` (Marker).
    - Diagnostics: warns, with the trajectory's `reason`, when the lane is empty or ends at the car,
      the pose is unknown, TF is missing, or no lane has come for `lane_timeout`; and of a malformed
      lane.
    - The speeds are limits for each place. They do not start from the car's present speed.
    """

    NAME = "reference_path_planning"
    PARAMETERS = (PathParameters, LaneInput, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._frames, self._input = self.read(Frames), self.read(LaneInput)
        self._planner = PathPlanner(self.read(PathParameters))
        self._waiting: tuple[Header, Lane] | None = None
        self._sides: dict[str, Marker] = {}
        self._planned_at = self.now()
        self._trajectories = self.create_publisher(Trajectory, "trajectory", 10)
        self._paths = self.create_publisher(Path, "local_planned_path", 10)
        self._waypoints = self.create_publisher(MarkerArray, "final_waypoints", 10)
        self._bars = self.create_publisher(MarkerArray, "waypoint_speed_bars", 10)
        self._lines = self.create_publisher(Marker, "delaunay_internal_lines", 10)
        self._midpoints = self.create_publisher(Marker, "delaunay_internal_midpoints", 10)
        self._transforms = TransformReader(self, self.guarded("planner", self._plan_if_posed))
        if self._input.lane_input == "lane":
            self.subscribe(LaneMessage, "lane", self._on_lane, latest_only())
        else:
            self.subscribe(Marker, "left_cone_marker", lambda m: self._on_side("left", m), 1)
            self.subscribe(Marker, "right_cone_marker", lambda m: self._on_side("right", m), 1)
        self.every(WATCHDOG_PERIOD_S, self._watch)

    def _on_lane(self, message: LaneMessage) -> None:
        self._waiting = message.header, lane_from_message(message)
        self._plan_if_posed()

    def _on_side(self, side: str, message: Marker) -> None:
        self._sides[side] = message
        left, right = self._sides.get("left"), self._sides.get("right")
        if left is not None and right is not None and left.header == right.header:
            self._sides.clear()
            pose_missing = message.header.frame_id == self._frames.vehicle_frame
            sides = xy_from_message(left.points), xy_from_message(right.points)
            self._waiting = message.header, Lane(*sides, pose_missing=pose_missing)
            self._plan_if_posed()

    def _plan_if_posed(self) -> None:
        if self._waiting is None:
            return
        (stamped, lane), frames = self._waiting, self._frames
        if lane.reason:
            self._waiting, self._planned_at = None, self.now()
            self._publish(Plan(reason=lane.reason), Transform.identity(), stamped.stamp)
            return
        pose = self._transforms.find(stamped.frame_id, frames.vehicle_frame, stamped.stamp)
        mount = pose and self._transforms.find(frames.vehicle_frame, frames.sensor_frame)
        if pose and mount:
            self._waiting, self._planned_at = None, self.now()
            plan = self._planner.plan(lane, pose.as_xy_yaw())
            self._publish(plan, (pose @ mount).inverse(), stamped.stamp)

    def _watch(self) -> None:
        if abs(self.now() - self._planned_at) > self._input.lane_timeout:
            reason = "no lane is arriving: the scans or the classifier have stopped"
            if self._waiting:
                sensor, frame = self._frames.sensor_frame, self._waiting[0].frame_id
                reason = f"TF does not join '{sensor}' to '{frame}' at the lane's stamp"
            self._publish(
                Plan(reason=reason), Transform.identity(), self.get_clock().now().to_msg()
            )

    def _publish(self, plan: Plan, sensor_from_lane: Transform, stamp: Time) -> None:
        """The trajectory goes first, and each picture only if someone is looking."""
        stamped = header(self._frames.sensor_frame, stamp)
        local = plan.transformed(sensor_from_lane)
        self._trajectories.publish(plan_to_message(stamped, local))
        points = sensor_from_lane.apply(np.pad(plan.xy, ((0, 0), (0, 1))))
        self._paths.publish(path_message(stamped, points, local.heading))
        self.health.warn_if("path", plan.reason)

        def ends() -> Floats:
            return sensor_from_lane.apply(np.pad(plan.edges.reshape(-1, 2), ((0, 0), (0, 1))))

        if self._waypoints.get_subscription_count():
            self._waypoints.publish(markers.waypoints(stamped, points))
        if self._bars.get_subscription_count():
            self._bars.publish(markers.speed_bars(stamped, points, plan.speed))
        if self._lines.get_subscription_count():
            self._lines.publish(markers.edge_lines(stamped, ends()))
        if self._midpoints.get_subscription_count():
            self._midpoints.publish(markers.edge_midpoints(stamped, ends()))


main = PlannerNode.main
