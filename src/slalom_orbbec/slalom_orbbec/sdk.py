"""All that touches the Orbbec SDK. It is a program of its own, which prints one JSON object.

Usage: sdk.py CONFIG (list | device UID | recording PATH)

In its own process the SDK surely lets go of the camera, our configuration is surely the first that
it sees, and neither its printing nor a crash on a damaged recording reaches the caller.
"""

from __future__ import annotations

import json
import os
import sys
from typing import Any


def list_devices(context: Any) -> list[dict[str, str]]:
    """Opens none of them."""
    devices = context.query_devices()
    return [
        {
            "uid": devices.get_device_uid_by_index(index),
            "serial_number": devices.get_device_serial_number_by_index(index),
        }
        for index in range(devices.get_count())
    ]


def describe(device: Any) -> dict[str, Any]:
    """Its identity, and each sensor's extrinsics from depth or the reason that there are none."""
    sensor_list = device.get_sensor_list()
    sensors = {
        sensor.get_type().name.removesuffix("_SENSOR").lower(): sensor
        for sensor in map(sensor_list.get_sensor_by_index, range(sensor_list.get_count()))
    }
    if "depth" not in sensors:
        raise LookupError("it has no depth sensor")
    depth = _first_profile(sensors.pop("depth"))
    readings: dict[str, Any] = {}
    for stream, sensor in sensors.items():
        try:
            extrinsic = depth.get_extrinsic_to(_first_profile(sensor))
            readings[stream] = _decimals(extrinsic.rot), _decimals(extrinsic.transform)
        except Exception as error:
            readings[stream] = str(error)
    info = device.get_device_info()
    return {
        "model": info.get_name().removesuffix("(Playback)"),
        "serial_number": info.get_serial_number(),
        "product_id": info.get_pid(),
        "readings": readings,
    }


def _first_profile(sensor: Any) -> Any:
    """A sensor's profiles differ in size and rate, and share its extrinsics."""
    return sensor.get_stream_profile_list().get_stream_profile_by_index(0)


def _decimals(array: Any) -> list[float]:
    """The shortest decimals that stand for these float32 values."""
    return [float(str(value)) for value in array.flat]


def answer(config: str, request: str, target: str = "") -> Any:
    import pyorbbecsdk

    context = pyorbbecsdk.Context(config)
    if request == "list":
        return list_devices(context)
    if request == "recording":
        return describe(pyorbbecsdk.PlaybackDevice(target))
    return describe(context.query_devices().get_device_by_uid(target))


def main() -> None:
    with os.fdopen(os.dup(1), "w") as output:
        os.dup2(2, 1)  # the SDK prints as it is imported
        os.chdir(os.path.dirname(sys.argv[1]))  # and may write logs where it runs
        try:
            reply = {"answer": answer(*sys.argv[1:])}
        except ImportError as error:
            reply = {"import_error": str(error)}
        except Exception as error:  # its bindings raise OBError, RuntimeError and others
            reply = {"error": str(error)}
        json.dump(reply, output)


if __name__ == "__main__":
    main()
