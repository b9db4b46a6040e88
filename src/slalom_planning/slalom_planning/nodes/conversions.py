"""Lanes and plans to messages, and back."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import Header

from slalom_core import Floats, InputError
from slalom_core.nodes import points_from_message, points_to_message
from slalom_msgs.msg import Lane as LaneMessage
from slalom_msgs.msg import Trajectory
from slalom_planning.lanes.lane import Lane
from slalom_planning.paths.path_planner import Plan
from slalom_planning.safety.check import NO_POSE


def lane_to_message(stamped: Header, lane: Lane) -> LaneMessage:
    return LaneMessage(
        header=stamped,
        left=points_to_message(lane.left),
        right=points_to_message(lane.right),
        edge_left=lane.edges[:, 0].tolist(),
        edge_right=lane.edges[:, 1].tolist(),
        trusted_length=lane.trusted_length if lane.trusted_length < math.inf else 0.0,
        pose_missing=lane.pose_missing,
        reason=lane.reason,
        goes_on=lane.goes_on,
        widths=lane.widths.tolist(),
        obstacle_x=lane.obstacles[:, 0].tolist(),
        obstacle_y=lane.obstacles[:, 1].tolist(),
    )


def lane_from_message(message: LaneMessage) -> Lane:
    left, right = xy_from_message(message.left), xy_from_message(message.right)
    if len(message.edge_left) != len(message.edge_right):
        raise InputError("the lane is malformed: edge_left and edge_right differ in length")
    edges = np.array([message.edge_left, message.edge_right], int).T
    if (edges >= (len(left), len(right))).any():
        raise InputError("the lane is malformed: an edge names a cone that is not there")
    widths = np.array(message.widths, float)
    if len(widths) not in (0, len(edges)) or not (widths > 0).all():
        raise InputError("the lane is malformed: widths must be empty, or positive for each edge")
    trusted_length = message.trusted_length if message.trusted_length > 0 else math.inf
    if len(message.obstacle_x) != len(message.obstacle_y):
        raise InputError("the lane is malformed: obstacle_x and obstacle_y differ in length")
    obstacles = np.column_stack([message.obstacle_x, message.obstacle_y])
    if not np.isfinite(obstacles).all():
        raise InputError("the lane is malformed: an obstacle is not finite")
    return Lane(
        left,
        right,
        edges,
        reason=message.reason,
        pose_missing=message.pose_missing,
        trusted_length=trusted_length,
        obstacles=obstacles,
        widths=widths,
        goes_on=message.goes_on,
    )


def xy_from_message(points: Sequence[Point]) -> Floats:
    xy = points_from_message(points)[:, :2]
    if not np.isfinite(xy).all():
        raise InputError("a point is not finite")
    return xy


def plan_to_message(stamped: Header, plan: Plan) -> Trajectory:
    return Trajectory(
        header=stamped,
        status=_status(plan),
        reason=plan.reason,
        x=plan.xy[:, 0].tolist(),
        y=plan.xy[:, 1].tolist(),
        heading=plan.heading.tolist(),
        curvature=plan.curvature.tolist(),
        speed=plan.speed.tolist(),
    )


def _status(plan: Plan) -> int:
    if not len(plan.xy):
        return int(Trajectory.STATUS_NO_PATH)
    if len(plan.blocked_by):
        return int(Trajectory.STATUS_BLOCKED)
    return int(Trajectory.STATUS_NO_POSE if NO_POSE in plan.reason else Trajectory.STATUS_OK)


def plan_from_message(message: Trajectory) -> Plan:
    xy = np.column_stack([message.x, message.y])
    heading, curvature, speed = map(np.array, (message.heading, message.curvature, message.speed))
    return Plan(xy, heading, curvature, speed, reason=message.reason)
