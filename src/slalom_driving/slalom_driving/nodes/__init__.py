"""The driving nodes, and what their clients need. Importing these needs ROS."""

from slalom_driving.nodes.map_topics import (
    MapTopics,
    cone_map_from_message,
    map_from_odom_from_message,
)
from slalom_driving.nodes.mission_topics import MissionTopics

__all__ = ["MapTopics", "MissionTopics", "cone_map_from_message", "map_from_odom_from_message"]
