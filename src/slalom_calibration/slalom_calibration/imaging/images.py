"""Image files to grey arrays."""

from __future__ import annotations

import contextlib
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
from PIL import (
    BmpImagePlugin,
    Jpeg2KImagePlugin,
    JpegImagePlugin,
    PngImagePlugin,
    PpmImagePlugin,
    TiffImagePlugin,
)

from slalom_calibration.opencv import Image
from slalom_core import InputError
from slalom_core.files import read_bytes, write_file

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp")
MAX_IMAGES = 2000
MAX_PIXELS = 100_000_000

# These read only a header. `PIL.Image.open` would add a warning and a size limit of its own.
_HEADER_READERS = (
    PngImagePlugin.PngImageFile,
    JpegImagePlugin.JpegImageFile,
    BmpImagePlugin.BmpImageFile,
    TiffImagePlugin.TiffImageFile,
    PpmImagePlugin.PpmImageFile,
    Jpeg2KImagePlugin.Jpeg2KImageFile,
)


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
    return sorted(images, key=natural_order)


def natural_order(file: Path) -> str:
    """A key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(24), file.name)


def read_image(path: Path | str) -> Image:
    """8-bit grey, as the sensor saw it: a rotation in the file's EXIF data is not applied."""
    data = read_bytes(path)
    if size := _size_in_header(data):
        _check_size(*size, path)
    flags = cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    try:
        image = None if _is_cut_jpeg(data) else cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        image = None
    if image is None:
        raise InputError("is corrupt, cut short, or not an image", path)
    _check_size(image.shape[1], image.shape[0], path)
    return as_grey(image)


@dataclass(frozen=True)
class Picture:
    """One camera's image: a whole file, or one half of a side-by-side file."""

    path: Path
    half: Literal["left", "right"] | None = None

    def __str__(self) -> str:
        return f"{self.path}, {self.half} half" if self.half else str(self.path)

    def read(self) -> Image:
        image = read_image(self.path)
        if self.half is None:
            return image
        if image.shape[1] % 2:
            cause = f"is {image.shape[1]} pixels wide, so it is not two equal images side by side"
            raise InputError(cause, self.path)
        left, right = np.hsplit(image, 2)
        return np.ascontiguousarray(left if self.half == "left" else right)


def write_png(path: Path | str, image: Image) -> None:
    write_file(path, cv2.imencode(".png", image)[1].tobytes())


def as_grey(image: Image) -> Image:
    """8-bit grey, from grey, BGR or BGRA. Deeper images are scaled by their brightest pixel."""
    if image.dtype != np.uint8:
        image = cv2.convertScaleAbs(image, alpha=255 / (float(image.max()) or 1))
    if image.ndim == 3:
        image = image[..., 0] if image.shape[2] == 1 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    return image


def _check_size(width: int, height: int, path: Path | str) -> None:
    if width * height > MAX_PIXELS:
        limit = f"{MAX_PIXELS / 1e6:g} megapixels"
        raise InputError(f"is {width}x{height}, which is larger than the limit of {limit}", path)


def _size_in_header(data: bytes) -> tuple[int, int] | None:
    """Width and height. A small file can hold an image that takes gigabytes to decode."""
    if data[:4] == b"RIFF" and data[8:12] == b"WEBP":
        return _webp_size(data[12:30])
    for reader in _HEADER_READERS:
        with contextlib.suppress(SyntaxError, OSError, ValueError):  # not of this format
            return reader(io.BytesIO(data)).size
    return None


def _webp_size(chunk: bytes) -> tuple[int, int]:
    """From the first chunk. Pillow would set aside the whole image's memory to read this."""
    if chunk.startswith(b"VP8X"):
        sides = int.from_bytes(chunk[12:18], "little")
        return (sides & 0xFFFFFF) + 1, (sides >> 24) + 1
    if chunk.startswith(b"VP8L"):
        sides = int.from_bytes(chunk[9:13], "little")
        return (sides & 0x3FFF) + 1, (sides >> 14 & 0x3FFF) + 1
    sides = int.from_bytes(chunk[14:18], "little")
    return sides & 0x3FFF, sides >> 16 & 0x3FFF


def _is_cut_jpeg(data: bytes) -> bool:
    """Some versions of OpenCV fill the missing part with grey. The last scan has no end mark."""
    return data.startswith(b"\xff\xd8") and b"\xff\xd9" not in data[data.find(b"\xff\xda") :]
