"""A calibration with its verdict: what is wrong with it, and what would make it better."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from slalom_calibration.cameras.rectification import RectifiedCamera
from slalom_calibration.cameras.stereo import StereoCalibration
from slalom_calibration.fitting import screening
from slalom_calibration.fitting.held_out import Trial, uncertainty
from slalom_calibration.imaging import coverage
from slalom_calibration.imaging.views import Views
from slalom_core import Floats

PASS_PX = 0.5
MIN_VIEWS, ADVISED_VIEWS = 6, 20
MAX_FOCAL_DEVIATION = 0.02  # of the focal length; depth is wrong by as much
MAX_REJECTED_SHARE = 1 / 3
MAX_PAIR_REPROJECTION_PX = 1.0  # a board that moved along the rows leaves the rows perfect
# Shares of the corners that both rectified images show. A usual pair has nearly all at any alpha.
MIN_SHOWN_CROPPED = 0.5  # below this, the rectified images are widened
MIN_SHOWN_WIDEST = 0.25  # below this at their widest, the pair cannot be rectified
ENOUGH_OF_WIDEST = 0.95  # widening stops at this part of what the widest images show


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    views: Views  # those that were used, without their outlying corners
    chosen: Trial
    trials: tuple[Trial, ...]
    rejected: tuple[tuple[str, str], ...]  # each view's name, and the reason
    rejected_corners: int

    def calibration(
        self, name: str = "camera", alpha: float = 0.0
    ) -> StereoCalibration | RectifiedCamera:
        """At `alpha` 0 rectified images have no black in them; at 1 they lose no pixel.

        A pair's `alpha` is raised to `least_alpha`, so that its rectified images show the board.
        """
        rig = self.chosen.rig
        if not self.is_pair:
            return RectifiedCamera.single(rig.cameras[0], name, alpha)
        left, right = rig.cameras
        alpha = self.least_alpha if 0 <= alpha < self.least_alpha else alpha
        return StereoCalibration.from_cameras(left, right, rig.second_from_first, name, alpha)

    @functools.cached_property
    def least_alpha(self) -> float:
        """Above 0 for cameras that converge: what both see far away leaves out what is near."""
        if not self.is_pair or self._shown_share(0) >= MIN_SHOWN_CROPPED:
            return 0.0
        enough = ENOUGH_OF_WIDEST * self._shown_share(1)
        return next(step / 20 for step in range(21) if self._shown_share(step / 20) >= enough)

    @property
    def is_pair(self) -> bool:
        return len(self.views.seen) == 2

    @property
    def sides(self) -> tuple[str, ...]:
        return ("left", "right") if self.is_pair else ("camera",)

    @property
    def view_count(self) -> int:
        """Of those used, the views that every camera has."""
        return int(np.isfinite(self.views.seen).any(axis=(2, 3)).all(axis=0).sum())

    @property
    def error_name(self) -> str:
        return f"held-out {'row' if self.is_pair else 'reprojection'} error"

    @property
    def passed(self) -> bool:
        return not self.problems

    @functools.cached_property
    def deviations(self) -> tuple[Floats, float]:
        """One standard deviation of each camera's (fx, fy) in pixels, and of the baseline in m."""
        return uncertainty(self.chosen, self.views.seen)

    @functools.cached_property
    def problems(self) -> list[str]:
        """Why it fails."""
        if self.is_pair and (shown := self._shown_share(self.least_alpha)) < MIN_SHOWN_WIDEST:
            angle = math.degrees(self.chosen.rig.second_from_first.angle)
            return [
                f"the pair cannot be rectified: its cameras are turned by {angle:.0f}° to each "
                f"other, and the rectified images show only {shown:.0%} of the board's corners; "
                "aim the cameras more nearly square to the line between them"
            ]
        wrong = list(self._too_wrong())
        return [*self._too_little(is_well_fitted=not wrong), *wrong]

    @functools.cached_property
    def advice(self) -> list[str]:
        """Which views to add."""
        advice = []
        if self.view_count < ADVISED_VIEWS:
            advice.append(f"{self.view_count} views were used; {ADVISED_VIEWS} or more are advised")
        for side, seen in zip(self.sides, self.views.seen, strict=True):
            if bare := coverage.bare_regions(seen, self.views.size):
                image = f"{side} image" if self.is_pair else "image"
                advice.append(f"add views in these parts of the {image}: {', '.join(bare)}")
        if edges := coverage.missing_tilts(self.chosen.rig.poses):
            advice.append(
                f"add views tilted by 20° to 40°, with this edge nearer: {', '.join(edges)}"
            )
        if self.least_alpha:
            advice.append(
                "the cameras converge, so cropped rectified images would not show the board; "
                f"alpha is at least {self.least_alpha:g} for this pair, which leaves black borders"
            )
        return advice

    def quality(self) -> dict[str, Any]:
        """The figures, as they are printed and stored."""
        focal_px, baseline_m = self.deviations
        shape = self.chosen.rig.shape
        pair = {"held_out_row_error_px": self.chosen.held_out_px, "baseline_std_m": baseline_m}
        return {
            "passed": self.passed,
            "model": self.chosen.model,
            **(pair if self.is_pair else {}),
            "held_out_reprojection_error_px": self.chosen.reprojection_px,
            "focal_std_px": dict(zip(self.sides, focal_px, strict=True)),
            "board": str(self.views.board),
            "board_flex_m": np.ptp(shape.points[:, 2]) if shape.is_flexible else None,
            "views_used": self.view_count,
            "rejected_views": [{"view": name, "reason": reason} for name, reason in self.rejected],
            "rejected_corners": self.rejected_corners,
            "skipped_images": self.views.skipped,
            "problems": self.problems,
            "advice": self.advice,
        }

    def _shown_share(self, alpha: float) -> float:
        """Of the corners that both cameras saw, the share that is inside both rectified images."""
        rig, seen = self.chosen.rig, self.views.seen
        first, second = rig.cameras
        pair = StereoCalibration.from_cameras(first, second, rig.second_from_first, alpha=alpha)
        left, right = seen[:, np.isfinite(seen).all(axis=(0, 3))]
        pixels = np.array([pair.rectify_pixels(left, "left"), pair.rectify_pixels(right, "right")])
        is_shown = ((pixels >= 0) & (pixels < self.views.size)).all(axis=(0, 2))
        return float(is_shown.mean()) if len(left) else 1.0

    def _too_little(self, is_well_fitted: bool) -> Iterator[str]:
        rig, found = self.chosen.rig, self.view_count + len(self.rejected)
        if self.view_count < MIN_VIEWS:
            yield f"too few views are left: {self.view_count}, and {MIN_VIEWS} are needed"
        if len(self.rejected) > MAX_REJECTED_SHARE * found:
            yield f"{len(self.rejected)} of {found} views were rejected, too many to trust the rest"
        deviation = (self.deviations[0] / [camera.focal for camera in rig.cameras]).max()
        if is_well_fitted and not deviation < MAX_FOCAL_DEVIATION:
            yield (
                f"the focal length is uncertain by {deviation:.1%}: the views are too few or too "
                "similar; bring the board nearer, and tilt it more"
            )

    def _too_wrong(self) -> Iterator[str]:
        chosen = self.chosen
        if math.isinf(chosen.held_out_px):
            yield "no corner is seen by both cameras; show them the same part of the board"
        elif not chosen.held_out_px < PASS_PX:
            yield f"the {self.error_name} is {chosen.held_out_px:.2f} px, not below {PASS_PX} px"
        elif not chosen.reprojection_px < MAX_PAIR_REPROJECTION_PX:
            yield (
                f"the held-out reprojection error is {chosen.reprojection_px:.2f} px, "
                f"not below {MAX_PAIR_REPROJECTION_PX:g} px"
            )
        else:
            return
        best = min(self.trials, key=lambda trial: trial.score)
        if best.model != chosen.model and best.score < 0.7 * chosen.score:
            yield f"{chosen.model} suits this lens badly; {best.model}: {best.held_out_px:.2f} px"
        together = np.median(screening.view_errors(best.rig, self.views.seen))
        apart = np.median(screening.errors_apart(best.rig, self.views.seen, poses_only=False))
        if together > screening.DISAGREEMENT_RATIO * apart:
            yield (
                f"the images are not synchronised, or the mount is loose: each camera alone fits "
                f"to {apart:.2f} px, but the pair to {together:.2f} px. Hold the board still"
            )
