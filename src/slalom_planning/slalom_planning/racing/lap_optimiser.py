"""The racing line of a mapped track, worked out a little at each call."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np
from scipy.spatial import cKDTree

from slalom_core import Floats, Vehicle
from slalom_planning.paths.curve import STEP_M as SWEEP_STEP_M
from slalom_planning.paths.plan import PathParameters
from slalom_planning.paths.speeds import speed_profile
from slalom_planning.plane import as_points, as_xy
from slalom_planning.racing.line import Line
from slalom_planning.racing.mapped_track import closed_lap, corridor_round
from slalom_planning.racing.min_time import MinimumTime
from slalom_planning.safety.outline import Outline

STEP_M = 1.0
PASSES = 3  # each measures the room again, round the line that the last one found
MAX_NEWTON_STEPS = 40  # a pass takes about 18
# The work of one call, in points times Newton steps: about 8 ms. Counting work, and not time,
# makes a run repeat exactly.
WORK_PER_CALL = 800
SWEPT_POINTS = 200  # in one step of the final check
REST_CALLS, CHECK_CALLS = 50, 10  # before the map is looked at again: after a job, and otherwise
BESIDE_M, MOVED_M = 2.0, 0.1  # a cone this near the line that moves this far calls for a new one


class LapOptimiser:
    """Call `advance` until `done`. `line` is then the result, or None if no lap fits the map."""

    def __init__(
        self, cones: Floats, driven: Floats, limits: PathParameters, vehicle: Vehicle, margin: float
    ) -> None:
        """`cones` and `driven`, the line of one lap, are (N, 2) in the map's frame."""
        self._limits, self._vehicle, self._margin = limits, vehicle, margin
        self._steps = self._optimise(cones, driven)
        self.line: Line | None = None
        self.done = False

    def advance(self) -> None:
        work = 0
        while work < WORK_PER_CALL and not self.done:
            try:
                work += next(self._steps)
            except StopIteration as end:
                self.line, self.done = end.value, True

    def _optimise(self, cones: Floats, driven: Floats) -> Generator[int, None, Line | None]:
        """Yields the work of each step."""
        line = closed_lap(as_points(driven))
        if line is None or not len(cones):
            return None
        corridor = corridor_round(line, as_points(cones))
        line = Line.through(line.points, STEP_M, closed=True)
        yield WORK_PER_CALL
        outline = Outline(self._vehicle)
        for _ in range(PASSES):
            room = corridor.room(line, self._vehicle, self._limits, self._margin)
            solver = MinimumTime(line, room, self._limits, outline.max_curvature)
            yield 2 * len(line)
            for _ in range(MAX_NEWTON_STEPS):
                solver.improve()
                yield len(line)
                if solver.diverged:
                    return None
                if solver.converged:
                    break
            line = Line.through(line.shifted(solver.offsets), STEP_M, closed=True)
        line = Line.through(line.points, SWEEP_STEP_M, closed=True)
        curve = line.as_curve()
        for first in range(0, len(line), SWEPT_POINTS):  # the safety check's own test of the result
            part = curve.part(first, first + SWEPT_POINTS)
            if not outline.sweep(part, corridor.cones).clearance.min() > 0:
                return None
            yield len(cones)
        return line


class LapUpdates:
    """Keeps the racing line up to date with a map that goes on changing."""

    def __init__(self, limits: PathParameters, vehicle: Vehicle, margin: float) -> None:
        self.line: Line | None = None
        self.cones: Floats = np.empty((0, 2))  # that the line was planned between
        self.table: Floats = np.empty((0, 3))  # the line's x and y, and its speeds
        self._limits, self._vehicle, self._margin = limits, vehicle, margin
        self._job: LapOptimiser | None = None
        self._job_cones: Floats = self.cones
        self._rest = 0

    def advance(self, cones: Floats, driven: Floats) -> None:
        if self._job is None:
            self._rest -= 1
            if self._rest > 0 or not self._is_outdated(cones):
                return
            self._job = LapOptimiser(cones, driven, self._limits, self._vehicle, self._margin)
            self._job_cones = cones
        self._job.advance()
        if self._job.done:
            line, self._job, self._rest = self._job.line, None, REST_CALLS
            if line is not None:
                length = len(line) * line.step
                speeds = speed_profile(line.along, line.curvature, self._limits, lap_length=length)
                self.line, self.table = line, np.column_stack([as_xy(line.points), speeds])
                self.cones = self._job_cones

    def _is_outdated(self, cones: Floats) -> bool:
        """Whether a cone beside the line has moved, come or gone."""
        if self.line is None:
            return True
        line = cKDTree(self.table[:, :2])
        for these, those in ((cones, self.cones), (self.cones, cones)):
            beside = these[line.query(these)[0] < BESIDE_M]
            if (cKDTree(those).query(beside)[0] > MOVED_M).any():
                return True
        self._rest = CHECK_CALLS
        return False
