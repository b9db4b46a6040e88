from setuptools import find_packages, setup

NAME = "robot_state_publisher"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(include=[f"{NAME}*"]),
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    entry_points={
        "console_scripts": [
            "robot_state_publisher = robot_state_publisher:main",
        ]
    },
)
