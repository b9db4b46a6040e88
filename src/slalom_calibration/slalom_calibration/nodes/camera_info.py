"""`sensor_msgs/CameraInfo` to and from cameras."""

from __future__ import annotations

from sensor_msgs.msg import CameraInfo

from slalom_calibration.cameras.camera import Camera
from slalom_calibration.cameras.rectification import RectifiedCamera
from slalom_calibration.results.camera_info import camera_from_dict


def camera_to_message(camera: RectifiedCamera, frame: str) -> CameraInfo:
    message = CameraInfo(
        width=camera.raw.width,
        height=camera.raw.height,
        distortion_model=camera.raw.model,
        d=camera.raw.distortion.tolist(),
        k=camera.raw.matrix.ravel().tolist(),
        r=camera.rotation.ravel().tolist(),
        p=camera.projection.ravel().tolist(),
    )
    message.header.frame_id = frame
    return message


def camera_from_message(message: CameraInfo) -> Camera:
    """The raw camera. An uncalibrated one, whose K is zero, is refused."""
    return camera_from_dict(
        {
            "image_width": message.width,
            "image_height": message.height,
            "camera_matrix": message.k,
            "distortion_model": message.distortion_model or "plumb_bob",
            "distortion_coefficients": message.d or [0.0] * 5,
        }
    )
