"""The classifier and the path planner, composed."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from slalom_core import Floats, InputError, Vehicle
from slalom_planning.lanes.classifier import ClassifierParameters, ConeClassifier
from slalom_planning.paths.path_planner import PathParameters, PathPlanner, Plan


class ConePlanner:
    def __init__(
        self,
        route: Floats | None = None,
        classifier: ClassifierParameters | None = None,
        path: PathParameters | None = None,
        vehicle: Vehicle | None = None,
    ) -> None:
        """`route` is (N, 2) in the fixed frame."""
        self._classifier = ConeClassifier(route, classifier)
        self._path_planner = PathPlanner(path, vehicle)

    def update(
        self, cones: ArrayLike, pose: ArrayLike, colors: ArrayLike | None = None, stamp: float = 0.0
    ) -> Plan:
        """Plan from one scan: (N, 2) cones and the car's (x, y, yaw), in the fixed frame."""
        points = np.asarray(cones, float)
        if points.size and points.shape[1:] != (2,):
            raise InputError(f"the cones must be (N, 2), not {points.shape}")
        points = points.reshape(-1, 2)
        codes = np.zeros(len(points), int) if colors is None else np.asarray(colors, int)
        x, y, yaw = np.asarray(pose, float).tolist()
        if codes.shape != (len(points),):
            raise InputError(f"there are {len(points)} cones and {codes.size} colours")
        if not math.isfinite(x + y + yaw + stamp):
            return Plan(reason="the pose or the stamp is not finite")
        finite = np.isfinite(points).all(axis=1)
        lane = self._classifier.update(points[finite], (x, y, yaw), codes[finite], stamp)
        return self._path_planner.plan(lane, (x, y, yaw))
