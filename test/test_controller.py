"""The controller in the simulated car, on paths whose geometry is known. Its odometry is exact."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are

from slalom_core import InputError, Transform, Vehicle
from slalom_driving import Controller, on_ground
from slalom_driving.control import gains
from slalom_driving.racing.mission import MissionState
from slalom_localization import Estimate
from slalom_planning import PathParameters, Plan
from slalom_sim import CarParameters
from slalom_sim.world.car import CarState, Controls, advance

RACING = PathParameters(
    max_speed=20, max_lateral_acceleration=12, max_acceleration=8, max_braking=10
)
GUIDE_M, SPACING_M, DT = 1.1, 0.25, 0.01
WAVE = 2 * math.pi / 60  # the slalom repeats every 60 m


def slalom(speed, lateral):
    """A weave that starts straight, and whose bends take `lateral` at `speed`."""
    along = np.arange(0, 400, SPACING_M)
    bend = lateral / speed**2
    heading = bend / WAVE * (1 - np.cos(WAVE * along))
    points = np.cumsum(SPACING_M * np.exp(1j * heading)) - SPACING_M * np.exp(1j * heading) / 2
    xy = np.column_stack([points.real, points.imag])
    return Plan(xy, heading, bend * np.sin(WAVE * along), np.full(len(along), float(speed)))


class Run:
    """Plans come at 10 Hz, 80 ms late. `spoil` may change each, and None withholds it."""

    def __init__(self, path, car=None, aside=0.0, started=True):
        self.path, self.car = path, car or CarParameters()
        self.controller = Controller(Vehicle(), RACING)
        self.state, self.tick, self.clock = CarState(-GUIDE_M, aside, 0.0), 0, 100.0
        self.spoil, self.measure = lambda plan: plan, lambda estimate: estimate
        self._controls, self._late = Controls(), None
        if started:
            self.controller.start()

    def go(self, seconds):
        """Return the guide point's largest distance from the path."""
        errors = []
        for _ in range(round(seconds / DT)):
            s, now = self.state, self.clock
            truth = Estimate(now, s.x, s.y, s.yaw, s.speed, s.lateral_speed, s.yaw_rate)
            if odometry := self.measure(truth):
                self.controller.add_odometry(odometry, now)
            if self.tick % 10 == 0:
                errors.append(self._plan())
            if self.tick % 10 == 8 and self._late[0]:
                self.controller.follow(*self._late, now)
            if self.tick % 2 == 0:
                self.command = self.controller.command(now)
                self._controls = Controls(self.command.steering_angle, self.command.acceleration)
            self.state = advance(self.car, s, self._controls, DT)
            self.tick, self.clock = self.tick + 1, self.clock + DT
        return max(errors)

    @property
    def warnings(self):
        return "; ".join(d.message for d in self.controller.diagnostics(self.clock).values())

    def _plan(self):
        path, state = self.path, self.state
        offsets = complex(state.x, state.y) + cmath.rect(GUIDE_M, state.yaw) - path.xy @ [1, 1j]
        here = int(abs(offsets).argmin())
        part = slice(max(here - 4, 0), here + 160, 2)
        plan = Plan(path.xy[part], path.heading[part], path.curvature[part], path.speed[part])
        self._late = self.spoil(plan.transformed(state.world_from_vehicle.inverse())), self.clock
        return abs((offsets[here] * cmath.rect(1, -path.heading[here])).imag)


def racing(car=None):
    run = Run(slalom(18, 11), car)
    run.go(7)
    assert run.state.speed == pytest.approx(18, abs=0.5)
    return run


@pytest.mark.parametrize(
    "car",
    [
        CarParameters(),
        CarParameters(front_stiffness=150, steering_offset=-0.03, dynamic_index=1.3),
        CarParameters(front_stiffness=260, rear_stiffness=200, steering_offset=0.02),
        CarParameters(actuation_lag=0.13, actuation_delay=0.05),
    ],
    ids=["default", "understeering", "oversteering", "late"],
)
def test_it_learns_an_unknown_car_and_holds_it_to_the_path_at_racing_pace(car):
    run = racing(car)
    assert run.go(4) < 0.12
    learnt = run.controller.handling
    assert learnt.steering_offset == pytest.approx(car.steering_offset, abs=0.003)
    assert learnt.steering_delay == pytest.approx(car.actuation_lag + car.actuation_delay, abs=0.03)
    assert (learnt.understeer > 0) == (car.front_stiffness < car.rear_stiffness)


def test_it_slows_down_and_says_so_on_tyres_that_cannot_reach_the_limit():
    run = Run(slalom(14, 12), CarParameters(grip=11.5))
    run.go(9)
    assert run.go(4) < 0.25
    assert run.state.speed < 14 * math.sqrt(11.5 / 12)
    assert "the tyres would slide" in run.warnings


def test_plans_from_a_crooked_sensor_do_not_pull_it_aside():
    run = Run(slalom(15, 5))
    pivot = Transform.from_xy_yaw(GUIDE_M, 0, 0)
    crooked = pivot @ Transform.from_xy_yaw(0, 0, math.radians(2)) @ pivot.inverse()
    run.spoil = lambda plan: plan.transformed(crooked)
    run.go(8)
    assert run.go(2) < 0.07


def test_it_joins_a_path_from_the_side_and_stops_where_the_speeds_end():
    path = slalom(8, 0)
    run = Run(replace(path, speed=np.sqrt(np.clip(2 * 8 * (30 - path.xy[:, 0]), 0, 64))), aside=2)
    run.go(3)
    assert run.go(4) < 0.05
    assert run.state.speed == 0
    assert 29 < run.state.x + GUIDE_M < 30.15


def test_it_stands_until_started_and_brakes_along_the_path_when_stopped():
    run = Run(slalom(12, 8), started=False)
    run.go(1)
    assert (run.state.x, run.command.speed, run.command.steering_angle) == (-GUIDE_M, 0, 0)
    run.controller.start()
    run.go(3)
    assert run.state.speed > 11
    run.controller.stop()
    assert run.go(2) < 0.1
    assert run.state.speed == 0


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda plan: None, "stale"),
        (lambda plan: Plan(), "empty"),
        (lambda plan: replace(plan, speed=plan.speed * math.nan), "not finite"),
        (lambda plan: replace(plan, heading=plan.heading[1:]), "differ in length"),
    ],
)
def test_with_no_usable_plan_it_brakes_along_the_last_and_drives_on_with_the_next(spoil, words):
    run = racing()
    run.spoil = spoil
    assert run.go(3) < 0.12
    assert run.state.speed == 0
    assert words in run.warnings
    run.spoil = lambda plan: plan
    run.go(1)
    assert run.state.speed > 4


def test_it_slows_down_along_the_old_path_before_it_joins_one_that_has_leapt_aside():
    run = Run(slalom(16, 0))
    run.go(4)
    run.path = replace(run.path, xy=run.path.xy + np.array([0, 1.5]))
    run.go(0.8)
    assert abs(run.state.y) < 0.05
    assert "leapt sideways" in run.warnings
    run.go(2.5)
    assert run.go(1) < 0.1


def test_with_dead_odometry_and_no_plans_it_brakes_along_the_path_by_its_model():
    run = racing()
    run.measure, run.spoil = lambda estimate: None, lambda plan: None
    assert run.go(3) < 0.3
    assert run.state.speed == 0
    assert run.controller.diagnostics(run.clock)["controller"].is_error


def test_a_jump_of_the_clock_or_of_the_odometry_does_not_disturb_it():
    run = racing()
    run.clock -= 50
    assert run.go(1) < 0.1
    run.measure = lambda e: e._replace(x=-e.y + 7, y=e.x, yaw=e.yaw + math.pi / 2)
    assert run.go(1) < 0.1
    assert run.state.speed > 17


def test_odometry_that_is_not_finite_is_ignored():
    run = racing()
    run.measure = lambda e: e._replace(yaw_rate=math.nan) if run.tick % 3 else e
    assert run.go(1) < 0.1
    assert "not finite" in run.warnings


@pytest.mark.parametrize("rpy", [(0, 0.3, 0.5), (math.pi, -0.2, 0)])
def test_a_path_in_a_tilted_sensors_frame_is_put_back_on_the_ground(rpy):
    path, mount = slalom(10, 5), Transform.from_xyz_rpy([1, 0.2, 0.8], rpy)
    back = on_ground(path.transformed(mount.inverse()), mount.inverse())
    assert back.xy == pytest.approx(path.xy)
    assert back.heading == pytest.approx(path.heading, abs=1e-9)
    assert back.curvature == pytest.approx(path.curvature)


def test_a_path_in_an_optical_frame_is_refused():
    with pytest.raises(InputError, match="do not span the ground"):
        on_ground(slalom(10, 5), Transform.from_xyz_rpy([0, 0, 0], [math.pi / 2, 0, 0]))


def test_the_regulators_matrix_functions_agree_with_scipy():
    rng = np.random.default_rng(0)
    rates, push = rng.normal(0, 0.4, (6, 6)), rng.normal(size=(6, 1))
    step = gains._exponential(rates)
    assert step == pytest.approx(expm(rates), abs=1e-6)
    expected = solve_discrete_are(step, push, np.eye(6), [[1.0]])
    assert gains._cost_to_go(step, push @ push.T, np.eye(6)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "states",
    [
        ("racing", "stopping", "finished", "ready"),
        ("racing", "stopping", "ready"),
        ("finished", "exploring"),
    ],
    ids=["after the stop", "while stopping", "as the last state heard"],
)
def test_a_planner_that_restarts_after_the_finish_does_not_set_the_car_off_again(states):
    run = Run(slalom(5, 1))
    for state in states:
        run.controller.follow_mission(MissionState(state))
    run.go(2)
    assert run.state.speed == 0
    assert "mission has ended" in run.controller.diagnostics(run.clock)["controller"].message
    run.controller.start()
    run.controller.follow_mission(MissionState.EXPLORING)
    run.go(2)
    assert run.state.speed > 4


def test_the_controller_follows_the_path_through_every_state_before_the_finish():
    run = Run(slalom(5, 1))
    for state in ("ready", "exploring", "racing", "fallback", "ready", "stopping", "stopping"):
        run.controller.follow_mission(MissionState(state))
    run.go(2)
    assert run.state.speed > 4
