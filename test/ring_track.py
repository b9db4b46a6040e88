"""A round track, and a car that follows any plan on it exactly."""

import cmath
from dataclasses import replace

import numpy as np

from slalom_core import Transform, Vehicle
from slalom_driving import MissionParameters, RacePlanner
from slalom_localization import ConeMap
from slalom_planning import Lane, PathParameters

RADIUS, HALF_WIDTH, PAIRS, SCAN_S = 15.0, 2.0, 30, 0.1
CENTRE = 1j * RADIUS  # so that the car starts at the origin, and turns left
SPOKES = -1j * np.exp(2j * np.pi * np.arange(PAIRS) / PAIRS)
LEFT, RIGHT = (CENTRE + (RADIUS + side * HALF_WIDTH) * SPOKES for side in (-1, 1))
LIMITS = PathParameters(
    max_speed=20.0, max_lateral_acceleration=12.0, max_acceleration=8.0, max_braking=10.0
)


def xy(points):
    return np.column_stack([points.real, points.imag])


MAP = ConeMap(
    cones=xy(np.r_[LEFT, RIGHT]),
    colors=np.zeros(2 * PAIRS, int),
    driven=xy(CENTRE - 1j * RADIUS * np.exp(2j * np.pi * np.arange(94) / 94)),
    closed=True,
    revision=5,
)


def lane_from(turns):
    """About 20 m of the lane, from that many turns round the track."""
    pairs = (int(turns * PAIRS) + np.arange(8)) % PAIRS
    edges = np.array([(step // 2, (step + 1) // 2) for step in range(15)])
    return Lane(xy(LEFT[pairs]), xy(RIGHT[pairs]), edges, obstacles=MAP.cones)


class RingRun:
    """The attributes of the first paragraph may be changed while it runs."""

    def __init__(self, mission="trackdrive", laps=10, limits=LIMITS):
        self.map, self.map_from_lane, self.agrees = MAP, Transform.identity(), True
        self.extra_cones, self.clock_offset = np.empty((0, 2)), 0.0

        self.planner = RacePlanner(MissionParameters(mission, laps), limits, Vehicle())
        self.axle, self.guide, self.speed = 0j, 1.1 + 0j, 0.0
        self.time, self.turns = 0.0, 0.0
        self.states, self.crossings, self.plans = [], [], []

    def until(self, condition):
        for _ in range(1000):
            if condition():
                return self
            self.step()
        raise AssertionError(f"it never happened; the states were {self.states}")

    def until_state(self, name):
        return self.until(lambda: self.planner.state.value == name)

    def step(self):
        lane = lane_from(self.turns)
        lane = replace(lane, obstacles=np.vstack([lane.obstacles, self.extra_cones]))
        closed = self.map.closed and self.turns > 0.95
        self.planner.set_map(replace(self.map, closed=closed), self.map_from_lane, self.agrees)
        pose = self.axle.real, self.axle.imag, cmath.phase(self.guide - self.axle)
        plan = self.planner.plan(lane, pose, self.time + self.clock_offset)
        self.plans.append(plan)
        if self.states[-1:] != [self.planner.state.value]:
            self.states.append(self.planner.state.value)
        self._follow(plan)

    def _follow(self, plan):
        self.time += SCAN_S
        if not len(plan.xy):
            self.speed = 0.0
            return
        points = plan.xy @ [1, 1j]
        along = np.r_[0, abs(np.diff(points)).cumsum()]
        nearest = abs(points - self.guide).argmin()
        here = (
            along[nearest]
            + ((self.guide - points[nearest]) / cmath.rect(1, plan.heading[nearest])).real
        )
        allowed = np.interp(here + self.speed * SCAN_S, along, plan.speed)
        self.speed = min(self.speed + LIMITS.max_acceleration * SCAN_S, allowed)
        before, turns = self.axle, self.turns
        for share in np.linspace(0.2, 1, 5):
            self.guide = np.interp(here + share * self.speed * SCAN_S, along, points)
            self.axle = self.guide - 1.1 * (self.guide - self.axle) / abs(self.guide - self.axle)
        self.turns += cmath.phase((self.axle - CENTRE) / (before - CENTRE)) / (2 * np.pi)
        if int(self.turns) > int(turns):
            self.crossings.append(self.time - SCAN_S * (self.turns % 1) / (self.turns - turns))
