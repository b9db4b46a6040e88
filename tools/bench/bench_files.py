"""How the readers' time and memory grow, how soon they refuse, and how fast bags are read."""

from __future__ import annotations

import contextlib
import math
import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from slalom_core import InputError, Origin
from slalom_core.files import MAX_FILE_BYTES, Bag, read_table, read_xml, read_yaml, write_csv
from slalom_localization import LocalProjection, read_degrees, read_route

POINTS = 4_000
IMU_MESSAGES = 30_000  # five minutes at 100 Hz
DATA = Path(__file__).resolve().parents[2] / os.environ.get("SLALOM_DATA", "../shared/data")
ROUTE_FORMATS = {
    "csv": ("index,Long,Lat,Cov00\n", "{i},{lon},{lat},0.0002\n", ""),
    "txt": ("", "{lat} {lon} 12\n", ""),
    "gpx": ("<gpx><trk><trkseg>", '<trkpt lat="{lat}" lon="{lon}"/>\n', "</trkseg></trk></gpx>"),
    "kml": (
        "<kml><LineString><coordinates>",
        "{lon},{lat},0 ",
        "</coordinates></LineString></kml>",
    ),
    "geojson": ('{"type": "LineString", "coordinates": [[127, 37.5]', ", [{lon}, {lat}]", "]}"),
    "yaml": ("waypoints:\n", "- latitude: {lat}\n  longitude: {lon}\n  yaw: 0.0\n", ""),
}
PAST_THE_LIMITS: dict[str, tuple[Callable[[Path], object], str]] = {
    "rows": (read_table, "1,2\n" * 1_000_001),
    "line length": (read_table, "1," * 5_000_000),
    "XML nesting": (read_xml, "<a>" * 1_000_000),
    "XML tags": (read_xml, "<a>" + "<b/>" * 4_000_000),
    "YAML nesting": (read_yaml, "[" * 1_000_000),
    "YAML aliases": (
        read_yaml,
        "- &a0 [x]\n" + "".join(f"- &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
    ),
}


def seconds(work: Callable[[Path], object], path: Path) -> float:
    best = math.inf
    for _ in range(3):
        start = time.process_time()
        work(path)
        best = min(best, time.process_time() - start)
    return best


def peak_bytes(work: Callable[[Path], object], path: Path) -> int:
    tracemalloc.start()
    work(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def write_route(folder: Path, kind: str, count: int) -> Path:
    head, row, tail = ROUTE_FORMATS[kind]
    rows = (
        row.format(i=i, lat=f"{37.5 + i * 4e-6:.8f}", lon=f"{127 + math.sin(i / 99) / 1e4:.8f}")
        for i in range(count)
    )
    path = folder / f"{count}.{kind}"
    path.write_text(head + "".join(rows) + tail)
    return path


def bench_growth(folder: Path) -> None:
    print(f"From {POINTS:,} to {10 * POINTS:,} points (target: about 10 times each)")
    for kind in ROUTE_FORMATS:
        small, large = (write_route(folder, kind, count) for count in (POINTS, 10 * POINTS))
        times = seconds(read_route, small), seconds(read_route, large)
        memory = peak_bytes(read_route, large) / peak_bytes(read_route, small)
        print(
            f"  {kind:7} time x{times[1] / times[0]:4.1f} ({times[1]:.2f} s), memory x{memory:.1f}"
        )

    def write_rows(path: Path) -> None:
        write_csv(path, ["a", "b"], ((n, n / 7) for n in range(int(path.name))))

    small, large = folder / str(POINTS), folder / str(10 * POINTS)
    memory = peak_bytes(write_rows, large) / peak_bytes(write_rows, small)
    print(f"  writing CSV: memory x{memory:.1f} (target: 1)")


def bench_refusals(folder: Path) -> None:
    ordinary = seconds(read_route, write_route(folder, "csv", 10 * POINTS))
    print(f"Refusing, against reading a CSV route of {10 * POINTS:,} points (target: under 1)")
    path = folder / "past_the_limit"
    for name, (read, text) in {**PAST_THE_LIMITS, "file size": (read_table, "")}.items():
        path.write_text(text)
        os.truncate(path, len(text) or MAX_FILE_BYTES + 1)

        def refuse(path: Path, read: Callable[[Path], object] = read) -> None:
            with contextlib.suppress(InputError):
                read(path)
                raise SystemExit("a file past the limit was accepted")

        print(f"  {name:13} x{seconds(refuse, path) / ordinary:.3f}")


def write_imu_bag(path: Path, storage: rosbag2.StoragePlugin) -> None:
    store, name = get_typestore(Stores.ROS2_HUMBLE), "sensor_msgs/msg/Imu"

    def make(kind: str, *fields: Any) -> Any:
        return store.types[kind.replace("/", "/msg/")](*fields)

    turn, spread = make("geometry_msgs/Quaternion", 0, 0, 0, 1), np.zeros(9)
    with rosbag2.Writer(path, version=8, storage_plugin=storage) as writer:
        connection = writer.add_connection("/imu", name, typestore=store)
        for n in range(IMU_MESSAGES):
            stamp = make("builtin_interfaces/Time", n // 100, n % 100 * 10**7)
            header = make("std_msgs/Header", stamp, "chassis_imu")
            vector = make("geometry_msgs/Vector3", math.sin(n), 0, 9.81)
            imu = make("sensor_msgs/Imu", header, turn, spread, vector, spread, vector, spread)
            writer.write(connection, n * 10**7, store.serialize_cdr(imu, name))


def bench_bags(folder: Path) -> None:
    store = get_typestore(Stores.ROS2_HUMBLE)

    def read_with_slalom(path: Path) -> int:
        with Bag(path) as bag:
            return sum(1 for _ in bag.messages(["/imu"]))

    def read_with_rosbags(path: Path) -> int:
        with rosbag2.Reader(path) as reader:
            stored = reader.messages()
            return sum(1 for c, _, data in stored if store.deserialize_cdr(data, c.msgtype))

    print(f"Reading and decoding {IMU_MESSAGES:,} IMU messages, against rosbags (target: under 1)")
    for storage in rosbag2.StoragePlugin:
        write_imu_bag(path := folder / storage.name, storage)
        ours, theirs = seconds(read_with_slalom, path), seconds(read_with_rosbags, path)
        print(f"  {storage.name.lower():8} x{ours / theirs:.2f} ({ours:.2f} s)")


def write_recorded_lap(folder: Path) -> Path:
    """A winding lap with a fix every 5 cm and 1 cm of noise, as an RTK receiver records it."""
    angles = np.linspace(0, 2 * np.pi, 3000)
    lap = (20 + 4 * np.sin(5 * angles)) * np.array([np.cos(angles), np.sin(angles)])
    xy = lap.T + np.random.default_rng(0).normal(0, 0.01, lap.T.shape)
    path = folder / "generated.csv"
    write_csv(path, ["lat", "lon"], LocalProjection(Origin()).to_lat_lon(xy).tolist())
    return path


def bench_thinning(folder: Path) -> None:
    paths = [p for p in sorted(DATA.glob("routes/konkuk/*.csv")) if "cones" not in p.name]
    paths.append(write_recorded_lap(folder))
    print("Thinning recorded routes (target: every recorded point within 0.1 m of the line)")
    for path in paths:
        route = read_route(path)
        recorded = LocalProjection(route.origin).to_xy(*read_degrees(read_table(path))) @ [1, 1j]
        line = route.xy @ [1, 1j]
        spans = np.diff(line)
        shares = (recorded[:, None] - line[:-1]) / spans  # along and across, in segment lengths
        worst = abs((shares - shares.real.clip(0, 1)) * spans).min(axis=1).max()
        print(f"  {path.name:30} {len(recorded):5} to {len(line):5} points, {worst:.3f} m")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench_growth(Path(folder))
        bench_refusals(Path(folder))
        bench_bags(Path(folder))
        bench_thinning(Path(folder))


if __name__ == "__main__":
    main()
