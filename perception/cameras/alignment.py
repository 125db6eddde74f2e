"""Bringing a camera's raw depth and colour into one picture without distortion.

librealsense's own alignment leaves the colour lens's distortion in, and keeps depth measured along the depth
sensor's axis. Half a degree between the two sensors then tilts the scene by millimetres.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import RectBivariateSpline

from robot.compiled import kernel
from robot.geometry.pose import Array, Pose
from robot.model.camera import Intrinsics

_KNOTS = 17
_OVERLAP = 1.1  # by which a depth pixel's footprint is widened, so that noise opens no cracks


def pixel_map(width: int, height: int, function: Callable[[float, float], Sequence[float]]) -> Array:
    """Return height × width × 2 values of a smooth function of (column, row), from a few calls of it."""
    rows, columns = np.linspace(0, height - 1, _KNOTS), np.linspace(0, width - 1, _KNOTS)
    values = np.array([[function(u, v)[:2] for u in columns] for v in rows])
    splines = (RectBivariateSpline(rows, columns, values[..., k]) for k in range(2))
    return np.stack([spline(np.arange(height), np.arange(width)) for spline in splines], -1).astype(
        np.float32
    )


def align_depth(counts: Array, scale: float, rays: Array, color_from_depth: Pose, lens: Intrinsics) -> Array:
    """Return metres as `lens` would see them from the colour sensor. `rays` holds each raw pixel's (x, y) at z = 1."""
    depth = np.zeros((lens.height, lens.width), np.float32)
    pinhole = np.array([lens.fx, lens.fy, lens.cx, lens.cy], float)
    _splat(np.ascontiguousarray(counts), float(scale), rays, color_from_depth.matrix, pinhole, depth)
    return depth


@kernel
def resample(color: Array, sources: Array) -> Array:
    """Return the colour at each (column, row) of `sources`, interpolated."""
    rows, columns = color.shape[:2]
    result = np.empty((sources.shape[0], sources.shape[1], 3), np.uint8)
    for v in range(sources.shape[0]):
        for u in range(sources.shape[1]):
            x = min(max(sources[v, u, 0], 0.0), columns - 1.001)
            y = min(max(sources[v, u, 1], 0.0), rows - 1.001)
            i, j = int(y), int(x)
            for k in range(3):
                upper = color[i, j, k] * (j + 1 - x) + color[i, j + 1, k] * (x - j)
                lower = color[i + 1, j, k] * (j + 1 - x) + color[i + 1, j + 1, k] * (x - j)
                result[v, u, k] = int(upper * (i + 1 - y) + lower * (y - i) + 0.5)
    return result


@kernel
def _splat(counts: Array, scale: float, rays: Array, m: Array, pinhole: Array, depth: Array) -> None:
    rows, columns = counts.shape
    for v in range(rows):
        for u in range(columns):
            if not 0 < counts[v, u] < 65535:
                continue
            raw = counts[v, u] * scale
            a, b = rays[v, u, 0] * raw, rays[v, u, 1] * raw
            z = m[2, 0] * a + m[2, 1] * b + m[2, 2] * raw + m[2, 3]
            if not z > 0.5 * raw:
                continue
            x = (m[0, 0] * a + m[0, 1] * b + m[0, 2] * raw + m[0, 3]) / z * pinhole[0] + pinhole[2]
            y = (m[1, 0] * a + m[1, 1] * b + m[1, 2] * raw + m[1, 3]) / z * pinhole[1] + pinhole[3]
            left, above = max(u - 1, 0), max(v - 1, 0)
            wide = 0.5 * _OVERLAP * pinhole[0] * (rays[v, left + 1, 0] - rays[v, left, 0])
            tall = 0.5 * _OVERLAP * pinhole[1] * (rays[above + 1, u, 1] - rays[above, u, 1])
            for i in range(max(math.ceil(y - tall), 0), min(math.floor(y + tall) + 1, depth.shape[0])):
                for j in range(max(math.ceil(x - wide), 0), min(math.floor(x + wide) + 1, depth.shape[1])):
                    if depth[i, j] == 0 or z < depth[i, j]:
                        depth[i, j] = z
