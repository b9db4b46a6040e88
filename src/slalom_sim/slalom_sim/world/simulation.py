"""The simulated world: it hands out measurements, takes plans, and keeps the truth to itself."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

from slalom_core import Floats, Frames, Parameters, Transform, parameter
from slalom_driving import Follower, Measurement
from slalom_localization import Estimate
from slalom_planning import Plan, Scan
from slalom_sim.courses.track import Track
from slalom_sim.judging.referee import Referee
from slalom_sim.world.car import CarParameters, CarState, Controls, advance
from slalom_sim.world.faults import FaultInjector
from slalom_sim.world.sensors import STEP_S, Mounts, SensorParameters, Sensors, steps

START_S = 1.0  # a stamp of 0 means "the latest" to tf2
CONTROL_STEPS = 2  # the follower, the referee and the trace run at 50 Hz
HOLD_S = 0.5  # the car stands this long first, as on a start line
SCANS_REMEMBERED = 100


@dataclass(frozen=True)
class RunParameters(Parameters):
    laps: int = parameter(1, "How many laps to drive", "", 1, 10_000)
    seed: int = parameter(0, "Of the sensors' noise", "", 0, 2**31)
    patience: float = parameter(10.0, "Give up once the car has stood this long", "s", 1, 1e6)
    faults: tuple[str, ...] = parameter((), "To inject, each as `KIND@START+SECONDS`")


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
    ) -> None:
        self.track, self.run, self.car = track, run or RunParameters(), car or CarParameters()
        self.mounts, self.frames = mounts or Mounts(), frames or Frames()
        self.state = CarState(*track.start)
        self.step_count = 0
        self.referee = Referee(track, self.car, self.run.laps, self.run.patience)
        self.trace: list[tuple[float, float, float, float, float]] = []  # stamp, x, y, yaw, speed
        self.history: list[ScanRecord] = []
        self._sensors = Sensors(
            track, sensors or SensorParameters(), self.mounts, self.frames, self.run.seed
        )
        self.faults = FaultInjector(self.run.faults)
        self._follower = Follower(self.car, self.car.grip, self.car.actuation_lag)
        self._controls = Controls()
        self._states: deque[CarState] = deque([self.state], maxlen=steps(10.0))
        self._scans: deque[Scan] = deque(maxlen=SCANS_REMEMBERED)

    @property
    def now(self) -> float:
        return START_S + self.step_count * STEP_S

    @property
    def clock_lag(self) -> float:
        """How far the pipeline's clock, and every stamp that it sees, is behind `now`."""
        return self.faults.clock_lag(self.now)

    def step(self) -> list[Measurement]:
        """Advance by `STEP_S`, and return the measurements that arrive."""
        if self.step_count % CONTROL_STEPS == 0:
            state = self.state
            self.referee.watch(self.now, state)
            self.trace.append((self.now, state.x, state.y, state.yaw, state.speed))
            if self.step_count >= steps(HOLD_S):
                motion = Estimate(*self.trace[-1], 0.0, state.yaw_rate)
                self._controls = Controls(*self._follower.controls(motion, self.now))
        self.state = advance(self.car, self.state, self._controls, STEP_S)
        self.step_count += 1
        self._states.append(self.state)
        arrived = self._sensors.sense(self.step_count, self.now, self.state)
        self._scans.extend(item for item in arrived if isinstance(item, Scan))
        return self.faults.apply(arrived, self.now)

    def follow(self, plan: Plan, stamp: float, planning_s: float) -> None:
        """Take a plan given in the sensor's frame at `stamp`.

        The true motion since then stands in for the odometry that a real controller would use.
        """
        stamp += self.clock_lag
        age = steps(self.now - stamp)
        if not 0 <= age < len(self._states):
            return
        state = self._states[-1 - age]
        world_from_sensor = state.world_from_vehicle @ Transform.from_xyz(self.mounts.sensor_xyz)
        plan = plan.transformed(world_from_sensor)
        self._follower.follow(plan, stamp)
        if scan := next((s for s in reversed(self._scans) if not steps(s.stamp - stamp)), None):
            seen = world_from_sensor.apply(scan.points)
            seen[:, 2] = scan.colors
            self.history.append(ScanRecord(stamp, state, seen, plan, planning_s))
