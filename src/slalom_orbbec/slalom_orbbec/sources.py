"""Where a camera's extrinsics come from: a connected device, a recording or a saved file."""

from __future__ import annotations

import importlib.util
import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slalom_core import InputError, Parameters, parameter, pip_command
from slalom_orbbec import sdk
from slalom_orbbec.camera import STREAMS, Camera, Reading
from slalom_orbbec.camera_file import read_camera_file

SDK_PATIENCE_S = 60.0
INSTALL_SDK = f"install it with `{pip_command('pyorbbecsdk2==2.0.18')}`, or use a saved camera file"

# Left to itself the SDK scans the network and writes a Log folder. Level 5 is off, 3 errors.
_CONFIG = """<?xml version="1.0" encoding="UTF-8"?>
<Config>
  <Log><FileLogLevel>5</FileLogLevel><ConsoleLogLevel>3</ConsoleLogLevel></Log>
  <Device><EnumerateNetDevice>{scan}</EnumerateNetDevice></Device>
</Config>
"""


class CameraUnavailableError(InputError):
    """The camera cannot be read now, and may be later."""


class _SdkError(Exception):
    pass


@dataclass(frozen=True)
class SourceParameters(Parameters):
    serial_number: str = parameter(
        "", "Open the camera with this serial number, if there are several"
    )
    usb_port: str = parameter("", "Open the camera on this USB port, such as 2-1.3")
    recording: str = parameter("", "Read this SDK recording (.bag) in place of a camera")
    camera_file: str = parameter(
        "", "Read this file from `slalom camera --save` in place of a camera"
    )
    enumerate_net_device: bool = parameter(False, "Also scan the network for cameras")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.recording and self.camera_file:
            raise InputError("give either a recording or a camera file, not both")


def read_camera(source: SourceParameters | None = None) -> Camera:
    """Read the extrinsics once. A connected camera is free again when this returns."""
    source = source or SourceParameters()
    if not (path := source.camera_file or source.recording):
        return _read_device(source)
    camera = read_camera_file(path) if source.camera_file else _read_recording(Path(path))
    if source.serial_number not in ("", camera.serial_number):
        found = camera.serial_number or "with no serial number"
        raise InputError(f"is from the camera {found}, not from {source.serial_number}", path)
    return camera


def choose_device(devices: Sequence[Mapping[str, str]], source: SourceParameters) -> str:
    """The uid of the one device that `source` names."""
    matches = [
        device["uid"]
        for device in devices
        if source.serial_number in ("", device["serial_number"])
        # A USB uid is the port, and then the device's address, which changes as it is plugged in.
        and source.usb_port in ("", device["uid"], _port(device["uid"]))
    ]
    if len(matches) == 1:
        return matches[0]
    connected = ", ".join(f"{d['serial_number']} on port {_port(d['uid'])}" for d in devices)
    if matches:
        message = f"several cameras are connected ({connected}); choose by serial number or port"
        raise CameraUnavailableError(message)
    wanted = f" with the serial number {source.serial_number}" if source.serial_number else ""
    wanted += f" on port {source.usb_port}" if source.usb_port else ""
    others = f"there is {connected}" if devices else "check its cable and Orbbec's udev rules"
    raise CameraUnavailableError(f"no Orbbec camera{wanted} is connected; {others}")


def _port(uid: str) -> str:
    return uid.rpartition("-")[0] if uid.count("-") > 1 else uid


def _read_device(source: SourceParameters) -> Camera:
    scan = source.enumerate_net_device
    try:
        uid = choose_device(_ask_sdk("list", scan=scan), source)
        return _to_camera(_ask_sdk("device", uid, scan=scan))
    except _SdkError as error:
        raise CameraUnavailableError(
            f"the camera cannot be opened ({error}); if another program holds it, "
            "use a file from `slalom camera --save`"
        ) from None


def _read_recording(path: Path) -> Camera:
    path = path.expanduser()
    if not path.is_file():
        raise InputError("is not a file; a recording of the Orbbec SDK (.bag) is needed", path)
    try:
        return _to_camera(_ask_sdk("recording", str(path.absolute())))
    except _SdkError as error:
        raise InputError(f"is not a whole recording of the Orbbec SDK: {error}", path) from None


def _to_camera(answer: dict[str, Any]) -> Camera:
    found = answer.pop("readings")
    readings = {
        stream: found[stream] if isinstance(found[stream], str) else Reading(*found[stream])
        for stream in STREAMS
        if stream in found
    }
    return Camera(**answer, readings=readings)


def _ask_sdk(*request: str, scan: bool = False) -> Any:
    if importlib.util.find_spec("pyorbbecsdk") is None:
        raise InputError(f"the Orbbec SDK is missing; {INSTALL_SDK}")
    with tempfile.TemporaryDirectory() as folder:
        # Written afresh, since the SDK meets a missing file by scanning the network, silently.
        config = Path(folder, "sdk.xml")
        config.write_text(_CONFIG.format(scan=str(scan).lower()))
        command = [sys.executable, sdk.__file__, str(config), *request]
        try:
            done = subprocess.run(command, capture_output=True, timeout=SDK_PATIENCE_S)
        except subprocess.TimeoutExpired:
            raise _SdkError(f"the SDK gave no answer in {SDK_PATIENCE_S:g} s") from None
    if not done.stdout:
        raise _SdkError(f"the SDK ended with status {done.returncode}")
    reply = json.loads(done.stdout)
    if "import_error" in reply:
        raise InputError(f"the Orbbec SDK does not load ({reply['import_error']}); {INSTALL_SDK}")
    if "error" in reply:
        raise _SdkError(reply["error"])
    return reply["answer"]
