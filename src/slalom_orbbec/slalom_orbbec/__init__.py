"""An Orbbec camera's factory extrinsics, and the frames that follow from them."""

from slalom_orbbec.camera import STREAMS, Camera, Reading
from slalom_orbbec.camera_file import read_camera_file, write_camera_file
from slalom_orbbec.sources import CameraUnavailableError, SourceParameters, read_camera
from slalom_orbbec.tree import TreeParameters, build_tree

__all__ = [
    "STREAMS",
    "Camera",
    "CameraUnavailableError",
    "Reading",
    "SourceParameters",
    "TreeParameters",
    "build_tree",
    "read_camera",
    "read_camera_file",
    "write_camera_file",
]
