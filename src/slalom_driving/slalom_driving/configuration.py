"""What the user's files say: the parameters of all driving nodes, the mounts and the route."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from slalom_core import (
    Edge,
    Floats,
    Frames,
    FrameTree,
    InputError,
    Parameters,
    PoseSource,
    catalogue,
    suggest,
)
from slalom_core.files import ParameterFile
from slalom_driving.racing.mission import MissionParameters
from slalom_frames import read_urdf
from slalom_localization import BroadcasterParameters, MapParameters

Group = TypeVar("Group", bound=Parameters)

DEFAULT_URDF = Path(__file__).with_name("slalom_car.urdf")  # as for bringup.launch.xml
LOCALIZATION_NODES = {"fusion": "gps_imu_fusion", "broadcaster": "vehicle_tf_broadcaster"}
OTHER_NODES = (
    "gps_to_local_cartesian",
    "status_colored_path_publisher",
    "odometry",
    "detect_cones",
    "visualize_cones",
    "cone_mapper",
    "classify_cones_by_side",
    "reference_path_planning",
    "controller",
    "stack",
    "dashboard",
)


@dataclass(frozen=True)
class Configuration:
    """`values` holds the parameters that were given, by name. A name has one value everywhere."""

    values: Mapping[str, Any] = field(default_factory=dict)
    mounts: Sequence[Edge] = ()
    route: Floats | None = None  # (N, 2) in the reference frame
    localization: str = "fusion"

    def __post_init__(self) -> None:
        if self.localization not in LOCALIZATION_NODES:
            remedy = suggest(self.localization, LOCALIZATION_NODES)
            raise InputError(f"there is no localization '{self.localization}'; {remedy}")
        if self.is_racing and self.uses_gps and self.localization != "fusion":
            raise InputError("a mission needs an IMU, so its localization must be 'fusion'")

    def read(self, group: type[Group]) -> Group:
        return group.pick(self.values)

    @property
    def uses_gps(self) -> bool:
        return self.read(PoseSource).use_gps

    @property
    def is_racing(self) -> bool:
        return self.read(MissionParameters).mission != "none"

    @property
    def is_mapping(self) -> bool:
        """If so, lanes are planned in the odometry's frame, and no route is used."""
        return self.is_racing or not self.uses_gps

    @property
    def builds_map(self) -> bool:
        """A map that is only to be saved does not change the frame that lanes are planned in."""
        return self.is_mapping or bool(self.read(MapParameters).save_map)

    @property
    def nodes(self) -> tuple[str, ...]:
        """The names of the nodes whose parameters apply."""
        return LOCALIZATION_NODES[self.localization], *OTHER_NODES

    def values_used(self) -> dict[str, Any]:
        """Every parameter of those nodes, defaults included."""
        used = {
            name: specification.check(name, self.values.get(name, specification.default))
            for node in self.nodes
            for name, specification in catalogue().get(node, {}).items()
        }
        return dict(sorted(used.items()))

    def require_mounts(self, urdf: Path | str) -> None:
        """Raise `InputError` unless every sensor that is used has a place on the vehicle."""
        frames, tree = self.read(Frames), FrameTree(self.mounts)
        has_imu = self.localization == "fusion" or not self.uses_gps
        for name, is_used in (
            ("sensor_frame", True),
            ("antenna_frame", self.uses_gps),
            ("imu_frame", has_imu),
        ):
            frame = getattr(frames, name)
            if is_used and tree.find(frames.vehicle_frame, frame) is None:
                raise InputError(
                    f"no fixed joints join '{frame}' to '{frames.vehicle_frame}'; add that link, "
                    f"or set the parameter '{name}' to the link that the sensor has",
                    urdf,
                )


def read_parameters(path: Path | str | None) -> ParameterFile:
    """Read a parameter file for an offline run, which refuses every entry that has no effect."""
    file = ParameterFile.read(path)
    for complaint in file.without_effect():
        raise complaint
    return file


def joint_values(
    file: ParameterFile, localization: str = "fusion", namespace: str | None = None
) -> tuple[dict[str, Any], list[InputError]]:
    """One value for each name, and a complaint for each name that two nodes are given differently.

    A value in one node's section holds for every node with that parameter, so that the controller
    cannot be left with other limits than the planner.
    """
    values = {entry.name: entry.value for entry in file.entries if entry.is_for_all(namespace)}
    owners: dict[str, str] = {}
    conflicts = []
    for node in (LOCALIZATION_NODES.get(localization, ""), *OTHER_NODES):
        for entry in file.own_entries(node, namespace):
            name, owner = entry.name, owners.setdefault(entry.name, node)
            if owner == node:
                values[name] = entry.value
            elif values[name] != entry.value:
                problem = f"'{name}' is {values[name]!r} for {owner} and {entry.value!r} for {node}"
                conflicts.append(InputError(f"{problem}; give it once", file.path, entry.line))
    return values, conflicts


def configure(
    file: ParameterFile,
    overrides: Mapping[str, Any] | None = None,
    localization: str = "fusion",
) -> Configuration:
    """The configuration of an offline run, still with no mounts. An override of None is ignored."""
    values, conflicts = joint_values(file, localization)
    for conflict in conflicts:
        raise conflict
    values.update({name: value for name, value in (overrides or {}).items() if value is not None})
    return Configuration(values, localization=localization)


def read_mounts(configuration: Configuration, urdf: Path | str | None) -> list[Edge]:
    """What a launch would put on /tf_static. With no `urdf`, that is Slalom's own car."""
    own = configuration.read(BroadcasterParameters).fixed_edges(configuration.read(Frames))
    if own and urdf is None:
        return own
    return [*read_urdf(urdf or DEFAULT_URDF).fixed_edges(), *own]
