"""The map stage: scans in their sensor's frame and the odometry in, the cone map out."""

from __future__ import annotations

from pathlib import Path

from slalom_core import Diagnostic, Diagnostics, Frames, InputError, Transforms
from slalom_localization import ConeMapper, Estimate, MapParameters, write_cone_map
from slalom_planning import Scan, ScanCorrection, ScanTiming, usable_scan

STANDING_M_PER_S = 0.05
MIN_SAVED_POINTS = 10  # metres of driven line: a car that has barely moved replaces no map


class MapStage:
    """It saves the map when the car comes to rest and in `close`, so no disk stalls a fast car."""

    def __init__(
        self, transforms: Transforms, frames: Frames, parameters: MapParameters, timing: ScanTiming
    ) -> None:
        self.mapper = ConeMapper(parameters)
        self._transforms, self._frames, self._timing = transforms, frames, timing
        self._path, self._saved_revision = parameters.save_map, 0
        if self._path and Path(self._path).expanduser().is_dir():
            raise InputError("is a folder, but the parameter 'save_map' names a file", self._path)
        self._has_moved = False
        self._problems: Diagnostics = {}

    @property
    def correction(self) -> ScanCorrection:
        """For the lane stage, so that it sees the cones where the map has them."""
        return ScanCorrection(self.mapper.mount_correction, self.mapper.time_offset)

    @property
    def values(self) -> dict[str, object]:
        """Figures for /diagnostics."""
        x, y, yaw = self.mapper.mount_correction.as_xy_yaw()
        return {
            "cones": len(self.mapper.map.cones),
            "closed": self.mapper.map.closed,
            "mount_x_m": round(x, 2),
            "mount_y_m": round(y, 2),
            "mount_yaw_rad": round(yaw, 3),
            "time_offset_s": round(self.mapper.time_offset, 3),
        }

    def add_odometry(self, estimate: Estimate, now: float) -> None:
        self.mapper.add_odometry(estimate, now)
        is_standing = abs(estimate.speed) < STANDING_M_PER_S
        if is_standing and self._has_moved:
            self._save()
        self._has_moved = not is_standing

    def add_scan(self, scan: Scan, now: float) -> None:
        """A scan that is malformed or that TF does not place is left out, with a warning."""
        try:
            scan = usable_scan(scan, self._timing.scan_time_offset)
        except InputError as error:
            self.refuse_scan(str(error))
            return
        vehicle = self._frames.vehicle_frame
        if mount := self._transforms.find(vehicle, scan.frame, scan.stamp):
            self._problems.pop("scan", None)
            self.mapper.add_cones(scan.stamp, mount.apply(scan.points)[:, :2], scan.colors, now)
        else:
            self.refuse_scan(f"TF does not join the scan's frame '{scan.frame}' to '{vehicle}'")

    def refuse_scan(self, problem: str) -> None:
        self._problems["scan"] = Diagnostic(problem)

    def close(self) -> None:
        """Save what is not saved yet. Raises `InputError` if the file cannot be written."""
        self._save()
        if problem := self._problems.get("save_map"):
            raise InputError(problem.message)

    def diagnostics(self, now: float) -> Diagnostics:
        return self.mapper.diagnostics(now) | self._problems

    def _save(self) -> None:
        cone_map = self.mapper.map
        is_news = cone_map.revision != self._saved_revision
        if not (self._path and is_news and len(cone_map.driven) >= MIN_SAVED_POINTS):
            return
        try:
            write_cone_map(self._path, cone_map)
        except InputError as error:
            self._problems["save_map"] = Diagnostic(f"the cone map is not saved: {error}")
        else:
            self._saved_revision = cone_map.revision
            self._problems.pop("save_map", None)
