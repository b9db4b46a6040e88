"""Logs of GPS and IMU for the benchmarks: the real ones, if present, and a simulated one."""

from __future__ import annotations

import contextlib
import io
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slalom_core import Floats, Frames, FrameTree, Origin, Transform
from slalom_core.files import Bag
from slalom_driving import Measurement
from slalom_driving.replay.inputs import choose_topics, first_fix_origin
from slalom_driving.replay.run import decode
from slalom_localization import Fix, Fusion, ImuSample
from slalom_sim import Mounts, RunParameters, SensorParameters, Simulation, drive, load_track

DATA = Path(__file__).resolve().parents[2] / os.environ.get("SLALOM_DATA", "../shared/data")
DRIVE = DATA / "drive"
AT_BASE_LINK = Transform.identity()
IMU_MOUNTS = {  # of the logs in `drives`, which have no TF
    "campus": AT_BASE_LINK,
    "rtk_regained": Transform.from_xyz_rpy((0, 0, 0), (math.pi, 0, 0)),
    "husky.bag": Transform.from_xyz_rpy((0, -0.3, 0.52), (math.pi / 2, 0, math.pi / 2)),
    "dresden": AT_BASE_LINK,
}
TOPICS = {"campus": {"fix": "/gps/fix", "imu": "/imure/data"}}  # it has two of each
CHECK_PERIOD_S = 0.1

Event = tuple[float, Fix | ImuSample]  # when it arrived, and the measurement


@dataclass(frozen=True)
class Log:
    name: str
    origin: Origin
    events: list[Event]
    antenna: Transform = AT_BASE_LINK
    imu: Transform = AT_BASE_LINK

    def with_imu(self, change: Callable[[ImuSample], ImuSample]) -> Log:
        events = [(t, change(m) if isinstance(m, ImuSample) else m) for t, m in self.events]
        return replace(self, events=events)

    def with_fixes(self, change: Callable[[Fix], Fix]) -> Log:
        events = [(t, change(m) if isinstance(m, Fix) else m) for t, m in self.events]
        return replace(self, events=events)


class Fused(NamedTuple):
    poses: Floats  # rows of stamp, x, y, yaw and speed
    rejected: int  # fixes
    errors: dict[str, tuple[float, str]]  # by subject: seconds into the log, and the message


def real_log(path: Path, fix_topic: str | None = None, origin: Origin | None = None) -> Log:
    with Bag(path) as bag:
        wishes = {"fix": fix_topic, "wheel": "none", "yaw": "none", "scan": "none"}
        topics, _ = choose_topics(bag, wishes | TOPICS.get(path.name, {}))
        roles = {topics[role]: role for role in ("fix", "imu")}
        decoded = ((now, decode(roles[t], m, now)) for t, now, m, _ in bag.messages(roles))
        events: list[Event] = [(now, m) for now, m in decoded if isinstance(m, Fix | ImuSample)]
        origin = origin or first_fix_origin(bag, topics["fix"])
    return Log(path.name, origin, events, imu=IMU_MOUNTS.get(path.name, AT_BASE_LINK))


def simulated_log(laps: int) -> tuple[Log, Floats]:
    """Laps of the demo track, and their truth as rows of stamp, x, y, yaw and speed."""
    sensors = SensorParameters(heading_rate=0)
    simulation = Simulation(load_track(), RunParameters(laps=laps), sensors=sensors)
    events: list[Event] = []

    def keep(measurement: Measurement, now: float) -> None:
        if isinstance(measurement, Fix | ImuSample):
            events.append((now, measurement))

    with contextlib.redirect_stderr(io.StringIO()):  # progress
        drive(simulation, record=keep)
    frames, tree = Frames(), FrameTree(Mounts().edges(Frames()))
    antenna, imu = (
        tree.lookup(frames.vehicle_frame, frame)
        for frame in (frames.antenna_frame, frames.imu_frame)
    )
    log = Log("simulated laps", simulation.track.origin, events, antenna, imu)
    return log, np.array(simulation.trace)


def fuse(log: Log) -> Fused:
    """Run the fusion stage over a log, with default parameters."""
    imu_frame = next(m.frame for _, m in log.events if isinstance(m, ImuSample))
    fusion = Fusion(log.origin, lambda frame: log.imu if frame == imu_frame else log.antenna)
    poses, errors = [], dict[str, tuple[float, str]]()
    start = checked_at = log.events[0][0]
    for now, measurement in log.events:
        if estimate := fusion.add(measurement, now):
            poses.append(estimate[:5])
        if now - checked_at >= CHECK_PERIOD_S:
            for subject, found in fusion.diagnostics(checked_at := now).items():
                if found.is_error:
                    errors.setdefault(subject, (now - start, found.message))
    return Fused(np.reshape(poses, (-1, 5)), fusion.counts["rejected"], errors)
