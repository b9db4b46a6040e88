"""How the readers' time and memory grow, how soon they refuse, and what thinning a route costs."""

from __future__ import annotations

import contextlib
import math
import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from slalom_core import InputError
from slalom_core.files import MAX_FILE_BYTES, read_table, read_xml, read_yaml, write_csv
from slalom_localization import LocalProjection, read_degrees, read_route

POINTS = 4_000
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
            f"  {kind:5} time x{times[1] / times[0]:4.1f} ({times[1]:.2f} s), memory x{memory:.1f}"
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


def bench_thinning() -> None:
    paths = [p for p in sorted(DATA.glob("routes/konkuk/*.csv")) if "cones" not in p.name]
    if not paths:
        print(f"Thinning: skipped, as there are no real routes in {DATA}; set SLALOM_DATA")
        return
    print("Thinning real routes (target: every recorded point within 0.1 m of the line)")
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
    bench_thinning()


if __name__ == "__main__":
    main()
