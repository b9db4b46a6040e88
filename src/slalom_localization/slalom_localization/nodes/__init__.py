"""The localisation nodes, and what their clients need."""

from slalom_localization.nodes.odometry import estimate_from_message

__all__ = ["estimate_from_message"]
