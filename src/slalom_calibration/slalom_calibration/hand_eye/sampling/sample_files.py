"""Sample files. Their columns tell which kind they are."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration.boards.options import METRES_PER_UNIT
from slalom_calibration.hand_eye.samples import (
    MAX_COORDINATE,
    MAX_SAMPLES,
    FrameNames,
    PointPairs,
    PosePairs,
    Samples,
    pose_matrices,
    quaternions,
)
from slalom_calibration.hand_eye.solving.reprojection import SeenCorners
from slalom_core import Floats, InputError
from slalom_core.files import Table, read_table, read_text, write_file

FORMAT_VERSION = 1
_UNIT_SLACK = 0.03  # in a quaternion's length; rounding to two decimals stays well within it
_POSE_COLUMNS = ("x", "y", "z", "qx", "qy", "qz", "qw")
_FRAME_COLUMNS = {role.name: f"{role.name}_frame" for role in dataclasses.fields(FrameNames)}
_HEADER = [
    *(f"{side}_{column}" for side in ("hand", "target") for column in _POSE_COLUMNS),
    *_FRAME_COLUMNS.values(),
    "format_version",
]
_KINDS = (
    "a sample file has camera_x,y,z and arm_x,y,z for point pairs; or hand_x,y,z and "
    "hand_qx,qy,qz,qw, with either the same seven for target or a column named image. For poses "
    "in other forms, use --hand with --target or --images"
)


@dataclass(frozen=True)
class SampleFile:
    samples: Samples
    labels: Sequence[str]  # how a person finds each sample: its line, or its image
    frames: FrameNames
    skipped: Mapping[str, str] = field(default_factory=dict)  # why an image gave no sample
    corners: SeenCorners | None = None  # if the target's poses come from images


def read_samples(path: Path | str) -> SampleFile:
    """Read point pairs or pose pairs."""
    return samples_in(read_sample_table(path))


def read_sample_table(path: Path | str) -> Table:
    table = read_table(path)
    if len(table.rows) > MAX_SAMPLES:
        raise InputError(f"has more than the limit of {MAX_SAMPLES:,} samples", path)
    version = table.find("format_version")
    if version is not None and table.numbers(version).max() > FORMAT_VERSION:
        raise InputError(f"has a format newer than {FORMAT_VERSION}; update Slalom", path)
    return table


def samples_in(table: Table) -> SampleFile:
    samples: Samples
    if has_position(table, "hand") and has_position(table, "target"):
        samples = PosePairs(read_pose_columns(table, "hand"), read_pose_columns(table, "target"))
    elif has_position(table, "camera") and has_position(table, "arm"):
        samples = PointPairs(read_positions(table, "camera"), read_positions(table, "arm"))
    else:
        found = f"its columns are {', '.join(table.header)}" if table.header else "it has no header"
        raise InputError(f"is of no known kind, as {found}; {_KINDS}", table.path)
    return SampleFile(samples, [f"line {line}" for line in table.lines], read_frames(table))


def has_position(table: Table, prefix: str) -> bool:
    return table.find(*_spellings(f"{prefix}_x")) is not None


def read_positions(table: Table, prefix: str, allow_missing: bool = False) -> Floats:
    """(N, 3) metres. A column may name another unit, as in `hand_x_mm`."""
    columns = _position_columns(table, prefix)
    units = [METRES_PER_UNIT.get(table.header[c].rpartition("_")[2], 1.0) for c in columns]
    positions: Floats = np.column_stack([table.numbers(c, allow_missing) for c in columns]) * units
    if (too_far := abs(positions).max(1) >= MAX_COORDINATE).any():
        line = table.lines[too_far.argmax()]
        raise InputError(f"the {prefix} position is far too large", table.path, line)
    if (is_partial := np.isnan(positions).sum(1) % 3 > 0).any():
        line = table.lines[is_partial.argmax()]
        raise InputError(f"the {prefix} position lacks a coordinate", table.path, line)
    return positions


def read_pose_columns(table: Table, prefix: str) -> Floats:
    """(N, 4, 4). The quaternion's columns are found by name, so they may be in any order."""
    xyzw = np.column_stack([table.numbers(table.require(f"{prefix}_q{axis}")) for axis in "xyzw"])
    lengths = np.hypot.reduce(xyzw, axis=1)
    if (is_wrong := abs(lengths - 1) > _UNIT_SLACK).any():
        row = is_wrong.argmax()
        cause = f"the {prefix} quaternion has a length of {lengths[row]:.3g}, where it must be 1"
        raise InputError(cause, table.path, table.lines[row])
    return pose_matrices(Rotation.from_quat(xyzw).as_matrix(), read_positions(table, prefix))


def read_frames(table: Table) -> FrameNames:
    """The frames that the optional `*_frame` columns name."""
    names = {}
    for role, heading in _FRAME_COLUMNS.items():
        column = table.find(heading)
        given = [] if column is None else sorted(set(table.texts(column)) - {""})
        if len(given) > 1:
            raise InputError(
                f"mixes samples with the {heading} '{given[0]}' and '{given[1]}'; "
                "keep each calibration in a file of its own",
                table.path,
            )
        if given:
            names[role] = given[0]
    try:
        return FrameNames(**names)
    except InputError as error:
        raise InputError(str(error), table.path) from None


def write_samples(path: Path | str, poses: PosePairs, frames: FrameNames) -> None:
    write_file(path, ",".join(_HEADER) + "\n" + _as_rows(poses, frames))


def recorded_samples(path: Path, frames: FrameNames) -> PosePairs:
    """What the file holds so far. Refuses a file that samples of these frames cannot join."""
    if not path.exists():
        return PosePairs.from_transforms([], [])
    table = read_sample_table(path)
    if table.header != _HEADER or table.delimiter != ",":
        raise InputError("was not written by the sampler; name a new file", path)
    content = samples_in(table)
    if content.frames != frames:
        held = ", ".join(dataclasses.astuple(content.frames))
        raise InputError(f"holds samples of other frames ({held}); name a new file", path)
    assert isinstance(content.samples, PosePairs)
    return content.samples


def append_samples(path: Path, poses: PosePairs, frames: FrameNames) -> None:
    """Add to a file or start one. Its comments stay, and an interrupted write loses nothing."""
    if len(recorded_samples(path, frames)):
        write_file(path, read_text(path).rstrip("\n") + "\n" + _as_rows(poses, frames))
    else:
        write_samples(path, poses, frames)


def _as_rows(poses: PosePairs, frames: FrameNames) -> str:
    sides = poses.base_from_hand, poses.camera_from_target
    numbers = np.hstack([part for side in sides for part in (side[:, :3, 3], quaternions(side))])
    ending = [*dataclasses.astuple(frames), str(FORMAT_VERSION)]
    return "".join(",".join([*(f"{n:.9f}" for n in row), *ending]) + "\n" for row in numbers)


def _position_columns(table: Table, prefix: str) -> list[int]:
    names = [f"{prefix}_{axis}" for axis in "xyz"]
    found = [table.find(*_spellings(name)) for name in names]
    return [table.require(n) if c is None else c for n, c in zip(names, found, strict=True)]


def _spellings(name: str) -> list[str]:
    return [name, *(f"{name}_{unit}" for unit in METRES_PER_UNIT)]
