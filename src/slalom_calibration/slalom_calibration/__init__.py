"""Stereo and hand-eye calibration, and pixels to 3D. Also public: `hand_eye`."""

from slalom_calibration.boards.board import Board
from slalom_calibration.boards.rendering import render_board, spread_board_poses
from slalom_calibration.cameras.camera import Camera
from slalom_calibration.cameras.rectification import RectifiedCamera
from slalom_calibration.cameras.stereo import Points, StereoCalibration
from slalom_calibration.corners.board_pose import locate_board
from slalom_calibration.corners.detection import Detection, detect_corners
from slalom_calibration.fitting.solver import calibrate
from slalom_calibration.imaging.images import read_image
from slalom_calibration.imaging.pairing import pair_images
from slalom_calibration.imaging.views import Views, find_views
from slalom_calibration.results.calibration_file import (
    read_calibration,
    read_stereo_calibration,
    write_calibration,
)
from slalom_calibration.results.camera_info import read_camera_info, write_camera_info
from slalom_calibration.results.result import CalibrationResult

__all__ = [
    "Board",
    "CalibrationResult",
    "Camera",
    "Detection",
    "Points",
    "RectifiedCamera",
    "StereoCalibration",
    "Views",
    "calibrate",
    "detect_corners",
    "find_views",
    "locate_board",
    "pair_images",
    "read_calibration",
    "read_camera_info",
    "read_image",
    "read_stereo_calibration",
    "render_board",
    "spread_board_poses",
    "write_calibration",
    "write_camera_info",
]
