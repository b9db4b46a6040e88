"""The simulated world: it hands out measurements, takes commands, and keeps the truth to itself."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import asdict, dataclass, replace

import numpy as np

from slalom_core import Floats, Frames, Parameters, Vehicle, parameter
from slalom_driving import Command, Configuration, Measurement, MissionParameters, on_ground
from slalom_localization import ConeMap
from slalom_perception import Sweep
from slalom_planning import PathParameters, Plan, Scan, ScanTiming
from slalom_sim.courses.track import Track
from slalom_sim.judging.events import EVENTS, EventReferee
from slalom_sim.judging.referee import Referee
from slalom_sim.world.car import CarParameters, CarState, Controls, advance
from slalom_sim.world.driver import Driver
from slalom_sim.world.faults import FaultInjector
from slalom_sim.world.sensors import STEP_S, Mounts, SensorParameters, Sensors, steps

START_S = 1.0  # a stamp of 0 means "the latest" to tf2
CONTROL_STEPS = 2  # commands, the referee and the trace run at 50 Hz
HOLD_S = 0.5  # the car stands this long first, as on a start line
COMMAND_TIMEOUT_S = 0.25  # with no command for this long, the car brakes, as a real one must
EMERGENCY_BRAKING_SHARE = 0.75  # of the grip, which leaves some to hold the line
SCANS_REMEMBERED = 100
MEASUREMENTS_REMEMBERED = 2000  # for a driver that is first needed after the start


@dataclass(frozen=True)
class RunParameters(Parameters):
    laps: int = parameter(1, "How many laps to drive", "", 1, 10_000)
    seed: int = parameter(0, "The random seed of the sensors' noise", "", 0, 2**31)
    patience: float = parameter(10.0, "Give up once the car has stood this long", "s", 1, 1e6)
    faults: tuple[str, ...] = parameter((), "The faults to inject, each as `KIND@START+SECONDS`")
    epoch: float = parameter(
        0.0, "This is added to the clock and to every stamp, to run at a real date", "s", 0, 2e9
    )


@dataclass(frozen=True)
class ScanRecord:
    """One scan and its answer, in the world's frame."""

    stamp: float
    state: CarState
    seen: Floats  # (N, 3): x, y and Color
    plan: Plan
    planning_s: float  # of wall time


class Simulation:
    def __init__(
        self,
        track: Track,
        run: RunParameters | None = None,
        car: CarParameters | None = None,
        sensors: SensorParameters | None = None,
        mounts: Mounts | None = None,
        frames: Frames | None = None,
        configuration: Configuration | None = None,
    ) -> None:
        """`configuration` is the driving stack's; it is given the track's origin and route."""
        self.track, self.run, self.car = track, run or RunParameters(), car or CarParameters()
        self.mounts, self.frames = mounts or Mounts(), frames or Frames()
        self.state = CarState(*track.start)
        self.step_count = 0
        self.trace: list[tuple[float, float, float, float, float]] = []  # stamp, x, y, yaw, speed
        self.history: list[ScanRecord] = []
        self.sensor_parameters = sensors or SensorParameters()
        self._sensors = Sensors(
            track, self.sensor_parameters, self.mounts, self.frames, self.run.seed
        )
        self.faults = FaultInjector(self.run.faults)
        configuration = configuration or self._own_configuration()
        laps = {"laps": self.run.laps} if configuration.is_racing else {}
        self.configuration = replace(
            configuration,
            values={**configuration.values, **asdict(track.origin), **laps},
            route=track.route.xy if track.route else None,
        )
        self.scan_time_offset = configuration.read(ScanTiming).scan_time_offset
        self.referee = self._make_referee()
        self.cone_map = ConeMap()  # these two are the stack's, in its map's frame, for the report
        self.racing_line: Floats = np.empty((0, 2))
        self._controls, self._commanded_at = Controls(), -math.inf
        self._driver: Driver | None = None
        self._arrivals: deque[tuple[Measurement, float]] = deque(maxlen=MEASUREMENTS_REMEMBERED)
        self._states: deque[CarState] = deque([self.state], maxlen=steps(10.0))
        self._scans: deque[Scan] = deque(maxlen=SCANS_REMEMBERED)

    @property
    def now(self) -> float:
        return START_S + self.step_count * STEP_S

    @property
    def clock_lag(self) -> float:
        """How far the stack's clock, and every stamp that it sees, is behind `now`."""
        return self.faults.clock_lag(self.now) - self.run.epoch

    @property
    def clock(self) -> float:
        """The time on the stack's clock."""
        return self.now - self.clock_lag

    @property
    def clock_ns(self) -> int:
        """`clock` in exactly even steps. At a real date a float is up to 120 ns early, and a node's
        timer then misses its tick.
        """
        since_epoch = self.now - self.faults.clock_lag(self.now)
        return round(self.run.epoch * 1e9) + round(since_epoch * 1e9)

    def step(self) -> list[Measurement]:
        """Advance by `STEP_S`, and return the measurements that arrive."""
        if self.step_count % CONTROL_STEPS == 0:
            state = self.state
            self.referee.watch(self.now, state)
            self.trace.append((self.now, state.x, state.y, state.yaw, state.speed))
            if self._driver:
                self.actuate(self._feed(self._driver).command(self.clock))
        self.state = advance(self.car, self.state, self._applied_controls(), STEP_S)
        self.step_count += 1
        self._states.append(self.state)
        sound = self._sensors.sense(self.step_count, self.now, self.state)
        self._scans.extend(item for item in sound if isinstance(item, Scan))
        for sweep in (item for item in sound if isinstance(item, Sweep)):
            self.record_cones(sweep.stamp - self.clock_lag, np.empty((0, 3)))  # until it is known
        arrived = self.faults.apply(sound, self.now)
        if epoch := self.run.epoch:
            arrived = [replace(item, stamp=item.stamp + epoch) for item in arrived]
        self._arrivals.extend((m, self.clock) for m in arrived if not isinstance(m, Sweep))
        return arrived

    def actuate(self, command: Command) -> None:
        """Set the steering and the pedals, until the next command."""
        if math.isfinite(command.steering_angle + command.acceleration):
            self._controls = Controls(command.steering_angle, command.acceleration)
            self._commanded_at = self.now

    def follow(self, plan: Plan, stamp: float, planning_s: float) -> None:
        """Drive a plan that is given in the sensor's frame at `stamp`, in place of `actuate`.

        Slalom's controller then drives the car, from the simulated sensors alone.
        """
        self._driver = self._driver or Driver(self.configuration)
        plan = on_ground(plan, self.mounts.vehicle_from_sensor.inverse())
        self._feed(self._driver).controller.follow(plan, stamp, self.clock)
        self.record_plan(plan, stamp, planning_s)

    def record_cones(self, stamp: float, cones: Floats) -> None:
        """Keep for the report the (N, 3) cones that the stack found in the sweep of `stamp`."""
        colors = np.zeros(len(cones), int)
        self._scans.append(Scan(stamp + self.clock_lag, self.frames.sensor_frame, cones, colors))

    def record_plan(self, plan: Plan, stamp: float, planning_s: float) -> None:
        """Keep a plan for the report. It is given in the vehicle's frame at `stamp`."""
        stamp += self.clock_lag
        age = steps(self.now - stamp)
        taken = stamp - self.scan_time_offset
        scan = next((s for s in reversed(self._scans) if not steps(s.stamp - taken)), None)
        if scan and 0 <= age < len(self._states):
            state = self._states[-1 - age]
            seen = (state.world_from_vehicle @ self.mounts.vehicle_from_sensor).apply(scan.points)
            seen[:, 2] = scan.colors
            plan = plan.transformed(state.world_from_vehicle)
            self.history.append(ScanRecord(stamp, state, seen, plan, planning_s))

    def _make_referee(self) -> Referee:
        mission = self.configuration.read(MissionParameters).mission
        if mission in EVENTS:
            return EventReferee(self.track, self.car, self.run.patience, mission)
        return Referee(
            self.track,
            self.car,
            laps=self.run.laps,
            patience_s=self.run.patience,
            stop_margin_m=self.configuration.read(PathParameters).stop_margin,
            mission=mission,
        )

    def _feed(self, driver: Driver) -> Driver:
        while self._arrivals:
            driver.add(*self._arrivals.popleft())
        return driver

    def _applied_controls(self) -> Controls:
        is_held = self.step_count < steps(HOLD_S)
        if is_held or self.now - self._commanded_at > COMMAND_TIMEOUT_S:
            return Controls(self._controls.steering, -EMERGENCY_BRAKING_SHARE * self.car.grip)
        return self._controls

    def _own_configuration(self) -> Configuration:
        """For a stack that knows the true outline and mounts, and is otherwise default."""
        outline = Vehicle.pick(asdict(self.car))
        return Configuration(
            values={**asdict(self.frames), **asdict(outline)},
            mounts=self.mounts.edges(self.frames),
            localization="fusion" if self.sensor_parameters.imu_rate else "broadcaster",
        )
