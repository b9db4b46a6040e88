"""Whether a launch has started this node before."""

from __future__ import annotations

import hashlib
import math
import os
import tempfile
from dataclasses import replace
from pathlib import Path

from slalom_core.nodes import SlalomNode
from slalom_localization import FusionParameters

START_TIME_FIELD = 19  # of /proc/PID/stat, counted from after the command's name


def without_stale_yaw(parameters: FusionParameters, node: SlalomNode) -> FusionParameters:
    """`initial_yaw` holds where the vehicle started, and not where a launch restarts a node."""
    if math.isnan(parameters.initial_yaw) or not is_respawn(node.get_fully_qualified_name()):
        return parameters
    node.get_logger().info("restarted, so the heading comes from motion, not initial_yaw")
    return replace(parameters, initial_yaw=math.nan)


def is_respawn(node_name: str) -> bool:
    """True from the second call on, among the children of one parent process.

    A respawned node gets the same arguments as the first, so an empty file marks the first.
    """
    parent = os.getppid()
    try:
        stat = Path(f"/proc/{parent}/stat").read_text()
        started = stat.rpartition(")")[2].split()[START_TIME_FIELD]  # process ids are reused
    except OSError:
        started = ""
    key = hashlib.sha256(f"{parent} {started} {node_name}".encode()).hexdigest()[:16]
    try:
        Path(tempfile.gettempdir(), f"slalom-started-{key}").touch(exist_ok=False)
    except OSError:  # if it cannot be told, a stale heading is the worse mistake
        return True
    return False
