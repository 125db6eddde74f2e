"""TODO-MERGED A test of convexity that needs no normals: no chord of a convex object passes through space seen to be empty.

How facets meet.

What is known of each facet, and of each two, before any are grouped.
"""

import math
from dataclasses import dataclass

import numpy as np

from perception.segmentation.colour import BINS, HUES, colour_bins
from perception.segmentation.height_map import HeightMap
from perception.segmentation.patches import is_depth_edge
from robot.compiled import kernel
from robot.geometry.pose import Array

LINES_PER_PAIR = 12
_SAMPLES_PER_LINE = 8
_FREE_SIGMAS = 2.0  # sigmas in front of the surface at which a chord is in the open

BORDER, TOUCH, CONVEX, SHALLOW_CONCAVE = range(4)
"""Kinds of joint. Facets border in the picture, touch in space, and meet at a convex or a gently hollow edge."""


_PARALLEL = math.cos(
    math.radians(12)
)  # facets this near to parallel count as convex, whichever way they bend
_SHALLOW = math.cos(math.radians(50))
_STEP_SIGMAS = 2.5  # sigmas between two planes at their border that make a step
_MAX_HOLE = 8  # pixels of missing depth across which facets still border

_MAX_SPAN = 0.5  # metres between the centres of two facets of one object


@kernel
def inverse_depth(facets: Array, planes: Array, points: Array) -> Array:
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
def free_space_fractions(ends: Array, nearness: Array, wanted: Array, noise: float) -> Array:
    """Return, for each two facets, the share of the chords between them that pass through the open.

    `ends` holds `LINES_PER_PAIR` pixels (row, column) of each facet. Along a chord's image, 1/depth is linear.
    """
    count = len(ends)
    share = np.ones((count, count), np.float32)
    for f in range(count):
        for g in range(f + 1):
            if not wanted[f, g]:
                continue
            exposed = 0
            for k in range(LINES_PER_PAIR):
                v0, u0 = ends[f, k, 0], ends[f, k, 1]
                v1, u1 = ends[g, (5 * k + 3) % LINES_PER_PAIR, 0], ends[g, (5 * k + 3) % LINES_PER_PAIR, 1]
                first, last = nearness[v0, u0], nearness[v1, u1]
                for stop in range(_SAMPLES_PER_LINE):
                    t = (stop + 0.5) / _SAMPLES_PER_LINE
                    v, u = int(v0 + t * (v1 - v0)), int(u0 + t * (u1 - u0))
                    # The nearest of the four pixels around the stop, so that rounding exposes nothing.
                    below, beside = min(v + 1, nearness.shape[0] - 1), min(u + 1, nearness.shape[1] - 1)
                    seen = max(
                        nearness[v, u], nearness[below, u], nearness[v, beside], nearness[below, beside]
                    )
                    if 0 < seen < first + t * (last - first) - _FREE_SIGMAS * noise:
                        exposed += 1
                        break
            share[f, g] = share[g, f] = exposed / LINES_PER_PAIR
    return share


@kernel
def boundary_lengths(
    facets: Array, planes: Array, centres: Array, points: Array, noise: float, focal: float
) -> Array:
    """Return, for each two facets, how many pixels long each kind of joint between them is."""
    rows, columns = facets.shape
    count = len(planes)
    joints = np.zeros((count, count, 4), np.float32)
    lengths = np.sqrt((planes**2).sum(axis=1))
    for row in range(rows):
        for column in range(columns):
            f = facets[row, column]
            if f < 0:
                continue
            for down, right in ((0, 1), (1, 0)):
                v, u = row + down, column + right
                while v < rows and u < columns and points[v, u, 2] == 0 and v - row + u - column <= _MAX_HOLE:
                    v, u = v + down, u + right
                if v >= rows or u >= columns or facets[v, u] == f or facets[v, u] < 0:
                    continue
                g, depth, apart = facets[v, u], points[row, column, 2], v - row + u - column
                joints[f, g, BORDER] += 1
                if is_depth_edge(depth, points[v, u, 2], noise, focal / min(apart, 2)):
                    continue
                joints[f, g, TOUCH] += 1
                cosine = opening = step = 0.0
                for k in range(3):
                    cosine += planes[f, k] * planes[g, k] / (lengths[f] * lengths[g])
                    opening += (planes[f, k] / lengths[f] - planes[g, k] / lengths[g]) * (
                        centres[g, k] - centres[f, k]
                    )
                    step += (planes[f, k] - planes[g, k]) * (points[row, column, k] + points[v, u, k]) / 2
                # Where planes cross at an angle, a border that is a pixel or two out of place is no step.
                slack = (1 + apart / 2) * depth / focal * math.sqrt(max(0.0, 2 - 2 * cosine))
                if abs(step) / max(lengths[f], lengths[g]) > _STEP_SIGMAS * noise * depth**2 + slack:
                    continue
                if opening > 0 or cosine > _PARALLEL:
                    joints[f, g, CONVEX] += 1
                elif cosine > _SHALLOW:
                    joints[f, g, SHALLOW_CONCAVE] += 1
    return joints + joints.transpose(1, 0, 2)


@dataclass(frozen=True, eq=False)
class PatchFeatures:
    """Arrays with a row for each facet, or a row and a column."""

    pixels: Array
    area: Array
    """Square metres, as the camera sees them."""

    centres: Array
    normals: Array
    colours: Array
    """Histograms."""

    joints: Array
    exposed: Array
    """The share of the chords between two facets that pass through the open."""

    spots: Array
    """Sample points of all facets. These rows are the spots', not the facets'."""

    spot_heights: Array
    spot_facets: Array


def measure_patches(
    facets: Array, filled: Array, planes: Array, relief: HeightMap, color: Array
) -> PatchFeatures:
    """Measure the facets. `filled` is their picture with the pixels between them shared out."""
    count = len(planes)
    where = np.flatnonzero(filled >= 0)
    owner, points = filled.ravel()[where], relief.points.reshape(-1, 3).take(where, axis=0)
    pixels = np.maximum(np.bincount(owner, minlength=count), 1).astype(float)
    centres = np.column_stack([np.bincount(owner, points[:, k], count) for k in range(3)]) / pixels[:, None]
    bins = colour_bins(color.reshape(-1, 3).take(where, axis=0), HUES)
    colours = np.bincount(owner * BINS + bins, minlength=count * BINS).reshape(count, BINS).astype(float)
    squares = (centres**2).sum(axis=1)
    near = squares[:, None] + squares - 2 * centres @ centres.T < _MAX_SPAN**2
    nearness = inverse_depth(facets, planes, relief.points)
    every = max(1, len(where) // 15000) | 1
    return PatchFeatures(
        pixels,
        pixels * (centres[:, 2] / relief.focal) ** 2,
        centres,
        -planes / np.linalg.norm(planes, axis=1, keepdims=True),
        colours,
        boundary_lengths(filled, planes, centres, relief.points, relief.noise, relief.focal),
        free_space_fractions(_inner_pixels(filled, count), nearness, near, relief.noise),
        points[::every].astype(float),
        relief.height.ravel()[where[::every]],
        owner[::every],
    )


@kernel
def _inner_pixels(facets: Array, count: int) -> Array:
    """Return pixels spread evenly over each facet, away from its ragged border if it is wide enough."""
    rows, columns = facets.shape
    depth_in = np.zeros(facets.shape, np.int8)
    totals = np.zeros((count, 3), np.int64)
    for v in range(rows):
        for u in range(columns):
            f = facets[v, u]
            if f >= 0:
                totals[f, 0] += 1
                for level, r in ((1, 1), (2, 3)):
                    if not (r <= v < rows - r and r <= u < columns - r):
                        break
                    if not f == facets[v - r, u] == facets[v + r, u] == facets[v, u - r] == facets[v, u + r]:
                        break
                    depth_in[v, u] = level
                    totals[f, level] += 1
    ends = np.zeros((count, LINES_PER_PAIR, 2), np.int64)
    passed, taken = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for v in range(rows):
        for u in range(columns):
            f = facets[v, u]
            if f < 0:
                continue
            level = 2 if totals[f, 2] >= 2 * LINES_PER_PAIR else 1 if totals[f, 1] >= LINES_PER_PAIR else 0
            if depth_in[v, u] >= level:
                passed[f] += 1
                while (
                    taken[f] < LINES_PER_PAIR
                    and passed[f] * LINES_PER_PAIR >= (taken[f] + 0.5) * totals[f, level]
                ):
                    ends[f, taken[f], 0], ends[f, taken[f], 1] = v, u
                    taken[f] += 1
    return ends
