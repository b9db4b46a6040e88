"""The HTML report of a mount calibration."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from slalom_calibration.mount.calibration import MountResult
from slalom_calibration.mount.drive import Drive
from slalom_core.report import Report, new_figure
from slalom_perception.alignment import Alignment

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEADER = ("Value", "Described", "Found", "Standard deviation")
STRETCHES_SHOWN = 2
RED, BLUE = "#d62728", "#1f5fd6"


def verdict(result: MountResult) -> str:
    if result.passed:
        return "Passed: with this mount, the cones stand still in a part of the drive not fitted."
    return f"Failed. {' '.join(result.problems)}"


def parameter_advice(result: MountResult) -> str:
    return f"Set `scan_time_offset: {result.time_offset_s:.4f}` in your parameter file."


def write_report(path: Path, result: MountResult, drive: Drive) -> None:
    report, fit = Report(f"Slalom mount calibration: {result.sensor.child}"), result.alignment
    report.verdict(result.passed, verdict(result))
    if fit and fit.followed_share:
        report.facts(
            {
                "Spread before": f"{fit.before.spread_m:.2f} m",
                "Spread after": f"{fit.after.spread_m:.2f} m",
                "Sensor's noise": f"{fit.after.jitter_m:.2f} m",
                "Fitted": f"{fit.fitted_s:.0f} s",
                "Held out": f"{fit.held_out_s:.0f} s",
            }
        )
    report.heading(f"{result.sensor.child} in {result.sensor.parent}")
    report.table(HEADER, [value.cells() for value in result.values.values()])
    if result.passed:
        report.paragraph(parameter_advice(result).replace("`", ""))
    if fit:
        report.heading("The cones before and after")
        caption = (
            "Every detection in parts of the drive that the fit did not use, placed by the car's "
            "own motion (the black line). The spread is the median distance of a detection from "
            "the mean of its cone."
        )
        report.figure(scatter_figure(fit), caption)
    report.heading("Inputs")
    gps = f"{len(drive.fixes.stamps):,}" if drive.fixes else "none"
    rows = [("Motion", drive.motion_source), ("Scans", f"{len(drive.views):,}"), ("RTK fixes", gps)]
    report.table(("Input", "Value"), rows)
    report.write(path)


def scatter_figure(fit: Alignment) -> Figure:
    shown = np.argsort([-len(places) for places in fit.after.places])[:STRETCHES_SHOWN]
    figure = new_figure(9, 4.2 * len(shown))
    for pair, stretch in zip(figure.subplots(len(shown), 2, squeeze=False), shown, strict=True):
        pair[1].sharex(pair[0])
        pair[1].sharey(pair[0])
        sides = (("Before", fit.before, RED), ("After", fit.after, BLUE))
        for axes, (title, scatter, color) in zip(pair, sides, strict=True):
            places, line = scatter.places[stretch], fit.driven[stretch]
            axes.plot(line.real, line.imag, color="black", linewidth=0.8)
            axes.scatter(places.real, places.imag, s=4, color=color, alpha=0.6, linewidths=0)
            axes.set(title=title, xlabel="x (m)", ylabel="y (m)", aspect="equal")
    return figure
