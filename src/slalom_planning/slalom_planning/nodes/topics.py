"""The topics of the lane stage and of the path stage, for whichever node runs them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.publisher import Publisher
from visualization_msgs.msg import Marker, MarkerArray

from slalom_core import Floats
from slalom_core.nodes import (
    LATCHED,
    SlalomNode,
    header,
    latest_only,
    path_message,
    stamp_from_seconds,
)
from slalom_msgs.msg import Lane as LaneMessage
from slalom_msgs.msg import Trajectory
from slalom_planning.cones.scans import Scan
from slalom_planning.lanes.stage import LaneStage, StampedLane
from slalom_planning.nodes import markers
from slalom_planning.nodes.conversions import lane_to_message, plan_to_message, xy_from_message
from slalom_planning.paths.stage import StampedPlan


class ScanPicture:
    """Each scan's cones as grey spheres, while someone subscribes."""

    def __init__(self, node: SlalomNode) -> None:
        self._markers = node.create_publisher(MarkerArray, "cones_marker_array", 10)

    def publish(self, scan: Scan) -> None:
        if self._markers.get_subscription_count():
            stamped = header(scan.frame, stamp_from_seconds(scan.stamp))
            self._markers.publish(markers.cone_spheres(stamped, scan.points))


class LaneTopics:
    """Feeds the stage its route, and publishes its lanes."""

    def __init__(self, node: SlalomNode, stage: LaneStage) -> None:
        self._stage = stage
        self._lanes = node.create_publisher(LaneMessage, "lane", 10)
        self._left = node.create_publisher(Marker, "left_cone_marker", 10)
        self._right = node.create_publisher(Marker, "right_cone_marker", 10)
        for qos in (LATCHED, latest_only()):  # a team's own route publisher may not latch
            node.subscribe(Marker, "global_path_marker", self._on_route, qos)

    def publish(self, answer: StampedLane) -> None:
        stamped = header(answer.frame, stamp_from_seconds(answer.stamp))
        if self._lanes.get_subscription_count():
            self._lanes.publish(lane_to_message(stamped, answer.lane))
        if self._left.get_subscription_count() or self._right.get_subscription_count():
            left, right = self._stage.sides()
            self._left.publish(markers.side(stamped, "left_cones", left, markers.BLUE))
            self._right.publish(markers.side(stamped, "right_cones", right, markers.YELLOW))

    def _on_route(self, message: Marker) -> None:
        self._stage.set_route(xy_from_message(message.points), message.header.frame_id)


class PathTopics:
    def __init__(self, node: SlalomNode, sensor_frame: str) -> None:
        self._sensor_frame = sensor_frame
        self._trajectories = node.create_publisher(Trajectory, "trajectory", 10)
        self._paths = node.create_publisher(Path, "local_planned_path", 10)
        self._poses: list[PoseStamped] = []  # reused from path to path
        self._waypoints = node.create_publisher(MarkerArray, "final_waypoints", 10)
        self._bars = node.create_publisher(MarkerArray, "waypoint_speed_bars", 10)
        self._lines = node.create_publisher(Marker, "delaunay_internal_lines", 10)
        self._midpoints = node.create_publisher(Marker, "delaunay_internal_midpoints", 10)
        self._stop = node.create_publisher(MarkerArray, "stop_reason", 10)

    def publish(self, answer: StampedPlan) -> None:
        """The trajectory goes first, and each of the others only if someone subscribes."""
        plan, stamped = answer.plan, header(self._sensor_frame, stamp_from_seconds(answer.stamp))
        local = plan.transformed(answer.sensor_from_frame)
        self._trajectories.publish(plan_to_message(stamped, local))

        def on_ground(xy: Floats) -> Floats:
            xy = xy.reshape(-1, 2)
            return answer.sensor_from_frame.apply(np.column_stack([xy, np.zeros(len(xy))]))

        points = on_ground(plan.xy)
        pictures: list[tuple[Publisher, Callable[[], object]]] = [
            (self._paths, lambda: path_message(stamped, points, local.heading, self._poses)),
            (self._waypoints, lambda: markers.waypoints(stamped, points)),
            (self._bars, lambda: markers.speed_bars(stamped, points, plan.speed)),
            (self._lines, lambda: markers.edge_lines(stamped, on_ground(plan.edges))),
            (self._midpoints, lambda: markers.edge_midpoints(stamped, on_ground(plan.edges))),
            (self._stop, lambda: markers.stop(stamped, on_ground(plan.blocked_by), plan.reason)),
        ]
        for publisher, draw in pictures:
            if publisher.get_subscription_count():
                publisher.publish(draw())
