"""Two arms and a fixed stereo camera, on one tree of frames."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

from numpy.typing import ArrayLike

from slalom_calibration.cameras.stereo import StereoCalibration
from slalom_calibration.hand_eye.samples import FrameNames
from slalom_core import (
    BODY_FROM_OPTICAL,
    Edge,
    Floats,
    FrameError,
    FrameTree,
    InputError,
    Transform,
    suggest,
)
from slalom_frames import read_urdf

WORLD, CAMERA = "world", "camera_link"
ARM_BASES = {"left": "arm_left_base", "right": "arm_right_base"}
OPTICAL_FRAMES = {"left": "camera_left_optical", "right": "camera_right_optical"}


class Workcell:
    """The camera stays where the URDF puts it, and each hand-eye result moves its own arm."""

    def __init__(self, edges: Iterable[Edge]) -> None:
        self.edges = tuple(edges)
        self._tree = FrameTree(self.edges)
        for frame in (CAMERA, *ARM_BASES.values(), *OPTICAL_FRAMES.values()):
            self.lookup(WORLD, frame)

    @classmethod
    def nominal(cls) -> Workcell:
        """The layout of `urdf/workcell.urdf`, which a pip install does not have."""
        aimed = Transform.from_xyz_rpy([0, -0.5, 0.6], [0, math.atan2(0.6, 0.5), math.pi / 2])
        edges = [Edge(WORLD, CAMERA, aimed)]
        for side, sign in (("left", 1), ("right", -1)):
            lens = Transform.from_xyz([0, sign * 0.03, 0]) @ BODY_FROM_OPTICAL
            edges.append(Edge(CAMERA, OPTICAL_FRAMES[side], lens))
            edges.append(Edge(WORLD, ARM_BASES[side], Transform.from_xyz([sign * -0.15, 0, 0])))
        return cls(edges)

    @classmethod
    def from_urdf(cls, path: Path | str) -> Workcell:
        urdf = read_urdf(path)
        for joint in urdf.joints.values():
            if not joint.is_fixed:
                cause = f"'{joint.name}' moves; leave the arms' joints to their own drivers"
                raise InputError(cause, joint.path, joint.line)
        try:
            return cls(urdf.fixed_edges())
        except InputError as error:
            raise InputError(str(error), path) from None

    def calibrated(
        self,
        stereo: StereoCalibration | None = None,
        left: Edge | None = None,
        right: Edge | None = None,
    ) -> Workcell:
        """With measured values in place of nominal ones. `left` and `right` are `camera` edges."""
        workcell = self
        if stereo is not None:
            measured = FrameTree(stereo.edges(name="camera", root=CAMERA))
            for frame in OPTICAL_FRAMES.values():
                workcell = workcell._with_pose(frame, CAMERA, measured.lookup(CAMERA, frame))
        for side, camera in (("left", left), ("right", right)):
            if camera is not None:
                _require_own_arm(side, camera)
                seen_by = (
                    OPTICAL_FRAMES["left"] if camera.child == FrameNames.camera else camera.child
                )
                optical_from_base = camera.parent_from_child.inverse()
                workcell = workcell._with_pose(ARM_BASES[side], seen_by, optical_from_base)
        return workcell

    def lookup(self, target: str, source: str) -> Transform:
        """target_from_source."""
        for frame in (target, source):
            if frame not in self._tree.frames:
                remedy = suggest(frame, self._tree.frames)
                raise InputError(f"the workcell has no frame '{frame}'; {remedy}")
        try:
            return self._tree.lookup(target, source)
        except FrameError as error:
            raise InputError(str(error)) from None

    def world_from_camera(self, points: ArrayLike) -> Floats:
        """Map (..., 3) points from the left camera's optical frame."""
        return self.lookup(WORLD, OPTICAL_FRAMES["left"]).apply(points)

    def arm_from_world(self, side: str, points: ArrayLike) -> Floats:
        """Map (..., 3) points to the base of the "left" or the "right" arm."""
        if side not in ARM_BASES:
            raise InputError(f"there is no '{side}' arm; {suggest(side, ARM_BASES)}")
        return self.lookup(ARM_BASES[side], WORLD).apply(points)

    def arm_from_camera(self, side: str, points: ArrayLike) -> Floats:
        return self.arm_from_world(side, self.world_from_camera(points))

    def _with_pose(self, frame: str, reference: str, reference_from_frame: Transform) -> Workcell:
        """Move a frame, which keeps its parent."""
        return Workcell(
            Edge(edge.parent, frame, self.lookup(edge.parent, reference) @ reference_from_frame)
            if edge.child == frame
            else edge
            for edge in self.edges
        )


def _require_own_arm(side: str, camera: Edge) -> None:
    """The poses must have been given in this arm's base, if their frame was named at all."""
    if camera.parent not in (ARM_BASES[side], FrameNames.base):
        raise InputError(
            f"the result given for the {side} arm was measured from '{camera.parent}', not from "
            f"'{ARM_BASES[side]}'; if those are one frame, calibrate with --base-frame "
            f"{ARM_BASES[side]}"
        )
