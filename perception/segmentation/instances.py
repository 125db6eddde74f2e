"""Telling the objects on a table apart, with no weights. docs/segmentation.md describes the method."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from perception.cameras.frame import Frame, check_sizes
from perception.segmentation import merging as rules
from perception.segmentation.colour import split_by_colour
from perception.segmentation.features import measure_patches
from perception.segmentation.height_map import (
    HeightMap,
    TableOutline,
    compute_height_map,
    downsample,
    upsample_labels,
)
from perception.segmentation.merging import RegionGraph
from perception.segmentation.patches import find_patches, grow_patches
from perception.segmentation.table import Plane, find_table
from robot.geometry.pose import Array
from robot.model.camera import Intrinsics

_CELL = 0.005  # metres
_SMALLEST = 1.5e-4  # square metres in view
_FEWEST_PIXELS = 25
_FLAT_THING = 3e-3  # square metres from which something barely above the noise is believed


def segment(frame: Frame, table: Plane | None = None, ignore: Array | None = None) -> Array:
    """Return a label for each pixel: 0 for background and table, 1..N for the objects, largest first.

    `table` may be a few millimetres off; without it the table is searched for. The pixels of `ignore`, such as the
    robot's own, get no label, but may still hide part of an object.
    """
    check_sizes(frame, ignore)
    table = table or find_table(frame, ignore)
    small, stride = downsample(frame)
    relief = compute_height_map(small, table, None if ignore is None else ignore[::stride, ::stride])
    labels = _label_pixels(relief, small.color)
    if stride > 1:
        labels = upsample_labels(labels, relief, frame, stride, ignore)
    return renumber(labels)


def renumber(labels: Array) -> Array:
    """Return the same regions as 1..N, largest first."""
    sizes = np.bincount(labels.ravel())[1:]
    numbers = np.zeros(len(sizes) + 1, np.int32)
    numbers[1 + np.argsort(-sizes, kind="stable")] = np.arange(1, len(sizes) + 1)
    return numbers[labels]


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, by segmenting a box seen from above."""
    depth = np.full((60, 80), 0.5, np.float32)
    depth[20:40, 30:50] = 0.45
    frame = Frame(np.zeros((60, 80, 3), np.uint8), depth, Intrinsics(100.0, 100.0, 40.0, 30.0, 80, 60))
    segment(frame)


def _label_pixels(relief: HeightMap, color: Array) -> Array:
    footing = TableOutline(relief)
    raised = footing.nearby()
    if not raised.any():
        return np.zeros(raised.shape, np.int32)
    distance = float(np.median(relief.points[..., 2][raised]))
    cell = min(max(round(_CELL * relief.focal / distance), 2), 4)
    facets, planes = find_patches(relief.points, relief.height, raised, relief.noise, relief.focal, cell)
    filled, planes = grow_patches(facets, planes, relief.points, raised, relief.noise, relief.focal)
    if not len(planes):
        return np.zeros(raised.shape, np.int32)
    groups = RegionGraph(measure_patches(facets, filled, planes, relief, color))
    for rule in (
        rules.convex_edge,
        rules.smooth_surface,
        partial(rules.shared_rim, relief.table),
        partial(rules.inner_surface, relief.table),
    ):
        groups.merge_by(rule)
    for rule in (rules.small_part, rules.split_by_occlusion):
        groups.merge_by(rule, bordering=False)

    numbers = np.zeros(len(planes) + 1, np.int32)
    for group in np.flatnonzero(groups.pixels).tolist():
        if _is_object(groups, group, relief, footing):
            numbers[:-1][groups.of_facet == group] = group + 1
    labels = numbers[filled]
    spare = len(planes)
    for group, box in enumerate(ndimage.find_objects(labels)):
        # A cup may have another colour inside, so what is hollow stays whole.
        if box is not None and groups.exposed(group, group) < rules.MAX_FREE_SPACE:
            least = max(_FEWEST_PIXELS, _SMALLEST * groups.pixels[group] / groups.area[group])
            parts = split_by_colour(labels[box] == group + 1, color[box], least)
            if parts is not None:
                labels[box][parts > 0] = spare + parts[parts > 0]
                spare += int(parts.max())
    return labels


def _is_object(groups: RegionGraph, group: int, relief: HeightMap, footing: TableOutline) -> bool:
    if groups.pixels[group] < _FEWEST_PIXELS or groups.area[group] < _SMALLEST:
        return False
    spots = groups.spots(group)
    if not len(spots):
        return False
    spots = spots[:: math.ceil(len(spots) / 200)]
    points = groups.survey.spots[spots]
    clear = (groups.survey.spot_heights[spots] > 1.5 * relief.least_height(points[:, 2])).mean() > 0.2
    return bool(clear or groups.area[group] > _FLAT_THING) and footing.supports(points)
