from setuptools import find_packages, setup

NAME = "slalom_driving"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(include=[f"{NAME}*"]),
    package_data={NAME: ["py.typed", "*.urdf"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "cone_mapper = slalom_driving.nodes.cone_mapper:main",
            "dashboard = slalom_driving.nodes.dashboard:main",
            "stack = slalom_driving.nodes.stack:main",
            "controller = slalom_driving.nodes.controller:main",
            "race_planner = slalom_driving.nodes.race_planner:main",
        ]
    },
)
