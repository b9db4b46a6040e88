"""Each scan's cones as grey spheres."""

from __future__ import annotations

from visualization_msgs.msg import MarkerArray

from slalom_core.nodes import SlalomNode, header, stamp_from_seconds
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

    def _on_scan(self, scan: Scan) -> None:
        if self._markers.get_subscription_count():
            stamped = header(scan.frame, stamp_from_seconds(scan.stamp))
            self._markers.publish(cone_spheres(stamped, scan.points))


main = ConeViewerNode.main
