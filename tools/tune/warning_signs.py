"""Fits the weights of the warning signs, by logistic regression on edges with known answers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from examples import Drive, is_right_step
from scipy.optimize import minimize
from scipy.special import expit

from slalom_core import Floats
from slalom_planning import ConeClassifier
from slalom_planning.lanes.doubt import Signs
from slalom_planning.lanes.finding import NEAR_M

RIDGE = 1.0  # keeps the weight of a rare sign finite


class Judged(NamedTuple):
    is_start: bool
    signs: Signs
    is_wrong: bool


def judged_edges(drives: list[Drive]) -> list[Judged]:
    """From each drive with memory, and from every third of its scans without."""
    edges = []
    for drive in drives:
        for scans in [drive.sights, *([sight] for sight in drive.sights[::-3])]:
            classifier = ConeClassifier()
            for sight in scans:
                classifier.update(sight.cones, tuple(sight.pose), sight.colors, sight.stamp)
                finding = classifier._finding
                places = drive.truth.places(classifier._cones.points, sight.centre_index)
                for index, strip in enumerate(finding.whole):
                    is_wrong = not is_right_step(strip, places)
                    if (
                        index in finding.signs
                        and finding.whole[max(index - 1, 0)].length < NEAR_M - 2
                    ):
                        edges.append(Judged(index == 0, finding.signs[index], is_wrong))
                    if is_wrong:  # whatever follows is wrong for that reason
                        break
    return edges


def fit(edges: list[Judged]) -> dict[str, float]:
    """A table of weights for edges of one kind."""
    names = list(edges[0].signs)
    signs = np.array([[1.0, *edge.signs.values()] for edge in edges])
    is_wrong = np.array([edge.is_wrong for edge in edges], float)

    def loss(table: Floats) -> tuple[float, Floats]:
        odds, shrunk = signs @ table, np.append(0.0, table[1:])
        value = (np.logaddexp(0, odds) - is_wrong * odds).sum() + RIDGE * shrunk @ shrunk / 2
        return float(value), signs.T @ (expit(odds) - is_wrong) + RIDGE * shrunk

    bounds = [(None, None), *[(0.0, None)] * len(names)]
    best = minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds, method="L-BFGS-B").x
    return dict(zip(["bias", *names], np.round(best, 2).tolist(), strict=True))
