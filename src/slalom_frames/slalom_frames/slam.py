"""From a SLAM system's camera pose to the edge that REP 105 gives to localisation."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from slalom_core import CLOCK_JUMP_S, Edge, InputError, Parameters, Transform, parameter

Stamp = TypeVar("Stamp")  # whatever the lookup takes: seconds, or a ROS stamp

RECENT_POSES = 20  # over which SLAM's delay and period are measured
FIRST_PERIOD_S = 0.5  # assumed until two poses have come
PERIOD_MARGIN = 1.5  # SLAM's rate varies with the scene
JITTER_S = 0.2  # for transport, and for a fast SLAM that skips a few images
MAX_WAIT_S = 4.0  # a longer delay is another clock, and a longer period is lost tracking


@dataclass(frozen=True)
class SlamParameters(Parameters):
    map_frame: str = parameter("map", "The fixed frame, which is the published edge's parent")
    odom_frame: str = parameter("odom", "The frame of the vehicle's own odometry")
    baselink_frame: str = parameter("base_link", "The vehicle's frame")
    image_frame: str = parameter(
        "", "The frame whose pose SLAM gives; if empty, the message names it"
    )
    imu_frame: str = parameter("", "The IMU's frame, whose mounting /diagnostics then shows")
    use_odom: bool = parameter(
        True, "Publish the edge from map to odom; if false, from map to base_link"
    )
    pose_convention: str = parameter(
        "world_from_image",
        "Whether SLAM gives the camera's pose in its world (Twc) or the inverse (Tcw)",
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


class PostDating:
    """Dates `map -> odom` far enough ahead that it lasts until SLAM's next pose replaces it.

    Times are integer nanoseconds. A `tolerance` in seconds is used in place of the measurements.
    """

    def __init__(self, tolerance: float | None = None) -> None:
        self._given = tolerance
        self._delays: deque[float] = deque(maxlen=RECENT_POSES)
        self._periods: deque[float] = deque(maxlen=RECENT_POSES)
        self._last: tuple[int, int] | None = None  # a pose's stamp, and the date that it was given
        self.warning: str | None = None

    @property
    def tolerance(self) -> float:
        """How far ahead of its stamp a pose is dated, in seconds."""
        if self._given is not None:
            return self._given
        period = _usual_worst(self._periods) if self._periods else FIRST_PERIOD_S
        delay = _usual_worst(self._delays) if self._delays else 0.0
        return delay + PERIOD_MARGIN * period + JITTER_S

    def date(self, stamp: int, delay: float) -> int:
        """The date for a pose that is published `delay` seconds after its stamp."""
        if self._given is not None:
            return stamp + round(self._given * 1e9)
        self._measure_delay(delay)
        if self._last and stamp < self._last[0] - CLOCK_JUMP_S * 1e9:
            self._last = None
        step = max(stamp - self._last[0], 0) if self._last else 0
        if 0 < step < MAX_WAIT_S * 1e9:
            self._periods.append(step / 1e9)
        date = stamp + round(self.tolerance * 1e9)
        if self._last:  # as the tolerance shrinks, TF must still get the poses in their order
            date = max(date, self._last[1] + step // 2 + 1)
        self._last = stamp, date
        return date

    def _measure_delay(self, delay: float) -> None:
        self.warning = None
        if delay < MAX_WAIT_S:
            self._delays.append(max(delay, 0.0))
        else:
            self.warning = (
                f"SLAM's poses are {delay:.1f} s old, so lookups of the present will fail; "
                "give SLAM and this node the same clock and use_sim_time"
            )


def _usual_worst(values: deque[float]) -> float:
    """The ninth decile, which one stall does not move."""
    return sorted(values)[round(0.9 * (len(values) - 1))]
