"""A lidar's roll, pitch and height, from the ground in its sweeps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration.mount.drive import View
from slalom_core import Floats
from slalom_perception.alignment import Motion

PARTS = 6  # of the drive, whose disagreement is the uncertainty; successive sweeps err alike
MIN_SWEEPS = 4 * PARTS
RATE_WINDOW_S = 0.3


@dataclass(frozen=True)
class Ground:
    rotation: Floats  # (3, 3) vehicle_from_sensor, turned from the described one until level
    height: float
    sigmas: tuple[float, float, float]  # of the height, the roll and the pitch


def level_by_ground(views: Sequence[View], motion: Motion, described: Floats) -> Ground | None:
    """From the calmer half of the sweeps, since a car leans as it brakes and turns."""
    views = [view for view in views if view.up is not None]
    if len(views) < MIN_SWEEPS:
        return None
    effort = _acceleration(motion, np.array([view.stamp for view in views]))
    rows = np.array([(view.height, *(described @ np.asarray(view.up))) for view in views])
    rows = rows[effort <= np.median(effort)]
    height, *upward = np.median(rows, axis=0)
    parts = [np.median(part, axis=0) for part in np.array_split(rows, PARTS)]
    of_height, of_pitch, of_roll, _ = (np.std(parts, axis=0, ddof=1) / np.sqrt(PARTS)).tolist()

    axis = np.cross(upward, (0, 0, 1))
    angle = np.arctan2(np.linalg.norm(axis), upward[2])
    levelling = Rotation.from_rotvec(axis * angle / max(np.linalg.norm(axis), 1e-12))
    return Ground(levelling.as_matrix() @ described, float(height), (of_height, of_roll, of_pitch))


def _acceleration(motion: Motion, stamps: Floats) -> Floats:
    before, now, after = (
        np.interp(stamps + way * RATE_WINDOW_S / 2, motion.stamps, motion.velocity.real)
        for way in (-1, 0, 1)
    )
    sideways = now * np.interp(stamps, motion.stamps, motion.yaw_rate)
    total: Floats = np.hypot((after - before) / RATE_WINDOW_S, sideways)
    return total
