"""URDF reading, checks of URDF files and TF trees, and a SLAM pose on the tree."""

from slalom_frames.findings import Finding
from slalom_frames.rules import RULES, Rule
from slalom_frames.slam import SlamBridge, SlamFix, SlamParameters
from slalom_frames.tf.check import check_tf
from slalom_frames.tf.recording import Recording, read_bag
from slalom_frames.urdf.check import check_urdf, read_urdf
from slalom_frames.urdf.model import Joint, Link, Urdf

__all__ = [
    "RULES",
    "Finding",
    "Joint",
    "Link",
    "Recording",
    "Rule",
    "SlamBridge",
    "SlamFix",
    "SlamParameters",
    "Urdf",
    "check_tf",
    "check_urdf",
    "read_bag",
    "read_urdf",
]
