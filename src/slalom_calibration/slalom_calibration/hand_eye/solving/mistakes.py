"""Name what went wrong with the samples.

A mistake is named on evidence: undoing it must turn a bad fit into a good one. Those that leave
the fit as good as ever can only be suspected, from a result that makes no physical sense.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from slalom_calibration.hand_eye.samples import (
    Mode,
    PointPairs,
    PosePairs,
    Samples,
    pose_matrices,
    quaternions,
)
from slalom_calibration.hand_eye.solving.fitting import ORIENTATION, POSITION, Fit, rms
from slalom_calibration.hand_eye.solving.geometry import extents
from slalom_calibration.hand_eye.solving.point_fit import fit_points, point_errors
from slalom_calibration.hand_eye.solving.pose_fit import fit_poses, pose_errors, target_scale
from slalom_core import Floats, InputError

MAX_REACH_M = 20.0  # no arm moves further, and no camera measures a target further off

# A relative error is a share of the target's range. Good real arms stay under 0.02.
_GOOD, BAD_FIT, _HOPELESS, _GROSS = 0.003, 0.03, 0.15, 0.3
_SOMEWHAT = 1.5  # times better that a mode must fit to be preferred for its fit alone
_CLEARLY, _BEYOND_DOUBT = 3.0, 10.0  # times better that a remedy must fit, from bad and from good
_SAME_SCALE = 0.05  # real cameras and arms disagree about a length by a few per cent
_ENOUGH_TO_TELL = 50  # samples, for trying a remedy
_ANGLE_SHARE = 0.25  # a target's orientation is measured about four times worse than its position
_FAR_FROM_HAND_M = 0.5  # for a camera or a target that the hand carries
_HALF_VIEW = math.radians(65)  # few lenses see a target further off their axis
_UNITS = {"millimetres": 1000.0, "centimetres": 100.0, "inches": 1 / 0.0254}
_INVERTED_TARGET = (
    "the target poses look inverted: they must be camera_from_target, the target's pose in the "
    "camera's optical frame (z forward), as solvePnP gives it"
)
_UNEXPLAINED = (
    "no rigid transform explains these samples; check that each row's two poses are of one moment, "
    "and that the camera and the target were fixed throughout"
)
_INVERTED_HAND = (
    "the hand poses look inverted: they must be base_from_hand, the hand's pose in the base's frame"
)


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to read pose pairs, and how well it explains them."""

    poses: PosePairs
    mode: Mode

    @cached_property
    def fit(self) -> Fit:
        return fit_poses(self.poses, self.mode)

    @cached_property
    def noise(self) -> tuple[float, float]:
        """RMS metres and radians, of the parts that were kept."""
        errors, kept = pose_errors(self.poses, self.mode, self.fit), self.fit.kept
        metres, radians = (rms(errors[kept[:, part], part]) for part in (POSITION, ORIENTATION))
        return metres, radians

    @cached_property
    def relative_error(self) -> float:
        metres, radians = self.noise
        return _relative_error(
            math.hypot(metres / _range(self.poses), _ANGLE_SHARE * radians), self.fit
        )

    @property
    def distances(self) -> tuple[float, float]:
        """From the hand to what it carries, and from the base to what is fixed."""
        assert self.fit.target is not None
        camera, target = self.fit.camera.distance, self.fit.target.distance
        return (camera, target) if self.mode is Mode.EYE_IN_HAND else (target, camera)

    def is_far_fetched_beside(self, other: Reading) -> bool:
        """It puts the hand's load far from the hand, and the other does not."""
        return self.distances[0] > max(_FAR_FROM_HAND_M, 3 * other.distances[0])


def require_metres(samples: Samples) -> None:
    """Refuse lengths that no arm or camera has in metres."""
    travel = float(
        np.median(np.linalg.norm(samples.in_base - np.median(samples.in_base, 0), axis=1))
    )
    arm, camera = ("hand", "target") if isinstance(samples, PosePairs) else ("arm", "camera")
    lengths = {arm: travel, camera: _range(samples)}
    if wrong := [name for name, length in lengths.items() if length > MAX_REACH_M]:
        raise InputError(
            f"the {' and '.join(wrong)} positions look like millimetres, not metres (a typical "
            f"length is {lengths[wrong[0]]:.0f}); convert them, or give the unit in their "
            f"columns' names, as in {wrong[0]}_x_mm"
        )


def interpret_poses(poses: PosePairs, mode: Mode | None) -> tuple[Reading, list[str]]:
    """The reading to use, and any doubts about it. Refuses a mistake that is certain."""
    best, second = sorted(
        (Reading(poses, each) for each in Mode), key=lambda each: each.relative_error
    )
    wrong_scale = _find_wrong_scale(best)
    if not wrong_scale:
        _refuse_wrong_order(best)
    if mode is second.mode and _is_explained(second.relative_error, best.relative_error):
        raise InputError(_name_wrong_mode(second, best))

    # With few turns of the hand, both modes can fit. Only one of them then makes physical sense.
    is_close = second.relative_error < _SOMEWHAT * best.relative_error
    if is_close and best.is_far_fetched_beside(second):
        best, second = second, best
    is_undecided = is_close and not second.is_far_fetched_beside(best)
    chosen = second if mode is second.mode else best
    if wrong_scale:
        doubt: str | None = wrong_scale
    elif min(best.relative_error, second.relative_error) > _HOPELESS:
        doubt = _UNEXPLAINED
    elif chosen is second and not is_undecided:
        doubt = _name_wrong_mode(second, best)
    elif mode is None and is_undecided:
        doubt = "the samples fit eye-in-hand and eye-to-hand about as well; give --mode"
    else:
        doubt = _suspect_inversion(chosen, may_be_either=mode is None)
    return chosen, [doubt] if doubt else []


def interpret_points(points: PointPairs) -> tuple[Fit, list[str]]:
    """The fit, and any doubts about it. Refuses a mistake that is certain."""

    def judged(factors: ArrayLike) -> tuple[Fit, float]:
        candidate = PointPairs(points.in_camera * np.asarray(factors), points.in_base)
        fit = fit_points(candidate)
        error = rms(point_errors(candidate, fit)[fit.kept]) / extents(points.in_base)[0]
        return fit, _relative_error(error * _ANGLE_SHARE, fit)

    fit, relative_error = judged(1.0)
    if _is_explained(relative_error, judged([-1, 1, 1])[1]):
        raise InputError(
            "the points are a mirror image: one side has an axis reversed or two axes swapped; "
            "both frames must be right-handed"
        )
    scale = float(np.median(_radii(points.in_camera) / _radii(points.in_base)))
    if _may_be_wrong(scale) and _is_explained(relative_error, judged(1 / scale)[1]):
        return fit, [_name_scale(scale, "the camera's depth scale or baseline")]
    return fit, []


def _relative_error(error: float, fit: Fit) -> float:
    """A rejected part counts as a gross error, or a wrong reading could win by rejecting many."""
    rejected = 1 - float(fit.kept.mean())
    return float(max(error, _GOOD / _BEYOND_DOUBT / 2) ** (1 - rejected) * _GROSS**rejected)


def _is_explained(relative_error: float, remedied: float) -> bool:
    return relative_error > min(
        max(BAD_FIT, _CLEARLY * remedied), max(_GOOD, _BEYOND_DOUBT * remedied)
    )


def _refuse_wrong_order(reading: Reading) -> None:
    if reading.relative_error > BAD_FIT:
        relative_error, mistake = min(
            (_trial_relative_error(poses, mode), mistake)
            for mistake, poses in _reorderings(reading.poses)
            for mode in Mode
        )
        if _is_explained(reading.relative_error, relative_error):
            raise InputError(mistake)


def _find_wrong_scale(reading: Reading) -> str | None:
    """Either mode is tried, as with a wrong unit neither fits."""
    hands, targets = reading.poses.base_from_hand, reading.poses.camera_from_target
    trials = []
    for mode in Mode:
        if _may_be_wrong(scale := target_scale(reading.poses, mode, reading.fit)):
            scaled = pose_matrices(targets[:, :3, :3], targets[:, :3, 3] / scale)
            trials.append((_trial_relative_error(PosePairs(hands, scaled), mode), scale))
    if trials and _is_explained(reading.relative_error, min(trials)[0]):
        return _name_scale(min(trials)[1], "the size given for the board")
    return None


def _trial_relative_error(poses: PosePairs, mode: Mode) -> float:
    return Reading(poses[:: 1 + len(poses) // _ENOUGH_TO_TELL], mode).relative_error


def _may_be_wrong(scale: float) -> bool:
    return 1e-4 < scale < 1e4 and abs(scale - 1) > _SAME_SCALE


def _reorderings(poses: PosePairs) -> Iterator[tuple[str, PosePairs]]:
    """The samples as they would be without each mistake of order."""
    hands, targets = poses.base_from_hand, poses.camera_from_target
    orders = {-1: "w, x, y, z where x, y, z, w", 1: "x, y, z, w where w, x, y, z"}
    for (shift, order), sides in itertools.product(
        orders.items(), (["hand"], ["target"], ["hand", "target"])
    ):
        yield (
            f"wrong quaternion order: the {' and '.join(sides)} quaternions are written {order} "
            "is expected (wxyz against xyzw); rename their columns to match",
            PosePairs(
                _shift_quaternions(hands, shift) if "hand" in sides else hands,
                _shift_quaternions(targets, shift) if "target" in sides else targets,
            ),
        )
    conjugate = "the {} rotations are inverted, though its positions are not; negate qx, qy and qz"
    yield conjugate.format("hand's"), PosePairs(_invert_rotations(hands), targets)
    yield conjugate.format("target's"), PosePairs(hands, _invert_rotations(targets))
    slipped = "the rows have slipped: each target pose belongs to the hand pose of the {} sample"
    yield slipped.format("previous"), PosePairs(hands[:-1], targets[1:])
    yield slipped.format("next"), PosePairs(hands[1:], targets[:-1])


def _shift_quaternions(poses: Floats, shift: int) -> Floats:
    rotations = Rotation.from_quat(np.roll(quaternions(poses), shift, axis=1)).as_matrix()
    return pose_matrices(rotations, poses[:, :3, 3])


def _invert_rotations(poses: Floats) -> Floats:
    return pose_matrices(poses[:, :3, :3].swapaxes(1, 2), poses[:, :3, 3])


def _name_scale(scale: float, suspect: str) -> str:
    """Refuses a wrong unit. With a lesser error there is still a result to look at."""
    said = f"wrong scale: the camera's lengths are {scale:.3g} times the arm's"
    for unit, per_metre in _UNITS.items():
        for side, ratio in (("camera", per_metre), ("arm", 1 / per_metre)):
            if abs(scale / ratio - 1) < 0.15:
                raise InputError(
                    f"{said}, so the {side}'s look like {unit}; convert them, or state their unit"
                )
    return f"{said}; check the units, and {suspect}"


def _name_wrong_mode(given: Reading, better: Reading) -> str:
    """Inverting either side's poses is the same, to a fit, as changing the mode."""
    if inversion := _suspect_inversion(better, may_be_either=True):
        return f"{inversion}; or else the mode is wrong, and is {better.mode.value}"
    return (
        f"wrong mode: these samples are {better.mode.value} (they fit it to "
        f"{1000 * better.noise[0]:.1f} mm, and {given.mode.value} to {1000 * given.noise[0]:.1f} "
        f"mm); use --mode {better.mode.value}. If the mode is right, the hand poses or the "
        "target poses are inverted"
    )


def _suspect_inversion(reading: Reading, may_be_either: bool) -> str | None:
    """`may_be_either` allows that the mode is the other one, with one side inverted."""
    poses = reading.poses
    inverted = PosePairs(poses.base_from_hand, np.linalg.inv(poses.camera_from_target))
    carried, fixed = reading.distances
    if _share_in_view(inverted) > 0.9:
        if _share_in_view(poses) < 0.5:
            return f"the target is not in front of the camera, so {_INVERTED_TARGET}"
        # An error in a target's tilt swings the camera about it, and leaves the target in place.
        error = reading.noise[0]
        if (may_be_either or carried > _FAR_FROM_HAND_M) and error > 2 * _GOOD * _range(poses):
            error_inverted = Reading(inverted, reading.mode.other).noise[0]
            if error > _CLEARLY * error_inverted:
                return f"{_INVERTED_TARGET}; inverted, they fit to {1000 * error_inverted:.1f} mm"
    if may_be_either and carried > max(_FAR_FROM_HAND_M, 4 * fixed):
        load = "camera" if reading.mode is Mode.EYE_IN_HAND else "target"
        return f"the {load} comes out {carried:.2f} m from the hand, so {_INVERTED_HAND}"
    return None


def _share_in_view(poses: PosePairs) -> float:
    x, y, z = poses.in_camera.T
    return float(np.mean(np.arctan2(np.hypot(x, y), z) < _HALF_VIEW))


def _range(samples: Samples) -> float:
    return max(float(np.median(np.linalg.norm(samples.in_camera, axis=1))), 1e-6)


def _radii(points: Floats) -> Floats:
    radii: Floats = np.linalg.norm(points - points.mean(0), axis=1) + 1e-9
    return radii
