"""Rigid transforms, frame trees and parameters.

Also public: `files`, `polyline`, `command`, `report` and, where there is ROS, `nodes`.
"""

from slalom_core.arrays import Bools, Floats, Ints
from slalom_core.clock import CLOCK_JUMP_S, ExactStamp
from slalom_core.diagnostics import Diagnostic, Diagnostics, warnings_from
from slalom_core.errors import InputError, pip_command, suggest
from slalom_core.frame_tree import (
    DisconnectedError,
    FrameError,
    FrameTree,
    StampError,
    UnknownFrameError,
)
from slalom_core.message_fields import edge_from_message, seconds_from_stamp, transform_from_pose
from slalom_core.parameter_catalogue import catalogue
from slalom_core.parameters import Parameters, parameter
from slalom_core.shared_parameters import Frames, Origin, PoseSource, Vehicle
from slalom_core.transform import BODY_FROM_OPTICAL, Edge, Transform, wrap_angle
from slalom_core.transform_log import TransformLog, Transforms

VERSION = "0.1.0"  # as in pyproject.toml and each package.xml

__all__ = [
    "BODY_FROM_OPTICAL",
    "CLOCK_JUMP_S",
    "VERSION",
    "Bools",
    "Diagnostic",
    "Diagnostics",
    "DisconnectedError",
    "Edge",
    "ExactStamp",
    "Floats",
    "FrameError",
    "FrameTree",
    "Frames",
    "InputError",
    "Ints",
    "Origin",
    "Parameters",
    "PoseSource",
    "StampError",
    "Transform",
    "TransformLog",
    "Transforms",
    "UnknownFrameError",
    "Vehicle",
    "catalogue",
    "edge_from_message",
    "parameter",
    "pip_command",
    "seconds_from_stamp",
    "suggest",
    "transform_from_pose",
    "warnings_from",
    "wrap_angle",
]
