"""How far a point carried through the camera's TF tree lands from where the SDK puts it."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from slalom_core import Floats, InputError, Transform
from slalom_orbbec import Reading, SourceParameters, build_tree, read_camera

RECORDINGS = Path(__file__).resolve().parents[2] / "src/slalom_orbbec/test/recordings"
TARGETS_MM = {"gemini_336l": 0.01, "femto_bolt": 3.0}
ANGLES_DEGREES = (0, 25, 45)  # off the optical axis


def ring_mm(degrees: float) -> Floats:
    """Points 1 m from the depth sensor."""
    around, off = np.linspace(0, 2 * np.pi, 73), np.radians(degrees)
    sideways = np.sin(off) * np.column_stack([np.cos(around), np.sin(around)])
    return np.column_stack([1000 * sideways, np.full(len(around), 1000 * np.cos(off))])


def bench(name: str) -> None:
    camera = read_camera(SourceParameters(recording=str(RECORDINGS / f"{name}.bag")))
    link_from = {"camera_link": Transform.identity()}
    for edge in build_tree(camera):
        link_from[edge.child] = link_from[edge.parent] @ edge.parent_from_child

    def error_mm(stream: str, reading: Reading, points: Floats) -> float:
        stream_from_link = link_from[f"camera_{stream}_optical_frame"].inverse()
        carried = (stream_from_link @ link_from["camera_depth_optical_frame"]).apply(points / 1000)
        expected = points @ np.reshape(reading.rotation, (3, 3)).T + reading.translation_mm
        return float(np.linalg.norm(1000 * carried - expected, axis=1).max())

    published = {s: r for s, r in camera.readings.items() if s in camera.stream_from_depth}
    readings = [(s, r) for s, r in published.items() if isinstance(r, Reading)]
    print(f"{camera.model}, worst stream at 1 m (target: {TARGETS_MM[name]} mm)")
    for degrees in ANGLES_DEGREES:
        worst = max(error_mm(stream, reading, ring_mm(degrees)) for stream, reading in readings)
        print(f"  {degrees:2}° off the axis: {worst:.4f} mm")


def main() -> None:
    try:
        for name in TARGETS_MM:
            bench(name)
    except InputError as error:
        print(f"Camera: skipped, as {error}")


if __name__ == "__main__":
    main()
