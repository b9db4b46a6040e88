"""`sensor_msgs/Image` to an array, without cv_bridge."""

from __future__ import annotations

import cv2
import numpy as np
from sensor_msgs.msg import Image as ImageMessage

from slalom_calibration.imaging.images import as_grey
from slalom_calibration.opencv import Image
from slalom_core import InputError

# Each encoding's bytes in a channel, its channels, and how OpenCV turns it grey. OpenCV names a
# Bayer pattern by its second row.
_BAYER = {"rggb": "BG", "bggr": "RG", "gbrg": "GR", "grbg": "GB"}
ENCODINGS = {
    **dict.fromkeys(("mono8", "8UC1"), (1, 1, None)),
    **dict.fromkeys(("mono16", "16UC1"), (2, 1, None)),
    **dict.fromkeys(("yuv422", "uyvy"), (1, 2, cv2.COLOR_YUV2GRAY_UYVY)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), (1, 2, cv2.COLOR_YUV2GRAY_YUY2)),
    **{
        f"{order}{8 * size}": (size, len(order), getattr(cv2, f"COLOR_{order.upper()}2GRAY"))
        for order in ("rgb", "bgr", "rgba", "bgra")
        for size in (1, 2)
    },
    **{
        f"bayer_{pattern}{8 * size}": (size, 1, getattr(cv2, f"COLOR_Bayer{code}2GRAY"))
        for pattern, code in _BAYER.items()
        for size in (1, 2)
    },
}


def image_from_message(message: ImageMessage) -> Image:
    """8-bit grey."""
    if message.encoding not in ENCODINGS:
        raise InputError(f"the encoding '{message.encoding}' is not read; publish mono8 or rgb8")
    size, channels, conversion = ENCODINGS[message.encoding]
    row_bytes = message.width * channels * size
    if not (
        0 < row_bytes <= message.step and 0 < len(message.data) == message.height * message.step
    ):
        raise InputError(
            f"{len(message.data)} bytes are not a {message.width}x{message.height} "
            f"{message.encoding} image with a step of {message.step}"
        )
    rows = np.frombuffer(message.data, np.uint8).reshape(message.height, -1)[:, :row_bytes]
    values = rows.copy().view(f"{'>' if message.is_bigendian else '<'}u{size}").astype(f"u{size}")
    image = values.reshape(message.height, message.width, channels)
    return as_grey(image if conversion is None else cv2.cvtColor(image, conversion))
