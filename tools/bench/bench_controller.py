"""The odometer and the controller in cars that they know nothing about, on generated tracks.

Each car follows a fixed line at the limit of the grip ellipse, from a standing start, with wheels
and an IMU. The error is the true guide point's distance from the line.
"""

from __future__ import annotations

import cmath
import time
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from slalom_core import Floats, Frames, FrameTree, Vehicle
from slalom_core.polyline import arc_lengths
from slalom_driving import Controller
from slalom_localization import ImuSample, Odometer, WheelSpeed
from slalom_planning import PathParameters, Plan, speed_profile
from slalom_planning.paths.speeds import steering_ceiling
from slalom_sim import CarParameters, Circuit, Mounts, SensorParameters, generate_circuit
from slalom_sim.world.car import CarState, Controls, advance
from slalom_sim.world.sensors import STEP_S, Sensors

LIMITS = PathParameters(
    max_speed=20, max_lateral_acceleration=12, max_acceleration=8, max_braking=10
)
SENSORS = SensorParameters(gps_rate=0, heading_rate=0, wheel_rate=50, scan_rate=0.1)
GUIDE_M = Vehicle().nose / 2
CARS, LAPS, HOLD_S, MAX_ERROR_M = 12, 2, 1.0, 3.0
SMOOTHING_POINTS, PLAN_POINTS, PLAN_STEPS, PLAN_DELAY_STEPS = 10, 160, 10, 8


class Result(NamedTuple):
    worst_m: float
    rms_m: float
    lap_over_plan: float
    effort: float
    cpu: float


def random_car(seed: int) -> CarParameters:
    uniform = np.random.default_rng(seed).uniform
    front = uniform(150, 290)
    return CarParameters(
        max_steering_rate=uniform(1.5, 4),
        grip=uniform(14, 19),
        actuation_lag=uniform(0.03, 0.14),
        actuation_delay=uniform(0.01, 0.06),
        steering_offset=uniform(-0.03, 0.03),
        front_stiffness=front,
        rear_stiffness=front * uniform(0.8, 1.35),
        front_weight=uniform(0.4, 0.57),
        dynamic_index=uniform(0.65, 1.5),
        drag=uniform(0.001, 0.006),
    )


def line_round(circuit: Circuit) -> tuple[Plan, float]:
    """The smoothed centre line with its speeds, and the time that they take for a lap."""
    xy = gaussian_filter1d(circuit.centre, SMOOTHING_POINTS, axis=0, mode="wrap")
    points = xy @ [1, 1j]
    ahead = np.roll(points, -1) - points
    behind, along = np.roll(ahead, 1), arc_lengths(xy)
    curvature = 2 * np.angle(ahead / behind) / (abs(ahead) + abs(behind))
    ceiling = steering_ceiling(along, curvature, LIMITS)
    speed = speed_profile(along, curvature, LIMITS, ceiling, lap_length=abs(ahead).sum())
    return Plan(xy, np.angle(ahead + behind), curvature, speed), float((abs(ahead) / speed).sum())


def race(car: CarParameters, circuit: Circuit, seed: int) -> Result:
    line, planned_s = line_round(circuit)
    points, tree = line.xy @ [1, 1j], FrameTree(Mounts().edges(Frames()))
    odometer = Odometer(lambda frame: tree.find("base_link", frame))
    controller = Controller(Vehicle(), LIMITS)
    controller.start()
    sensors = Sensors(circuit.as_track(), SENSORS, Mounts(), Frames(), seed)
    start = points[0] - cmath.rect(GUIDE_M, line.heading[0])
    state, controls = CarState(start.real, start.imag, line.heading[0]), Controls()
    plans: deque[tuple[Plan, float]] = deque()
    errors, efforts, lap_ends = [0.0], [], [HOLD_S]
    step, here, spent = 0, 0, 0.0
    while len(lap_ends) <= LAPS and errors[-1] < MAX_ERROR_M and step * STEP_S < 9 * planned_s:
        now, guide = step * STEP_S, complex(state.x, state.y) + cmath.rect(GUIDE_M, state.yaw)
        here += int(abs(points.take(range(here, here + 4), mode="wrap") - guide).argmin())
        index = here % len(points)
        errors.append(abs(((guide - points[index]) * cmath.rect(1, -line.heading[index])).imag))
        if here >= len(lap_ends) * len(points):
            lap_ends.append(now)
        if step % PLAN_STEPS == 0:
            part = np.arange(here - 4, here + PLAN_POINTS, 2) % len(points)
            plan = Plan(line.xy[part], line.heading[part], line.curvature[part], line.speed[part])
            plans.append((plan.transformed(state.world_from_vehicle.inverse()), now))
        measurements = [
            m for m in sensors.sense(step, now, state) if isinstance(m, ImuSample | WheelSpeed)
        ]
        started = time.process_time()
        for measurement in measurements:
            if estimate := odometer.add(measurement, now):
                controller.add_odometry(estimate, now)
        if step % PLAN_STEPS == PLAN_DELAY_STEPS:
            controller.follow(*plans.popleft(), now)
        if step % 2 == 0:
            command = controller.command(now)
            pedal = command.acceleration if now > HOLD_S else 0.0
            controls = Controls(command.steering_angle, pedal)
        spent += time.process_time() - started
        before, state, step = state, advance(car, state, controls, STEP_S), step + 1
        efforts.append(effort(car, before, state))
    return Result(
        worst_m=max(errors),
        rms_m=float(np.sqrt(np.mean(np.square(errors)))),
        lap_over_plan=(lap_ends[-1] - lap_ends[-2]) / planned_s if lap_ends[LAPS:] else np.inf,
        effort=float(np.percentile(efforts, 99)),
        cpu=spent / (step * STEP_S),
    )


def effort(car: CarParameters, before: CarState, state: CarState) -> float:
    """The share of the grip ellipse that is in use at the centre of mass."""
    arm = car.front_weight * car.wheelbase
    forward = state.acceleration - arm * state.yaw_rate**2
    lateral = state.lateral_acceleration + arm * (state.yaw_rate - before.yaw_rate) / STEP_S
    limit = LIMITS.max_acceleration if forward > 0 else LIMITS.max_braking
    return float(np.hypot(forward / limit, lateral / LIMITS.max_lateral_acceleration))


def main() -> None:
    cars = [CarParameters(), *(random_car(seed) for seed in range(CARS))]
    results: Floats = np.array([race(car, generate_circuit(n), n) for n, car in enumerate(cars)])
    print(f"{'':<22}" + "".join(f"{name:>15}" for name in Result._fields))
    for name, row in (
        ("default car", results[0]),
        (f"median of {CARS} cars", np.median(results[1:], axis=0)),
        (f"worst of {CARS} cars", results[1:].max(axis=0)),
    ):
        print(f"{name:<22}" + "".join(f"{value:>15.3f}" for value in row))


if __name__ == "__main__":
    main()
