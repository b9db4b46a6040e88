"""The subscription to cone scans, in whichever message type the car uses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from builtin_interfaces.msg import Time

from slalom_core import Parameters, parameter
from slalom_core.nodes import SlalomNode, latest_only, message_type
from slalom_planning.cones.scans import Scan, decode_scan


@dataclass(frozen=True)
class ScanInput(Parameters):
    scan_type: str = parameter(
        "slalom_msgs/msg/ModifiedFloat32MultiArray",
        "Any type with these fields, `sensor_msgs/PointCloud2` or `geometry_msgs/PoseArray`",
    )


def subscribe_to_scans(node: SlalomNode, on_scan: Callable[[Scan, Time], None]) -> None:
    """`on_scan` also gets the exact stamp, which seconds in a float do not keep."""
    node.subscribe(
        message_type(node.read(ScanInput).scan_type),
        "sorted_cones_time",
        lambda message: on_scan(decode_scan(message), message.header.stamp),
        latest_only(),
    )
