"""Whether another node already gives a frame its parent."""

from __future__ import annotations

import math
from collections import deque

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from slalom_core.nodes import SlalomNode

DEPTH = 100
RELEASE_S = 3.0  # of silence, after which an edge on /tf is free again


class Ownership:
    """Messages do not name their publisher, so ours are known by their content."""

    def __init__(self, node: SlalomNode, child: str) -> None:
        self._node, self._child = node, child
        self._ours: deque[TransformStamped] = deque(maxlen=10 * DEPTH)
        self._parent: str | None = None
        self._is_static = False
        self._heard_at = -math.inf
        latched = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.subscribe(TFMessage, "/tf", lambda message: self._on_tf(message, False), DEPTH)
        node.subscribe(TFMessage, "/tf_static", lambda message: self._on_tf(message, True), latched)

    def note_ours(self, message: TransformStamped) -> None:
        self._ours.appendleft(message)

    def rival_parent(self) -> str | None:
        """The parent that another node gives the frame, if one does."""
        self._heard_at = min(self._heard_at, now := self._node.now())  # the clock may jump back
        return self._parent if self._is_static or now - self._heard_at < RELEASE_S else None

    def _on_tf(self, message: TFMessage, is_static: bool) -> None:
        for transform in message.transforms:
            if transform.child_frame_id.lstrip("/") == self._child and transform not in self._ours:
                self._parent, self._heard_at = transform.header.frame_id, self._node.now()
                self._is_static |= is_static
