"""The localisation nodes, and what their clients need."""

from slalom_localization.nodes.respawn import without_stale_yaw
from slalom_localization.nodes.topics import (
    estimate_from_message,
    estimate_to_message,
    subscribe_to_motion,
)

__all__ = [
    "estimate_from_message",
    "estimate_to_message",
    "subscribe_to_motion",
    "without_stale_yaw",
]
