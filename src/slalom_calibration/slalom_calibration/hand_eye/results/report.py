"""A result for people: in the terminal, and as a page with plots."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.transform import Rotation

from slalom_calibration.hand_eye.results.result_files import PARTS, errors_in_units
from slalom_calibration.hand_eye.samples import PosePairs, Samples
from slalom_calibration.hand_eye.sampling.sample_files import SampleFile
from slalom_calibration.hand_eye.solving.calibration import HandEyeResult
from slalom_calibration.hand_eye.solving.fitting import POSITION
from slalom_calibration.hand_eye.solving.geometry import ADVISED_SAMPLES, ADVISED_TURN, turn_spread
from slalom_core import Bools, Edge, Floats
from slalom_core.report import Report, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEPT, _REJECTED = "tab:blue", "tab:red"
_PLANES = ((0, 1), (0, 2), (1, 2))


def describe(result: HandEyeResult, source: SampleFile, notes: Sequence[str] = ()) -> str:
    """The text for a terminal. `notes` say how the samples were made."""
    lines = [f"{name:<24}{value}" for name, value in _facts(result).items()]
    for name, xyz, xyzw, rpy in map(_edge_cells, filter(None, (result.camera, result.target))):
        lines += ["", name, f"  xyz   {xyz}", f"  xyzw  {xyzw}", f"  rpy   {rpy}"]
    left_out = [f"Left out {label}: {why}" for label, why in _left_out(result, source)]
    return "\n".join([*lines, "", *notes, *left_out, *advice(source.samples), _verdict(result)])


def advice(samples: Samples) -> list[str]:
    """What would make the next calibration better."""
    tips = []
    if len(samples) < ADVISED_SAMPLES:
        tips.append(
            f"Record {ADVISED_SAMPLES} to 20 samples: the error of so few is a rough guide."
        )
    if isinstance(samples, PosePairs) and (swing := turn_spread(samples)[0][0]) < ADVISED_TURN:
        tips.append(
            f"Tilt the hand further: one of its axes swings by only {math.degrees(swing):.0f}° RMS."
        )
    return tips


def write_report(
    path: Path, result: HandEyeResult, source: SampleFile, notes: Sequence[str] = ()
) -> None:
    report = Report("Hand-eye calibration")
    report.verdict(result.passed, _verdict(result))
    report.facts(_facts(result))
    for tip in (*notes, *advice(source.samples)):
        report.paragraph(tip)
    columns = [_edge_cells(edge) for edge in (result.camera, result.target) if edge]
    names, *rows = zip(("", "xyz (m)", "xyzw", "rpy (rad)"), *columns, strict=True)
    report.table(names, rows)
    report.heading("Held-out error")
    report.figure(
        _error_figure(result),
        "Each sample's error under a fit that was made without it. Rejected ones are red.",
    )
    if left_out := _left_out(result, source):
        report.table(["Left out", "Why"], left_out)

    report.heading("Coverage")
    samples, kept = source.samples, np.asarray(result.kept.all(1))
    report.figure(
        _scatter_figure(samples.in_base, kept, "{} (m)"),
        "Where the arm went, in its base's frame. The result holds best within this region.",
    )
    if isinstance(samples, PosePairs):
        turns = Rotation.from_matrix(samples.base_from_hand[:, :3, :3])
        report.figure(
            _scatter_figure(
                np.degrees((turns * turns.mean().inv()).as_rotvec()), kept, "about {} (°)"
            ),
            "How the hand turned from its mean. If the points lay along one line, part of the "
            "result would be unknown.",
        )
    report.write(path)


def _verdict(result: HandEyeResult) -> str:
    if result.passed:
        return f"Passed: the held-out error is below {1000 * result.max_error_m:g} mm."
    return f"Failed: {'; and '.join(result.problems)}."


def _facts(result: HandEyeResult) -> dict[str, str]:
    radians, uncertainty = result.held_out_radians, result.camera_uncertainty
    angle = "" if radians is None else f", {math.degrees(radians):.2f}°"
    facts = {
        "Mode": result.mode.value,
        "Samples": f"{len(result.kept)}, {len(result.rejected)} rejected",
        "Held-out error": f"{1000 * result.held_out_m:.2f} mm{angle}",
        "Camera's uncertainty": (
            f"{1000 * uncertainty.metres:.2f} mm, {math.degrees(uncertainty.radians):.2f}°"
        ),
    }
    if (step := result.refinement) is not None:
        change = f"{1000 * step.before_m:.2f} to {1000 * step.after_m:.2f} mm"
        facts["Refined on corners"] = f"{'kept' if step.is_kept else 'not kept'}, {change}"
    return facts


def _edge_cells(edge: Edge) -> Sequence[str]:
    pose = edge.parent_from_child
    vectors = pose.translation, pose.as_xyzw(), pose.as_rpy()
    numbers = (" ".join(f"{value:.5f}" for value in vector) for vector in vectors)
    return f"{edge.parent} -> {edge.child}", *numbers


def _left_out(result: HandEyeResult, source: SampleFile) -> list[tuple[str, str]]:
    errors, rows = errors_in_units(result), []
    for index in result.rejected:
        reasons = (
            f"its {PARTS[part]} is {errors[index, part]:.1f}{(' mm', '°')[part]} off"
            for part in np.flatnonzero(~result.kept[index])
        )
        partly = "" if not result.kept[index].any() else "; the rest of it is used"
        rows.append(
            (f"sample {index + 1} ({source.labels[index]})", " and ".join(reasons) + partly)
        )
    return [*rows, *source.skipped.items()]


def _error_figure(result: HandEyeResult) -> Figure:
    errors = errors_in_units(result)
    figure = new_figure(9, 2.4 * errors.shape[1])
    numbers, limit_mm = np.arange(1, len(errors) + 1), 1000 * result.max_error_m
    for part, (values, kept) in enumerate(zip(errors.T, result.kept.T, strict=True)):
        axes = figure.add_subplot(errors.shape[1], 1, part + 1)
        colours = np.where(kept, _KEPT, _REJECTED).tolist()
        axes.vlines(numbers, 0, values, colors=colours, linewidth=min(12, 400 / len(errors)))
        top = max(values[kept].max(), 1e-3)
        if part == POSITION:
            axes.axhline(limit_mm, color="grey", linestyle="--", label="limit for the RMS")
            axes.legend(loc="upper left")
            top = max(top, limit_mm)
        axes.set(ylabel=f"{PARTS[part]} ({('mm', '°')[part]})", ylim=(0, 1.3 * top))
        axes.locator_params(axis="x", integer=True)
    figure.axes[-1].set_xlabel("sample")
    return figure


def _scatter_figure(values: Floats, kept: Bools, label: str) -> Figure:
    figure = new_figure(9, 3)
    for number, (across, up) in enumerate(_PLANES, 1):
        axes = figure.add_subplot(1, len(_PLANES), number)
        axes.scatter(
            values[:, across], values[:, up], 18, np.where(kept, _KEPT, _REJECTED).tolist()
        )
        axes.set(xlabel=label.format("xyz"[across]), ylabel=label.format("xyz"[up]))
        axes.set_aspect("equal", "datalim")
    return figure
