"""A calibration file as CameraInfo and TF."""

from __future__ import annotations

import re
from dataclasses import dataclass

from sensor_msgs.msg import CameraInfo, Image
from tf2_ros import StaticTransformBroadcaster

from slalom_calibration.cameras.rectification import NAME_PATTERN, RectifiedCamera
from slalom_calibration.nodes.camera_info import camera_to_message
from slalom_calibration.results.calibration_file import is_marked_failed, read_calibration
from slalom_core import InputError, Parameters, parameter
from slalom_core.nodes import LATCHED, SlalomNode, edge_to_message, latest_only

REPEAT_S = 1.0  # for subscribers that do not ask for latched messages


@dataclass(frozen=True)
class PublisherParameters(Parameters):
    calibration_file: str = parameter(
        "", "The file to publish: `stereo_calib.yaml`, or one camera's ROS calibration file"
    )
    camera_name: str = parameter(
        "", "The prefix of the frames and topics; if empty, the name in the file is used"
    )
    root_frame: str = parameter("", "Another name for the root frame, for example `camera_link`")
    publish_tf: bool = parameter(
        True, "Publish the camera's frames; turn this off if another node publishes them"
    )
    publish_rectified_frame: bool = parameter(
        False, "Also publish `<name>_rectified_optical`, the frame of depth and disparity"
    )
    follow_images: bool = parameter(
        False, "Publish CameraInfo with the stamp of each `image_raw`, as `image_proc` needs"
    )


class CalibrationPublisherNode(SlalomNode):
    """Publishes the CameraInfo and the frames of a calibrated pair, or of one camera.

    - In: with `follow_images`, the `image_raw` beside each `camera_info`.
    - Out: `<name>/left/camera_info` and `<name>/right/camera_info`, or `<name>/camera_info`,
      latched and once a second. On `/tf_static`, `<name>` to `<name>_left` and `<name>_right`, and
      those to their `_optical` frames; for one camera, `<name>` to `<name>_optical`.
    - Diagnostics: a warning if the calibration failed its check, or if an image's size is not the
      calibrated one; that image gets no CameraInfo.
    """

    NAME = "calibration_publisher"
    PARAMETERS = (PublisherParameters,)

    def __init__(self) -> None:
        super().__init__()
        parameters = self.read(PublisherParameters)
        if not parameters.calibration_file:
            raise InputError(
                "set calibration_file to a file from `slalom calibrate stereo` or `mono`"
            )
        calibration = read_calibration(parameters.calibration_file)
        if is_marked_failed(parameters.calibration_file):
            self.health.warn(
                "file", f"{parameters.calibration_file} failed its check; calibrate again"
            )
        name = parameters.camera_name or calibration.name
        if not re.fullmatch(NAME_PATTERN, name):
            raise InputError(
                f"'{name}' cannot start a topic's name; set camera_name to one like front"
            )

        edges = calibration.edges(name, parameters.root_frame)
        if isinstance(calibration, RectifiedCamera):
            cameras = {name: calibration}
        else:
            cameras = {
                f"{name}/left": calibration.rectified_left,
                f"{name}/right": calibration.rectified_right,
            }
            if parameters.publish_rectified_frame:
                edges.append(calibration.rectified_edge(name, parameters.root_frame))
        if any(edge.child == parameters.root_frame for edge in edges):
            raise InputError(
                f"root_frame '{parameters.root_frame}' is one of the frames below the root"
            )
        if parameters.publish_tf:
            now = self.get_clock().now().to_msg()
            self._broadcaster = StaticTransformBroadcaster(self)
            self._broadcaster.sendTransform([edge_to_message(edge, now) for edge in edges])
        for prefix, camera in cameras.items():
            self._advertise(prefix, camera, parameters.follow_images)

    def _advertise(self, prefix: str, camera: RectifiedCamera, follow_images: bool) -> None:
        info = camera_to_message(camera, f"{prefix.replace('/', '_')}_optical")
        publisher = self.create_publisher(CameraInfo, f"{prefix}/camera_info", LATCHED)

        def repeat() -> None:
            info.header.stamp = self.get_clock().now().to_msg()
            publisher.publish(info)

        def follow(image: Image) -> None:
            if (image.width, image.height) != camera.raw.size:
                raise InputError(
                    f"the image is {image.width}x{image.height}, "
                    f"but the calibration is for {info.width}x{info.height}"
                )
            info.header.stamp = image.header.stamp
            publisher.publish(info)

        if follow_images:
            self.subscribe(Image, f"{prefix}/image_raw", follow, latest_only(5))
        else:
            repeat()
            self.every(REPEAT_S, repeat)


main = CalibrationPublisherNode.main
