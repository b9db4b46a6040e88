"""Judge calibrated arms on fresh points, which the camera saw and the arms then reached."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slalom_calibration.hand_eye.samples import PointPairs
from slalom_calibration.hand_eye.sampling.sample_files import (
    has_position,
    read_positions,
    read_sample_table,
)
from slalom_calibration.hand_eye.solving.calibration import MAX_ERROR_M
from slalom_calibration.hand_eye.solving.fitting import rms
from slalom_calibration.hand_eye.solving.mistakes import require_metres
from slalom_core import Floats, InputError, Transform

MIN_POINTS = 3


@dataclass(frozen=True, eq=False)
class Misses:
    vectors: Floats  # (N, 3) metres, for the points that were reached

    @property
    def rms_m(self) -> float:
        return rms(np.linalg.norm(self.vectors, axis=1))

    @property
    def max_m(self) -> float:
        return float(np.linalg.norm(self.vectors, axis=1).max())

    @property
    def mean_m(self) -> Floats:
        """(3,) the part that all the points share, which a knock to the camera leaves."""
        mean: Floats = self.vectors.mean(0)
        return mean


@dataclass(frozen=True)
class Validation:
    arms: Mapping[str, Misses]  # reached less predicted, in each arm's base frame
    disagreement: Misses | None  # first arm less second, in the camera's frame, where both went
    problems: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.problems


def validate(
    in_camera: Floats,
    reached: Mapping[str, Floats],
    base_from_camera: Mapping[str, Transform],
    max_error_m: float = MAX_ERROR_M,
) -> Validation:
    """For one arm or two, by name. Points are (N, 3), and NaN where an arm did not reach one."""
    arms, touched = {}, []
    for name, pose in base_from_camera.items():
        went = np.isfinite(reached[name]).all(1)
        if went.sum() < MIN_POINTS:
            raise InputError(
                f"too few points: the {name} arm reached {went.sum()}, and {MIN_POINTS} are needed"
            )
        require_metres(PointPairs(in_camera[went], reached[name][went]))
        arms[name] = Misses(reached[name][went] - pose.apply(in_camera[went]))
        touched.append(pose.inverse().apply(reached[name]))

    apart = touched[0] - touched[1] if len(touched) == 2 else np.empty((0, 3))
    shared = apart[np.isfinite(apart).all(1)]
    disagreement = Misses(shared) if len(shared) else None
    judged = {f"the {name} arm misses": misses for name, misses in arms.items()}
    problems = tuple(
        f"{what} by {1000 * misses.rms_m:.2f} mm, which is not below {1000 * max_error_m:g} mm"
        for what, misses in {**judged, "the arms disagree": disagreement}.items()
        if misses and not misses.rms_m < max_error_m
    )
    return Validation(arms, disagreement, problems)


def read_reached_points(
    path: Path | str, sides: Collection[str]
) -> tuple[Floats, dict[str, Floats]]:
    """`camera_x,y,z`, and `left_x,y,z` and the like, which are empty for a point not reached."""
    table = read_sample_table(path)
    reached = {}
    for side in sides:
        prefixes = [side, f"arm_{side}", *(["arm"] if len(sides) == 1 else [])]
        prefix = next((each for each in prefixes if has_position(table, each)), side)
        reached[side] = read_positions(table, prefix, allow_missing=True)
    return read_positions(table, "camera"), reached
