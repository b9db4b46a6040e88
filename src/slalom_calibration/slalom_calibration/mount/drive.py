"""What a bag says about the mount: the car's motion, and the cones and the ground that it saw."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from slalom_core import (
    Edge,
    Floats,
    Frames,
    FrameTree,
    InputError,
    Transform,
    edge_from_message,
    seconds_from_stamp,
    transform_from_pose,
)
from slalom_core.files import Bag, BagMessage
from slalom_driving import Configuration, Localisation
from slalom_driving.replay import exact_fixes, first_fix_origin, tf_topics
from slalom_localization import Fix, ImuSample, WheelSpeed
from slalom_perception import ConeDetector, decode_sweep
from slalom_perception.alignment import Fixes, Motion
from slalom_planning import decode_scan

MIN_SPEED = 0.5  # m/s; sweeps from a car that stands are not searched
MIN_SWEEP_PERIOD_S = 0.075  # of 20 sweeps a second, every other one is enough
MAX_SWEEPS = 900  # two laps or so; each takes some milliseconds
OWN_CAR_M = 2.5  # a nearer detection may be a part of the car
MAX_UNUSABLE_SHARE = 0.5


@dataclass(frozen=True)
class View:
    """One scan or sweep, in the sensor's frame. Only a sweep shows the ground."""

    stamp: float
    cones: Floats  # (N, 3)
    times: Floats | None = None  # (N,) from the stamp
    up: Floats | None = None  # (3,) the ground's normal
    height: float | None = None  # of the sensor above the ground


@dataclass(frozen=True)
class Drive:
    described: Edge  # the sensor's mount, as the bag or the URDF gives it
    views: list[View]
    motion: Motion
    motion_source: str
    fixes: Fixes | None


def read_drive(bag: Bag, topics: Mapping[str, str], configuration: Configuration) -> Drive:
    """`topics` are by role, as for replay, and `configuration.mounts` place all their sensors."""
    frames, tree = configuration.read(Frames), FrameTree(configuration.mounts)
    motion, source, fixes = _read_motion(bag, topics, configuration)
    topic = topics.get("points") or topics["scan"]
    frame = next(bag.messages([topic])).message.header.frame_id.lstrip("/")
    mount = tree.find(frames.vehicle_frame, frame)
    if mount is None or frame == frames.vehicle_frame:
        raise InputError(
            f"the frame_id on '{topic}' is '{frame}', which is no sensor's frame; "
            "record the scans or sweeps as the sensor gives them",
            bag.path,
        )
    views, problems = [], []
    for logged in _progress(bag, [topic]):
        try:
            if "scan" in topics:
                scan = decode_scan(logged.message)
                views.append(View(scan.stamp, scan.points))
            elif len(views) == MAX_SWEEPS:
                break
            elif _is_wanted(seconds_from_stamp(logged.message.header.stamp), views, motion):
                views.append(_view_of_sweep(logged, mount))
        except InputError as error:
            problems.append(str(error))
    if len(problems) > MAX_UNUSABLE_SHARE * (len(problems) + len(views)):
        raise InputError(f"most messages on '{topic}' are unusable: {problems[-1]}", bag.path)

    stated = tree.find(frames.vehicle_frame, fixes[0].frame) if fixes else None
    antenna = stated or tree.find(frames.vehicle_frame, frames.antenna_frame)
    described = Edge(frames.vehicle_frame, frame, mount)
    return Drive(described, views, motion, source, exact_fixes(fixes, antenna))


def _is_wanted(stamp: float, views: list[View], motion: Motion) -> bool:
    if views and stamp - views[-1].stamp < MIN_SWEEP_PERIOD_S:
        return False
    nearest = min(int(np.searchsorted(motion.stamps, stamp)), len(motion.stamps) - 1)
    return bool(abs(motion.velocity[nearest]) > MIN_SPEED)


def _view_of_sweep(logged: BagMessage, mount: Transform) -> View:
    sweep = decode_sweep(logged.message)
    found = ConeDetector().examine(sweep.points, sweep.times, mount.rotation)
    if found is None or found.height < 0:
        raise InputError(
            "the sweep shows no ground below the lidar; if it is upside down or steeply tilted, "
            f"first give '{sweep.frame}' a roll and pitch that are right within 20°"
        )
    kept = np.linalg.norm(found.cones, axis=1) > OWN_CAR_M
    times = None if found.times is None else found.times[kept]
    return View(sweep.stamp, found.cones[kept], times, found.up, found.height)


def _read_motion(
    bag: Bag, topics: Mapping[str, str], configuration: Configuration
) -> tuple[Motion, str, list[Fix]]:
    """From the gyro and a speed, which have the least delay, or else from recorded poses."""
    roles = {topics[role]: role for role in ("imu", "wheel", "fix") if role in topics}
    speed_role = next((role for role in ("wheel", "fix") if role in topics), None)
    if "imu" in topics and speed_role:
        values = {**configuration.values, "use_gps": speed_role == "fix", "mission": "none"}
        if speed_role == "fix":
            values |= asdict(first_fix_origin(bag, topics["fix"]))
        localisation = Localisation(replace(configuration, values=values))
        rows, fixes = [], []
        for topic, now, message, _ in _progress(bag, list(roles)):
            measurement = _DECODERS[roles[topic]](message)
            if isinstance(measurement, Fix):
                fixes.append(measurement)
            if estimate := localisation.add(measurement, now).odometry:
                rows.append((estimate.stamp, estimate.speed, estimate.yaw_rate))
        if rows:
            source = f"{topics['imu']} and {topics[speed_role]}"
            return Motion.from_speeds(*np.array(rows).T), source, fixes
        found = localisation.diagnostics(now)["odometry"].values()
        cause = "its motion is unknown: " + "; ".join(message for message, _ in found)
    else:
        cause = (
            "has no motion of the car; record an Imu with wheel odometry or GPS fixes, or the "
            "vehicle's pose on /tf or as nav_msgs/Odometry"
        )
    vehicle = configuration.read(Frames).vehicle_frame
    for topic in [*([topics["wheel"]] if "wheel" in topics else []), *tf_topics(bag)]:
        poses = np.array(list(_poses(bag, topic, vehicle))).reshape(-1, 4)
        motion = Motion.from_poses(poses[:, 0], poses[:, 1:])
        if np.any(motion.velocity):
            return motion, f"the poses on {topic}", []
    raise InputError(cause, bag.path)


def _poses(bag: Bag, topic: str, vehicle: str) -> Iterator[tuple[float, float, float, float]]:
    """The vehicle's stamp, x, y and yaw, from TFMessage or Odometry."""
    for logged in _progress(bag, [topic]):
        for message in getattr(logged.message, "transforms", [logged.message]):
            if message.child_frame_id.lstrip("/") != vehicle:
                continue
            try:
                if hasattr(message, "pose"):
                    pose = transform_from_pose(message.pose.pose)
                else:
                    pose = edge_from_message(message).parent_from_child
            except InputError:  # wheel odometry may leave its pose at zero
                continue
            yield seconds_from_stamp(message.header.stamp), *pose.as_xy_yaw()


def _progress(bag: Bag, topics: list[str]) -> Iterator[BagMessage]:
    total = sum(bag.topics[topic].count for topic in topics)
    yield from tqdm(bag.messages(topics), total=total, unit=" messages", leave=False, disable=None)


_DECODERS: dict[str, Callable[[Any], Fix | ImuSample | WheelSpeed]] = {
    "imu": ImuSample.from_message,
    "wheel": WheelSpeed.from_message,
    "fix": Fix.from_message,
}
