"""What the nodes share. Importing this needs ROS."""

from slalom_core.nodes.health import HARDWARE_ID, HEARTBEAT_S, Health
from slalom_core.nodes.messages import (
    edge_to_message,
    header,
    marker,
    message_type,
    path_message,
    points_from_message,
    points_to_message,
    stamp_from_seconds,
)
from slalom_core.nodes.node import ALL_LATCHED, LATCHED, SlalomNode, latest_only
from slalom_core.nodes.transforms import TransformReader

__all__ = [
    "ALL_LATCHED",
    "HARDWARE_ID",
    "HEARTBEAT_S",
    "LATCHED",
    "Health",
    "SlalomNode",
    "TransformReader",
    "edge_to_message",
    "header",
    "latest_only",
    "marker",
    "message_type",
    "path_message",
    "points_from_message",
    "points_to_message",
    "stamp_from_seconds",
]
