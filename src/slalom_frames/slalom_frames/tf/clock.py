"""What time it was on the robot when a message was heard."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slalom_core import Bools, Floats
from slalom_frames.tf.recording import Recording

ANOTHER_CLOCK_S = 86_400.0  # stamps this far off are a simulator's or a replay's, and not late
MIN_RESET_S = 0.1  # a smaller step back is jitter
RESET_MARGIN_S = 1.0  # around a reset, messages of both passes are under way


@dataclass(frozen=True)
class Clock:
    """The listener's own clock, or ticks of another one: /clock, or else the stamps themselves."""

    name: str
    ticks: Floats | None = None  # (N, 2): when each was heard, and its time
    is_inferred: bool = False

    @classmethod
    def of(cls, recording: Recording) -> Clock:
        if recording.has_clock_topic:
            return cls("/clock", recording.clock)
        moving = [track for track in recording.tracks if not track.is_static]
        delays = [float(np.median(track.heard_at - track.stamps)) for track in moving]
        delays += [sensor.delay for sensor in recording.sensors]
        running = [track for track in moving if track.period]
        if running and min(map(abs, delays)) > ANOTHER_CLOCK_S:
            busiest = max(running, key=lambda track: len(track.stamps))
            return cls(f"the stamps of {busiest}", np.c_[busiest.heard_at, busiest.stamps], True)
        return cls("the clock")

    def bounds(self, heard_at: Floats) -> tuple[Floats, Floats]:
        """The earliest and the latest that it can have been. They are infinite where unknown."""
        if self.ticks is None:
            return heard_at, heard_at
        padded = np.r_[-np.inf, self.ticks[:, 1], np.inf]
        after = np.searchsorted(self.ticks[:, 0], heard_at, side="right")
        is_unsure = self.was_reset(heard_at, heard_at)
        earliest, latest = padded[after], padded[after + 1]
        return np.where(is_unsure, -np.inf, earliest), np.where(is_unsure, np.inf, latest)

    def was_reset(self, since: Floats, until: Floats) -> Bools:
        """Did it jump back in each of these spans, as when a bag loops?"""
        if self.ticks is None:
            return np.zeros(len(since), bool)
        resets = self.ticks[1:, 0][np.diff(self.ticks[:, 1]) < -MIN_RESET_S]
        first = np.searchsorted(resets, since - RESET_MARGIN_S)
        return np.asarray(np.searchsorted(resets, until + RESET_MARGIN_S) > first)

    def at(self, heard_at: float) -> float | None:
        """Its last reading by then."""
        if self.ticks is None:
            return heard_at
        count = int(np.searchsorted(self.ticks[:, 0], heard_at, side="right"))
        return float(self.ticks[count - 1, 1]) if count else None

    def elapsed(self, since: float, until: float) -> float:
        """How far it ran forward between two moments of hearing."""
        if self.ticks is None:
            return until - since
        times = self.ticks[(self.ticks[:, 0] >= since) & (self.ticks[:, 0] <= until), 1]
        return float(np.maximum(np.diff(times), 0).sum())
