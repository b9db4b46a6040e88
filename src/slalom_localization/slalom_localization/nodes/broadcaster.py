"""The vehicle's place on the TF tree, from local positions and a heading."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import PointStamped
from std_msgs.msg import Float32
from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster

from slalom_core import (
    Edge,
    Frames,
    InputError,
    Parameters,
    Transform,
    parameter,
    seconds_from_stamp,
)
from slalom_core.nodes import SlalomNode, TransformReader, edge_to_message, latest_only
from slalom_localization.predictor import PosePredictor, PredictorParameters


@dataclass(frozen=True)
class BroadcasterParameters(Parameters):
    publish_tf: bool = parameter(True, "Publish the moving edge; false leaves it to another node")
    rate: float = parameter(50.0, "How often the moving edge is published", "Hz", 20, 1000)
    publish_sensor_tf: bool = parameter(False, "Publish antenna to sensor, for a car with no URDF")
    sensor_offset_z: float = parameter(-0.1, "The sensor's height over the antenna", "m", -10, 10)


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
        if parameters.publish_sensor_tf:
            mount = Transform.from_xyz([0, 0, parameters.sensor_offset_z])
            edge = Edge(self._frames.antenna_frame, self._frames.sensor_frame, mount)
            self._static = StaticTransformBroadcaster(self)
            self._static.sendTransform([edge_to_message(edge, self.get_clock().now().to_msg())])
        if parameters.publish_tf:
            self._predictor: PosePredictor | None = None
            self._transforms = TransformReader(self)
            self._moving = TransformBroadcaster(self)
            self.subscribe(PointStamped, "local_xy", self._on_position, latest_only(10))
            self.subscribe(Float32, "global_yaw", self._on_yaw, latest_only())
            self.every(1 / parameters.rate, self._broadcast)

    def _ready_predictor(self) -> PosePredictor | None:
        """There is none until TF says where the antenna is mounted."""
        if self._predictor is None:
            mount = self._transforms.find(self._frames.vehicle_frame, self._frames.antenna_frame)
            if mount is not None:
                self._predictor = PosePredictor(mount, self.read(PredictorParameters))
        return self._predictor

    def _on_position(self, message: PointStamped) -> None:
        xy = np.array([message.point.x, message.point.y])
        if not np.isfinite(xy).all():
            raise InputError("the position is not finite")
        if message.header.frame_id != self._frames.reference_frame:
            raise InputError(f"the position is not in '{self._frames.reference_frame}'")
        predictor = self._ready_predictor()
        if predictor and not predictor.add_position(seconds_from_stamp(message.header.stamp), xy):
            raise InputError("rejected a GPS fix that jumps or is out of order")

    def _on_yaw(self, message: Float32) -> None:
        if not math.isfinite(message.data):
            raise InputError("the heading is not finite")
        if predictor := self._ready_predictor():
            predictor.add_yaw(self.now(), message.data)

    def _broadcast(self) -> None:
        frames, predictor = self._frames, self._ready_predictor()
        if predictor is None:
            raise InputError(
                f"TF does not join '{frames.antenna_frame}' to '{frames.vehicle_frame}'"
            )
        stamp = self.get_clock().now().to_msg()
        now = seconds_from_stamp(stamp)
        if pose := predictor.pose_at(now):
            edge = Edge(frames.reference_frame, frames.vehicle_frame, pose)
            self._moving.sendTransform(edge_to_message(edge, stamp))
        self.health.warn_if("pose", predictor.why_no_pose(now))


main = BroadcasterNode.main
