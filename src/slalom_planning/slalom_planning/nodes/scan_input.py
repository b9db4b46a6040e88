"""The subscription to cone scans, in whichever message type the car uses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from slalom_core import InputError, Parameters, parameter
from slalom_core.nodes import SlalomNode, latest_only, message_type
from slalom_planning.cones.scans import SCAN_TYPE, Scan, decode_scan


@dataclass(frozen=True)
class ScanInput(Parameters):
    scan_type: str = parameter(
        SCAN_TYPE,
        "The type of the scans: any type with the default's fields, `sensor_msgs/PointCloud2` or "
        "`geometry_msgs/PoseArray`",
    )


def subscribe_to_scans(
    node: SlalomNode,
    on_scan: Callable[[Scan], None],
    on_malformed: Callable[[str], None] | None = None,
) -> None:
    """Without `on_malformed`, the node warns of a message that is no scan."""

    def on_message(message: Any) -> None:
        try:
            scan = decode_scan(message)
        except InputError as error:
            if on_malformed is None:
                raise
            on_malformed(str(error))
        else:
            on_scan(scan)

    kind = message_type(node.read(ScanInput).scan_type)
    node.subscribe(kind, "sorted_cones_time", on_message, latest_only())
