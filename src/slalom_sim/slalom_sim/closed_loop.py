"""The simulated car and the pipeline, in closed loop."""

from __future__ import annotations

from collections.abc import Callable

from slalom_core import FrameTree, InputError, Transform, suggest
from slalom_driving import BroadcasterPipeline, Measurement, Pipeline
from slalom_localization import FusionParameters
from slalom_sim.output.progress import Progress
from slalom_sim.world.simulation import CONTROL_STEPS, Simulation

LOCALIZATIONS = ("fusion", "broadcaster")


def drive(
    simulation: Simulation,
    localization: str = "fusion",
    fusion: FusionParameters | None = None,
    record: Callable[[Measurement, float], None] | None = None,
) -> None:
    """Run the simulation to its end. `record` is given each measurement and when it arrives."""
    pipeline = _pipeline(simulation, localization, fusion)
    sensor_from_vehicle = Transform.from_xyz(simulation.mounts.sensor_xyz).inverse()
    with Progress(simulation) as progress:
        while not simulation.referee.ending:
            measurements = simulation.step()
            now = simulation.now - simulation.clock_lag
            for measurement in measurements:
                pipeline.add(measurement, now)
                if record:
                    record(measurement, simulation.now)
            if simulation.step_count % CONTROL_STEPS == 0:
                pipeline.tick(now)
            for answer in pipeline.answers():
                plan = answer.plan.transformed(sensor_from_vehicle)
                simulation.follow(plan, answer.stamp, answer.planning_s)
                progress.show()


def _pipeline(
    simulation: Simulation, localization: str, fusion: FusionParameters | None
) -> Pipeline:
    track, frames = simulation.track, simulation.frames
    tree = FrameTree(simulation.mounts.edges(frames))
    route = track.route.xy if track.route else None
    if localization not in LOCALIZATIONS:
        raise InputError(
            f"there is no localization '{localization}'; {suggest(localization, LOCALIZATIONS)}"
        )
    if localization == "broadcaster":
        return BroadcasterPipeline(track.origin, tree, frames, route)
    return Pipeline(track.origin, tree, frames, route, fusion)
