"""Track files, and a simulated car with its sensors."""

from slalom_sim.car import CarParameters
from slalom_sim.sensors import Mounts, SensorParameters
from slalom_sim.simulation import RunParameters, Simulation
from slalom_sim.stack import drive
from slalom_sim.track_files import load_track
from slalom_sim.tracks import Track

__all__ = [
    "CarParameters",
    "Mounts",
    "RunParameters",
    "SensorParameters",
    "Simulation",
    "Track",
    "drive",
    "load_track",
]
