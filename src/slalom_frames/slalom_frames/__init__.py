"""URDF reading, checks of URDF files and TF trees, and a SLAM pose on the tree."""

from slalom_frames.findings import Finding
from slalom_frames.rules import RULES, Rule
from slalom_frames.urdf.check import check_urdf, read_urdf
from slalom_frames.urdf.model import Joint, Link, Urdf

__all__ = ["RULES", "Finding", "Joint", "Link", "Rule", "Urdf", "check_urdf", "read_urdf"]
