"""The planning nodes, and what their clients need."""

from slalom_planning.nodes.conversions import plan_from_message
from slalom_planning.nodes.planner import PlannerNode
from slalom_planning.nodes.scan_input import ScanInput, subscribe_to_scans
from slalom_planning.nodes.topics import LaneTopics, PathTopics, ScanPicture

__all__ = [
    "LaneTopics",
    "PathTopics",
    "PlannerNode",
    "ScanInput",
    "ScanPicture",
    "plan_from_message",
    "subscribe_to_scans",
]
