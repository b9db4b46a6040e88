"""From cones to a path with speeds."""

from slalom_planning.classifier import ClassifierParameters, ConeClassifier
from slalom_planning.cone_planner import ConePlanner
from slalom_planning.lane import Lane
from slalom_planning.path_planner import PathParameters, PathPlanner, Plan
from slalom_planning.scan_classifier import ScanClassifier
from slalom_planning.scans import Color, Scan, color_from_name, decode_scan

__all__ = [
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
