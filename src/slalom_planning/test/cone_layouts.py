"""Lanes built from geometry, and a sensor to see them with."""

import numpy as np
from scipy.spatial import cKDTree

STEP_M = 0.05


def centre_line(*pieces):
    """From the origin along x; each piece is (length, curvature). Complex points."""
    bends = np.concatenate([np.full(round(length / STEP_M), bend) for length, bend in pieces])
    return np.append(0, np.cumsum(STEP_M * np.exp(1j * np.cumsum(bends * STEP_M))))


def xy(points):
    return np.column_stack([np.real(points), np.imag(points)])


def side(line, offset, spacing=3.0):
    """Cones `offset` to the left of the line."""
    tangents = np.gradient(line)
    edge = line + 1j * offset * tangents / abs(tangents)
    along = np.append(0, np.cumsum(abs(np.diff(edge))))
    return xy(np.interp(np.arange(0, along[-1] + 1e-6, spacing), along, edge))


def lane(line, width=3.5, spacing=3.0):
    return side(line, width / 2, spacing), side(line, -width / 2, spacing)


def straight(length=40.0, width=3.5, spacing=3.0):
    return lane(centre_line((length, 0)), width, spacing)


def colors_of(left, right):
    return np.repeat([1, 2], [len(left), len(right)])


def pose_on(line, along_m):
    index = round(along_m / STEP_M)
    return line[index].real, line[index].imag, np.angle(line[index + 1] - line[index])


def in_view(cones, pose, reach=20.0):
    """Which cones lie in the half circle ahead."""
    offsets = cones - pose[:2]
    return (np.hypot(*offsets.T) <= reach) & (offsets @ [np.cos(pose[2]), np.sin(pose[2])] >= 0)


def length(plan):
    return np.hypot(*np.diff(plan.xy, axis=0).T).sum()


def stray(plan, line):
    """How far the path gets from the line."""
    return cKDTree(xy(line)).query(plan.xy)[0].max()


def ellipse_used(plan, limits):
    """The largest share of the grip that any step asks for, at either of its ends."""
    along = np.diff(plan.speed**2) / (2 * np.hypot(*np.diff(plan.xy, axis=0).T))
    along /= np.where(along > 0, limits.max_acceleration, limits.max_braking)
    across = plan.speed**2 * abs(plan.curvature) / limits.max_lateral_acceleration
    return np.hypot(along, np.maximum(across[1:], across[:-1])).max()


def clearance(plan, cones, car):
    """The least distance from a moving car's outline to a cone's base.

    The guide point is carried along the path in small steps, and drags the rear axle behind it.
    """
    if not plan.speed.any():
        return np.inf
    driven = plan.xy[: np.flatnonzero(plan.speed)[-1] + 2] @ [1, 1j]
    arm, least = car.nose / 2, np.inf
    yaw = plan.heading[0] - np.arcsin(np.clip(arm * plan.curvature[0], -1, 1))
    axle = driven[0] - arm * np.exp(1j * yaw)
    for guide in np.linspace(driven[:-1], driven[1:], 6).T.ravel():
        forward = (guide - axle) / abs(guide - axle)
        axle = guide - arm * forward
        local = (np.reshape(cones, (-1, 2)) @ [1, 1j] - axle) / forward
        beyond = np.maximum(np.maximum(local.real - car.nose, -car.tail - local.real), 0)
        least = min(least, np.hypot(beyond, np.maximum(abs(local.imag) - car.width / 2, 0)).min())
    return least - 0.11
