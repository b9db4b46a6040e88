"""From a lidar's sweeps to cones."""

from slalom_perception.detection.detector import ConeDetector, DetectorParameters
from slalom_perception.stage import ConeStage, StampedCones, SweepTiming
from slalom_perception.sweeps import Sweep, decode_sweep

__all__ = [
    "ConeDetector",
    "ConeStage",
    "DetectorParameters",
    "StampedCones",
    "Sweep",
    "SweepTiming",
    "decode_sweep",
]
