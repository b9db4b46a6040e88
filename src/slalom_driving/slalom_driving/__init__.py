"""The stack that joins all stages, the controller and bag replay."""

from slalom_driving.arguments import add_route_arguments, print_remarks
from slalom_driving.control.controller import Command, Controller
from slalom_driving.control.follower import Follower
from slalom_driving.control.parameters import ControllerParameters
from slalom_driving.pipeline import BroadcasterPipeline, Measurement, Pipeline
from slalom_driving.racing.mission import MissionParameters, MissionState

__all__ = [
    "BroadcasterPipeline",
    "Command",
    "Controller",
    "ControllerParameters",
    "Follower",
    "Measurement",
    "MissionParameters",
    "MissionState",
    "Pipeline",
    "add_route_arguments",
    "print_remarks",
]
