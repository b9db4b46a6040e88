"""An Orbbec camera's frames on TF, and its extrinsics on latched topics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from rclpy.clock import Clock, ClockType
from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster

from slalom_core import Edge, InputError, Parameters, parameter
from slalom_core.nodes import LATCHED, SlalomNode, edge_to_message, header, message_type
from slalom_msgs.msg import Extrinsics
from slalom_orbbec.camera import STREAMS, Camera
from slalom_orbbec.sources import CameraUnavailableError, SourceParameters, read_camera
from slalom_orbbec.tree import TreeParameters, build_tree

RETRY_S = 2.0


@dataclass(frozen=True)
class PublishingParameters(Parameters):
    publish_tf: bool = parameter(True, "Publish the camera's frames on TF")
    tf_publish_rate: float = parameter(
        0.0,
        "Publish the frames on /tf at this rate; 0 sends them once, on /tf_static",
        "Hz",
        0,
        1000,
    )
    enable_publish_extrinsic: bool = parameter(True, "Publish the depth_to_* topics")
    extrinsics_type: str = parameter(
        "slalom_msgs/msg/Extrinsics",
        "The type of those topics; orbbec_camera_msgs/msg/Extrinsics also works",
    )


class CameraFramesNode(SlalomNode):
    """Publishes an Orbbec camera's TF sub-tree from its factory extrinsics.

    - In: a connected camera, an SDK recording or a saved file. It is read once and released.
    - Out: `/tf_static`, or `/tf` at `tf_publish_rate`; latched `<camera_name>/depth_to_<stream>`.
    - Diagnostics: a warning while it waits for the camera, and for each stream that is left out
      or corrected; an error when that leaves no tree.
    - `<camera_name>_<stream>_frame_id`, as in Orbbec's driver, stands for `<stream>_frame_id`.
    """

    NAME = "orbbec_frames"
    PARAMETERS = (SourceParameters, PublishingParameters, TreeParameters)

    def __init__(self) -> None:
        super().__init__()
        self._source = self.read(SourceParameters)
        self._publishing = self.read(PublishingParameters)
        self._tree = self.read(TreeParameters)
        self._extrinsics_type = _checked_type(self._publishing.extrinsics_type)
        # A camera is plugged in by the wall clock, whether or not simulated time runs.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._retry = self.create_timer(RETRY_S, self._read_camera, clock=steady)
        self._read_camera()

    def _read_camera(self) -> None:
        try:
            camera = read_camera(self._source)
        except CameraUnavailableError as error:
            self.health.warn("camera", f"waiting for the camera: {error}")
            self._retry.reset()
            return
        self._retry.cancel()
        self.get_logger().info(f"read the extrinsics of {camera.model} {camera.serial_number}")
        self.health.values.update(model=camera.model, serial_number=camera.serial_number)
        for stream in self._tree.streams:
            self.health.warn_if(stream, camera.warnings.get(stream))
        self.health.clear("camera")
        if self._publishing.enable_publish_extrinsic:
            self._publish_extrinsics(camera)
        if self._publishing.publish_tf:
            try:
                self._publish_tree(build_tree(camera, self._tree))
            except InputError as error:  # ending the node would take its topics with it
                self.health.error("tree", f"no frames are published: {error}")

    def _publish_tree(self, edges: list[Edge]) -> None:
        rate = self._publishing.tf_publish_rate
        broadcaster = TransformBroadcaster(self) if rate else StaticTransformBroadcaster(self)

        def send() -> None:
            stamp = self.get_clock().now().to_msg()
            broadcaster.sendTransform([edge_to_message(edge, stamp) for edge in edges])

        send()
        if rate:
            self.every(1 / rate, send)

    def _publish_extrinsics(self, camera: Camera) -> None:
        name = self._tree.camera_name
        folder = "" if self.get_namespace().endswith(f"/{name}") else f"{name}/"
        for stream, transform in camera.stream_from_depth.items():
            if stream != "depth" and stream in self._tree.streams:
                topic = f"depth_to_{stream}"
                message = self._extrinsics_type(
                    header=header(f"{topic}_extrinsics", self.get_clock().now().to_msg()),
                    rotation=transform.rotation.ravel().tolist(),
                    translation=transform.translation.tolist(),
                )
                self.create_publisher(type(message), folder + topic, LATCHED).publish(message)

    def _declare_parameters(self) -> dict[str, Any]:
        """Orbbec's driver puts the camera's name in some parameters' names; take those too."""
        name = self.get_parameter_or("camera_name").value or TreeParameters().camera_name
        for stream in STREAMS:
            theirs, ours = f"{name}_{stream}_frame_id", f"{stream}_frame_id"
            if self.has_parameter(theirs) and not self.has_parameter(ours):
                self.declare_parameter(ours, self.get_parameter(theirs).value)
                self.undeclare_parameter(theirs)
        return super()._declare_parameters()


def _checked_type(name: str) -> Any:
    kind, wanted = message_type(name), Extrinsics.get_fields_and_field_types()
    if not wanted.items() <= kind.get_fields_and_field_types().items():
        raise InputError(f"'{name}' lacks header, float64[9] rotation or float64[3] translation")
    return kind


main = CameraFramesNode.main
