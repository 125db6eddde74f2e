"""A test of convexity that needs no normals: no chord of a convex object passes through space seen to be empty."""

import numpy as np

from robot.compiled import kernel
from robot.geometry.pose import Array

CHORDS = 12
_STOPS = 8
_CLEAR = 2.0  # sigmas in front of the surface at which a chord is in the open


@kernel
def smooth_nearness(facets: Array, planes: Array, points: Array) -> Array:
    """Return a picture of 1/depth, taken from a pixel's facet where it has one; 0 where unmeasured."""
    nearness = np.zeros(facets.shape, np.float32)
    for v in range(facets.shape[0]):
        for u in range(facets.shape[1]):
            f, (x, y, z) = facets[v, u], (points[v, u, 0], points[v, u, 1], points[v, u, 2])
            if z > 0:
                nearness[v, u] = (
                    planes[f, 0] * x + planes[f, 1] * y + planes[f, 2] * z if f >= 0 else 1.0
                ) / z
    return nearness


@kernel
def open_chords(ends: Array, nearness: Array, wanted: Array, noise: float) -> Array:
    """Return, for each two facets, the share of the chords between them that pass through the open.

    `ends` holds `CHORDS` pixels (row, column) of each facet. Along a chord's image, 1/depth is linear.
    """
    count = len(ends)
    share = np.ones((count, count), np.float32)
    for f in range(count):
        for g in range(f + 1):
            if not wanted[f, g]:
                continue
            exposed = 0
            for k in range(CHORDS):
                v0, u0 = ends[f, k, 0], ends[f, k, 1]
                v1, u1 = ends[g, (5 * k + 3) % CHORDS, 0], ends[g, (5 * k + 3) % CHORDS, 1]
                first, last = nearness[v0, u0], nearness[v1, u1]
                for stop in range(_STOPS):
                    t = (stop + 0.5) / _STOPS
                    v, u = int(v0 + t * (v1 - v0)), int(u0 + t * (u1 - u0))
                    # The nearest of the four pixels around the stop, so that rounding exposes nothing.
                    below, beside = min(v + 1, nearness.shape[0] - 1), min(u + 1, nearness.shape[1] - 1)
                    seen = max(
                        nearness[v, u], nearness[below, u], nearness[v, beside], nearness[below, beside]
                    )
                    if 0 < seen < first + t * (last - first) - _CLEAR * noise:
                        exposed += 1
                        break
            share[f, g] = share[g, f] = exposed / CHORDS
    return share
