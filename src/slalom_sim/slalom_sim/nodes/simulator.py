"""The simulated car, as the pipeline sees a real one."""

from __future__ import annotations

import time
from dataclasses import dataclass
from pathlib import Path

from rclpy.clock import Clock, ClockType
from rosgraph_msgs.msg import Clock as ClockMessage
from tf2_msgs.msg import TFMessage

from slalom_core import Frames, InputError, Origin, Parameters, parameter, seconds_from_stamp
from slalom_core.command import FAILED_CHECK, GOOD
from slalom_core.nodes import SlalomNode, stamp_from_seconds
from slalom_msgs.msg import Trajectory
from slalom_planning import Scan
from slalom_planning.nodes import plan_from_message
from slalom_sim.car import CarParameters
from slalom_sim.nodes.lockstep import Barrier
from slalom_sim.nodes.sensor_topics import SensorTopics
from slalom_sim.progress import Progress
from slalom_sim.results import write_results
from slalom_sim.sensors import STEP_S, Mounts, SensorParameters
from slalom_sim.simulation import CONTROL_STEPS, RunParameters, Simulation
from slalom_sim.track_files import load_track

TICK_S = CONTROL_STEPS * STEP_S  # between messages on /clock


@dataclass(frozen=True)
class SimulatorParameters(Parameters):
    track_file: str = parameter("", "The track; empty for the demo track with its route")
    route_file: str = parameter("", "The route, which gives a lat/lon track its start")
    out: str = parameter("out/sim", "Folder for the summary, the trace and the report")
    real_time_factor: float = parameter(1.0, "Top pace of simulated time; 0 for no limit", "", 0)
    startup_timeout: float = parameter(90.0, "Wall time to wait for the pipeline", "s", 0)
    lockstep_timeout: float = parameter(
        5.0, "Wall time to wait for each pose and each plan; 0 never waits", "s", 0, 3600
    )


class SimulatorNode(SlalomNode):
    NAME = "simulator"
    PARAMETERS = (
        SimulatorParameters,
        RunParameters,
        CarParameters,
        SensorParameters,
        Mounts,
        Origin,
        Frames,
    )

    def __init__(self) -> None:
        super().__init__()
        parameters = self._settings = self.read(SimulatorParameters)
        self._simulation = Simulation(
            load_track(parameters.track_file, parameters.route_file, self.read(Origin)),
            self.read(RunParameters),
            self.read(CarParameters),
            self.read(SensorParameters),
            self.read(Mounts),
            self.read(Frames),
        )
        self._progress = Progress(self._simulation)
        self._sensors = SensorTopics(self, self.read(Frames))
        self._clock_topic = self.create_publisher(ClockMessage, "/clock", 10)
        self._poses = Barrier(parameters.lockstep_timeout, expected=False)
        self._plans = Barrier(parameters.lockstep_timeout, expected=True)
        self._started_at: float | None = None  # wall time
        self._next_tick_at = 0.0
        self._give_up_at = time.monotonic() + parameters.startup_timeout
        self.subscribe(Trajectory, "trajectory", self._on_trajectory, 10)
        self.subscribe(TFMessage, "/tf", self._on_tf, 100)
        self.create_timer(TICK_S / 4, self._advance, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info("waiting for the pipeline")

    def close(self) -> None:
        if self._started_at is not None:
            wall_s = time.monotonic() - self._started_at
            outcome = write_results(self._simulation, wall_s, Path(self._settings.out))
            print(outcome.text, flush=True)
            if self.exit_status is not None:
                self.exit_status = GOOD if outcome.passed else FAILED_CHECK

    def _on_trajectory(self, message: Trajectory) -> None:
        stamp = seconds_from_stamp(message.header.stamp)
        self._simulation.follow(plan_from_message(message), stamp, self._plans.waited_s)
        self._plans.answer(stamp)
        self._advance()

    def _on_tf(self, message: TFMessage) -> None:
        for transform in message.transforms:
            if transform.header.frame_id == self._simulation.frames.reference_frame:
                self._poses.answer(seconds_from_stamp(transform.header.stamp))
        self._advance()

    def _advance(self) -> None:
        if self._started_at is None:
            if not self._pipeline_is_up():
                return
            self._started_at = time.monotonic()
        if time.monotonic() < self._next_tick_at or self.exit_status is not None:
            return
        if self._poses.is_open() and self._plans.is_open():
            self._tick()

    def _pipeline_is_up(self) -> bool:
        missing = [
            f"nobody subscribes to {topic.topic_name}"
            for topic in (self._sensors.scans, self._sensors.fixes)
            if not topic.get_subscription_count()
        ] + [
            f"nobody publishes {topic}"
            for topic in map(self.resolve_topic_name, ("trajectory", "/tf", "/tf_static"))
            if not self.count_publishers(topic)
        ]
        if missing and time.monotonic() > self._give_up_at:
            raise InputError(f"the pipeline did not start: {'; '.join(missing)}")
        return not missing

    def _tick(self) -> None:
        simulation = self._simulation
        for _ in range(CONTROL_STEPS):
            for measurement in simulation.step():
                self._sensors.publish(measurement)
                if isinstance(measurement, Scan):
                    self._plans.ask(measurement.stamp)
                    self._progress.show()
        self._clock_topic.publish(ClockMessage(clock=stamp_from_seconds(simulation.now)))
        self._poses.ask(simulation.now)
        if pace := self._settings.real_time_factor:
            self._next_tick_at = max(self._next_tick_at + TICK_S / pace, time.monotonic())
        if simulation.referee.ending:
            self.exit_status = GOOD


main = SimulatorNode.main
