"""The simulated car, as the stack sees a real one."""

from __future__ import annotations

import contextlib
import time
from dataclasses import dataclass
from pathlib import Path

from ackermann_msgs.msg import AckermannDriveStamped
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rosgraph_msgs.msg import Clock as ClockMessage
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from slalom_core import (
    Frames,
    InputError,
    Origin,
    Parameters,
    PoseSource,
    parameter,
    seconds_from_stamp,
)
from slalom_core.command import FAILED_CHECK, GOOD
from slalom_core.nodes import (
    HARDWARE_ID,
    HEARTBEAT_S,
    LATCHED,
    SlalomNode,
    points_from_message,
)
from slalom_driving import MISSIONS, Command, Configuration, on_ground
from slalom_driving.nodes import cone_map_from_message
from slalom_localization import RouteFormat
from slalom_msgs.msg import ConeMap, Trajectory
from slalom_perception import Sweep
from slalom_planning import Scan
from slalom_planning.nodes import plan_from_message
from slalom_sim.configuration import make_simulation
from slalom_sim.courses.track_files import load_track
from slalom_sim.nodes.lockstep import Barrier, Lockstep
from slalom_sim.nodes.sensor_topics import SensorTopics
from slalom_sim.output.progress import Progress
from slalom_sim.output.recording import recording
from slalom_sim.output.results import write_results
from slalom_sim.world.car import CarParameters
from slalom_sim.world.sensors import STEP_S, Mounts, SensorParameters, steps
from slalom_sim.world.simulation import CONTROL_STEPS, RunParameters

TICK_S = CONTROL_STEPS * STEP_S  # between messages on /clock
IDLE_POLL_S = 0.02  # at no set pace each answer brings the next tick, and this only sees timeouts


@dataclass(frozen=True)
class SimulatorParameters(Parameters):
    track_file: str = parameter("", "The track; empty for the demo track with its route")
    route_file: str = parameter("", "The route, which gives a lat/lon track its start")
    out: str = parameter("out/sim", "Folder for the summary, the trace and the report")
    record: str = parameter("", "Write the sensors' messages to this new ROS 2 bag")
    mission: str = parameter("none", "The event that the referee judges", choices=MISSIONS)
    driven_by: str = parameter(
        "trajectory",
        "Obey the commands on `drive`, or follow `trajectory` with a controller of its own",
        choices=("drive", "trajectory"),
    )
    real_time_factor: float = parameter(
        1.0, "The most that simulated time may run faster than real time; 0 sets no limit", "", 0
    )
    startup_timeout: float = parameter(90.0, "Wall time to wait for the stack", "s", 0)
    lockstep_timeout: float = parameter(
        5.0, "Wall time to wait for each of the stack's answers; 0 never waits", "s", 0, 3600
    )


class SimulatorNode(SlalomNode):
    """Drives a simulated car as the stack tells it to, and ends after the laps.

    - In: `drive` (AckermannDriveStamped) or `trajectory`, as `driven_by` says; and `/tf` and
      `/diagnostics`, only to keep in step with the stack. After 0.25 s with no command it brakes.
      Also `cone_map` and `racing_line`, for the report.
    - Out: `/clock`, `ublox_gps_node/fix`, `global_yaw`, `imu/data`, `sorted_cones_time`, and with a
      `wheel_rate` also `odom`. With `raw_sweeps`, `points` takes the place of the scans. The car's
      true pose is on no topic.
    - It writes `summary.json`, `trace.csv` and `report.html`, also when it is interrupted, and
      exits with 1 if a cone was hit or the laps are unfinished.
    """

    NAME = "simulator"
    PARAMETERS = (
        SimulatorParameters,
        RouteFormat,
        RunParameters,
        CarParameters,
        SensorParameters,
        Mounts,
        PoseSource,
        Origin,
        Frames,
    )

    def __init__(self) -> None:
        super().__init__()
        parameters = self._settings = self.read(SimulatorParameters)
        files = parameters.track_file, parameters.route_file
        values = self.parameter_values()
        mounts = self.read(Mounts).edges(self.read(Frames))
        has_imu = self.read(SensorParameters).imu_rate > 0
        self._simulation = make_simulation(
            load_track(*files, self.read(Origin), route_format=self.read(RouteFormat)),
            values,
            Configuration(values, mounts, localization="fusion" if has_imu else "broadcaster"),
        )
        self._files, self._record = contextlib.ExitStack(), None
        if parameters.record:
            bag = recording(Path(parameters.record), mounts, self._simulation.clock)
            self._record = self._files.enter_context(bag)
        self._progress = Progress(self._simulation)
        self._sensors = SensorTopics(self, self.read(SensorParameters).raw_sweeps)
        self._clock_topic = self.create_publisher(ClockMessage, "/clock", 10)
        self._lockstep = Lockstep(parameters.lockstep_timeout, HEARTBEAT_S + 2 * TICK_S)
        self._awaited_scan = 0.0  # its stamp
        self._started_at: float | None = None  # wall time
        self._next_tick_at = 0.0
        self._give_up_at = time.monotonic() + parameters.startup_timeout
        self.subscribe(Trajectory, "trajectory", self._on_trajectory, 10)
        if parameters.driven_by == "drive":
            self.subscribe(AckermannDriveStamped, "drive", self._on_drive, 10)
        self.subscribe(ConeMap, "cone_map", self._on_cone_map, LATCHED)
        self.subscribe(Marker, "racing_line", self._on_racing_line, LATCHED)
        self.subscribe(TFMessage, "/tf", self._on_tf, 100)
        self.subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        poll_s = TICK_S / 4 if parameters.real_time_factor else IDLE_POLL_S
        self.create_timer(poll_s, self._advance, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info("waiting for the stack")

    def close(self) -> None:
        self._files.close()
        if self._started_at is not None:
            wall_s = time.monotonic() - self._started_at
            outcome = write_results(self._simulation, wall_s, Path(self._settings.out))
            print(outcome.text, flush=True)
            if self.exit_status is not None:
                self.exit_status = GOOD if outcome.passed else FAILED_CHECK

    def _on_trajectory(self, message: Trajectory) -> None:
        stamp, plans = seconds_from_stamp(message.header.stamp), self._lockstep.plans
        simulation, plan = self._simulation, plan_from_message(message)
        if self._settings.driven_by == "trajectory":
            simulation.follow(plan, stamp, plans.waited_s)
        else:
            sensor_from_vehicle = simulation.mounts.vehicle_from_sensor.inverse()
            simulation.record_plan(on_ground(plan, sensor_from_vehicle), stamp, plans.waited_s)
        if not steps(stamp - self._awaited_scan - simulation.scan_time_offset):
            plans.answer(self._awaited_scan + simulation.clock_lag)
            self._advance()

    def _on_drive(self, message: AckermannDriveStamped) -> None:
        drive = message.drive
        self._simulation.actuate(Command(drive.steering_angle, drive.speed, drive.acceleration))
        self._answer(self._lockstep.commands, message.header.stamp)

    def _on_cone_map(self, message: ConeMap) -> None:
        self._simulation.cone_map = cone_map_from_message(message)

    def _on_racing_line(self, message: Marker) -> None:
        self._simulation.racing_line = points_from_message(message.points)[:, :2]

    def _on_tf(self, message: TFMessage) -> None:
        for transform in message.transforms:
            if transform.child_frame_id == self._simulation.frames.vehicle_frame:
                self._answer(self._lockstep.poses, transform.header.stamp)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.hardware_id == HARDWARE_ID and status.name != self.get_name():
                self._answer(self._lockstep.heartbeat(status.name), message.header.stamp)

    def _answer(self, barrier: Barrier, stamp: Time) -> None:
        """A stamp from the future is on the wall clock, or from before the clock jumped back."""
        seconds = seconds_from_stamp(stamp) + self._simulation.clock_lag
        if steps(seconds - self._simulation.now) <= 0:
            barrier.answer(seconds)
            self._advance()

    def _advance(self) -> None:
        if self._started_at is None:
            if not self._stack_is_up():
                return
            self._started_at = time.monotonic()
        if time.monotonic() < self._next_tick_at or self.exit_status is not None:
            return
        if self._lockstep.is_open():
            self._tick()

    def _stack_is_up(self) -> bool:
        uses_gps = self._simulation.configuration.uses_gps
        answers = dict.fromkeys(["trajectory", self._settings.driven_by, "/tf", "/tf_static"])
        missing = [
            f"nobody subscribes to {topic.topic_name}"
            for topic in (
                self._sensors.scans,
                self._sensors.fixes if uses_gps else self._sensors.imu,
            )
            if not topic.get_subscription_count()
        ] + [
            f"nobody publishes {topic}"
            for topic in map(self.resolve_topic_name, answers)
            if not self.count_publishers(topic)
        ]
        if missing and time.monotonic() > self._give_up_at:
            raise InputError(f"the stack did not start: {'; '.join(missing)}")
        return not missing

    def _tick(self) -> None:
        simulation = self._simulation
        for _ in range(CONTROL_STEPS):
            for measurement in simulation.step():
                self._sensors.publish(measurement)
                if self._record:
                    self._record(measurement, simulation.now + simulation.run.epoch)
                if isinstance(measurement, Scan | Sweep) and not simulation.faults.spoils_scans(
                    simulation.now
                ):
                    self._awaited_scan = measurement.stamp
                    self._lockstep.plans.ask(measurement.stamp + simulation.clock_lag)
                    self._progress.show()
        sec, nanosec = divmod(simulation.clock_ns, 10**9)
        self._clock_topic.publish(ClockMessage(clock=Time(sec=sec, nanosec=nanosec)))
        self._lockstep.tick(simulation.now)
        if pace := self._settings.real_time_factor:
            self._next_tick_at = max(self._next_tick_at + TICK_S / pace, time.monotonic())
        if simulation.referee.ending:
            self.exit_status = GOOD


main = SimulatorNode.main
