"""From cones to a path with speeds."""

from slalom_planning.cone_planner import ConePlanner
from slalom_planning.cones.scans import (
    SCAN_DEFINITION,
    SCAN_TYPE,
    Color,
    Scan,
    ScanCorrection,
    ScanTiming,
    color_from_name,
    decode_scan,
    is_raw_sweep,
    usable_scan,
)
from slalom_planning.lanes.classifier import ClassifierParameters, ConeClassifier
from slalom_planning.lanes.lane import Lane
from slalom_planning.lanes.scan_classifier import ScanClassifier
from slalom_planning.lanes.stage import LaneFrame, LaneStage, StampedLane
from slalom_planning.paths.path_planner import PathParameters, PathPlanner, Plan
from slalom_planning.paths.speeds import speed_profile
from slalom_planning.paths.stage import (
    LaneTiming,
    PathStage,
    Planner,
    StampedPlan,
    centre_line_planner,
)
from slalom_planning.racing.line_planner import LinePlanner
from slalom_planning.safety.check import SafetyCheck

__all__ = [
    "SCAN_DEFINITION",
    "SCAN_TYPE",
    "ClassifierParameters",
    "Color",
    "ConeClassifier",
    "ConePlanner",
    "Lane",
    "LaneFrame",
    "LaneStage",
    "LaneTiming",
    "LinePlanner",
    "PathParameters",
    "PathPlanner",
    "PathStage",
    "Plan",
    "Planner",
    "SafetyCheck",
    "Scan",
    "ScanClassifier",
    "ScanCorrection",
    "ScanTiming",
    "StampedLane",
    "StampedPlan",
    "centre_line_planner",
    "color_from_name",
    "decode_scan",
    "is_raw_sweep",
    "speed_profile",
    "usable_scan",
]
