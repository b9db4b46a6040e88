"""Track files, and a simulated car with its sensors."""

from slalom_sim.car import CarParameters
from slalom_sim.circuits import Circuit
from slalom_sim.scoring import CONDITIONS, Condition, Score, score_planner, sights, true_route
from slalom_sim.sensors import Mounts, SensorParameters
from slalom_sim.simulation import RunParameters, Simulation
from slalom_sim.stack import drive
from slalom_sim.track_files import load_track
from slalom_sim.track_generator import generate_circuit
from slalom_sim.tracks import Track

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
    "true_route",
]
