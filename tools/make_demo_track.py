"""Write config/demo_track/: uncoloured cones, and a route as a GPS receiver would record it."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.interpolate import splev, splprep

from slalom_core import Floats, Origin
from slalom_core.files import write_csv
from slalom_core.polyline import arc_lengths, resample
from slalom_localization import LocalProjection

FOLDER = Path(__file__).resolve().parent.parent / "config" / "demo_track"
CORNERS = [
    (0, 0), (18, 0), (36, 0), (52, 3), (60, 14), (55, 25), (44, 25), (36, 17), (26, 17), (21, 26),
    (25, 36), (19, 45), (7, 44), (0, 36), (-10, 35), (-20, 39), (-30, 33), (-29, 22), (-22, 15),
    (-24, 6), (-16, 0), (0, 0),
]  # fmt: skip
HALF_WIDTH_M = 2.0
CONE_SPACING_M = 3.2
RTK_FIXED_VARIANCE, RTK_FLOAT_VARIANCE = 0.0004, 0.04
RTK_FLOAT_STRETCH = slice(120, 140)


def evenly(loop: Floats, spacing: float) -> Floats:
    length = float(arc_lengths(loop)[-1])
    return resample(loop, length / round(length / spacing))[: round(length / spacing)]


def main() -> None:
    spline, _ = splprep(np.transpose(CORNERS), s=0, per=True)
    at = np.linspace(0, 1, 4000)
    centre, tangent = np.transpose(splev(at, spline)), np.transpose(splev(at, spline, der=1))
    left = tangent[:, ::-1] * (-1, 1) / np.linalg.norm(tangent, axis=1, keepdims=True)
    cones = np.vstack([evenly(centre + s * HALF_WIDTH_M * left, CONE_SPACING_M) for s in (1, -1)])
    cones += np.random.default_rng(0).normal(0, 0.06, cones.shape)
    route = evenly(centre, 1.0)
    variance = np.full(len(route), RTK_FIXED_VARIANCE)
    variance[RTK_FLOAT_STRETCH] = RTK_FLOAT_VARIANCE

    to_lat_lon = LocalProjection(Origin()).to_lat_lon
    write_csv(FOLDER / "cones.csv", ("lat", "lon"), to_lat_lon(cones).round(8).tolist())
    rows = np.column_stack([to_lat_lon(route).round(8), variance]).tolist()
    write_csv(FOLDER / "route.csv", ("lat", "lon", "variance"), rows)


if __name__ == "__main__":
    main()
