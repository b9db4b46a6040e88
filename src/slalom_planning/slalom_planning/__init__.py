"""From cones to a path with speeds."""

from slalom_planning.cone_planner import ConePlanner
from slalom_planning.cones.scans import (
    SCAN_DEFINITION,
    SCAN_TYPE,
    Color,
    Scan,
    color_from_name,
    decode_scan,
)
from slalom_planning.lanes.classifier import ClassifierParameters, ConeClassifier
from slalom_planning.lanes.lane import Lane
from slalom_planning.lanes.scan_classifier import ScanClassifier
from slalom_planning.paths.path_planner import PathParameters, PathPlanner, Plan

__all__ = [
    "SCAN_DEFINITION",
    "SCAN_TYPE",
    "ClassifierParameters",
    "Color",
    "ConeClassifier",
    "ConePlanner",
    "Lane",
    "PathParameters",
    "PathPlanner",
    "Plan",
    "Scan",
    "ScanClassifier",
    "color_from_name",
    "decode_scan",
]
