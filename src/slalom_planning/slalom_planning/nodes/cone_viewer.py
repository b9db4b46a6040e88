"""Each scan's cones as grey spheres."""

from __future__ import annotations

from slalom_core.nodes import SlalomNode
from slalom_planning.nodes.scan_input import ScanInput, subscribe_to_scans
from slalom_planning.nodes.topics import ScanPicture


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
        subscribe_to_scans(self, ScanPicture(self).publish)


main = ConeViewerNode.main
