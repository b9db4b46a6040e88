"""Camera files that other programs write, brought to the keys of ROS's calibration file."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from slalom_core.files import parse_xml, parse_yaml, read_text

MAX_BYTES = 16 * 2**20  # OpenCV's sample program also stores every corner that it found

# In lower case and without underscores: a CameraInfo message's names, then OpenCV scripts'.
_OTHER_NAMES = {
    "image_width": ("width", "imagewidth"),
    "image_height": ("height", "imageheight"),
    "camera_matrix": ("k", "cameramatrix", "mtx", "intrinsicmatrix", "intrinsics"),
    "distortion_coefficients": ("d", "distortioncoefficients", "distcoeffs", "distcoeff", "dist"),
    "distortion_model": ("cameramodel",),
    "rectification_matrix": ("r",),
    "projection_matrix": ("p",),
    "image_size": ("imagesize", "cameraresolution", "resolution"),
}
_OPENCV_MARKS = re.compile(r"^%YAML.*|!!opencv-[\w-]+", re.MULTILINE)
_MESSAGE_START = re.compile(r"^header:", re.MULTILINE)
_MESSAGE_END = re.compile(r"^---", re.MULTILINE)


def read_camera_file(path: Path | str) -> Any:
    """What the file holds. A ROS calibration file, and any file of another kind, is unchanged."""
    text = read_text(path, MAX_BYTES)
    if text.lstrip().startswith("<"):
        content = _from_xml(parse_xml(text, path))
    else:
        content = parse_yaml(_first_message(_OPENCV_MARKS.sub("", text)), path)
    if isinstance(content, dict):
        _add_ros_keys(content)
    return content


def _first_message(text: str) -> str:
    """`ros2 topic echo` may print warnings first, and Ctrl-C may cut its last message short."""
    if not (start := _MESSAGE_START.search(text)) or not (
        end := _MESSAGE_END.search(text, start.end())
    ):
        return text
    return "\n" * text.count("\n", 0, start.start()) + text[start.start() : end.start()]


def _from_xml(element: Element) -> Any:
    """OpenCV writes a mapping as elements, and a list as words."""
    if len(element):
        return {child.tag: _from_xml(child) for child in element}
    words = (element.text or "").replace('"', " ").split()
    return words[0] if len(words) == 1 else words


def _add_ros_keys(content: dict[Any, Any]) -> None:
    plain = {str(key).lower().replace("_", ""): value for key, value in content.items()}
    for key, names in _OTHER_NAMES.items():
        if key not in content and (found := [name for name in names if name in plain]):
            content[key] = plain[found[0]]
    size = content.get("image_size")
    size = size.get("data") if isinstance(size, dict) else size
    if isinstance(size, list) and len(size) == 2:
        content.setdefault("image_width", size[0])
        content.setdefault("image_height", size[1])
    if "fisheyemodel" in plain:  # OpenCV's calibration tutorial writes 0 or 1
        is_fisheye = str(plain["fisheyemodel"]).lower() in ("1", "true")
        content.setdefault("distortion_model", "equidistant" if is_fisheye else "plumb_bob")
    if "header" in content:  # a message has no name
        content.setdefault("camera_name", "camera")
