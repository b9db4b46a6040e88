"""A closed track whose boundaries and centre line are known: what a planner is scored against."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from slalom_core import Floats, InputError, Origin
from slalom_core.polyline import resample
from slalom_planning import Color
from slalom_sim.courses.track import Track

CENTRE_STEP_M = 0.25
CENTRE_SMOOTHING_M = 0.75


@dataclass(frozen=True)
class Circuit:
    """The boundaries and the centre line are (N, 2) rings in driving order."""

    name: str
    left: Floats
    right: Floats
    clutter: Floats  # false detections
    centre: Floats  # from the start, `CENTRE_STEP_M` apart

    @classmethod
    def from_track(cls, track: Track) -> Circuit:
        survey = track.survey
        if survey is None or not survey.closed:
            raise InputError("has no closed lane between blue and yellow cones", track.path)
        first = int(np.hypot(*(survey.middles - track.start[:2]).T).argmin())
        middles = np.roll(survey.middles, -first, axis=0)
        ring = resample(np.vstack([middles, middles[:1]]), CENTRE_STEP_M)
        ring = gaussian_filter1d(ring, CENTRE_SMOOTHING_M / CENTRE_STEP_M, axis=0, mode="wrap")
        left, right = (
            side[(side != np.roll(side, 1, axis=0)).any(axis=1)]
            for side in (survey.left, survey.right)
        )
        return cls(track.name, left, right, track.clutter, resample(ring, CENTRE_STEP_M))

    @property
    def colors(self) -> list[Color]:
        """Of the left cones, then the right."""
        return [Color.BLUE] * len(self.left) + [Color.YELLOW] * len(self.right)

    def pose_at(self, index: int) -> tuple[float, float, float]:
        """The x, y and yaw of a point of the centre line."""
        before, here, after = self.centre.take([index - 2, index, index + 2], axis=0, mode="wrap")
        east, north = after - before
        return float(here[0]), float(here[1]), math.atan2(north, east)

    def as_track(self) -> Track:
        cones, colors = np.vstack([self.left, self.right]), np.array(self.colors)
        return Track(self.name, cones, colors, self.clutter, self.pose_at(0), Origin())
