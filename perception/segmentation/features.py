"""Features of each planar patch, and of each pair of them, from which `merging` decides what belongs together.

There are two cues for convexity. The local one is the angle at which two patches meet. The global one needs
no normals: a straight line between two points of a convex object never passes through space that is seen to
be free.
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
"""How many straight lines between two patches are tested."""
_SAMPLES_PER_LINE = 8
_FREE_SIGMAS = 2.0  # sigmas in front of the surface at which a line is in free space

BORDER, TOUCH, CONVEX, SHALLOW_CONCAVE = range(4)
"""The kinds of boundary: patches border in the image, touch in space, and meet at a convex or slightly concave edge."""


# Patches this near to parallel count as convex, whichever way they bend.
_PARALLEL = math.cos(math.radians(12))
_SHALLOW = math.cos(math.radians(50))  # the sharpest concave edge that is still shallow
_STEP_SIGMAS = 2.5  # sigmas between two planes at their border that make a step
_MAX_HOLE = 8  # pixels of missing depth across which patches still border

_MAX_SPAN = 0.5  # metres between the centres of two patches of one object


@kernel
def inverse_depth(patches: Array, planes: Array, points: Array) -> Array:
    """Return an image of 1/depth, denoised by taking it from a pixel's plane where it has one; 0 where unmeasured.

    Args:
        patches: The image of patch indices.
        planes: Their planes, shape (n, 3).
        points: `HeightMap.points`.
    """
    inverse = np.zeros(patches.shape, np.float32)
    for v in range(patches.shape[0]):
        for u in range(patches.shape[1]):
            f, (x, y, z) = patches[v, u], (points[v, u, 0], points[v, u, 1], points[v, u, 2])
            if z > 0:
                inverse[v, u] = (
                    planes[f, 0] * x + planes[f, 1] * y + planes[f, 2] * z if f >= 0 else 1.0
                ) / z
    return inverse


@kernel
def free_space_fractions(ends: Array, inverse: Array, wanted: Array, noise: float) -> Array:
    """Return, for each pair of patches, the fraction of the lines between them that pass through free space.

    Along a line's image 1/depth is linear, so a line is tested by comparing that with what the camera sees.

    Args:
        ends: The row and column of some pixels of each patch, shape (n, `LINES_PER_PAIR`, 2).
        inverse: The image from `inverse_depth`.
        wanted: A mask of the pairs to test, shape (n, n). The others get 1.
        noise: The standard deviation of 1/depth, in 1/m.
    """
    count = len(ends)
    share = np.ones((count, count), np.float32)
    for f in range(count):
        for g in range(f + 1):
            if not wanted[f, g]:
                continue
            free_space = 0
            for k in range(LINES_PER_PAIR):
                v0, u0 = ends[f, k, 0], ends[f, k, 1]
                v1, u1 = ends[g, (5 * k + 3) % LINES_PER_PAIR, 0], ends[g, (5 * k + 3) % LINES_PER_PAIR, 1]
                first, last = inverse[v0, u0], inverse[v1, u1]
                for stop in range(_SAMPLES_PER_LINE):
                    t = (stop + 0.5) / _SAMPLES_PER_LINE
                    v, u = int(v0 + t * (v1 - v0)), int(u0 + t * (u1 - u0))
                    # The nearest of the four pixels around the stop, so that rounding exposes nothing.
                    below, beside = min(v + 1, inverse.shape[0] - 1), min(u + 1, inverse.shape[1] - 1)
                    seen = max(inverse[v, u], inverse[below, u], inverse[v, beside], inverse[below, beside])
                    if 0 < seen < first + t * (last - first) - _FREE_SIGMAS * noise:
                        free_space += 1
                        break
            share[f, g] = share[g, f] = free_space / LINES_PER_PAIR
    return share


@kernel
def boundary_lengths(
    patches: Array, planes: Array, centres: Array, points: Array, noise: float, focal: float
) -> Array:
    """Return the length in pixels of each kind of boundary between each pair of patches, shape (n, n, 4).

    Args:
        patches: The image of patch indices.
        planes: Their planes, shape (n, 3).
        centres: Their centroids in the camera's frame, shape (n, 3).
        points: `HeightMap.points`.
        noise: The standard deviation of 1/depth, in 1/m.
        focal: The focal length, in pixels.
    """
    rows, columns = patches.shape
    count = len(planes)
    boundaries = np.zeros((count, count, 4), np.float32)
    lengths = np.sqrt((planes**2).sum(axis=1))
    for row in range(rows):
        for column in range(columns):
            f = patches[row, column]
            if f < 0:
                continue
            for down, right in ((0, 1), (1, 0)):
                v, u = row + down, column + right
                while v < rows and u < columns and points[v, u, 2] == 0 and v - row + u - column <= _MAX_HOLE:
                    v, u = v + down, u + right
                if v >= rows or u >= columns or patches[v, u] == f or patches[v, u] < 0:
                    continue
                g, depth, apart = patches[v, u], points[row, column, 2], v - row + u - column
                boundaries[f, g, BORDER] += 1
                if is_depth_edge(depth, points[v, u, 2], noise, focal / min(apart, 2)):
                    continue
                boundaries[f, g, TOUCH] += 1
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
                    boundaries[f, g, CONVEX] += 1
                elif cosine > _SHALLOW:
                    boundaries[f, g, SHALLOW_CONCAVE] += 1
    return boundaries + boundaries.transpose(1, 0, 2)


@dataclass(frozen=True, eq=False)
class PatchFeatures:
    """What is measured of n patches before any are merged. Positions are in the camera's frame.

    Attributes:
        pixels: The number of pixels of each, shape (n,).
        area: Its area as projected towards the camera, in m².
        centres: Its centroid, shape (n, 3).
        normals: Its unit normal, which faces the camera, shape (n, 3).
        colours: Its colour histogram, shape (n, `BINS`).
        boundaries: The result of `boundary_lengths`, shape (n, n, 4).
        free_space: The result of `free_space_fractions`, shape (n, n).
        samples: m points spread over all the patches, shape (m, 3).
        sample_heights: The height of each of those above the table, in metres.
        sample_patches: The patch that each lies on.
    """

    pixels: Array
    area: Array

    centres: Array
    normals: Array
    colours: Array

    boundaries: Array
    free_space: Array

    samples: Array

    sample_heights: Array
    sample_patches: Array


def measure_patches(
    patches: Array, filled: Array, planes: Array, height_map: HeightMap, color: Array
) -> PatchFeatures:
    """Measure all features.

    Args:
        patches: The image of patch indices from `find_patches`.
        filled: That from `grow_patches`.
        planes: The planes from `grow_patches`, shape (n, 3).
        height_map: The frame that they were found in.
        color: Its RGB bytes, shape (height, width, 3).
    """
    count = len(planes)
    where = np.flatnonzero(filled >= 0)
    owner, points = filled.ravel()[where], height_map.points.reshape(-1, 3).take(where, axis=0)
    pixels = np.maximum(np.bincount(owner, minlength=count), 1).astype(float)
    centres = np.column_stack([np.bincount(owner, points[:, k], count) for k in range(3)]) / pixels[:, None]
    bins = colour_bins(color.reshape(-1, 3).take(where, axis=0), HUES)
    colours = np.bincount(owner * BINS + bins, minlength=count * BINS).reshape(count, BINS).astype(float)
    squares = (centres**2).sum(axis=1)
    near = squares[:, None] + squares - 2 * centres @ centres.T < _MAX_SPAN**2
    inverse = inverse_depth(patches, planes, height_map.points)
    every = max(1, len(where) // 15000) | 1
    return PatchFeatures(
        pixels,
        pixels * (centres[:, 2] / height_map.focal) ** 2,
        centres,
        -planes / np.linalg.norm(planes, axis=1, keepdims=True),
        colours,
        boundary_lengths(filled, planes, centres, height_map.points, height_map.noise, height_map.focal),
        free_space_fractions(_inner_pixels(filled, count), inverse, near, height_map.noise),
        points[::every].astype(float),
        height_map.height.ravel()[where[::every]],
        owner[::every],
    )


@kernel
def _inner_pixels(patches: Array, count: int) -> Array:
    """Return pixels spread evenly over each patch, away from its ragged border if it is wide enough."""
    rows, columns = patches.shape
    depth_in = np.zeros(patches.shape, np.int8)
    totals = np.zeros((count, 3), np.int64)
    for v in range(rows):
        for u in range(columns):
            f = patches[v, u]
            if f >= 0:
                totals[f, 0] += 1
                for level, r in ((1, 1), (2, 3)):
                    if not (r <= v < rows - r and r <= u < columns - r):
                        break
                    if (
                        not f
                        == patches[v - r, u]
                        == patches[v + r, u]
                        == patches[v, u - r]
                        == patches[v, u + r]
                    ):
                        break
                    depth_in[v, u] = level
                    totals[f, level] += 1
    ends = np.zeros((count, LINES_PER_PAIR, 2), np.int64)
    passed, taken = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for v in range(rows):
        for u in range(columns):
            f = patches[v, u]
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
