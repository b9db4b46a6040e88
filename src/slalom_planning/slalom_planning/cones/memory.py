"""The cones seen lately, each with the odds that it is real."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from slalom_core import Bools, Floats, Ints
from slalom_planning.cones.scans import Color
from slalom_planning.plane import Points, as_xy

MAX_CONES = 600  # the nearest, of a scan and in memory
SAME_CONE_M = 0.75  # well above a detection's noise, and below the closest cones' spacing
MAX_AVERAGED = 6  # detections in a position, so that it keeps up with drift

# Log-odds that a cone is real.
FIRST_SIGHT, HIT, MISS = 1.5, 2.5, -1.4
CERTAIN, DOUBTED, FORGOTTEN = 6.0, -1.0, -4.0
VIEWS_KEPT = 3  # a new cone counts as missed by as many earlier scans, if they covered its place
SIGHTINGS_TO_CONFIRM = 3  # a false detection seldom comes back to one place more than once
UNCONFIRMED_RANGE_M = 12.0  # a cone further away is confirmed or dropped before the car reacts

# The sensor's reach is learnt from its detections. Only well inside it is a cone missed.
VIEW_FADE = 0.998  # a scan
RANGE_MARGIN_M, BEARING_MARGIN = 0.5, 0.3
WELL_SEEN_SHARE = 0.7  # of the range; a car covers the rest in three scans or more
BLIND_RADIUS_M = 3.0  # the car's own body may hide a cone this near

MIN_CONES_TO_ALIGN = 5
MIN_MATCHED_SHARE = 0.35  # with fewer of the cones in their places, the pose has jumped
REMATCH_SHIFT_M = 0.25

# The rows of the table of facts, which has a column for each cone.
_ID, _LOG_ODDS, _VOTES, _COUNT, _SEEN_AT = _ROWS = range(5)


class Cones(NamedTuple):
    points: Points
    ids: list[float]  # each stays with its cone from scan to scan
    log_odds: Floats  # that it is real
    left_votes: Floats  # recent times seen blue, less times seen yellow


class ConeMemory:
    """Kept in the frame of the poses that it is given, and moved with that frame's drift."""

    def __init__(self, reach_m: float, lifetime_s: float) -> None:
        self._reach_m, self._lifetime_s = reach_m, lifetime_s
        self._range_m = self._bearing = 0.0
        self._next_id = 0
        self._clear()

    def _clear(self) -> None:
        self._points: Points = np.empty(0, complex)
        self._facts: Floats = np.empty((len(_ROWS), 0))
        self._views: deque[tuple[complex, complex]] = deque(maxlen=VIEWS_KEPT)
        self._scans = 0  # that were not empty

    def __len__(self) -> int:
        return len(self._points)

    @property
    def well_seen_m(self) -> float:
        """The range within which several scans have had the chance to see each cone."""
        return WELL_SEEN_SHARE * self._range_m if self._scans >= VIEWS_KEPT else 0.0

    def is_coming_into_view(self, cone_id: float, car: complex) -> bool:
        """Whether a cone has only just appeared at the edge of the sensor's range."""
        column = int((self._facts[_ID] == cone_id).argmax())
        is_new = (
            self._facts[_COUNT, column] < min(MAX_AVERAGED, self._scans)
            and self._scans > VIEWS_KEPT
        )
        return bool(is_new and abs(self._points[column] - car) > self.well_seen_m)

    def keep(self, cone_ids: list[float], stamp: float) -> None:
        """Begin these cones' lifetime again, although they were not seen."""
        self._facts[_SEEN_AT, (self._facts[_ID, :, None] == cone_ids).any(axis=1)] = stamp

    def believed(self) -> Cones:
        """Those likely enough to be real for a lane to rest on them."""
        rows = self._facts[_LOG_ODDS] > DOUBTED
        ids, log_odds, left_votes, _, _ = self._facts[:, rows]
        return Cones(self._points[rows], ids.tolist(), log_odds, left_votes)

    def obstacles(self, car: complex) -> Floats:
        """(N, 2): those sure enough to swerve or to stop for.

        A cone that is seen once or twice may be a false detection. It counts only while nothing
        speaks against it, and either no scan could have confirmed it yet or it is still far away.
        """
        _, log_odds, _, count, _ = self._facts
        is_unopposed = log_odds >= FIRST_SIGHT
        if self._scans >= SIGHTINGS_TO_CONFIRM:
            is_unopposed &= abs(self._points - car) > UNCONFIRMED_RANGE_M
        is_confirmed = (count >= SIGHTINGS_TO_CONFIRM) & (log_odds > DOUBTED)
        return as_xy(self._points[is_confirmed | is_unopposed])

    def update(
        self, seen: Points, colors: Ints, car: complex, heading: complex, stamp: float
    ) -> None:
        votes = (colors == Color.BLUE.value) * 1.0 - (colors == Color.YELLOW.value)
        seen, votes = self._distinct_nearby(seen, votes, car, heading)
        rows, matched = self._align_and_match(seen, car, heading)
        _, log_odds, left_votes, count, seen_at = self._facts
        hit = rows[matched]
        offsets = self._points - car
        ranges = abs(offsets)
        missed = self._in_view(offsets / heading) & ((ranges > BLIND_RADIUS_M) | (count == 1))
        change = (missed | (len(seen) == 0)) * MISS  # an empty scan may be a blinded sensor
        change[hit] = HIT
        np.minimum(log_odds + change, CERTAIN, out=log_odds)
        count[hit] = averaged = np.minimum(count[hit] + 1, MAX_AVERAGED)
        self._points[hit] += (seen[matched] - self._points[hit]) / averaged
        left_votes[hit] += votes[matched] - left_votes[hit] / MAX_AVERAGED
        seen_at[hit] = stamp

        kept = (
            (log_odds > FORGOTTEN) & (ranges < self._reach_m) & (seen_at > stamp - self._lifetime_s)
        )
        self._points, self._facts = self._points[kept], self._facts[:, kept]
        self._add(seen[~matched], votes[~matched], stamp)
        if len(self._points) > MAX_CONES:
            nearest = abs(self._points - car).argsort()[:MAX_CONES]
            self._points, self._facts = self._points[nearest], self._facts[:, nearest]
        if len(seen):
            self._views.append((car, heading))
            self._scans += 1

    def _distinct_nearby(
        self, seen: Points, votes: Floats, car: complex, heading: complex
    ) -> tuple[Points, Floats]:
        """Nearest first, so that the scan's order cannot matter; duplicates become one cone."""
        local = (seen - car) / heading
        ranges, bearings = abs(local), np.arctan2(local.imag, local.real)
        order = np.lexsort((bearings, ranges))[:MAX_CONES]
        order = order[ranges[order] < self._reach_m]
        seen, votes = seen[order], votes[order]
        if not len(seen):
            return seen, votes
        self._range_m = max(self._range_m * VIEW_FADE, ranges[order[-1]])
        self._bearing = max(self._bearing * VIEW_FADE, abs(bearings[order]).max())
        same = _distances(seen, seen) < SAME_CONE_M
        if np.count_nonzero(same) == len(seen):
            return seen, votes
        # Each joins the first before it that stands for itself, so a dense row stays a row.
        leaders = np.arange(len(seen))
        for index in np.flatnonzero(same.argmax(axis=1) != leaders):
            leaders[index] = (same[index] & (leaders == np.arange(len(seen)))).argmax()
        groups = leaders == np.unique(leaders)[:, None]
        return (groups * seen).sum(axis=1) / groups.sum(axis=1), np.sign(groups @ votes)

    def _align_and_match(self, seen: Points, car: complex, heading: complex) -> tuple[Ints, Bools]:
        """Move the whole memory onto the scan, so that drift does not double the cones."""
        rows, matched = self._match(seen)
        count = int(np.count_nonzero(matched))
        if count < MIN_MATCHED_SHARE * len(seen) and self._has_jumped(count, seen, car, heading):
            self._clear()
            return self._match(seen)
        if count < MIN_CONES_TO_ALIGN:
            return rows, matched
        old, new = self._points[rows[matched]], seen[matched]
        old_centre, new_centre = old.sum() / count, new.sum() / count
        turn = np.vdot(old - old_centre, new - new_centre)
        turn = turn / abs(turn) if turn else 1.0
        self._points = (self._points - old_centre) * turn + new_centre
        if abs(new_centre - old_centre) + abs(turn - 1) * self._range_m / 2 > REMATCH_SHIFT_M:
            return self._match(seen)
        return rows, matched

    def _has_jumped(self, matches: int, seen: Points, car: complex, heading: complex) -> bool:
        expected = self._in_view((self._points - car) / heading) & (self._facts[_LOG_ODDS] > 0)
        possible = min(int(np.count_nonzero(expected)), len(seen))
        return possible >= MIN_CONES_TO_ALIGN and matches < MIN_MATCHED_SHARE * possible

    def _match(self, seen: Points) -> tuple[Ints, Bools]:
        """Each detection's nearest remembered cone, and whether it is that cone."""
        if not (len(seen) and len(self._points)):
            return np.zeros(len(seen), int), np.zeros(len(seen), bool)
        distances = _distances(seen, self._points)
        return distances.argmin(axis=1), distances.min(axis=1) < SAME_CONE_M

    def _add(self, points: Points, votes: Floats, stamp: float) -> None:
        if not len(points):
            return
        facts = np.empty((len(_ROWS), len(points)))
        facts[_ID] = np.arange(self._next_id, self._next_id + len(points))
        facts[_LOG_ODDS], facts[_VOTES] = FIRST_SIGHT, votes
        facts[_COUNT], facts[_SEEN_AT] = 1, stamp
        if self._views:
            cars, headings = np.array(self._views).T[..., None]
            facts[_LOG_ODDS] += MISS * self._in_view((points - cars) / headings).sum(axis=0)
        self._next_id += len(points)
        self._points = np.concatenate([self._points, points])
        self._facts = np.concatenate([self._facts, facts], axis=1)

    def _in_view(self, local: Points) -> Bools:
        """`local` is in the car's frame."""
        ranges, edge = abs(local), math.cos(max(self._bearing - BEARING_MARGIN, 0.0))
        inside: Bools = (ranges < self._range_m - RANGE_MARGIN_M) & (local.real >= edge * ranges)
        return inside


def _distances(a: Points, b: Points) -> Floats:
    distances: Floats = cdist(as_xy(a), as_xy(b))
    return distances
