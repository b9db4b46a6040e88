"""Progress of a run, on standard error."""

from __future__ import annotations

import sys

from tqdm import tqdm

from slalom_sim.world.simulation import Simulation

LINE_PERIOD_M = 50.0


class Progress:
    """A bar on a terminal; elsewhere, as under `ros2 launch`, a line now and then."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._bar = tqdm(total=100, bar_format="{l_bar}{bar}|", leave=False, disable=None)
        self._next_line_m = LINE_PERIOD_M

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def show(self) -> None:
        referee = self._simulation.referee
        laps = referee.laps_wanted
        text = (
            f"lap {min(len(referee.lap_times) + 1, laps)} of {laps}, {referee.distance_m:4.0f} m, "
            f"{self._simulation.state.speed:4.1f} m/s"
        )
        if not self._bar.disable:
            self._bar.set_description_str(f"{text} ", refresh=False)
            self._bar.update(round(100 * referee.share_done) - self._bar.n)
        elif referee.distance_m >= self._next_line_m:
            self._next_line_m += LINE_PERIOD_M
            print(text, file=sys.stderr, flush=True)
