"""Track files, and a simulated car with its sensors."""

from slalom_sim.closed_loop import drive
from slalom_sim.configuration import simulator_values
from slalom_sim.courses.circuits import Circuit
from slalom_sim.courses.track import Track
from slalom_sim.courses.track_files import load_track
from slalom_sim.courses.track_generator import generate_circuit
from slalom_sim.judging.planner_score import (
    CONDITIONS,
    Condition,
    Score,
    score_planner,
    sights,
    true_route,
)
from slalom_sim.world.car import CarParameters
from slalom_sim.world.sensors import Mounts, SensorParameters
from slalom_sim.world.simulation import RunParameters, Simulation

__all__ = [
    "CONDITIONS",
    "CarParameters",
    "Circuit",
    "Condition",
    "Mounts",
    "RunParameters",
    "Score",
    "SensorParameters",
    "Simulation",
    "Track",
    "drive",
    "generate_circuit",
    "load_track",
    "score_planner",
    "sights",
    "simulator_values",
    "true_route",
]
