"""One lidar sweep, and the PointCloud2 that carries it. Messages are read by their fields alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from slalom_core import ExactStamp, Floats, InputError

MAX_POINTS = 1_048_576  # twice a dual-return sweep of 128 beams and 2,048 columns
MAX_SWEEP_S = 0.5  # from the stamp to any point; the slowest lidars turn in 0.2 s

TIME_FIELDS = ("t", "time", "timestamp", "time_stamp", "offset_time")
_TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_FIELD_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
_TIME_SAMPLE_STRIDE = 61  # a prime, so that it visits every beam


@dataclass(frozen=True)
class Sweep:
    stamp: float
    frame: str
    points: Floats  # (N, 3); a ray with no return may be NaN or zero
    times: Floats | None = None  # (N,) seconds from the stamp to each point's measurement


def check_size(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"the sweep has {count:,} points, and the limit is {MAX_POINTS:,}; "
            "send single sweeps, not an accumulated map, or lower the lidar's resolution"
        )


def decode_sweep(message: Any) -> Sweep:
    """From sensor_msgs/PointCloud2, organised or not, with any padding and byte order."""
    count = message.height * message.width
    check_size(count)
    stamp = ExactStamp.from_message(message.header.stamp)
    frame = message.header.frame_id.lstrip("/")
    if not count:
        return Sweep(stamp, frame, np.empty((0, 3), np.float32))
    fields = {field.name: field for field in message.fields}
    if any(axis not in fields or fields[axis].datatype not in (7, 8) for axis in "xyz"):
        raise InputError(
            "the sweep needs float32 or float64 fields x, y and z, in metres; "
            f"its fields are {', '.join(fields) or 'missing'}"
        )
    xyz = np.empty((3, message.height, message.width), np.float32)  # each axis is contiguous
    with np.errstate(over="ignore", invalid="ignore"):
        for row, axis in zip(xyz, "xyz", strict=True):
            row[...] = _column(message, fields[axis])
    clock = next((fields[name] for name in TIME_FIELDS if name in fields), None)
    times = None if clock is None else _seconds_after(stamp, _column(message, clock).ravel())
    return Sweep(stamp, frame, xyz.reshape(3, count).T, times)


def _column(message: Any, field: Any) -> Any:
    """A (height, width) view of one field."""
    if field.datatype not in _FIELD_TYPES:
        raise InputError(f"the sweep's field '{field.name}' has the unknown type {field.datatype}")
    kind = np.dtype((">" if message.is_bigendian else "<") + _FIELD_TYPES[field.datatype])
    row_bytes = message.width * message.point_step
    row_step = max(message.row_step, row_bytes)  # some publishers leave it at 0
    needed = (message.height - 1) * row_step + row_bytes
    if field.offset + kind.itemsize > message.point_step or len(message.data) < needed:
        raise InputError(
            f"the sweep is malformed: {len(message.data):,} bytes do not hold "
            f"{message.height} x {message.width} points of {message.point_step} bytes "
            f"with '{field.name}' at byte {field.offset}"
        )
    shape, strides = (message.height, message.width), (row_step, message.point_step)
    return np.ndarray(shape, kind, message.data, field.offset, strides)


def _seconds_after(stamp: float, values: Any) -> Floats | None:
    """Work out a time field's unit and zero from its values. None if they make no sense.

    Ouster counts nanoseconds from the stamp, and Velodyne seconds. Hesai gives seconds since the
    epoch, and Livox nanoseconds.
    """
    sample = values[:: _TIME_SAMPLE_STRIDE if len(values) > 1000 else 1].astype(float)
    sample = sample[np.isfinite(sample) & (sample != 0)]  # a ray with no return may have 0
    if not len(sample) or sample.min() == sample.max():
        return None
    ends = np.array([sample.min(), sample.max()])
    for unit_s in _TIME_UNITS_S:
        if (ends[1] - ends[0]) * unit_s > MAX_SWEEP_S:
            continue
        for zero in (stamp, 0.0):
            if np.abs(ends * unit_s - zero).max() < MAX_SWEEP_S:
                times: Floats = values * np.float64(unit_s) if zero else values * np.float32(unit_s)
                return times - zero if zero else times
        return None
    return None
