"""Whether a launch has started this node before."""

from __future__ import annotations

import hashlib
import os
import tempfile
from pathlib import Path

START_TIME_FIELD = 19  # of /proc/PID/stat, counted from after the command's name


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
