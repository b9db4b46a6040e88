"""Records hand-eye samples on request."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.task import Future
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from slalom_calibration.boards.options import BoardParameters
from slalom_calibration.cameras.camera import Camera
from slalom_calibration.corners.detection import detect_corners, with_layout
from slalom_calibration.hand_eye.samples import FrameNames, PosePairs
from slalom_calibration.hand_eye.sampling.image_samples import locate_target
from slalom_calibration.hand_eye.sampling.sample_files import append_samples, recorded_samples
from slalom_calibration.hand_eye.sampling.stillness import Rest, StillnessParameters, StillSample
from slalom_calibration.hand_eye.solving.geometry import places
from slalom_calibration.nodes.camera_info import camera_from_message
from slalom_calibration.nodes.images import image_from_message
from slalom_core import (
    FrameError,
    InputError,
    Parameters,
    Transform,
    parameter,
    seconds_from_stamp,
    transform_from_pose,
)
from slalom_core.nodes import SlalomNode, TransformReader, latest_only

POLL_PERIOD_S = 0.02


@dataclass(frozen=True)
class SamplerParameters(Parameters):
    samples_file: str = parameter("hand_eye_samples.csv", "The file that samples are added to")
    base_frame: str = parameter(FrameNames.base, "The frame of the arm's base")
    hand_frame: str = parameter(
        FrameNames.hand, "The frame of the link that carries the camera or the target"
    )
    camera_frame: str = parameter(FrameNames.camera, "The camera's optical frame")
    target_frame: str = parameter(FrameNames.target, "The target's frame")
    target_source: str = parameter(
        "tf", "Where the target's pose comes from", choices=("tf", "pose", "image")
    )
    timeout: float = parameter(
        5.0, "How long a call waits for the hand and the target to be still", "s", 0.1, 600
    )


@dataclass
class _Call:
    sample: StillSample
    deadline: float
    answer: Future  # to whether it succeeded, and a message
    missing: dict[str, str] = field(default_factory=dict)  # why "hand" or "target" has no pose


class HandEyeSampler(SlalomNode):
    """Adds the hand's and the target's poses to the file that `slalom calibrate hand-eye` reads.

    - Service: `~/record` (`std_srvs/Trigger`) answers once the hand and the target are still, or
      says why they were not.
    - In: the hand's pose on TF. The target's comes from TF, from `target_pose` (`PoseStamped`), or
      from the board in the raw `image` with its `camera_info`, as `target_source` says.
    - Diagnostics: a warning while the last call has failed; the count of `samples`.
    - It refuses a pose that is already in the file, and a file that holds other frames' samples.
    """

    NAME = "hand_eye_sampler"
    PARAMETERS = (SamplerParameters, StillnessParameters, BoardParameters)

    def __init__(self) -> None:
        super().__init__()
        given = self._options = self.read(SamplerParameters)
        self._frames = FrameNames(
            given.base_frame, given.hand_frame, given.camera_frame, given.target_frame
        )
        self._path = Path(given.samples_file).expanduser().resolve()
        self.health.values["samples"] = len(recorded_samples(self._path, self._frames))
        self._call: _Call | None = None
        self._camera: Camera | None = None
        self._transforms = TransformReader(self)

        if given.target_source == "pose":
            self.subscribe(PoseStamped, "target_pose", self._on_pose, latest_only(10))
        elif given.target_source == "image":
            self._board = self.read(BoardParameters).as_board()
            if self._board.is_symmetric:
                raise InputError(
                    f"a {self._board} looks the same after half a turn; use a ChArUco board, or "
                    "a chessboard with one odd and one even side"
                )
            self.subscribe(CameraInfo, "camera_info", self._on_camera_info, latest_only())
            self.subscribe(Image, "image", self._on_image, latest_only())
        self.every(POLL_PERIOD_S, self._poll)
        # In a group of its own, a waiting call holds up only the calls behind it.
        group = MutuallyExclusiveCallbackGroup()
        self.create_service(Trigger, "~/record", self._record, callback_group=group)

    async def _record(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        sample = StillSample(self.read(StillnessParameters))
        deadline = self.now() + self._options.timeout
        self._call = _Call(sample, deadline, Future(executor=self.executor))
        response.success, response.message = await self._call.answer
        self.health.warn_if("record", None if response.success else response.message)
        return response

    def _poll(self) -> None:
        if (call := self._call) is None:
            return
        frames = self._frames
        self._watch(call, "hand", call.sample.hand, frames.base, frames.hand)
        if self._options.target_source == "tf":
            self._watch(call, "target", call.sample.target, frames.camera, frames.target)
        if sample := call.sample.result():
            answer = self._store(sample)
        elif self.now() > call.deadline:
            answer = (
                False,
                f"not recorded: {'; '.join(call.missing.values()) or call.sample.why_not()}",
            )
        else:
            return
        self._call = None
        call.answer.set_result(answer)

    def _watch(self, call: _Call, subject: str, rest: Rest, parent: str, child: str) -> None:
        try:
            pose = self._transforms.lookup(parent, child)
        except (FrameError, InputError) as error:
            call.missing[subject] = str(error)
        else:
            call.missing.pop(subject, None)
            rest.add(self._transforms.latest_stamp(parent, child) or 0.0, pose)

    def _on_camera_info(self, message: CameraInfo) -> None:
        self._camera = camera_from_message(message)

    def _on_pose(self, message: PoseStamped) -> None:
        self._add_target(message.header, lambda: transform_from_pose(message.pose))

    def _on_image(self, message: Image) -> None:
        def measure() -> Transform:
            if self._camera is None:
                raise InputError("no usable camera_info has arrived")
            detection = detect_corners(image_from_message(message), self._board, thorough=False)
            # A later image may show too little of a ChArUco board to tell its layout.
            self._board = with_layout(self._board, [detection])
            size = message.width, message.height
            return locate_target(detection, size, self._camera, self._board)

        self._add_target(message.header, measure)

    def _add_target(self, header: Header, measure: Callable[[], Transform]) -> None:
        """Nothing is measured unless a call is waiting."""
        if (call := self._call) is None:
            return
        try:
            pose = self._transforms.lookup(self._frames.camera, header.frame_id) @ measure()
        except (FrameError, InputError) as error:
            call.missing["target"] = str(error)
        else:
            call.missing.pop("target", None)
            call.sample.target.add(seconds_from_stamp(header.stamp), pose)

    def _store(self, sample: PosePairs) -> tuple[bool, str]:
        try:
            earlier = recorded_samples(self._path, self._frames)
            count = len(earlier) + 1
            joined = PosePairs(
                np.concatenate([earlier.base_from_hand, sample.base_from_hand]),
                np.concatenate([earlier.camera_from_target, sample.camera_from_target]),
            )
            if (twin := places(joined)[-1] + 1) < count:
                raise InputError(f"the hand is where it was for sample {twin}; move it")
            append_samples(self._path, sample, self._frames)
        except InputError as error:
            return False, f"not recorded: {error}"
        self.health.values["samples"] = count
        return True, f"recorded sample {count} in {self._path}"


main = HandEyeSampler.main
