"""`slalom replay`: `inputs` finds what a bag holds, `run` feeds it to the stack, and `results`
writes what came of it."""

from slalom_driving.replay.inputs import (
    DEFINITIONS,
    choose_topics,
    first_fix_origin,
    holds_sweeps,
    parse_mount,
    read_mountings,
    tf_topics,
)
from slalom_driving.replay.lidar import exact_fixes

# `slalom calibrate mount` reads a bag in the same way.
__all__ = [
    "DEFINITIONS",
    "choose_topics",
    "exact_fixes",
    "first_fix_origin",
    "holds_sweeps",
    "parse_mount",
    "read_mountings",
    "tf_topics",
]
