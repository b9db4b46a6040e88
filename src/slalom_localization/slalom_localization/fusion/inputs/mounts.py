"""Where the IMU and the antenna are. Each is read once, and is never guessed."""

from __future__ import annotations

from collections.abc import Callable

from slalom_core import Frames, Transform
from slalom_localization.fusion.inputs.notices import Notices


class Mounts:
    def __init__(
        self, find_mount: Callable[[str], Transform | None], frames: Frames, notices: Notices
    ) -> None:
        self.known: dict[str, Transform] = {}  # by sensor
        self._find_mount, self._frames, self._notices = find_mount, frames, notices

    def find(self, sensor: str, stated: str, now: float) -> Transform | None:
        """By the frame that the message states if TF has it, or else by the parameter's."""
        if sensor not in self.known:
            frames = self._frames
            default = frames.imu_frame if sensor == "IMU" else frames.antenna_frame
            names = list(dict.fromkeys(filter(None, (stated, default))))
            if mount := next(filter(None, map(self._find_mount, names)), None):
                self.known[sensor] = mount
                self._notices.withdraw(f"{sensor} mount")
            else:
                listed = " or ".join(f"'{name}'" for name in names)
                problem = f"TF does not join {listed} to '{frames.vehicle_frame}'"
                remedy = f"add the {sensor} to the URDF"
                self._notices.warn(f"{sensor} mount", f"{problem}: {remedy}", now)
        return self.known.get(sensor)
