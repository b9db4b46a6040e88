"""A camera's TF sub-tree, under Orbbec's names or Isaac's."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from slalom_core import BODY_FROM_OPTICAL, Edge, InputError, Parameters, Transform, parameter
from slalom_orbbec.camera import IMAGE_STREAMS, IMU_STREAMS, STREAMS, Camera

OPTICAL_FROM_BODY = BODY_FROM_OPTICAL.inverse()


def _enable(stream: str) -> bool:
    return parameter(True, f"Publish the {stream} stream, if the camera has it")


def _rename(frame: str) -> str:
    return parameter("", f"Give the {frame} frame this name in place of its usual one")


@dataclass(frozen=True)
class TreeParameters(Parameters):
    camera_name: str = parameter(
        "camera", "The prefix of each frame's name, and the topics' namespace"
    )
    naming: str = parameter(
        "orbbec",
        "Name and arrange the frames as Orbbec's driver does, or as Isaac asks",
        choices=("orbbec", "isaac"),
    )
    enable_depth: bool = _enable("depth")
    enable_color: bool = _enable("color")
    enable_ir: bool = _enable("ir")
    enable_left_ir: bool = _enable("left_ir")
    enable_right_ir: bool = _enable("right_ir")
    enable_accel: bool = _enable("accel")
    enable_gyro: bool = _enable("gyro")
    enable_sync_output_accel_gyro: bool = parameter(
        False, "Turn on accel and gyro, and add the frame of their joint samples"
    )
    link_frame_id: str = _rename("root")
    depth_frame_id: str = _rename("depth")
    color_frame_id: str = _rename("color")
    ir_frame_id: str = _rename("ir")
    left_ir_frame_id: str = _rename("left_ir")
    right_ir_frame_id: str = _rename("right_ir")
    accel_frame_id: str = _rename("accel")
    gyro_frame_id: str = _rename("gyro")
    depth_optical_frame_id: str = _rename("depth optical")
    color_optical_frame_id: str = _rename("color optical")
    ir_optical_frame_id: str = _rename("ir optical")
    left_ir_optical_frame_id: str = _rename("left_ir optical")
    right_ir_optical_frame_id: str = _rename("right_ir optical")
    accel_optical_frame_id: str = _rename("accel optical")
    gyro_optical_frame_id: str = _rename("gyro optical")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"[A-Za-z]\w*", self.camera_name, re.ASCII):
            raise InputError(
                f"the camera's name {self.camera_name!r} must be a letter, "
                "then letters, digits and underscores"
            )

    @property
    def streams(self) -> list[str]:
        """The enabled ones."""
        forced = IMU_STREAMS if self.enable_sync_output_accel_gyro else ()
        return [s for s in STREAMS if s in forced or getattr(self, f"enable_{s}")]

    def frame(self, part: str, default: str) -> str:
        """The name that the parameter `<part>_frame_id` gives, or else `default`."""
        return str(getattr(self, f"{part}_frame_id")).strip("/ ") or default


def build_tree(camera: Camera, parameters: TreeParameters | None = None) -> list[Edge]:
    """The edges below the camera's root frame, each parent before its children."""
    parameters = parameters or TreeParameters()
    poses = _link_from_streams(camera)
    poses = {stream: poses[stream] for stream in parameters.streams if stream in poses}
    if not poses:
        raise InputError(f"no stream of the {camera.model} is both enabled and readable")
    edges = (_isaac_tree if parameters.naming == "isaac" else _orbbec_tree)(poses, parameters)
    frames = [edges[0].parent, *(edge.child for edge in edges)]
    for frame in frames:
        if frames.count(frame) > 1:
            raise InputError(f"two frames are named '{frame}'; check the *_frame_id parameters")
    return edges


def _link_from_streams(camera: Camera) -> dict[str, Transform]:
    """In body axes. The link is at the depth origin, and level with the camera's housing."""
    stream_from_depth = camera.stream_from_depth
    link_from_depth = Transform.identity()
    if camera.is_tilted:
        if "color" not in stream_from_depth:
            raise InputError(
                f"the {camera.model}'s depth sensor is tilted, and without the extrinsics of its "
                "color stream there is no telling how far"
            )
        link_from_depth = Transform(stream_from_depth["color"].rotation, np.zeros(3))
    return {
        stream: BODY_FROM_OPTICAL @ link_from_depth @ transform.inverse() @ OPTICAL_FROM_BODY
        for stream, transform in stream_from_depth.items()
    }


def _orbbec_tree(poses: dict[str, Transform], parameters: TreeParameters) -> list[Edge]:
    name = parameters.camera_name
    link = parameters.frame("link", f"{name}_link")
    frames = {stream: parameters.frame(stream, f"{name}_{stream}_frame") for stream in poses}
    base = next(iter(poses))
    edges = []
    for stream, pose in poses.items():
        if stream == base or base in IMU_STREAMS:
            edges.append(Edge(link, frames[stream], pose))
        else:
            edges.append(Edge(frames[base], frames[stream], poses[base].inverse() @ pose))
        optical = parameters.frame(f"{stream}_optical", f"{name}_{stream}_optical_frame")
        edges.append(Edge(frames[stream], optical, BODY_FROM_OPTICAL))
        if stream == "gyro" and parameters.enable_sync_output_accel_gyro:
            edges.append(Edge(optical, f"{name}_accel_gyro_optical_frame", Transform.identity()))
    return edges


def _isaac_tree(poses: dict[str, Transform], parameters: TreeParameters) -> list[Edge]:
    root = parameters.frame("link", parameters.camera_name)
    edges = []
    for stream in filter(poses.__contains__, IMAGE_STREAMS):
        frame = parameters.frame(stream, f"{root}_{stream}")
        optical = parameters.frame(f"{stream}_optical", f"{frame}_optical")
        edges += [Edge(root, frame, poses[stream]), Edge(frame, optical, BODY_FROM_OPTICAL)]

    inertial = [stream for stream in IMU_STREAMS if stream in poses]
    if inertial:
        imu = parameters.frame(inertial[0], f"{root}_imu")
        root_from_imu = _with_body_axes(poses[inertial[0]])
        edges.append(Edge(root, imu, root_from_imu))
        # A frame with the axes of the SDK's samples is added only if the user names one.
        for stream in inertial:
            if optical := parameters.frame(f"{stream}_optical", ""):
                imu_from_samples = root_from_imu.inverse() @ poses[stream] @ BODY_FROM_OPTICAL
                edges.append(Edge(imu, optical, imu_from_samples))
    return edges


def _with_body_axes(pose: Transform) -> Transform:
    """Undo the quarter turns of a chip's mounting, and keep its small calibrated misalignment."""
    quarter_turns = np.round(pose.rotation)
    if not np.array_equal(quarter_turns @ quarter_turns.T, np.eye(3)):  # mounted askew
        return Transform.from_xyz(pose.translation)
    return Transform(pose.rotation @ quarter_turns.T, pose.translation)
