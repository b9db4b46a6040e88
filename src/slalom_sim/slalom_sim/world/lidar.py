"""A spinning lidar, by ray casting: cones and other upright things on flat or curved ground."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slalom_core import Floats, Transform

# Height, radius at the foot and radius at the top, in metres. The cones are the competitions'.
SMALL_CONE = (0.325, 0.085, 0.02)
BIG_CONE = (0.505, 0.11, 0.025)
MAX_RANGE_M = 60.0


@dataclass(frozen=True)
class Lidar:
    elevations: Floats  # (B,) radians above the sensor's xy plane
    columns: int  # firings in a full turn
    field_of_view: float = math.tau
    heading: float = 0.0  # the middle of the field of view, from the sensor's x axis
    turn_s: float = 0.1
    range_noise_m: float = 0.015
    scatter: float = 0.0  # radians by which each ray's elevation varies, as a Livox's does

    @classmethod
    def evenly_spaced(cls, beams: int, low_deg: float, high_deg: float, columns: int) -> Lidar:
        return cls(np.radians(np.linspace(low_deg, high_deg, beams)), columns)


@dataclass(frozen=True)
class Scene:
    """Everything is a truncated cone with an upright axis; a row of them makes a barrier."""

    solids: Floats  # (K, 5): x, y, height, radius at the foot, radius at the top
    curvature: tuple[float, float] = (0.0, 0.0)  # the ground is z = a x² + b y²

    def ground_at(self, xy: Floats) -> Floats:
        heights: Floats = np.square(xy) @ np.array(self.curvature)
        return heights


def solids_at(xy: ArrayLike, shape: ArrayLike) -> Floats:
    """Rows for `Scene.solids`, from (K, 2) places and one shape, or a shape for each."""
    places = np.reshape(xy, (-1, 2))
    return np.hstack([places, np.broadcast_to(np.asarray(shape), (len(places), 3))])


def cast_sweep(
    lidar: Lidar,
    scene: Scene,
    world_from_sensor: Transform,
    rng: np.random.Generator,
    velocity: ArrayLike = (0.0, 0.0, 0.0),
    yaw_rate: float = 0.0,
) -> tuple[Floats, Floats]:
    """Return (N, 3) points, NaN where a ray hits nothing, and (N,) times, which end at 0.

    The pose is that at time 0, and `velocity` is the sensor's, in the world. As from a real lidar,
    each point is in the sensor's frame at its own time.
    """
    count = round(lidar.columns * min(lidar.field_of_view / math.tau, 1))
    azimuths = (np.arange(count) - count / 2 + rng.random()) * math.tau / lidar.columns
    times = (azimuths - azimuths[-1]) / math.tau * lidar.turn_s
    azimuths += lidar.heading
    elevations = lidar.elevations + np.zeros((count, 1))
    if lidar.scatter:
        elevations += lidar.scatter * rng.uniform(-1, 1, elevations.shape)
    cos, sin = np.cos(azimuths)[:, None], np.sin(azimuths)[:, None]
    level = np.cos(elevations)
    rays = np.stack([level * cos, level * sin, np.sin(elevations)], axis=-1)  # (columns, beams, 3)

    turns = np.zeros((count, 3, 3))
    turns[:, 0, 0] = turns[:, 1, 1] = np.cos(yaw_rate * times)
    turns[:, 1, 0], turns[:, 2, 2] = np.sin(yaw_rate * times), 1
    turns[:, 0, 1] = -turns[:, 1, 0]
    rotations = turns @ world_from_sensor.rotation
    origins = world_from_sensor.translation + times[:, None] * np.asarray(velocity)
    directions = rays @ rotations.transpose(0, 2, 1)
    fan_normals = rotations[:, :, 1] * cos - rotations[:, :, 0] * sin

    ranges = _ranges_to_ground(scene, origins, directions)
    _shorten_at_solids(ranges, scene, origins, directions, fan_normals)
    ranges = np.where(ranges < MAX_RANGE_M, ranges, np.nan)
    ranges += rng.normal(0, lidar.range_noise_m, ranges.shape)
    points = (rays * ranges[..., None]).reshape(-1, 3).astype(np.float32)
    return points, np.repeat(times, len(lidar.elevations)).astype(np.float32)


def _first_root(a: Floats, half_b: Floats, c: Floats) -> Floats:
    """Where a t² + 2 half_b t + c falls through zero, or infinity. This form allows a = 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        root = c / (np.sqrt(half_b**2 - a * c) - half_b)
    return np.where(root > 0, root, np.inf)


def _ranges_to_ground(scene: Scene, origins: Floats, directions: Floats) -> Floats:
    bend = directions[..., :2] * scene.curvature
    return _first_root(
        -scene.ground_at(directions[..., :2]),
        directions[..., 2] / 2 - (bend @ origins[:, :2, None])[..., 0],
        (origins[:, 2] - scene.ground_at(origins[:, :2]))[:, None],
    )


def _shorten_at_solids(
    ranges: Floats, scene: Scene, origins: Floats, directions: Floats, fan_normals: Floats
) -> None:
    """Each column's rays form a flat fan, and are tried only on the solids that it cuts."""
    solids = scene.solids[np.hypot(*(scene.solids[:, :2] - origins[-1, :2]).T) < MAX_RANGE_M]
    feet = np.column_stack([solids[:, :2], scene.ground_at(solids[:, :2])])
    height, foot_radius, top_radius = solids[:, 2:].T
    aside = fan_normals @ feet.T - (fan_normals * origins).sum(axis=1, keepdims=True)
    lean = np.abs(fan_normals[:, 2]).max()
    column, solid = np.nonzero(np.abs(aside) < np.maximum(foot_radius, top_radius) + lean * height)

    x, y, z = (origins[column] - feet[solid]).T[..., None]
    dx, dy, dz = directions[column].transpose(2, 0, 1)
    taper = ((top_radius - foot_radius) / height)[solid, None]
    radius = foot_radius[solid, None] + taper * z  # of the solid, at the sensor's height
    hits = _first_root(
        dx**2 + dy**2 - (taper * dz) ** 2,
        x * dx + y * dy - radius * taper * dz,
        x**2 + y**2 - radius**2,
    )
    with np.errstate(invalid="ignore"):
        level = z + hits * dz
    pair, beam = np.nonzero((level >= 0) & (level <= height[solid, None]))
    np.minimum.at(ranges, (column[pair], beam), hits[pair, beam])
