"""Each scan's cones as grey spheres."""

from __future__ import annotations

from builtin_interfaces.msg import Time
from visualization_msgs.msg import MarkerArray

from slalom_core.nodes import SlalomNode, header
from slalom_planning.cones.scans import Scan
from slalom_planning.nodes.markers import cone_spheres
from slalom_planning.nodes.scan_input import ScanInput, subscribe_to_scans


class ConeViewerNode(SlalomNode):
    """Shows each scan's cones as they arrive, before any classification.

    - In: `sorted_cones_time`, the scans, of the type that `scan_type` names.
    - Out: `cones_marker_array` (MarkerArray), grey spheres in the scan's frame, while someone
      subscribes.
    - Diagnostics: warns of a scan that is malformed or has more than 10,000 cones.
    """

    NAME = "visualize_cones"
    PARAMETERS = (ScanInput,)

    def __init__(self) -> None:
        super().__init__()
        self._markers = self.create_publisher(MarkerArray, "cones_marker_array", 10)
        subscribe_to_scans(self, self._on_scan)

    def _on_scan(self, scan: Scan, stamp: Time) -> None:
        if self._markers.get_subscription_count():
            self._markers.publish(cone_spheres(header(scan.frame, stamp), scan.points))


main = ConeViewerNode.main
