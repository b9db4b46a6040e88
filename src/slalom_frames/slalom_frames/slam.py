"""From a SLAM system's camera pose to the edge that REP 105 gives to localisation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from slalom_core import Edge, InputError, Parameters, Transform, parameter

Stamp = TypeVar("Stamp")  # whatever the lookup takes: seconds, or a ROS stamp


@dataclass(frozen=True)
class SlamParameters(Parameters):
    map_frame: str = parameter("map", "The fixed frame, which is the published edge's parent")
    odom_frame: str = parameter("odom", "The odometry's frame")
    baselink_frame: str = parameter("base_link", "The vehicle's frame")
    image_frame: str = parameter("", "The frame whose pose SLAM gives; empty for the message's")
    imu_frame: str = parameter("", "The IMU's frame, for image_from_imu; empty with no IMU")
    use_odom: bool = parameter(True, "Publish map to odom; false publishes map to base_link")
    pose_convention: str = parameter(
        "world_from_image",
        "The camera's pose in SLAM's world (Twc), or its inverse (Tcw)",
        choices=("world_from_image", "image_from_world"),
    )
    anchor: str = parameter(
        "first_pose",
        "Where map is: at the vehicle's first pose, at its pose when SLAM's was the identity, "
        "or at SLAM's own world",
        choices=("first_pose", "slam_start", "slam_world"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        frames = (self.map_frame, self.odom_frame, self.baselink_frame)
        if not all(frames) or len(set(frames)) < len(frames):
            raise InputError(
                "map_frame, odom_frame and baselink_frame must be three different names"
            )


@dataclass(frozen=True)
class SlamFix:
    edge: Edge  # to publish: map to odom, or map to base_link
    map_from_base: Transform


class SlamBridge(Generic[Stamp]):
    """`lookup(target, source, stamp)` gives target_from_source, as `FrameTree.lookup` does.

    Every method lets the lookup's `FrameError` through, and then changes nothing. Each takes an
    `image_frame`, which serves when the parameters name none.
    """

    def __init__(
        self,
        lookup: Callable[[str, str, Stamp], Transform],
        parameters: SlamParameters | None = None,
    ) -> None:
        self._lookup = lookup
        self._parameters = parameters or SlamParameters()
        self._map_from_world: Transform | None = None

    @property
    def child_frame(self) -> str:
        """The child of the edge that is published."""
        parameters = self._parameters
        return parameters.odom_frame if parameters.use_odom else parameters.baselink_frame

    def base_from_image(self, stamp: Stamp, image_frame: str = "") -> Transform:
        return self._lookup(self._parameters.baselink_frame, self.image_frame(image_frame), stamp)

    def image_from_imu(self, stamp: Stamp, image_frame: str = "") -> Transform:
        if not self._parameters.imu_frame:
            raise InputError("set the parameter imu_frame")
        return self._lookup(self.image_frame(image_frame), self._parameters.imu_frame, stamp)

    def image_from_odom(self, stamp: Stamp, image_frame: str = "") -> Transform:
        return self._lookup(self.image_frame(image_frame), self._parameters.odom_frame, stamp)

    def update(self, pose: Transform, stamp: Stamp, image_frame: str = "") -> SlamFix:
        """Take one pose of SLAM's, in the parameters' `pose_convention`."""
        parameters = self._parameters
        base_from_image = self.base_from_image(stamp, image_frame)
        if parameters.use_odom:
            image_from_child = self.image_from_odom(stamp, image_frame)
        else:
            image_from_child = base_from_image.inverse()
        is_inverse = parameters.pose_convention == "image_from_world"
        world_from_image = pose.inverse() if is_inverse else pose
        if self._map_from_world is None:
            self._map_from_world = {
                "first_pose": base_from_image @ world_from_image.inverse(),
                "slam_start": base_from_image,
                "slam_world": Transform.identity(),
            }[parameters.anchor]
        map_from_image = self._map_from_world @ world_from_image
        return SlamFix(
            Edge(parameters.map_frame, self.child_frame, map_from_image @ image_from_child),
            map_from_image @ base_from_image.inverse(),
        )

    def image_frame(self, of_message: str = "") -> str:
        """The parameters' image frame, or else the message's."""
        if frame := self._parameters.image_frame or of_message:
            return frame
        raise InputError("the pose does not name the camera's frame; set the parameter image_frame")
