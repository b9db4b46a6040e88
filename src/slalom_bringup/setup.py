from pathlib import Path

from setuptools import find_packages, setup

NAME = "slalom_bringup"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(include=[f"{NAME}*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *(
            (f"share/{NAME}/{path.parent}", [str(path)])
            for folder in ("config", "launch", "urdf")
            for path in sorted(Path(folder).rglob("*"))
            if path.is_file()
        ),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "launch_plan = slalom_bringup.launch_plan:main",
            "slalom = slalom_bringup.cli:main",
        ]
    },
)
