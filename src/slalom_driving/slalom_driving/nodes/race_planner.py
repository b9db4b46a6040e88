"""The planner node for a mission."""

from __future__ import annotations

from slalom_core import Diagnostics, Vehicle
from slalom_driving.racing.mission import MissionParameters
from slalom_driving.racing.planners import mission_planner
from slalom_planning import PathParameters, Planner
from slalom_planning.nodes import PlannerNode


class RacePlannerNode(PlannerNode):
    """Takes the place of `reference_path_planning` when there is a mission."""

    PARAMETERS = (MissionParameters, *PlannerNode.PARAMETERS)

    def make_planner(self) -> Planner:
        self._mission = mission_planner(
            self.read(MissionParameters), self.read(PathParameters), self.read(Vehicle)
        )
        return self._mission.plan

    def diagnostics(self, now: float) -> Diagnostics:
        return super().diagnostics(now) | self._mission.diagnostics(now)


main = RacePlannerNode.main
