"""What real lenses are like, for the parts of the image that no board has reached."""

from __future__ import annotations

import math

import numpy as np

from slalom_calibration.cameras import lenses
from slalom_calibration.cameras.camera import Camera
from slalom_core import Floats

# Standard deviations of the coefficients. They are wide: a single view outweighs them.
USUAL_SIZES = {
    "plumb_bob": np.array([3, 3, 0.03, 0.03, 3]),
    "rational_polynomial": np.array([3, 3, 0.03, 0.03, 3, 1, 1, 1]),
    "equidistant": np.array([1, 0.2, 0.05, 0.01]),
}
DENOMINATOR = slice(5, 8)  # k4 to k6 never go negative, so the rational model has no pole
SMOOTH_UP_TO = math.radians(75)
USUAL_ROUGHNESS_PX = 0.1
SMOOTH_POWERS = (1, 3, 5, 7)


def prior_residuals(camera: Camera) -> tuple[Floats, Floats]:
    """How far the lens is from usual, in standard deviations, and its derivative by D.

    The rational model's top and bottom can nearly cancel, and then part abruptly just past the
    outermost corner. So its radius is also drawn towards a short polynomial in the angle.
    """
    sizes = USUAL_SIZES[camera.model]
    values, slopes = camera.distortion / sizes, np.diag(1 / sizes)
    if camera.model != "rational_polynomial":
        return values, slopes

    angles, radii = lenses.radial_profile(camera.model, camera.distortion)
    corner = np.linalg.norm(np.array(camera.size) / 2 / camera.focal)
    shares = np.linspace(0.05, 1, 20)
    angles = shares * min(np.interp(corner, radii, angles), SMOOTH_UP_TO)
    smooth = np.linalg.qr(shares[:, None] ** np.array(SMOOTH_POWERS))[0]
    step = 1e-7
    nearby = camera.distortion + step * np.eye(len(sizes) + 1, len(sizes), -1)
    radii = np.column_stack([lenses.radius(camera.model, each, angles) for each in nearby])
    rough = (radii - smooth @ (smooth.T @ radii)) * camera.focal.mean() / USUAL_ROUGHNESS_PX
    return np.append(values, rough[:, 0]), np.vstack([slopes, (rough[:, 1:] - rough[:, :1]) / step])
