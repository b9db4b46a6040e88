"""The page that shows how good a camera calibration is."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import cv2
import numpy as np

from slalom_calibration.cameras.rectification import RectifiedCamera
from slalom_calibration.fitting.held_out import rms
from slalom_calibration.imaging import coverage
from slalom_calibration.opencv import Image
from slalom_calibration.results.result import PASS_PX, CalibrationResult
from slalom_core.report import Report, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_WIDTH_PX = 1400
ROW_COLOURS = ((60, 200, 60), (60, 140, 255), (255, 170, 40))  # BGR


def headline(result: CalibrationResult) -> dict[str, str]:
    """The main figures, each with one standard deviation."""
    rig, (focal_px, baseline_m) = result.chosen.rig, result.deviations
    facts = {
        result.error_name: f"{result.chosen.held_out_px:.3f} px",
        "lens model": result.chosen.model,
    }
    if result.is_pair:
        facts["baseline"] = (
            f"{1000 * rig.second_from_first.distance:.2f} ± {1000 * baseline_m:.2g} mm"
        )
    for side, camera, deviation in zip(result.sides, rig.cameras, focal_px, strict=True):
        facts[f"{side} fx"] = f"{camera.focal[0]:.1f} ± {deviation[0]:.2g} px"
    facts["pairs used" if result.is_pair else "images used"] = str(result.view_count)
    return facts


def write_report(
    path: Path,
    result: CalibrationResult,
    cameras: Sequence[RectifiedCamera],
    images: Sequence[Image],
    warnings: Sequence[str] = (),
) -> None:
    """`images` are the raw ones of any one view."""
    report = Report("Stereo calibration" if result.is_pair else "Camera calibration")
    failure = f"Failed: {'; '.join(result.problems)}."
    report.verdict(result.passed, f"Passed, below {PASS_PX} px." if result.passed else failure)
    for warning in warnings:
        report.paragraph(f"Warning: {warning}.")
    facts = [(name.capitalize(), value) for name, value in headline(result).items()]
    report.facts(dict(facts[:3]))
    report.facts(dict(facts[3:]))
    report.paragraph(f"From a {result.views.board}. ± is one standard deviation.")

    report.heading("Rectified pair" if result.is_pair else "Undistorted image")
    caption = (
        "A point lies on the same row in both."
        if result.is_pair
        else "Straight edges are straight."
    )
    report.image(_rectified_picture(cameras, images), caption, "jpeg")

    report.heading("Coverage")
    for advice in result.advice:
        report.paragraph(f"{advice[0].upper()}{advice[1:]}.")
    report.figure(
        _coverage_figure(result),
        "Every corner, coloured by its held-out error, and the board's tilt in each view. "
        "Where there are no corners, the lens model is an extrapolation.",
    )

    report.heading("Residuals")
    report.figure(_residual_figure(result), "Each view is measured by a fit that did not see it.")
    _add_models(report, result)

    report.heading("Rejected views")
    report.paragraph(
        f"Left out: {len(result.rejected)} views and {result.rejected_corners} single corners."
    )
    if result.rejected:
        report.table(["View", "Reason"], result.rejected)
    if result.views.skipped:
        report.table(["Skipped images"], [[reason] for reason in result.views.skipped])
    report.write(path)


def _add_models(report: Report, result: CalibrationResult) -> None:
    report.heading("Models tried")
    rows = [
        [
            trial.model + (" (chosen)" if trial is result.chosen else ""),
            "flexible" if trial.rig.shape.is_flexible else "flat",
            f"{trial.reprojection_px:.3f} px",
            *([f"{trial.held_out_px:.3f} px"] if result.is_pair else []),
        ]
        for trial in result.trials
    ]
    header = ["Lens", "Board", "Held-out reprojection error", "Held-out row error"]
    report.table(header[: len(rows[0])], rows)


def _rectified_picture(cameras: Sequence[RectifiedCamera], images: Sequence[Image]) -> bytes:
    picture = np.hstack([c.rectify_image(image) for c, image in zip(cameras, images, strict=True)])
    scale = min(1, PICTURE_WIDTH_PX / picture.shape[1])
    picture = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    if len(cameras) == 2:
        for number, row in enumerate(np.linspace(0, len(picture), 17)[1:-1].astype(int)):
            picture[row] = ROW_COLOURS[number % len(ROW_COLOURS)]
    return bytes(cv2.imencode(".jpg", picture)[1].tobytes())


def _coverage_figure(result: CalibrationResult) -> Figure:
    figure, (width, height) = new_figure(10, 2.9), result.views.size
    *panels, angles = figure.subplots(
        1, len(result.sides) + 1, gridspec_kw={"width_ratios": [1.7] * len(result.sides) + [1]}
    )
    lengths = np.linalg.norm(result.chosen.errors, axis=-1)
    for axes, side, seen, errors in zip(
        panels, result.sides, result.views.seen, lengths, strict=True
    ):
        dots = axes.scatter(
            seen[..., 0], seen[..., 1], s=4, c=errors, vmin=0, vmax=PASS_PX, linewidths=0
        )
        axes.set(title=side, xlim=(0, width), ylim=(height, 0), aspect="equal")
    figure.colorbar(dots, ax=panels, label="px", shrink=0.7, extend="max")
    angles.scatter(*np.degrees(coverage.tilts(result.chosen.rig.poses)).T, s=16)
    angles.set(title="tilt, °", xlim=(-70, 70), ylim=(70, -70), aspect="equal")
    angles.set(xlabel="left … right edge nearer", ylabel="bottom … top edge nearer")
    angles.grid(alpha=0.3)
    return figure


def _residual_figure(result: CalibrationResult) -> Figure:
    figure, trial, names = new_figure(10, 3.8), result.chosen, result.views.names
    by_view, cloud = figure.subplots(1, 2, gridspec_kw={"width_ratios": [2.5, 1]})
    errors = (
        trial.row_errors
        if trial.row_errors is not None
        else np.linalg.norm(trial.errors[0], axis=-1)
    )
    by_view.bar(range(len(names)), np.nan_to_num([rms(view) for view in errors], posinf=0))
    by_view.axhline(PASS_PX, color="tab:red", linewidth=1)
    by_view.set(ylabel=f"{result.error_name}, px")
    ticks = range(0, len(names), 1 + len(names) // 50)
    # Matplotlib would read a $ in a file's name as mathematics, and lacks most scripts' letters.
    labels = [
        names[view].split(" + ")[0][-24:].encode("ascii", "replace").decode() for view in ticks
    ]
    by_view.set_xticks(ticks, [label.replace("$", r"\$") for label in labels], rotation=90, size=7)
    for side, own in zip(result.sides, trial.errors, strict=True):
        cloud.scatter(own[..., 0], own[..., 1], s=3, alpha=0.4, linewidths=0, label=side)
    limit = max(PASS_PX, 1.2 * float(np.nanquantile(np.abs(trial.errors), 0.995)))
    cloud.set(title="reprojection, px", xlim=(-limit, limit), ylim=(limit, -limit), aspect="equal")
    cloud.legend(markerscale=4, fontsize=8)
    return figure
