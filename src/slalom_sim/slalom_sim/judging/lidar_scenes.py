"""Generated sweeps with known cones, for judging a detector on lidars that it was not tuned on."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from slalom_core import Floats, Transform
from slalom_sim.world.lidar import BIG_CONE, SMALL_CONE, Lidar, Scene, cast_sweep, solids_at

# Each lidar, and its height above the ground in metres.
RIGS = {
    "128 beams, on the roll hoop": (Lidar.evenly_spaced(128, -22.5, 22.5, 1024), 1.1),
    "64 beams, on the roll hoop": (Lidar.evenly_spaced(64, -16.6, 16.6, 1024), 1.0),
    "64 beams, on the nose": (Lidar.evenly_spaced(64, -22.5, 22.5, 2048), 0.45),
    "32 beams, under the nose": (Lidar.evenly_spaced(32, -16.6, 16.6, 1024), 0.15),
    "16 beams, under the nose": (Lidar.evenly_spaced(16, -15, 15, 1800), 0.2),
    "no fixed beams, on the nose": (
        replace(Lidar.evenly_spaced(24, -12, 12, 4000), field_of_view=2.6, scatter=0.009),
        0.5,
    ),
}
LEG, TORSO, BARRIER, TYRE = (0.9, 0.06, 0.08), (1.75, 0.01, 0.25), (0.8, 0.2, 0.2), (0.45, 0.2, 0.2)
MAX_CURVATURE = 4e-4  # per metre: 0.16 m of rise or fall at 20 m
MAX_PITCH = math.radians(2)
SPRAY_POINTS = 30
DROPOUT_SHARE = 0.1


def cluttered_sweep(
    lidar: Lidar, height_m: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A bending lane between a barrier and long grass, with people, tyres and spray.

    Returns (N, 3) points, and the (M, 2) cones that at least one ray hit, in the sensor's frame.
    """
    bend = rng.uniform(-0.02, 0.02)

    def beside_lane(along: Floats, left: Floats | float) -> Floats:
        return np.column_stack([along, bend * along**2 + left])

    rows = np.arange(rng.uniform(-6, -2), 28, 3.5)
    cones = np.vstack([beside_lane(rows, 1.8), beside_lane(rows, -1.8)])
    cones += rng.normal(0, 0.15, cones.shape)
    is_big = rng.random((len(cones), 1)) < 0.1
    people, tyres = (beside_lane(rng.uniform(2, 22, 3), rng.uniform(-6, -3.5, 3)) for _ in range(2))
    grass = beside_lane(rng.uniform(0, 28, 900), rng.uniform(-12, -6.5, 900))
    tufts = rng.uniform((0.05, 0.02, 0.01), (0.3, 0.06, 0.04), (len(grass), 3))
    solids = [
        solids_at(cones, np.where(is_big, BIG_CONE, SMALL_CONE)),
        solids_at(np.vstack([people - (0, 0.12), people + (0, 0.12)]), LEG),  # noqa: RUF005
        solids_at(people, TORSO),
        solids_at(tyres, TYRE),
        solids_at(beside_lane(np.arange(-10, 30, 0.25), rng.uniform(3.2, 6)), BARRIER),
        solids_at(grass, tufts),
    ]
    scene = Scene(np.vstack(solids), tuple(rng.uniform(-MAX_CURVATURE, MAX_CURVATURE, 2)))
    roll, pitch = rng.uniform(-MAX_PITCH, MAX_PITCH, 2)
    world_from_sensor = Transform.from_xyz_rpy((0, 0, height_m), (roll, pitch, 0))
    points, _ = cast_sweep(lidar, scene, world_from_sensor, rng)
    points[rng.random(len(points)) < DROPOUT_SHARE] = np.nan
    spray = rng.choice(np.flatnonzero(np.linalg.norm(points, axis=1) > 4), SPRAY_POINTS)
    points[spray] *= rng.uniform(1, 4, (SPRAY_POINTS, 1)) / np.linalg.norm(
        points[spray], axis=1, keepdims=True
    )

    world = world_from_sensor.apply(points)
    raised = world[world[:, 2] - scene.ground_at(world[:, :2]) > 0.06, :2]
    is_hit = cKDTree(raised).query(cones)[0] < 0.15
    feet = np.column_stack([cones, scene.ground_at(cones)])[is_hit]
    return points, world_from_sensor.inverse().apply(feet)[:, :2]
