"""Stereo and hand-eye calibration, and pixels to 3D."""

from slalom_calibration.board import Board
from slalom_calibration.board_pose import locate_board
from slalom_calibration.camera import Camera
from slalom_calibration.camera_info import read_camera_info, write_camera_info
from slalom_calibration.detection import Detection, detect_corners
from slalom_calibration.images import read_image
from slalom_calibration.rendering import render_board, spread_board_poses

__all__ = [
    "Board",
    "Camera",
    "Detection",
    "detect_corners",
    "locate_board",
    "read_camera_info",
    "read_image",
    "render_board",
    "spread_board_poses",
    "write_camera_info",
]
