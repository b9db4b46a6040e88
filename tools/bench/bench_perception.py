"""The cone detector on real and on generated sweeps, and a full sweep's time through the node."""

from __future__ import annotations

import array
import os
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from slalom_core import Edge, Floats, Transform, TransformLog
from slalom_perception import ConeDetector, ConeStage, decode_sweep
from slalom_sim.judging.lidar_scenes import RIGS, cluttered_sweep

DATA = Path(__file__).resolve().parents[2] / os.environ.get("SLALOM_DATA", "../shared/data")
RUNS = {
    "tuned on": ("alverca_autox_april2", "central_noise_rain"),
    "held out": ("alverca_autox_may1", "estoril_autox2"),
}
BANDS_M = ((2.3, 10.0), (10.0, 20.0))
MATCH_M = 0.5
LABELLED_BEARING = np.radians(73)  # the real sweeps have labels this far to each side
GENERATED_SWEEPS, SEED = 30, 2  # the thresholds were set with another seed
FULL_SWEEPS = 30
OUSTER_POINT = np.dtype(
    [("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("gap", "V8"), ("t", "<u4"), ("rest", "V24")]
)


def plain_detector(points: Floats) -> Floats:
    """The usual recipe: a RANSAC plane, Euclidean clusters of 10 cm cells, and a size limit."""
    xyz, rng = points[np.hypot(points[:, 0], points[:, 1]) > 2], np.random.default_rng(0)
    some = xyz[rng.choice(len(xyz), 2000)].astype(float)
    terms = np.column_stack([some[:, :2], np.ones(len(some))])
    triples = rng.choice(len(some), (100, 3))
    triples = triples[np.abs(np.linalg.det(terms[triples])) > 1e-6]
    planes = np.linalg.solve(terms[triples], some[triples, 2:])[..., 0]
    fits = np.abs(planes[np.hypot(*planes.T[:2]) < 0.33] @ terms.T - some[:, 2]) < 0.05
    best = fits[fits.sum(axis=1).argmax()]
    plane = np.linalg.lstsq(terms[best], some[best, 2], rcond=None)[0]
    heights = xyz[:, 2] - xyz[:, :2] @ plane[:2] - plane[2]
    above = np.column_stack([xyz[:, :2], heights])[(heights > 0.06) & (heights < 2)]

    column, row = np.floor(above[:, :2] / 0.1).T
    _, first, cell = np.unique(column * 1e4 + row, return_index=True, return_inverse=True)
    tree = cKDTree(np.column_stack([column, row])[first])
    links = tree.sparse_distance_matrix(tree, 4, output_type="coo_matrix")
    cluster = connected_components(links, directed=False)[1][cell]
    order = np.argsort(cluster)
    starts = np.flatnonzero(np.diff(cluster[order], prepend=-1))
    low, high, total = (f.reduceat(above[order], starts) for f in (np.minimum, np.maximum, np.add))
    count, width = np.bincount(cluster), (high - low)[:, :2].max(axis=1)
    is_cone = (count > 1) & (width < 0.5) & (high[:, 2] > 0.1) & (high[:, 2] < 0.6)
    centres: Floats = total[is_cone] / count[is_cone, None]
    return centres


def real_sweeps(names: Iterable[str]) -> Iterator[tuple[Floats, Floats]]:
    for name in names:
        with np.load(DATA / "lidar" / f"{name}.npz") as run:
            points = np.split((run["xyz_mm"] / 1000).astype(np.float32), run["point_ends"][:-1])
            yield from zip(points, np.split(run["cones"], run["cone_ends"][:-1]), strict=True)


def timed(work: Callable[[Any], Any], given: Any) -> tuple[Any, float]:
    started = time.process_time()
    return work(given), time.process_time() - started


def tally(found: Floats, labels: Floats) -> Floats:
    """For each band: the right detections, all detections, the labels found, and all labels."""
    gaps = np.minimum(cdist(found, labels), MATCH_M)
    pairs = np.array(linear_sum_assignment(gaps))
    pairs = pairs[:, gaps[pairs[0], pairs[1]] < MATCH_M]
    counts = []
    for near, far in BANDS_M:
        for (x, y), matched in zip((found.T, labels.T), pairs, strict=True):
            judged = (np.hypot(x, y) >= near) & (np.hypot(x, y) < far)
            judged &= np.abs(np.arctan2(y, x)) < LABELLED_BEARING
            counts += [judged[matched].sum(), judged.sum()]
    return np.array(counts, float)


def score(name: str, sweeps: Iterable[tuple[Floats, Floats]]) -> None:
    detectors, counts, seconds = (ConeDetector().detect, plain_detector), np.zeros((2, 8)), []
    for points, labels in sweeps:
        results = [timed(detect, points[np.isfinite(points[:, 0])]) for detect in detectors]
        counts += [tally(found[:, :2], labels) for found, _ in results]
        seconds.append([took for _, took in results])
    ours_s, plain_s = np.median(seconds, axis=0)
    shares = (100 * counts[:, ::2] / np.maximum(counts[:, 1::2], 1)).reshape(4, 2)
    cells = " | ".join(f"{precision:5.1f} / {recall:5.1f}" for precision, recall in shares)
    print(f"| {name:<28} | {cells} | {1e3 * ours_s:4.1f} | {ours_s / plain_s:4.2f} |")


def time_full_sweep() -> None:
    """What the node does with the bytes of an Ouster OS1-128's sweep, up to those of its scan."""
    from rclpy.serialization import deserialize_message, serialize_message
    from sensor_msgs.msg import PointCloud2, PointField

    from slalom_core.nodes import header, stamp_from_seconds
    from slalom_perception.nodes import cones_to_message

    lidar, height_m = RIGS["128 beams, on the roll hoop"]
    mount = Transform.from_xyz_rpy((0.9, 0, height_m), (0, 0, np.pi))  # as for os_lidar
    transforms = TransformLog([Edge("base_link", "lidar", mount)])
    for stamp in (9.0, 11.0):
        transforms.add(Edge("odom", "base_link", Transform.from_xy_yaw(10 * stamp, 0, 0)), stamp)
    stage, rng, seconds = ConeStage(transforms), np.random.default_rng(SEED), []

    def answer(message: Any) -> bytes:
        cones = stage.add_sweep(decode_sweep(message), now=10.0)
        assert cones
        return bytes(serialize_message(cones_to_message(cones)))

    cloud = PointCloud2(header=header("lidar", stamp_from_seconds(10.0)), height=128, width=1024)
    cloud.point_step, cloud.row_step = 48, 48 * 1024
    cloud.fields = [
        PointField(name=name, offset=offset, datatype=6 if name == "t" else 7, count=1)
        for name, offset in (("x", 0), ("y", 4), ("z", 8), ("t", 20))
    ]
    for _ in range(FULL_SWEEPS):
        points = cluttered_sweep(lidar, height_m, rng)[0].reshape(1024, 128, 3).swapaxes(0, 1)
        records = np.zeros((128, 1024), OUSTER_POINT)
        records["x"], records["y"], records["z"] = np.moveaxis(points, -1, 0)
        records["t"] = np.linspace(0, 5e7, 1024)
        cloud.data = array.array("B", records.tobytes())
        message, rclpy_s = timed(
            lambda b: deserialize_message(b, PointCloud2), serialize_message(cloud)
        )
        plain_s = timed(plain_detector, points.reshape(-1, 3))[1]
        seconds.append((rclpy_s, timed(answer, message)[1], plain_s))
    rclpy_ms, own_ms, plain_ms = 1e3 * np.median(seconds, axis=0)
    print(
        f"\nA sweep of 131,072 points: {own_ms:.1f} ms from the message to the scan, and "
        f"{rclpy_ms:.1f} ms before that in rclpy, of the 50 ms of a 20 Hz lidar.\n"
        f"Over the plain detector's {plain_ms:.1f} ms: {own_ms / plain_ms:.2f}, "
        f"or {(own_ms + rclpy_ms) / plain_ms:.2f} with rclpy's part (target 1.5)."
    )


def main() -> None:
    print("Precision / recall in percent. Targets on real sweeps: 97 / 96 near, 88 / 94 further.")
    print("| Sweeps | 2.3 to 10 m | 10 to 20 m | Plain, to 10 m | Plain, to 20 m | ms | x plain |")
    if (DATA / "lidar").is_dir():
        for name, runs in {**RUNS, "all": sum(RUNS.values(), ())}.items():
            score(f"real, {name}", real_sweeps(runs))
    else:
        print(f"(no real sweeps in {DATA / 'lidar'})")
    for name, rig in RIGS.items():
        rng = np.random.default_rng(SEED)
        score(name, (cluttered_sweep(*rig, rng) for _ in range(GENERATED_SWEEPS)))
    time_full_sweep()


if __name__ == "__main__":
    main()
