"""A visual SLAM system's camera pose, put on the TF tree."""

from __future__ import annotations

import contextlib
import math
import time
from collections import deque
from dataclasses import dataclass

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs.msg import Odometry
from tf2_ros import TransformBroadcaster

from slalom_core import (
    Edge,
    FrameError,
    InputError,
    Parameters,
    Transform,
    parameter,
    seconds_from_stamp,
    transform_from_pose,
)
from slalom_core.nodes import (
    SlalomNode,
    TransformReader,
    edge_to_message,
    latest_only,
)
from slalom_frames.nodes.ownership import Ownership
from slalom_frames.slam import PostDating, SlamBridge, SlamFix, SlamParameters

MAX_WAITING = 30  # poses whose TF has yet to arrive
PATIENCE_S = 0.3  # before that wait is reported
SILENCE_S = 2.0
REPORT_PERIOD_S = 0.1


@dataclass(frozen=True)
class BridgeParameters(Parameters):
    transform_tolerance: float = parameter(
        math.nan,
        "Date map to odom this far ahead of SLAM's stamp, so that lookups of the present succeed; "
        "by default it follows SLAM's measured delay and period",
        "s",
        low=0,
        high=2,
    )
    listen_time: float = parameter(
        1.5, "Listen this long for another publisher of the edge before publishing it", "s", 0, 60
    )


@dataclass(frozen=True)
class _Waiting:
    pose: Transform
    stamp: Time
    image_frame: str
    heard_at: float
    was_held: bool  # while the node listened for another publisher, which is no delay of SLAM's


class SlamBridgeNode(SlalomNode):
    """Puts a visual SLAM system's camera pose on the TF tree, as REP 105 asks.

    - In: `slam/pose` (PoseStamped) or `slam/odometry` (Odometry), and TF at each pose's stamp.
    - Out: `map -> odom` on `/tf`, or `map -> base_link` with `use_odom` false, once for each pose;
      `slam/base_pose` (PoseStamped), the vehicle in `map`. Only `map -> odom` is dated ahead; the
      others have the pose's own stamp.
    - Diagnostics: an error while another node gives that frame a parent, and then nothing is
      published; a warning for an invalid pose, for 0.3 s without TF, for 2 s without a pose, and
      for poses over 4 s old. The value `transform_tolerance` is the one in use.
    - The poses must be in metres, which those of a single camera with no IMU are not.
    """

    NAME = "slam_pose_bridge"
    PARAMETERS = (SlamParameters, BridgeParameters)

    def __init__(self) -> None:
        super().__init__()
        self._frames, self._settings = self.read(SlamParameters), self.read(BridgeParameters)
        self._waiting: deque[_Waiting] = deque(maxlen=MAX_WAITING)
        self._why_waiting = ""
        self._last_pose_at = self.now()
        self._listen_until = time.monotonic() + self._settings.listen_time
        tolerance = self._settings.transform_tolerance
        self._dating = PostDating(None if math.isnan(tolerance) else tolerance)
        transforms = TransformReader(self, self.guarded("publish", self._publish_waiting))
        self._bridge: SlamBridge[Time] = SlamBridge(transforms.lookup, self._frames)
        self._ownership = Ownership(self, self._bridge.child_frame)
        self._broadcaster = TransformBroadcaster(self)
        self._poses = self.create_publisher(PoseStamped, "slam/base_pose", 10)
        self.subscribe(PoseStamped, "slam/pose", self._on_pose, latest_only(10))
        self.subscribe(Odometry, "slam/odometry", self._on_odometry, latest_only(10))
        self.every(REPORT_PERIOD_S, self._report)

    def _on_pose(self, message: PoseStamped) -> None:
        self._accept(message.pose, message.header.stamp, [message.header.frame_id])

    def _on_odometry(self, message: Odometry) -> None:
        frames = [message.child_frame_id, message.header.frame_id]
        self._accept(message.pose.pose, message.header.stamp, frames)

    def _accept(self, pose: Pose, stamp: Time, named_frames: list[str]) -> None:
        if not seconds_from_stamp(stamp):  # to TF, zero means whatever is latest
            raise InputError("the pose has no stamp")
        worlds = ("", "world", self._frames.map_frame, self._frames.odom_frame)
        cameras = (name for frame in named_frames if (name := frame.lstrip("/")) not in worlds)
        image_frame = self._bridge.image_frame(next(cameras, ""))
        self._last_pose_at = self.now()
        self._waiting.append(
            _Waiting(
                transform_from_pose(pose),
                stamp,
                image_frame,
                heard_at=self.now(),
                was_held=time.monotonic() < self._listen_until,
            )
        )
        self._publish_waiting()

    def _publish_waiting(self) -> None:
        """Publish each pose that TF now covers, and give up on those before it."""
        if not self._waiting or time.monotonic() < self._listen_until:
            return
        if self._ownership.rival_parent() is not None:
            self._waiting.clear()
        for waiting in list(self._waiting):
            try:
                fix = self._bridge.update(waiting.pose, waiting.stamp, waiting.image_frame)
            except FrameError as error:
                self._why_waiting = str(error)
                continue
            while self._waiting.popleft() is not waiting:
                pass
            self._publish(fix, waiting)
            self._show_imu_mount(waiting)

    def _publish(self, fix: SlamFix, waiting: _Waiting) -> None:
        dated = stamp = waiting.stamp
        if self._frames.use_odom:  # a correction changes slowly, but the vehicle's pose does not
            ready_at = waiting.heard_at if waiting.was_held else self.now()
            delay = ready_at - seconds_from_stamp(stamp)
            sec, nanosec = divmod(
                self._dating.date(stamp.sec * 10**9 + stamp.nanosec, delay), 10**9
            )
            dated = Time(sec=sec, nanosec=nanosec)
            self.health.values["transform_tolerance"] = round(self._dating.tolerance, 3)
        message = edge_to_message(fix.edge, dated)
        self._ownership.note_ours(message)
        self._broadcaster.sendTransform(message)

        vehicle = Edge(fix.edge.parent, self._frames.baselink_frame, fix.map_from_base)
        placed = edge_to_message(vehicle, stamp)
        pose = PoseStamped(header=placed.header)
        p = pose.pose.position
        p.x, p.y, p.z = fix.map_from_base.translation.tolist()
        pose.pose.orientation = placed.transform.rotation
        self._poses.publish(pose)

    def _show_imu_mount(self, waiting: _Waiting) -> None:
        """A visual-inertial system's settings need it, and must agree with TF."""
        if self._frames.imu_frame:
            with contextlib.suppress(FrameError):
                mount = self._bridge.image_from_imu(waiting.stamp, waiting.image_frame)
                self.health.values["image_from_imu"] = mount.as_matrix().round(6).tolist()

    def _report(self) -> None:
        self._publish_waiting()
        now, child = self.now(), self._bridge.child_frame
        if (rival := self._ownership.rival_parent()) is None:
            self.health.clear("owner")
        else:
            remedy = (
                "set use_odom to true" if rival == self._frames.odom_frame else "stop that node"
            )
            problem = f"another node publishes '{rival}' -> '{child}', so this one does not"
            self.health.error("owner", f"{problem}; {remedy}")
        is_stuck = self._waiting and abs(now - self._waiting[0].heard_at) > PATIENCE_S
        self.health.warn_if("tf", self._why_waiting if is_stuck else None)
        self.health.warn_if("delay", self._dating.warning)
        is_silent = now - self._last_pose_at > SILENCE_S
        self.health.warn_if("pose", "no pose on slam/pose or slam/odometry" if is_silent else None)


main = SlamBridgeNode.main
