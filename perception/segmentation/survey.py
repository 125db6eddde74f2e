"""What is known of each facet, and of each two, before any are grouped."""

from dataclasses import dataclass

import numpy as np

from perception.segmentation.chords import CHORDS, open_chords, smooth_nearness
from perception.segmentation.colours import BINS, HUES, colour_bins
from perception.segmentation.joints import measure_joints
from perception.segmentation.relief import Relief
from robot.compiled import kernel
from robot.geometry.pose import Array

_WIDEST = 0.5  # metres between the centres of two facets of one object


@dataclass(frozen=True, eq=False)
class Survey:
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


def survey_facets(facets: Array, filled: Array, planes: Array, relief: Relief, color: Array) -> Survey:
    """Measure the facets. `filled` is their picture with the pixels between them shared out."""
    count = len(planes)
    where = np.flatnonzero(filled >= 0)
    owner, points = filled.ravel()[where], relief.points.reshape(-1, 3).take(where, axis=0)
    pixels = np.maximum(np.bincount(owner, minlength=count), 1).astype(float)
    centres = np.column_stack([np.bincount(owner, points[:, k], count) for k in range(3)]) / pixels[:, None]
    bins = colour_bins(color.reshape(-1, 3).take(where, axis=0), HUES)
    colours = np.bincount(owner * BINS + bins, minlength=count * BINS).reshape(count, BINS).astype(float)
    squares = (centres**2).sum(axis=1)
    near = squares[:, None] + squares - 2 * centres @ centres.T < _WIDEST**2
    nearness = smooth_nearness(facets, planes, relief.points)
    every = max(1, len(where) // 15000) | 1
    return Survey(
        pixels,
        pixels * (centres[:, 2] / relief.focal) ** 2,
        centres,
        -planes / np.linalg.norm(planes, axis=1, keepdims=True),
        colours,
        measure_joints(filled, planes, centres, relief.points, relief.noise, relief.focal),
        open_chords(_inner_pixels(filled, count), nearness, near, relief.noise),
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
    ends = np.zeros((count, CHORDS, 2), np.int64)
    passed, taken = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for v in range(rows):
        for u in range(columns):
            f = facets[v, u]
            if f < 0:
                continue
            level = 2 if totals[f, 2] >= 2 * CHORDS else 1 if totals[f, 1] >= CHORDS else 0
            if depth_in[v, u] >= level:
                passed[f] += 1
                while taken[f] < CHORDS and passed[f] * CHORDS >= (taken[f] + 0.5) * totals[f, level]:
                    ends[f, taken[f], 0], ends[f, taken[f], 1] = v, u
                    taken[f] += 1
    return ends
