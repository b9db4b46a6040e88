"""The path that the car is on, which the next one has to join."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Polynomial

from slalom_core import Floats, Vehicle
from slalom_planning.paths.curve import STEP_M
from slalom_planning.paths.plan import PathParameters, Plan
from slalom_planning.plane import Points, Pose, as_points, place_and_heading
from slalom_planning.racing.line import Line
from slalom_planning.safety.outline import GUIDE_SHARE

COMMITTED_S = 0.2  # from a scan until the steering can answer it
# A car further from its last path than this is planned for from where it is. A fast one is given
# more, because its controller is already steering it back.
MAX_STRAY_M, STRAY_PER_SPEED = 0.3, 0.1  # m, and m per m/s
FORK_M, FORK_ASIDE_M = 8.0, 1.5  # two paths this far apart, this soon, pass a cone on either side
MIN_EASING_M = 8.0
EASING_DEGREE = 5  # of the polynomial that smooths the gap between two lines


class LastPath:
    """The last plan, as seen from the car's present pose and speed."""

    def __init__(
        self, plan: Plan, pose: Pose, speed: float, limits: PathParameters, vehicle: Vehicle
    ) -> None:
        self._car, self._heading = place_and_heading(pose)
        self._spacing, self._vehicle, self._speed = limits.spacing, vehicle, speed
        # From the rear axle to where the guide point will be before a new plan takes effect.
        self.committed_m = GUIDE_SHARE * vehicle.nose + COMMITTED_S * speed
        self.line = self._rest_of(plan)  # None if the car is not on it
        fastest = speed + limits.max_acceleration * COMMITTED_S
        self.expected_speed = min(fastest, self.speed_allowed(plan))

    def speed_allowed(self, plan: Plan) -> float:
        """What a plan allows at the end of the committed distance."""
        if not len(plan.xy):
            return 0.0
        first = int(abs(as_points(plan.xy) - self._car).argmin())
        return float(plan.speed.take(first + round(self.committed_m / self._spacing), mode="clip"))

    def is_contradicted(self, plan: Plan) -> bool:
        """Whether a plan goes quite another way so soon that one of the two lanes must be false."""
        if self.line is None or not len(plan.xy):
            return False
        along, aside = self.line.locate(as_points(plan.xy[: round(FORK_M / self._spacing)]))
        return bool((abs(aside) > FORK_ASIDE_M)[along < self.line.along[-1]].any())

    def line_or_heading(self) -> Line:
        """With no path to keep to, the car is committed to the way that it points."""
        ahead = self._car + self._heading * np.linspace(0, self._vehicle.nose, 3)
        return self.line or Line.through(ahead, STEP_M, closed=False)

    def _rest_of(self, plan: Plan) -> Line | None:
        if not len(plan.xy):
            return None
        points = as_points(plan.xy)
        first = int(abs(points - self._car).argmin())
        tangents = np.exp(1j * plan.heading[first:])
        line = Line(points[first:], tangents, plan.curvature[first:], self._spacing, closed=False)
        guide = self._car + GUIDE_SHARE * self._vehicle.nose * self._heading
        _, (aside,) = line.locate(np.array([guide]))
        is_on_it = abs(aside) < MAX_STRAY_M + STRAY_PER_SPEED * self._speed
        return line if is_on_it and line.along[-1] > self._vehicle.nose else None


def easing(kept: Line, points: Points, step: float) -> Floats | None:
    """Offsets of the first `points` that begin on `kept`, and fade out where either line ends.

    A blend of two lines that pass between the same cones passes between them too. None if they
    run together for too short a way.
    """
    along, aside = kept.locate(points)
    gap = -aside[: np.append(along < kept.along[-1], False).argmin()]
    if len(gap) * step < MIN_EASING_M or len(gap) <= EASING_DEGREE:
        return None
    share = np.linspace(0.0, 1.0, len(gap))
    fade = 1 - share**3 * (10 - 15 * share + 6 * share**2)  # keeps the curvature continuous
    offsets: Floats = Polynomial.fit(share, gap, EASING_DEGREE)(share) * fade
    return offsets
