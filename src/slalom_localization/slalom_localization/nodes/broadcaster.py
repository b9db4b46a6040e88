"""The vehicle's place on the TF tree, from local positions and a heading."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import PointStamped
from std_msgs.msg import Float32
from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster

from slalom_core import Edge, Frames, seconds_from_stamp
from slalom_core.nodes import SlalomNode, TransformReader, edge_to_message, latest_only
from slalom_localization.broadcaster import Broadcaster, BroadcasterParameters
from slalom_localization.predictor import PredictorParameters


class BroadcasterNode(SlalomNode):
    """Publishes the vehicle's pose with no IMU, by predicting from the last fixes to the present.

    - In: `local_xy` (PointStamped), `global_yaw` (Float32, radians counter-clockwise from east),
      and the antenna's mounting from TF.
    - Out: TF from `reference_frame` to `vehicle_frame`; nothing before two fixes and a heading, or
      once the fixes are stale. With `publish_sensor_tf`, also the antenna's edge to the sensor.
    - Diagnostics: there is no pose, and why; a fix jumps or is out of order; an input is not
      finite or is in another frame; TF lacks the antenna.
    - With no `global_yaw` the heading comes from motion, and assumes that the vehicle goes forward.
    """

    NAME = "vehicle_tf_broadcaster"
    PARAMETERS = (BroadcasterParameters, PredictorParameters, Frames)

    def __init__(self) -> None:
        super().__init__()
        parameters, self._frames = self.read(BroadcasterParameters), self.read(Frames)
        if edges := parameters.fixed_edges(self._frames):
            stamp = self.get_clock().now().to_msg()
            self._static = StaticTransformBroadcaster(self)
            self._static.sendTransform([edge_to_message(edge, stamp) for edge in edges])
        if parameters.publish_tf:
            transforms = TransformReader(self)
            self._stage = Broadcaster(
                lambda frame: transforms.find(self._frames.vehicle_frame, frame),
                self.read(PredictorParameters),
                self._frames,
            )
            self._moving = TransformBroadcaster(self)
            self.subscribe(PointStamped, "local_xy", self._on_position, latest_only(10))
            self.subscribe(Float32, "global_yaw", self._on_yaw, latest_only())
            self.every(1 / parameters.rate, self._broadcast)

    def _on_position(self, message: PointStamped) -> None:
        stamp, point = seconds_from_stamp(message.header.stamp), message.point
        self._stage.add_position(stamp, np.array([point.x, point.y]), message.header.frame_id)

    def _on_yaw(self, message: Float32) -> None:
        self._stage.add_yaw(self.now(), message.data)

    def _broadcast(self) -> None:
        frames, stamp = self._frames, self.get_clock().now().to_msg()
        now = seconds_from_stamp(stamp)
        if pose := self._stage.pose_at(now):
            edge = Edge(frames.reference_frame, frames.vehicle_frame, pose)
            self._moving.sendTransform(edge_to_message(edge, stamp))
        self.health.show(self._stage.diagnostics(now))


main = BroadcasterNode.main
