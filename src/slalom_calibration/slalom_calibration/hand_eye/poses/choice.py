"""Let the data choose among the readings of two pose files.

Between any two samples the hand and the target turn through the same angle, wherever the camera
is. That leaves a few readings. Each is then fitted, and only the right one closes the chain.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slalom_calibration.hand_eye.poses.pose_file import PoseFormat, PoseReading
from slalom_calibration.hand_eye.samples import Mode, PosePairs
from slalom_calibration.hand_eye.solving.calibration import Uncertainty
from slalom_calibration.hand_eye.solving.fitting import NOISE_FLOOR
from slalom_calibration.hand_eye.solving.geometry import (
    angles_between,
    require_enough,
    require_spread,
    without_turns,
)
from slalom_calibration.hand_eye.solving.mistakes import BAD_FIT, Reading, interpret_poses
from slalom_calibration.hand_eye.solving.pose_fit import pose_errors
from slalom_core import Floats, InputError

MAX_COMPARED = 40  # samples; more cost time and tell no more
FEWEST_FITTED, MOST_FITTED = 6, 24  # readings
ANGLE_MARGIN = 3.0  # a reading whose angles agree this many times worse than the best is not fitted
TRUSTED_SHARE = 2 / 3  # of the samples, those that fit best; a result fails with more bad ones
# Two readings fit alike unless one's residual is larger by this factor, and is also less likely
# by this many natural logarithms. The second is the stricter with fewer than nine samples.
MIN_LEAD, MIN_LOG_LIKELIHOOD = 1.3, 10.0
SAME_CAMERA_M, SAME_CAMERA_RAD = 0.001, math.radians(0.1)
MIN_CELL_M = 0.2  # the reach of the smallest arms; a smaller cell in "mm" is in cm or inches


@dataclass(frozen=True, eq=False)
class _Trial:
    hand: PoseReading
    target: PoseReading
    fitted: Reading

    def __str__(self) -> str:
        return _flags(self.hand.format, self.target.format)

    @cached_property
    def residual(self) -> float:
        """The geometric mean of the relative residuals of position and orientation."""
        poses = self.fitted.poses
        errors = np.sort(pose_errors(poses, self.fitted.mode, self.fitted.fit), axis=0)
        trusted = errors[: math.ceil(TRUSTED_SHARE * len(poses))]
        typical = np.maximum(np.sqrt((trusted**2).mean(axis=0)), NOISE_FLOOR)
        distance = np.median(np.linalg.norm(poses.in_camera, axis=1))
        turn = np.median(angles_between(poses.base_from_hand))
        return math.sqrt(typical.prod() / max(distance * turn, 1e-12))

    def has_the_camera_of(self, other: _Trial) -> bool:
        gap = self.fitted.fit.camera.inverse() @ other.fitted.fit.camera
        deviation = Uncertainty.from_covariance(other.fitted.fit.covariance)
        return (
            self.fitted.mode is other.fitted.mode
            and gap.distance < max(SAME_CAMERA_M, deviation.metres)
            and gap.angle < max(SAME_CAMERA_RAD, deviation.radians)
        )


@dataclass(frozen=True, eq=False)
class Choice:
    hand: PoseReading
    target: PoseReading
    next_best: str | None  # the options that would state it; None if there is no other reading
    lead: float | None  # the next best reading's residual, over this one's
    is_same_camera: bool = False  # whether that reading gives this one's camera anyway

    def __str__(self) -> str:
        return _flags(self.hand.format, self.target.format)

    def lines(self) -> list[str]:
        lines = [f"Read the poses as: {self}"]
        if self.next_best:
            lines.append(
                f"The next best reading has {self.lead:.1f} times the residual: {self.next_best}"
            )
        if self.is_same_camera:
            lines.append("That reading gives the same camera, within its uncertainty.")
        for side, reading in (("hand", self.hand), ("target", self.target)):
            if not reading.suits_header:
                lines.append(f"The {side} file's header suggests another form of rotation.")
        return lines

    def as_dict(self) -> dict[str, Any]:
        formats = {"hand": vars(self.hand.format), "target": vars(self.target.format)}
        return {**formats, "next_best": self.next_best, "lead": self.lead}


def choose_reading(
    hands: Sequence[PoseReading],
    targets: Sequence[PoseReading],
    mode: Mode | None,
    symmetries: Sequence[Floats] = (),
) -> Choice:
    """Refuses readings that fit alike and give different cameras. Rows are already matched.

    `symmetries` are the turns of the target that its images cannot show.
    """
    require_enough(PosePairs(hands[0].poses, targets[0].poses))
    trials = sorted(
        (
            _Trial(hand, target, Reading(poses, each))
            for hand, target, poses in _with_like_angles(hands, targets, symmetries)
            for each in Mode  # both, so that a wrong --mode is named as that
        ),
        key=lambda trial: trial.residual,
    )
    freedom = 2 * (3 * len(trials[0].fitted.poses) - 6)
    limit = trials[0].residual * max(MIN_LEAD, math.exp(MIN_LOG_LIKELIHOOD / freedom))
    alike = [trial for trial in trials if trial.residual < limit]
    # What the user and the headers say settles a tie, but does not overrule the data.
    alike = [trial for trial in alike if trial.fitted.mode is mode] or alike
    alike = [trial for trial in alike if trial.hand.suits_header] or alike
    alike = [trial for trial in alike if trial.target.suits_header] or alike

    best = alike[0]
    require_spread(best.fitted.poses)
    for rival in alike:
        if str(rival) != str(best) and not rival.has_the_camera_of(best):
            raise _undecided(best, rival, mode)
    _require_plausible_size(best)
    second = next((trial for trial in trials if str(trial) != str(best)), None)
    if second is None:
        return Choice(best.hand, best.target, next_best=None, lead=None)
    return Choice(
        best.hand,
        best.target,
        next_best=str(second),
        lead=second.residual / best.residual,
        is_same_camera=second.has_the_camera_of(best),
    )


def _with_like_angles(
    hands: Sequence[PoseReading], targets: Sequence[PoseReading], symmetries: Sequence[Floats]
) -> list[tuple[PoseReading, PoseReading, PosePairs]]:
    """The pairs of readings in which the hand and the target turn most alike, best first."""
    some = slice(None, None, math.ceil(len(hands[0].poses) / MAX_COMPARED))
    candidates, mismatches = [], []
    for hand, target in itertools.product(hands, targets):
        poses = without_turns(PosePairs(hand.poses[some], target.poses[some]), symmetries)
        turns, seen = angles_between(poses.base_from_hand), angles_between(poses.camera_from_target)
        mismatches.append((np.median(abs(turns - seen)) + NOISE_FLOOR[1]) / (turns.mean() + 1e-9))
        candidates.append((hand, target, poses))
    count = (np.array(mismatches) < ANGLE_MARGIN * min(mismatches)).sum()
    chosen = np.argsort(mismatches, kind="stable")[: np.clip(count, FEWEST_FITTED, MOST_FITTED)]
    return [candidates[index] for index in chosen]


def _undecided(best: _Trial, rival: _Trial, mode: Mode | None) -> InputError:
    if best.fitted.relative_error > BAD_FIT:
        _, doubts = interpret_poses(best.fitted.poses, mode)  # which raises a certain mistake
        cause = doubts[0] if doubts else "check that both list the same samples in the same order"
        return InputError(
            f"no reading of the poses closes the chain. The closest ({best}) leaves "
            f"{1000 * best.fitted.noise[0]:.0f} mm: {cause}. Centimetres, inches and rare Euler "
            "orders must be stated; see --help"
        )
    gap = best.fitted.fit.camera.inverse() @ rival.fitted.fit.camera
    return InputError(
        f"two readings of the poses fit alike, and put the camera {1000 * gap.distance:.1f} mm and "
        f"{math.degrees(gap.angle):.1f}° apart. State the right one:\n  {best}\n  {rival}"
    )


def _require_plausible_size(trial: _Trial) -> None:
    """A unit that both files share does not show in the fit."""
    readings = trial.hand, trial.target
    if any(each.is_unit_stated or each.format.unit != "mm" for each in readings):
        return
    size = max(np.median(np.linalg.norm(each.poses[:, :3, 3], axis=1)) for each in readings)
    if size < MIN_CELL_M:
        raise InputError(
            f"the poses reach {1000 * size:.0f} units, which is too far for metres and too near "
            "for millimetres; state the unit with --hand-unit and --target-unit"
        )


def _flags(hand: PoseFormat, target: PoseFormat) -> str:
    return f"{hand.flags('hand')} {target.flags('target')}".strip()
