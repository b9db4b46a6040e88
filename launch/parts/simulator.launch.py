"""simulator.launch.xml for Humble, whose XML has no `on_exit`."""

from launch.actions import Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    parameters = {
        "track_file": ParameterValue(LaunchConfiguration("track"), value_type=str),
        "route_file": ParameterValue(LaunchConfiguration("route"), value_type=str),
        "route_crs": ParameterValue(LaunchConfiguration("route_crs"), value_type=str),
        "out": ParameterValue(LaunchConfiguration("out"), value_type=str),
        "record": ParameterValue(LaunchConfiguration("record"), value_type=str),
        "driven_by": "drive",
        "epoch": LaunchConfiguration("epoch"),
        "seed": LaunchConfiguration("seed"),
        "scan_colors": LaunchConfiguration("colors"),
        "raw_sweeps": LaunchConfiguration("lidar"),
        "real_time_factor": LaunchConfiguration("real_time_factor"),
    }
    simulator = Node(
        package="slalom_sim",
        executable="simulator",
        namespace=LaunchConfiguration("namespace"),
        output="screen",
        parameters=[
            parameters,
            LaunchConfiguration("params_file"),
            LaunchConfiguration("derived_params"),
        ],
        on_exit=Shutdown(),
    )
    return LaunchDescription([simulator])
