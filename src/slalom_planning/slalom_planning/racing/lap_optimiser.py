"""The racing line of a mapped track, worked out a little at each call."""

from __future__ import annotations

from collections.abc import Generator

from slalom_core import Floats, Vehicle
from slalom_planning.paths.path_planner import PathParameters
from slalom_planning.plane import as_points
from slalom_planning.racing.line import Line
from slalom_planning.racing.mapped_track import closed_lap, corridor_round
from slalom_planning.racing.min_time import MinimumTime

STEP_M = 1.0
PASSES = 3  # each measures the room again, round the line that the last one found
MAX_NEWTON_STEPS = 40  # a pass takes about 18
# The work of one call, in points times Newton steps: about 8 ms. Counting work, and not time,
# makes a run repeat exactly.
WORK_PER_CALL = 800


class LapOptimiser:
    """Call `advance` until `done`. `line` is then the result, or None if the map holds no lap."""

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
        for _ in range(PASSES):
            room = corridor.room(line, self._vehicle, self._limits, self._margin)
            solver = MinimumTime(line, room, self._limits)
            yield 2 * len(line)
            for _ in range(MAX_NEWTON_STEPS):
                solver.improve()
                yield len(line)
                if solver.converged:
                    break
            line = Line.through(line.shifted(solver.offsets), STEP_M, closed=True)
        return Line.through(line.points, self._limits.spacing, closed=True)
