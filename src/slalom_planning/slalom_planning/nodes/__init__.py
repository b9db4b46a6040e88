"""The planning nodes, and what their clients need."""

from slalom_planning.nodes.conversions import plan_from_message

__all__ = ["plan_from_message"]
