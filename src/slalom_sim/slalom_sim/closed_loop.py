"""The simulated car and the stack, in closed loop."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import asdict, replace

from slalom_driving import Measurement, Observer, Stack
from slalom_localization import FusionParameters
from slalom_perception import StampedCones, Sweep
from slalom_planning import StampedPlan
from slalom_sim.output.progress import Progress
from slalom_sim.world.simulation import CONTROL_STEPS, Simulation


class _PlanRecorder(Observer):
    def __init__(self, simulation: Simulation, progress: Progress) -> None:
        self.called_at = 0.0  # the wall time of the call to the stack that is under way
        self._simulation, self._progress = simulation, progress

    def on_cones(self, sweep: Sweep, cones: StampedCones) -> None:
        self._simulation.record_cones(cones.stamp, cones.points)

    def on_plan(self, plan: StampedPlan) -> None:
        planning_s = time.perf_counter() - self.called_at
        self._simulation.record_plan(plan.in_vehicle_frame, plan.stamp, planning_s)
        self._progress.show()


def drive(
    simulation: Simulation,
    localization: str = "fusion",
    fusion: FusionParameters | None = None,
    record: Callable[[Measurement, float], None] | None = None,
) -> Stack:
    """Run the simulation to its end, driven by a `Stack` with `simulation.configuration`.

    `record` is given each measurement and when it arrives. Returns the stack.
    """
    values = {**simulation.configuration.values, **(asdict(fusion) if fusion else {})}
    simulation.configuration = replace(
        simulation.configuration, values=values, localization=localization
    )
    stack = Stack(simulation.configuration)
    with Progress(simulation) as progress:
        stack.observer = recorder = _PlanRecorder(simulation, progress)
        while not simulation.referee.ending:
            measurements, now = simulation.step(), simulation.clock
            for measurement in measurements:
                recorder.called_at = time.perf_counter()
                stack.add(measurement, now)
                if record:
                    record(measurement, simulation.now + simulation.run.epoch)
            if simulation.step_count % CONTROL_STEPS == 0:
                recorder.called_at = time.perf_counter()
                simulation.actuate(stack.command(now))
    stack.close()
    if stack.mapper:
        simulation.cone_map = stack.mapper.map
    if stack.mission:
        simulation.racing_line = stack.mission.racing_line[:, :2]
    return stack
