"""What a frame's name says about it. Names are read word by word: `camshaft` is no camera."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection
from itertools import pairwise

CAMERA, OTHER_SENSOR = "camera", "sensor"


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CAMERAS = _set(
    "cam webcam rgb rgbd depth fisheye stereo realsense zed zedm zedx oak oakd kinect xtion astra "
    "orbbec gemini femto hawk owl bumblebee blackfly basler flir multisense"
)
_CAMERA_MODELS = re.compile(r"(?<![a-z0-9])(d4[0-5][05]|t265|l515|r200|sr30[05])[a-z]?(?![a-z0-9])")
_OTHER_SENSORS = _set(
    "laser scan scanner laserscan velodyne vlp hdl ouster os hokuyo urg sick lms lds livox hesai "
    "pandar robosense imu gyro gyroscope accel accelerometer ahrs ins xsens microstrain "
    "magnetometer compass gps gnss navsat radar sonar ultrasonic ultrasound rangefinder tof dvl"
)
# These measure a moving part, and so belong on it.
_ON_MOVING_PARTS = _set("ft force torque contact touch tactile pressure foot wheel finger joint")
_MOUNTS = _set("mount mounts mounting mountpoint bracket screw holder")
# `camera_mast` is a mount, and `mast_camera` is a camera.
_HARDWARE = _set(
    "plate stand standoff mast tower arch rail housing case casing cover shell support adapter "
    "adaptor pole post bar beam rack riser spacer clamp fixture attachment guard cage plug cable "
    "hole tripod platform target rotor spindle pointer led light"
)
# Ending in one of these, a frame is a mount if a sensor hangs below it, and else the sensor itself.
_CARRIERS = _set("base pan tilt yaw pitch roll gimbal servo motor rig kit box head assembly array")
_NOT_CAMERA_OPTICS = _MOUNTS | _HARDWARE | _set("flow table bench breadboard encoder mouse switch")
_FILLERS = _set("link frame sensor")
_WHEELS = _set("wheel wheels tire tyre")
_NOT_ROAD_WHEELS = _set("steering steer reaction fly spare momentum idler lift arm gripper")
_MARKERS = _set("tag apriltag aruco charuco marker fiducial object detection detected goal target")
_WORLDS = _set("odom map world init")  # as in camera_odom_frame

ROLES = ("earth", "map", "odom", "base_footprint", "base_link")
SIDES = _set("left right")
PLACES = SIDES | _set("front rear back top bottom upper lower")
STREAMS = _set(
    "rgb color colour depth ir infra infrared mono fisheye thermal tof aligned lens imager eye "
    "imu accel gyro mag baro lidar"
)


@functools.lru_cache(maxsize=4096)
def words(frame: str) -> tuple[str, ...]:
    """`robot/frontCam2_link` gives front, cam, 2, link."""
    found = re.findall(r"[A-Z]{2,}(?![a-z])|[A-Z]?[^\W\dA-Z_]+|[A-Z]|\d+", local_name(frame))
    return tuple(word.lower() for word in found)


def local_name(frame: str) -> str:
    return frame.rpartition("/")[2]


def stem(frame: str) -> tuple[str, ...]:
    """The words that tell one device from another: `oakd_link` gives oakd."""
    return tuple(word for word in words(frame) if word not in _FILLERS)


def is_optical_frame_of(body: str, frame: str) -> bool:
    """True of `wrist_cam_link` and `wrist_cam_optical_frame`."""
    return stem(body) == tuple(word for word in stem(frame) if word not in ("optical", "optic"))


def is_optical(frame: str) -> bool:
    """True of `camera_optical_frame`, but not of `optical_flow` or `optical_post`."""
    return any(
        word in ("optical", "optic") and following not in _NOT_CAMERA_OPTICS
        for word, following in pairwise((*words(frame), ""))
    )


def sensor_kind(frame: str) -> str | None:
    """CAMERA, OTHER_SENSOR, or None for a name that speaks of no sensor."""
    own = words(frame)
    if _has(frame, _WORLDS) or is_wheel(frame):
        return None
    if any("camera" in word for word in own) or _has(frame, _CAMERAS):
        return CAMERA
    if _CAMERA_MODELS.search(local_name(frame).lower()):
        return CAMERA
    if any("lidar" in word for word in own) or _has(frame, _OTHER_SENSORS):
        return OTHER_SENSOR
    return OTHER_SENSOR if "sensor" in own and not _has(frame, _ON_MOVING_PARTS) else None


def is_mount(frame: str) -> bool:
    """True of `camera_mount` and `mount_camera`, but not of `head_mount_kinect`."""
    own = words(frame)
    hardware = [place for place, word in enumerate(own) if word in _HARDWARE or word in _MOUNTS]
    if not hardware:
        return False
    return own[0] in _MOUNTS or sensor_kind("_".join(own[hardware[-1] + 1 :])) is None


def is_world(frame: str) -> bool:
    return _has(frame, _WORLDS | {"earth", "utm", "ground", "reference"})


def may_carry_a_sensor(frame: str) -> bool:
    """True of `camera_base_link`, `lidar_tilt` and `sensor_kit`, but not of `base_laser`."""
    own = [word for word in stem(frame) if not word.isdigit() and word not in PLACES]
    return sensor_kind("_".join(stem(frame))) is None or bool(_CARRIERS.intersection(own[-1:]))


def is_wheel(frame: str) -> bool:
    return _has(frame, _WHEELS) and not _has(frame, _NOT_ROAD_WHEELS)


def prefix_before(role: str, frame: str) -> str | None:
    """The robot's prefix, if the frame is a `role` such as `base_link`: '', 'r1/' or 'r1_'."""
    prefix = frame.removesuffix(role)
    if prefix == frame or prefix[-1:] not in ("", "/", "_"):
        return None
    return None if sensor_kind(prefix) else prefix


def has_role(role: str, frame: str) -> bool:
    """Is it one of `ROLES`, with any prefix? `odom_combined` and `odom_frame` are odom too."""
    if role == "odom" and "odom" in words(frame):
        return True
    return prefix_before(role, frame) is not None


def is_marker(frame: str) -> bool:
    return _has(frame, _MARKERS)


def _has(frame: str, vocabulary: Collection[str]) -> bool:
    return any(word in vocabulary for word in words(frame))
