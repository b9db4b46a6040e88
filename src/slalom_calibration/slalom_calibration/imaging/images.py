"""Image files to grey arrays."""

from __future__ import annotations

import re
from pathlib import Path

import cv2
import numpy as np

from slalom_calibration.opencv import Image
from slalom_core import InputError
from slalom_core.files import read_bytes, write_file

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp")
MAX_IMAGES = 2000
MAX_PIXELS = 100_000_000


def list_images(folder: Path | str) -> list[Path]:
    """The folder's images, with 2 before 10. Hidden files are passed over."""
    try:
        files = [file for file in Path(folder).iterdir() if not file.name.startswith(".")]
    except OSError as error:
        raise InputError(f"cannot be read as a folder: {error.strerror}", folder) from None
    images = [file for file in files if file.suffix.lower() in SUFFIXES]
    if not images:
        raise InputError(f"holds no images ({', '.join(SUFFIXES)})", folder)
    if len(images) > MAX_IMAGES:
        raise InputError(f"holds more than the limit of {MAX_IMAGES} images", folder)
    return sorted(images, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(24), file.name))


def read_image(path: Path | str) -> Image:
    """8-bit grey, as the sensor saw it: a rotation in the file's EXIF data is not applied."""
    data = read_bytes(path)
    flags = cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    try:
        image = None if _is_cut_jpeg(data) else cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        image = None
    if image is None:
        raise InputError("is corrupt, cut short, or not an image", path)
    if image.size > MAX_PIXELS:
        raise InputError(f"is larger than the limit of {MAX_PIXELS / 1e6:g} megapixels", path)
    return as_grey(image)


def write_png(path: Path | str, image: Image) -> None:
    write_file(path, cv2.imencode(".png", image)[1].tobytes())


def as_grey(image: Image) -> Image:
    """8-bit grey, from grey, BGR or BGRA. Deeper images are scaled by their brightest pixel."""
    if image.dtype != np.uint8:
        image = cv2.convertScaleAbs(image, alpha=255 / (float(image.max()) or 1))
    if image.ndim == 3:
        image = image[..., 0] if image.shape[2] == 1 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    return image


def _is_cut_jpeg(data: bytes) -> bool:
    """Some versions of OpenCV fill the missing part with grey. The last scan has no end mark."""
    return data.startswith(b"\xff\xd8") and b"\xff\xd9" not in data[data.find(b"\xff\xda") :]
