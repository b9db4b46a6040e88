"""A camera's extrinsics in YAML, with the SDK's own numbers and units."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from slalom_core import InputError, suggest
from slalom_core.files import line_of, read_yaml, write_yaml, yaml_number
from slalom_orbbec.camera import STREAMS, Camera, Reading

FORMAT_VERSION = 1

_STREAM_OF_KEY = {f"depth_to_{stream}": stream for stream in STREAMS if stream != "depth"}


def write_camera_file(path: Path | str, camera: Camera) -> None:
    content: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "model": camera.model,
        "serial_number": camera.serial_number,
        "streams": list(camera.readings),  # so that a file cut short between two is noticed
        "pid": camera.product_id,
    }
    for stream, reading in camera.readings.items():
        content[f"depth_to_{stream}"] = (
            {"rot": reading.rotation, "trans_mm": reading.translation_mm}
            if isinstance(reading, Reading)
            else {"error": reading}
        )
    write_yaml(path, content)


def read_camera_file(path: Path | str) -> Camera:
    document = read_yaml(path)
    if not isinstance(document, dict):
        raise InputError("is no camera file; write one with `slalom camera --save`", path)
    if _whole_number(document, "format_version", path, FORMAT_VERSION) > FORMAT_VERSION:
        message = f"has a format_version above {FORMAT_VERSION}; update Slalom to read it"
        raise InputError(message, path, line_of(document, "format_version"))

    readings = {}
    for key in map(str, document):
        if key in _STREAM_OF_KEY:
            readings[_STREAM_OF_KEY[key]] = _reading(document, key, path)
        elif "_to_" in key.lower():
            message = f"'{key}' is no stream's extrinsics; {suggest(key, _STREAM_OF_KEY)}"
            raise InputError(message, path, line_of(document, key))
    if not readings:
        message = "has no extrinsics such as depth_to_color; write it with `slalom camera --save`"
        raise InputError(message, path)
    listed = document.get("streams")
    for stream in map(str, listed if isinstance(listed, list) else []):
        if stream not in readings:
            message = f"lists '{stream}' but has no depth_to_{stream}; is the file cut short?"
            raise InputError(message, path, line_of(document, "streams"))

    model, serial_number = document.get("model") or "camera", document.get("serial_number") or ""
    return Camera(str(model), str(serial_number), _whole_number(document, "pid", path), readings)


def _whole_number(
    document: dict[str, Any], key: str, path: Path | str, default: int | None = None
) -> int:
    return int(yaml_number(document.get(key, default), key, path, line_of(document, key)))


def _reading(document: dict[str, Any], key: str, path: Path | str) -> Reading | str:
    entry = document[key] if isinstance(document[key], dict) else {}
    if "error" in entry:
        return str(entry["error"])

    def numbers(name: str, count: int) -> list[float]:
        values, line = entry.get(name), line_of(entry, name) or line_of(document, key)
        if not isinstance(values, list) or len(values) != count:
            raise InputError(f"{key} needs '{name}', a list of {count} numbers", path, line)
        return [
            math.nan if _is_unknown(value) else yaml_number(value, f"a value of {name}", path, line)
            for value in values
        ]

    return Reading(numbers("rot", 9), numbers("trans_mm", 3))


def _is_unknown(value: object) -> bool:
    """The SDK's NaN, as written. It costs that stream, as it does live, and not the whole file."""
    return value is None or str(value).lower() in ("nan", "inf", "-inf")
