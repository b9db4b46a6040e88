"""The points just above the ground, grouped into objects, and what lies around and over each."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from slalom_core import Floats, Ints

CELL_M = 0.1
LINK_M = 0.25  # less than the gap between the two big cones on one side of a start line
SURROUNDINGS_M = 2.0  # less than the usual distance between a track's cones
OVERHEAD_CELL_M = 0.2  # a block of 3 x 3 of these covers a person who stands on the object
_CELLS_A_ROW = 4096  # 200 m to each side


class Objects:
    """Points are joined when their cells, seen from above, are within `LINK_M` of each other.

    Each array has a row for each object, apart from those with "point" in their names.
    """

    def __init__(self, x: Floats, y: Floats, heights: Floats) -> None:
        cells, cell_of_point = np.unique(_cell_keys(x, y, CELL_M), return_inverse=True)
        places = np.column_stack([cells % _CELLS_A_ROW, cells // _CELLS_A_ROW])
        self._cells = cKDTree((places + 0.5 - _CELLS_A_ROW / 2) * CELL_M, balanced_tree=False)
        pairs = self._cells.query_pairs(LINK_M, output_type="ndarray")
        links = coo_matrix((np.ones(len(pairs)), pairs.T), shape=(len(cells), len(cells)))
        self._of_cell: Ints = connected_components(links, directed=False)[1]

        self.of_point: Ints = self._of_cell[cell_of_point]
        self.count: Ints = np.bincount(self.of_point)
        self._order, self._starts = np.argsort(self.of_point), np.cumsum(self.count) - self.count
        self.x, self.y = self.mean(x), self.mean(y)
        self.range = np.hypot(self.x, self.y) + 1e-6  # never 0, since it is divided by
        self.bottom, self.top = -self.largest(-heights), self.largest(heights)

        own = self.of_point
        dx, dy = x - self.x[own], y - self.y[own]
        squared = dx * dx + dy * dy
        # At most twice the root mean square, so that one drop of spray does not widen a near cone.
        self.radius = np.sqrt(np.minimum(self.largest(squared), 4 * self.mean(squared)))
        self.point_heights = heights
        # Across the line of sight, in which a lidar is far more exact than in range.
        self.point_offsets = np.abs(dx * self.y[own] - dy * self.x[own]) / self.range[own]

    def mean(self, of_each_point: Floats) -> Floats:
        return np.bincount(self.of_point, of_each_point) / self.count

    def largest(self, of_each_point: Floats) -> Floats:
        return np.maximum.reduceat(of_each_point[self._order], self._starts)

    def points_over(self, which: Ints, x: Floats, y: Floats) -> Ints:
        """How many of the given points lie over or right beside each of the objects `which`."""
        keys = np.sort(_cell_keys(x, y, OVERHEAD_CELL_M))
        middles = _cell_keys(self.x[which], self.y[which], OVERHEAD_CELL_M)
        rows = middles + np.array([[-1], [0], [1]], np.int32) * _CELLS_A_ROW
        counts: Ints = (keys.searchsorted(rows + 2) - keys.searchsorted(rows - 1)).sum(axis=0)
        return counts

    def clutter_around(self, which: Ints, weights: Floats, own_car_m: float) -> Floats:
        """About how many other objects surround each of `which`; the nearest count the most.

        What lies within `own_car_m` of the lidar counts only against objects that do so too.
        """
        centres = cKDTree(np.column_stack([self.x[which], self.y[which]]))
        near = centres.sparse_distance_matrix(self._cells, SURROUNDINGS_M, output_type="ndarray")
        own, other = which[near["i"]], self._of_cell[near["j"]]
        counts = (other != own) & ((self.range[other] > own_car_m) | (self.range[own] <= own_car_m))
        # One barrier has as many cells as a field of tufts, but is far less likely to mimic a cone.
        shares = weights / np.sqrt(np.bincount(self._of_cell))
        terms = (1 - near["v"] / SURROUNDINGS_M) * shares[other] * counts
        return np.bincount(near["i"], terms, len(which)).astype(float)


def _cell_keys(x: Floats, y: Floats, cell_m: float) -> Ints:
    column, row = ((along / cell_m + _CELLS_A_ROW / 2).astype(np.int32) for along in (x, y))
    return row * _CELLS_A_ROW + column
