"""The poses of a `Stack`, on the topics and TF edges that the localisation nodes publish."""

from __future__ import annotations

from geometry_msgs.msg import Point, PointStamped
from nav_msgs.msg import Odometry
from tf2_ros import TransformBroadcaster

from slalom_core import Edge, Frames, Origin
from slalom_core.nodes import SlalomNode, edge_to_message, header, stamp_from_seconds
from slalom_driving.localisation import Poses
from slalom_driving.stack import Stack
from slalom_localization import BroadcasterParameters, Fix, LocalProjection
from slalom_localization.nodes import estimate_to_message


class PoseTopics:
    def __init__(self, node: SlalomNode, stack: Stack) -> None:
        self._configuration, self._localisation = stack.configuration, stack.localisation
        self._frames, self._projection = node.read(Frames), LocalProjection(node.read(Origin))
        self._is_mapping, self._uses_gps = (
            self._configuration.is_mapping,
            self._configuration.uses_gps,
        )
        self._publishes_tf = node.read(BroadcasterParameters).publish_tf
        self._fused = node.create_publisher(Odometry, "odometry/fused", 10)
        self._local = node.create_publisher(Odometry, "odometry/local", 10)
        self._points = node.create_publisher(PointStamped, "local_xy", 10)
        self._moving = TransformBroadcaster(node)

    def publish(self, poses: Poses) -> None:
        (localised, odometry), fusion = poses, self._localisation.fusion
        reference, vehicle = self._frames.reference_frame, self._frames.vehicle_frame
        if (edges := self._edges(poses)) and (newest := odometry or localised):
            stamp = stamp_from_seconds(newest.stamp)
            self._moving.sendTransform([edge_to_message(edge, stamp) for edge in edges])
        if odometry and self._local.get_subscription_count():
            odom = self._localisation.odom_frame
            self._local.publish(estimate_to_message(odometry, odom, vehicle))
        if localised and fusion and self._fused.get_subscription_count():
            covariance = fusion.covariance()
            self._fused.publish(estimate_to_message(localised, reference, vehicle, covariance))

    def publish_fix(self, fix: Fix) -> None:
        if not self._points.get_subscription_count() or fix.defect:
            return
        if not self._projection.origin_mistake(fix.latitude, fix.longitude):
            x, y = self._projection.point_to_xy(fix.latitude, fix.longitude)
            stamped = header(self._frames.reference_frame, stamp_from_seconds(fix.stamp))
            self._points.publish(PointStamped(header=stamped, point=Point(x=x, y=y)))

    def _edges(self, poses: Poses) -> list[Edge]:
        """With no GPS, the edge above the odometry's frame is the cone map's to publish."""
        reference, vehicle = self._frames.reference_frame, self._frames.vehicle_frame
        localised = poses.localised if self._uses_gps and self._publishes_tf else None
        if not self._is_mapping:
            return [Edge(reference, vehicle, localised.reference_from_vehicle)] if localised else []
        if poses.odometry is None:
            return []
        odom, odom_from_vehicle = (
            self._localisation.odom_frame,
            poses.odometry.reference_from_vehicle,
        )
        edges = [Edge(odom, vehicle, odom_from_vehicle)]
        if localised:
            correction = localised.reference_from_vehicle @ odom_from_vehicle.inverse()
            edges.append(Edge(reference, odom, correction))
        return edges
