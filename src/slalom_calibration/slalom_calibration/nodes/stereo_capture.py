"""Saves calibration images from two image topics."""

from __future__ import annotations

import functools
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from sensor_msgs.msg import Image
from std_msgs.msg import String

from slalom_calibration.boards.options import BoardParameters
from slalom_calibration.imaging.capture import PairCollector, SelectionParameters
from slalom_calibration.nodes.images import image_from_message
from slalom_core import Parameters, parameter, seconds_from_stamp
from slalom_core.nodes import LATCHED, SlalomNode, latest_only

SIDES = ("left", "right")
BACKLOG = 10  # images kept of each side, as one topic may run behind the other
SILENCE_S = 3.0
LOOK_PERIOD_S = 0.1


@dataclass(frozen=True)
class CaptureParameters(Parameters):
    out: str = parameter(
        "out/capture", "The folder in which the subfolders `left/` and `right/` are made"
    )
    left_topic: str = parameter("left/image_raw", "The topic of the left camera's raw images")
    right_topic: str = parameter("right/image_raw", "The topic of the right camera's raw images")
    max_offset: float = parameter(
        0.01, "The largest difference between the stamps of a pair's two images", "s", 0, 1
    )


class StereoCaptureNode(SlalomNode):
    """Saves a synchronised pair of images whenever the board is still and the view is new.

    - In: `left_topic` and `right_topic` (`sensor_msgs/Image`: mono, RGB, YUV 4:2:2 or Bayer).
    - Out: grey `left/left_NNN.png` and `right/right_NNN.png` under `out`, numbered after any that
      are there. `~/status` (`std_msgs/String`) and the log say what to do next.
    - Diagnostics: a warning when a topic is silent for 3 s, when no stamps match for 3 s, or when
      an image cannot be read or saved.
    """

    NAME = "stereo_capture"
    PARAMETERS = (CaptureParameters, BoardParameters, SelectionParameters)

    def __init__(self) -> None:
        super().__init__()
        self._parameters = parameters = self.read(CaptureParameters)
        board = self.read(BoardParameters).as_board()
        self._collector = PairCollector(Path(parameters.out), board, self.read(SelectionParameters))
        self._topics = (parameters.left_topic, parameters.right_topic)
        self._waiting: list[deque[Image]] = [deque(maxlen=BACKLOG) for _ in SIDES]
        self._newest_pair: list[Image] | None = None
        self._heard_at = dict.fromkeys((*SIDES, "pair"), time.monotonic())
        self._said = ""
        self._status = self.create_publisher(String, "~/status", LATCHED)
        for side, topic in enumerate(self._topics):
            self.subscribe(
                Image, topic, functools.partial(self._on_image, side), latest_only(BACKLOG)
            )
        # Searching is slower than video, so it takes the newest pair and lets the others go.
        self.every(LOOK_PERIOD_S, self._search)
        self.every(1.0, self._watch_topics)
        self._say(f"looking for a {board}")

    def _on_image(self, side: int, message: Image) -> None:
        def offset(other: Image) -> float:
            return abs(
                seconds_from_stamp(other.header.stamp) - seconds_from_stamp(message.header.stamp)
            )

        self._heard_at[SIDES[side]] = time.monotonic()
        partner = min(self._waiting[1 - side], key=offset, default=None)
        self._waiting[side].append(message)
        if partner is not None and offset(partner) <= self._parameters.max_offset:
            self._newest_pair = [partner, message] if side else [message, partner]
            self._heard_at["pair"] = time.monotonic()

    def _search(self) -> None:
        pair, self._newest_pair = self._newest_pair, None
        if pair is not None:
            self.guarded("images", self._offer)(pair)

    def _offer(self, pair: list[Image]) -> None:
        count = self._collector.count
        stamp = seconds_from_stamp(pair[0].header.stamp)
        request = self._collector.offer(stamp, *map(image_from_message, pair))
        self.health.values["pairs"] = self._collector.count
        if self._collector.count > count:
            self.get_logger().info(
                f"saved pair {self._collector.count}; {self._collector.advice()}"
            )
        self._say(f"{self._collector.count} pairs saved; {request}")

    def _say(self, status: str) -> None:
        if status != self._said:
            self._said = status
            self._status.publish(String(data=status))
            self.get_logger().info(status, throttle_duration_sec=1.0)

    def _watch_topics(self) -> None:
        is_quiet = {key: time.monotonic() - at > SILENCE_S for key, at in self._heard_at.items()}
        silent = [topic for topic, side in zip(self._topics, SIDES, strict=True) if is_quiet[side]]
        trouble = f"no images on {' or '.join(silent)}" if silent else None
        if is_quiet["pair"] and not silent:
            trouble = (
                f"no left and right stamps are within {self._parameters.max_offset:g} s; "
                "synchronise the cameras, or raise max_offset"
            )
        self.health.warn_if("topics", trouble)


main = StereoCaptureNode.main
