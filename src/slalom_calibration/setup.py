from setuptools import find_packages, setup

NAME = "slalom_calibration"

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
            "calibration_publisher = slalom_calibration.nodes.calibration_publisher:main",
            "hand_eye_sampler = slalom_calibration.nodes.hand_eye_sampler:main",
            "stereo_capture = slalom_calibration.nodes.stereo_capture:main",
            "workcell_publisher = slalom_calibration.nodes.workcell_publisher:main",
        ]
    },
)
