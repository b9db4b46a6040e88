"""The detector's node, and its topics for any other node that runs its stage."""

from slalom_perception.nodes.topics import cones_to_message, subscribe_to_sweeps

__all__ = ["cones_to_message", "subscribe_to_sweeps"]
