from setuptools import find_packages, setup

NAME = "slalom_localization"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(include=[f"{NAME}*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "gps_imu_fusion = slalom_localization.nodes.fusion:main",
            "gps_to_local_cartesian = slalom_localization.nodes.gps_to_local:main",
            "odometry = slalom_localization.nodes.odometry:main",
            "status_colored_path_publisher = slalom_localization.nodes.route_publisher:main",
            "vehicle_tf_broadcaster = slalom_localization.nodes.broadcaster:main",
        ]
    },
)
