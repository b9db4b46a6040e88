"""TF lookups that never block."""

from __future__ import annotations

from collections.abc import Callable

from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.time import Time
from tf2_ros import Buffer, TransformException, TransformListener

from slalom_core.clock import CLOCK_JUMP_S, ExactStamp
from slalom_core.frame_tree import FrameError
from slalom_core.message_fields import edge_from_message, seconds_from_stamp
from slalom_core.nodes.messages import stamp_from_seconds
from slalom_core.transform import Transform


class _NotifyingBuffer(Buffer):
    def __init__(self, on_arrival: Callable[[], None]) -> None:
        super().__init__()
        self._on_arrival = on_arrival
        self._last_stamps: dict[str, float] = {}  # by child frame

    def set_transform(self, transform: TransformStamped, authority: str) -> None:
        # tf2 ignores transforms older than its history, as all are once a bag has looped. The
        # stamps tell when to clear it: /clock can overtake transforms from before the jump.
        child, stamp = transform.child_frame_id, seconds_from_stamp(transform.header.stamp)
        if stamp < self._last_stamps.get(child, stamp) - CLOCK_JUMP_S:
            self.clear()
            self._last_stamps.clear()
        self._last_stamps[child] = stamp
        super().set_transform(transform, authority)
        self._on_arrival()

    def set_transform_static(self, transform: TransformStamped, authority: str) -> None:
        super().set_transform_static(transform, authority)
        self._on_arrival()


class TransformReader:
    """A lookup with a timeout would starve the listener, so ask again in `on_arrival` instead."""

    def __init__(self, node: Node, on_arrival: Callable[[], None] = lambda: None) -> None:
        self._buffer = _NotifyingBuffer(on_arrival)
        self._node, self._listener = node, TransformListener(self._buffer, node)
        self._hears_moving_edges = True

    def ignore_moving_edges(self) -> None:
        """Stop listening to /tf, whose every message costs a node time. /tf_static stays."""
        if self._hears_moving_edges:
            self._hears_moving_edges = False
            self._node.destroy_subscription(self._listener.tf_sub)

    def lookup(self, target: str, source: str, stamp: Stamp | float | None = None) -> Transform:
        """Return target_from_source at `stamp`, or the latest. Raises `FrameError`."""
        if target == source:
            return Transform.identity()
        return edge_from_message(self._ask(target, source, stamp)).parent_from_child

    def find(
        self, target: str, source: str, stamp: Stamp | float | None = None
    ) -> Transform | None:
        """Like `lookup`, with None for a transform that is not known."""
        try:
            return self.lookup(target, source, stamp)
        except FrameError:
            return None

    def latest_stamp(self, target: str, source: str) -> float | None:
        """When the frames were last joined: 0 if by static edges alone, None if never."""
        try:
            return ExactStamp.from_message(self._ask(target, source, None).header.stamp)
        except FrameError:
            return None

    def _ask(self, target: str, source: str, stamp: Stamp | float | None) -> TransformStamped:
        if isinstance(stamp, float):
            stamp = stamp_from_seconds(stamp)
        time = Time() if stamp is None else Time.from_msg(stamp)
        try:
            return self._buffer.lookup_transform(target, source, time)
        except TransformException as error:
            raise FrameError(f"no transform from '{source}' to '{target}': {error}") from None
