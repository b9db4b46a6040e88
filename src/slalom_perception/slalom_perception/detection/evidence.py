"""Which objects are cones: by size, by outline, by the rays that hit them, and by their company.

A distant cone is one to three points, and so is a tuft of grass. But tufts stand in crowds, and
cones on bare asphalt. So the less clearly an object shows a cone, the more alone it must stand.
"""

from __future__ import annotations

import numpy as np

from slalom_core import Bools, Floats, Ints
from slalom_perception.detection.objects import Objects
from slalom_perception.detection.rays import CONE_HEIGHT_M, FOOT_RADIUS_M, RayDensity, cone_radius

# Heights above the ground, in metres.
CLEARANCE_M = 0.06  # three times a lidar's range noise, and more than a cone's base plate
LOW_TOP_M = 0.12  # a kerb's edge or mown grass reaches this far above the smoothed ground
SMALL_TOP_M = 0.4  # a small cone ends below this, and any cone begins below it
MAX_TOP_M = 0.6  # a big cone is 0.505 m tall
HEIGHT_MARGIN_M = 0.05  # for the error of the ground, when counting the rays that passed by

MAX_RADIUS_M = 0.3  # a cone's is 0.11 m, but returns from its edges trail behind it
OUTLINE_MARGIN_M, OUTLINE_MARGIN_PER_M = 0.02, 0.002  # for noise, and for the width of a beam

# As shares of an object's own points.
MAX_OUTSIDE_SHARE = 0.3  # outside a cone's outline; half of a tyre's points are
MAX_OVERHEAD_SHARE = 0.25  # over a small cone, where rain may leave a point
MAX_PASSED_SHARE = 0.5  # rays that passed over or under it, and would have hit a cone
MIN_HIT_SHARE = 0.35  # of the rays expected; a black stripe or another cone may take the rest

# An object shows a cone clearly if two beams or more find it narrow and upright.
MIN_CLEAR_POINTS = 3
MIN_CLEAR_SPAN_M, MIN_CLEAR_TOP_M, MAX_CLEAR_RADIUS_M = 0.1, 0.2, 0.16

# The clutter allowed around a cone, in the units of `Objects.clutter_around`.
CLUTTER_IF_FAINT = 0.3  # for one point, or a low top: one stray point 1.4 m away
CLUTTER_IF_PLAUSIBLE = 1.0
STUNTED_RAYS = 0.3  # a low object is faint if this many rays would have hit a cone above it
CLUTTER_PER_CLEAR_POINT, MAX_CLUTTER = 0.5, 5.0
TALL_CLUTTER_WEIGHT = 0.5  # a barrier or a person is less of a sign of grass than a low thing is
OWN_CAR_M = 2.2  # a lidar sees its own car's nose and wheels within this range


def outline(objects: Objects) -> Floats:
    """For each point, the radius that a cone as tall as its object has at its height."""
    cone_heights = np.maximum(objects.top, CONE_HEIGHT_M)
    return cone_radius(objects.point_heights, cone_heights[objects.of_point])


def choose_cones(
    objects: Objects, feet: Floats, *, overhead: tuple[Floats, Floats], rays: RayDensity | None
) -> Ints:
    """The indices of the cones. `overhead` is the x and y of the points above `MAX_TOP_M`."""
    which = np.flatnonzero(_has_shape_of_cone(objects))
    strays = MAX_OVERHEAD_SHARE * objects.count[which] * (objects.top[which] < SMALL_TOP_M)
    which = which[objects.points_over(which, *overhead) <= strays]
    expected, passed = _count_rays(objects, which, feet[which], rays)
    count = objects.count[which]
    stops_rays = (count >= MIN_HIT_SHARE * expected) & (passed <= 1 + MAX_PASSED_SHARE * count)
    which, passed = which[stops_rays], passed[stops_rays]
    return which[_stands_alone(objects, which, passed)] if len(which) else which


def _has_shape_of_cone(objects: Objects) -> Bools:
    margin = OUTLINE_MARGIN_M + OUTLINE_MARGIN_PER_M * objects.range
    is_outside = objects.point_offsets > outline(objects) + margin[objects.of_point]
    is_one_arc = (objects.count > 1) & (objects.radius < FOOT_RADIUS_M)  # one beam, on its foot
    return (
        (objects.radius < MAX_RADIUS_M)
        & (objects.bottom < SMALL_TOP_M)
        & ((objects.top > LOW_TOP_M) | is_one_arc)
        & (objects.mean(is_outside.astype(float)) <= MAX_OUTSIDE_SHARE)
    )


def _count_rays(
    objects: Objects, which: Ints, feet: Floats, rays: RayDensity | None
) -> tuple[Floats, Floats]:
    """The rays that a cone would stop, and those of them that passed over or under the object."""
    if rays is None:
        return np.zeros(len(which)), np.zeros(len(which))
    bottom, top = objects.bottom[which], objects.top[which]
    expected = rays.on_cones(feet, CLEARANCE_M, CONE_HEIGHT_M)
    over = rays.on_cones(feet, top + HEIGHT_MARGIN_M, CONE_HEIGHT_M - HEIGHT_MARGIN_M)
    under = rays.on_cones(feet, CLEARANCE_M + HEIGHT_MARGIN_M, bottom - HEIGHT_MARGIN_M)
    return expected, over + under


def _stands_alone(objects: Objects, which: Ints, passed: Floats) -> Bools:
    count, bottom, top = objects.count[which], objects.bottom[which], objects.top[which]
    is_clear = (count >= MIN_CLEAR_POINTS) & (top - bottom > MIN_CLEAR_SPAN_M)
    is_clear &= (objects.radius[which] < MAX_CLEAR_RADIUS_M) & (top > MIN_CLEAR_TOP_M)
    is_stunted = (top <= LOW_TOP_M) | ((top < MIN_CLEAR_TOP_M) & (passed > STUNTED_RAYS))
    allowed = np.select(
        [is_clear, (count == 1) | is_stunted],
        [np.minimum(CLUTTER_PER_CLEAR_POINT * count, MAX_CLUTTER), CLUTTER_IF_FAINT],
        CLUTTER_IF_PLAUSIBLE,
    )
    weights = np.where(objects.top > SMALL_TOP_M, TALL_CLUTTER_WEIGHT, 1.0)
    weights[which[is_clear]] = 0
    return objects.clutter_around(which, weights, OWN_CAR_M) <= allowed
