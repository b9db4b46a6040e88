"""Samples from an arm whose camera and target are known."""

import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration.hand_eye import PointPairs, PosePairs
from slalom_core import Transform

CARRIED = Transform.from_xyz_rpy([0.04, -0.03, 0.08], [0.2, -0.1, 1.4])
FIXED = Transform.from_xyz_rpy([0.7, 0.1, 0.3], [2.9, 0.3, -0.8])
MODES = ("eye-in-hand", "eye-to-hand")


def truth(mode):
    """The camera and the target, each in its parent."""
    return (CARRIED, FIXED) if mode == "eye-in-hand" else (FIXED, CARRIED)


def jolt(random, metres, radians):
    turn = Rotation.from_rotvec(random.normal(0, radians, 3))
    return Transform(turn.as_matrix(), random.normal(0, metres, 3))


def hand_that_shows(view, mode):
    """base_from_hand, such that camera_from_target is `view`."""
    return FIXED @ (view.inverse() if mode == "eye-in-hand" else view) @ CARRIED.inverse()


def pose_pairs(mode="eye-in-hand", count=15, noise=1.0, seed=0, turns=(0.4, 0.4, 0.8)):
    """At `noise` 1 the target is seen with an error of 0.7 mm and 0.2° on each axis."""
    random = np.random.default_rng(seed)
    views = [
        Transform(
            Rotation.from_rotvec(random.uniform(-1, 1, 3) * turns).as_matrix(),
            random.uniform([-0.15, -0.1, 0.4], [0.15, 0.1, 0.7]),
        )
        for _ in range(count)
    ]
    seen = [view @ jolt(random, noise * 0.0007, noise * 0.0035) for view in views]
    return PosePairs.from_transforms([hand_that_shows(view, mode) for view in views], seen)


def point_pairs(count=15, noise=1.0, seed=0, half_size=(0.2, 0.15, 0.1)):
    random = np.random.default_rng(seed)
    points = random.uniform(-1, 1, (count, 3)) * half_size + [0, 0, 0.6]
    return PointPairs(points + random.normal(0, noise * 0.001, points.shape), FIXED.apply(points))


def gap(found, expected):
    """Millimetres and degrees between an edge and a transform."""
    miss = expected.inverse() @ found.parent_from_child
    return np.array([1000 * miss.distance, np.degrees(miss.angle)])
