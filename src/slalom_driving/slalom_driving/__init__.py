"""The stack that joins all stages, the controller, the missions and bag replay."""

from slalom_driving.arguments import add_file_arguments, print_remarks
from slalom_driving.configuration import (
    Configuration,
    configure,
    joint_values,
    read_mounts,
    read_parameters,
)
from slalom_driving.control.controller import Command, Controller
from slalom_driving.control.parameters import ControllerParameters
from slalom_driving.control.path import on_ground
from slalom_driving.localisation import Localisation, Poses
from slalom_driving.map_figure import cone_map_figure
from slalom_driving.map_stage import MapStage
from slalom_driving.racing.mission import MISSIONS, MissionParameters, MissionState
from slalom_driving.racing.planners import MissionPlanner
from slalom_driving.racing.race_planner import RacePlanner
from slalom_driving.stack import Measurement, Observer, Stack

__all__ = [
    "MISSIONS",
    "Command",
    "Configuration",
    "Controller",
    "ControllerParameters",
    "Localisation",
    "MapStage",
    "Measurement",
    "MissionParameters",
    "MissionPlanner",
    "MissionState",
    "Observer",
    "Poses",
    "RacePlanner",
    "Stack",
    "add_file_arguments",
    "cone_map_figure",
    "configure",
    "joint_values",
    "on_ground",
    "print_remarks",
    "read_mounts",
    "read_parameters",
]
