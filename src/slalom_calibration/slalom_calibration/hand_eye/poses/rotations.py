"""The ways in which a rotation is written as numbers, each with its name."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration.hand_eye.solving.fitting import nearest_rotations
from slalom_core import Bools, Floats, InputError, suggest

ROUNDING_SLACK = 0.03  # in a length that should be 1; rounding to two decimals stays within it
MAX_RADIANS = 4 * math.pi  # a wrist may count a second turn
MIN_DEGREES = 2 * math.pi  # an arm whose angles all stay below this has hardly turned

# An Euler form names its axes in the order of its three numbers. `fixed` axes are the parent's,
# and `moving` axes turn with the body.
_EULER = tuple(
    f"{kind}-{a}{b}{c}"
    for kind in ("fixed", "moving")
    for a, b, c in itertools.product("xyz", repeat=3)
    if a != b != c
)
_USUAL_EULER = ("fixed-xyz", "moving-zyx", "moving-xyz", "fixed-zyx", "moving-zyz", "moving-zxz")
QUATERNIONS, MATRICES = ("xyzw", "wxyz"), ("matrix-rows", "matrix-columns")
MAKERS = {
    "ur": "rotvec-rad",
    "opencv": "rotvec-rad",
    "kuka": "moving-zyx-deg",
    "fanuc": "fixed-xyz-deg",
    "abb": "wxyz",
    "franka": "matrix-columns",
    "ros": "xyzw",
}


def _in_both_units(*stems: str) -> tuple[str, ...]:
    return tuple(f"{stem}-{unit}" for stem in stems for unit in ("rad", "deg"))


# By how many numbers they take: those that are tried unasked, and all that may be stated.
USUAL_FORMS = {3: _in_both_units("rotvec", *_USUAL_EULER), 4: QUATERNIONS, 9: MATRICES}
ALL_FORMS = {**USUAL_FORMS, 3: _in_both_units("rotvec", *_EULER)}


def parse_form(name: str) -> str:
    """A form's own name, from that or from a maker's."""
    forms = [form for group in ALL_FORMS.values() for form in group]
    form = MAKERS.get(name.lower(), name.lower())
    if form not in forms:
        raise InputError(f"there is no rotation form '{name}'; {suggest(name, [*MAKERS, *forms])}")
    return form


def is_plausible(form: str, numbers: Floats) -> bool:
    """Whether angles of this size can be in the form's unit."""
    largest = float(np.median(abs(numbers).max(axis=1)))
    if form.endswith("-rad"):
        return largest <= MAX_RADIANS
    return largest > MIN_DEGREES or not form.endswith("-deg")


def are_rotations(numbers: Floats) -> Bools:
    """(N,) whether each row of (N, 3), (N, 4) or (N, 9) numbers can be a rotation at all."""
    is_rotation: Bools = np.ones(len(numbers), bool)
    if numbers.shape[1] == 4:
        is_rotation = abs(np.linalg.norm(numbers, axis=1) - 1) <= ROUNDING_SLACK
    elif numbers.shape[1] == 9:
        matrices = numbers.reshape(-1, 3, 3)
        skew = abs(matrices @ matrices.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))
        is_rotation = (skew <= ROUNDING_SLACK) & (np.linalg.det(matrices) > 0)
    return is_rotation


def as_matrices(form: str, numbers: Floats) -> Floats:
    """(N, 3, 3) from numbers that `are_rotations`."""
    if form in MATRICES:
        by_rows = nearest_rotations(numbers.reshape(-1, 3, 3))
        return by_rows if form == "matrix-rows" else by_rows.swapaxes(1, 2)
    if form in QUATERNIONS:
        rotations = Rotation.from_quat(numbers if form == "xyzw" else np.roll(numbers, -1, axis=1))
    else:
        kind, *axes, unit = form.split("-")
        radians = np.radians(numbers) if unit == "deg" else numbers
        if kind == "rotvec":
            rotations = Rotation.from_rotvec(radians)
        else:
            rotations = Rotation.from_euler(
                axes[0].upper() if kind == "moving" else axes[0], radians
            )
    matrices: Floats = rotations.as_matrix()
    return matrices
