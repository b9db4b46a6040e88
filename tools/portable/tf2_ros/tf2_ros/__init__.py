"""Stand-in for the part of tf2_ros that Slalom calls, with upstream's QoS and exceptions."""

from __future__ import annotations

from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

import slalom_core
from slalom_core import FrameTree, InputError, edge_from_message

QUEUE_DEPTH = 100
QUATERNION_TOLERANCE = 0.01  # of the squared norm


class TransformException(Exception):  # noqa: N818
    pass


class LookupException(TransformException):
    pass


class ConnectivityException(TransformException):
    pass


class ExtrapolationException(TransformException):
    pass


class InvalidArgumentException(TransformException):
    pass


class _NanosecondTree(FrameTree):
    """tf2 compares stamps as integers: one nanosecond past the newest transform is the future."""

    _STAMPS_PER_SECOND = 10**9


class Buffer:
    """Takes no timeout: waiting for a transform is not covered."""

    def __init__(self) -> None:
        self._tree = _NanosecondTree()

    def set_transform(self, transform: TransformStamped, authority: str) -> None:
        self._add(transform, _nanoseconds(transform.header.stamp))

    def set_transform_static(self, transform: TransformStamped, authority: str) -> None:
        self._add(transform, None)

    def clear(self) -> None:
        self._tree.forget_moving_edges()

    def lookup_transform(
        self, target_frame: str, source_frame: str, time: Time
    ) -> TransformStamped:
        for frame in (target_frame, source_frame):
            if not frame or frame.startswith("/"):
                raise InvalidArgumentException(f"'{frame}' is not a valid frame id")
        if target_frame not in self._tree.frames:
            raise LookupException(f"no transform names the frame '{target_frame}'")
        try:
            stamp = time.nanoseconds or self._tree.latest_stamp(target_frame, source_frame) or 0
            found = self._tree.lookup(target_frame, source_frame, stamp)
        except slalom_core.UnknownFrameError as error:
            raise LookupException(str(error)) from None
        except slalom_core.DisconnectedError as error:
            raise ConnectivityException(str(error)) from None
        except slalom_core.StampError as error:
            raise ExtrapolationException(str(error)) from None
        answer = TransformStamped(child_frame_id=source_frame)
        answer.header.frame_id = target_frame
        answer.header.stamp = Stamp(sec=stamp // 10**9, nanosec=stamp % 10**9)
        p, q = answer.transform.translation, answer.transform.rotation
        p.x, p.y, p.z = found.translation.tolist()
        q.x, q.y, q.z, q.w = found.as_xyzw().tolist()
        return answer

    def _add(self, message: TransformStamped, stamp: int | None) -> None:
        """Like tf2, pass over a transform that is not valid."""
        q = message.transform.rotation
        if abs(q.x**2 + q.y**2 + q.z**2 + q.w**2 - 1) > QUATERNION_TOLERANCE:
            return
        try:
            edge = edge_from_message(message)
        except InputError:
            return
        if edge.parent and edge.child and edge.parent != edge.child:
            self._tree.add(edge, stamp)


class TransformListener:
    def __init__(self, buffer: Buffer, node: Node) -> None:
        self._buffer = buffer
        latched = QoSProfile(depth=QUEUE_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.tf_sub = node.create_subscription(TFMessage, "/tf", self._on_moving, QUEUE_DEPTH)
        node.create_subscription(TFMessage, "/tf_static", self._on_static, latched)

    def _on_moving(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self._buffer.set_transform(transform, "default_authority")

    def _on_static(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self._buffer.set_transform_static(transform, "default_authority")


class TransformBroadcaster:
    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(TFMessage, "/tf", QUEUE_DEPTH)

    def sendTransform(self, transform: TransformStamped | list[TransformStamped]) -> None:  # noqa: N802
        self._publisher.publish(_as_message(transform))


class StaticTransformBroadcaster:
    """Refuses a second call, since each ROS distribution treats one differently."""

    def __init__(self, node: Node) -> None:
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publisher = node.create_publisher(TFMessage, "/tf_static", latched)
        self._has_sent = False

    def sendTransform(self, transform: TransformStamped | list[TransformStamped]) -> None:  # noqa: N802
        if self._has_sent:
            raise RuntimeError("send the static transforms as one list, once")
        self._has_sent = True
        self._publisher.publish(_as_message(transform))


def _nanoseconds(stamp: Stamp) -> int:
    return int(stamp.sec * 10**9 + stamp.nanosec)


def _as_message(transform: TransformStamped | list[TransformStamped]) -> TFMessage:
    return TFMessage(transforms=transform if isinstance(transform, list) else [transform])
