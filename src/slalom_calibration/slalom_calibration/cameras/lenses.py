"""The three lens models of ROS and OpenCV, between directions and the image plane at z = 1."""

from __future__ import annotations

import math

import numpy as np

from slalom_core import Floats

# plumb_bob: k1 k2 p1 p2 k3. rational_polynomial: those, and k4 k5 k6. equidistant: k1 k2 k3 k4.
COEFFICIENTS = {"plumb_bob": 5, "rational_polynomial": 8, "equidistant": 4}
MODELS = tuple(COEFFICIENTS)


def distort(
    model: str, coefficients: Floats, x: Floats, y: Floats, z: Floats
) -> tuple[Floats, Floats]:
    """Where the directions fall. Beyond `reach` the result has no meaning."""
    if model == "equidistant":
        off_axis = np.sqrt(x * x + y * y) + 1e-300
        scale = _fisheye_radius(coefficients, np.arctan2(off_axis, z)) / off_axis
        return x * scale, y * scale
    x, y = x / z, y / z
    r2 = x * x + y * y
    p1, p2 = coefficients[2:4]
    scale = _pinhole_gain(coefficients, r2) + 2 * (p1 * y + p2 * x)
    return x * scale + p2 * r2, y * scale + p1 * r2


def undistort(model: str, coefficients: Floats, u: Floats, v: Floats) -> Floats:
    """(..., 3) unit directions. NaN where no direction within `reach` falls."""
    angles, radii = radial_profile(model, coefficients)
    out = np.hypot(u, v) + 1e-300
    angle = np.interp(out, radii, angles)
    # Newton's method, on coordinates that stay finite at 90°: the angle times the unit bearing.
    a, b, step = u * angle / out, v * angle / out, 1e-7

    def miss(a: Floats, b: Floats) -> tuple[Floats, Floats]:
        at_u, at_v = distort(model, coefficients, *_direction(a, b))
        return at_u - u, at_v - v

    with np.errstate(all="ignore"):
        du, dv = miss(a, b)
        for _ in range(8):
            if not (np.hypot(du, dv)[out < radii[-1]] > 1e-10).any():
                break
            (ua, va), (ub, vb) = miss(a + step, b), miss(a, b + step)
            ua, va, ub, vb = ua - du, va - dv, ub - du, vb - dv
            scale = step / (ua * vb - ub * va)
            a, b = a - scale * (vb * du - ub * dv), b - scale * (ua * dv - va * du)
            du, dv = miss(a, b)
        is_solved = (np.hypot(du, dv) < 1e-7) & (np.hypot(a, b) <= angles[-1])
        return np.where(is_solved[..., None], np.stack(_direction(a, b), axis=-1), np.nan)


def radius(model: str, coefficients: Floats, angles: Floats) -> Floats:
    """How far out these angles from the axis fall, leaving aside the tangential terms."""
    if model == "equidistant":
        return _fisheye_radius(coefficients, angles)
    radii: Floats = np.tan(angles) * _pinhole_gain(coefficients, np.tan(angles) ** 2)
    return radii


def radial_profile(model: str, coefficients: Floats) -> tuple[Floats, Floats]:
    """Angles from the axis, and their radii in the image, for as long as the radius grows."""
    angles = np.linspace(0, math.radians(135 if model == "equidistant" else 89), 1500)
    radii = radius(model, coefficients, angles)
    count = 1 + int(np.argmin(np.append(np.diff(radii) > 0, False)))
    return angles[:count], radii[:count]


def reach(model: str, coefficients: Floats) -> float:
    """The angle from the axis at which the model folds back on itself, or ends."""
    return float(radial_profile(model, coefficients)[0][-1])


def _direction(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    angle = np.sqrt(a * a + b * b) + 1e-300
    scale = np.sin(angle) / angle
    return a * scale, b * scale, np.cos(angle)


def _fisheye_radius(k: Floats, angle: Floats) -> Floats:
    a2 = angle * angle
    radii: Floats = angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3]))))
    return radii


def _pinhole_gain(k: Floats, r2: Floats) -> Floats:
    gain: Floats = 1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))
    if len(k) > 5:
        gain = gain / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])))
    return gain
