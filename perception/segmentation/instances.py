"""Geometric instance segmentation, which needs no trained weights. `docs/segmentation.md` describes the method."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from perception.cameras.frame import Frame, check_sizes
from perception.segmentation import merging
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

_CELL = 0.005  # metres; the side of the cells that patches are built from
_SMALLEST = 1.5e-4  # square metres in view
_FEWEST_PIXELS = 25
_FLAT_THING = 3e-3  # square metres from which something barely above the noise is believed


def segment(frame: Frame, table: Plane | None = None, ignore: Array | None = None) -> Array:
    """Label the objects that stand on a table.

    Args:
        frame: A view of the table. The camera's pose need not be known.
        table: Its plane in the camera's frame, which may be a few millimetres off. Default: `find_table`.
        ignore: A mask of pixels that get no label, such as the robot's, shape (height, width). They may still
            hide part of an object.

    Returns:
        A label for each pixel, shape (height, width): 0 for the table and the background, and 1 to N for the
        objects, largest first.

    Raises:
        InputError: The frame's sizes disagree, or no table is given and none is found.
    """
    check_sizes(frame, ignore)
    table = table or find_table(frame, ignore)
    small, stride = downsample(frame)
    height_map = compute_height_map(small, table, None if ignore is None else ignore[::stride, ::stride])
    labels = _label_pixels(height_map, small.color)
    if stride > 1:
        labels = upsample_labels(labels, height_map, frame, stride, ignore)
    return renumber(labels)


def renumber(labels: Array) -> Array:
    """Return an image of `labels` with its regions numbered 1 to N, largest first. 0 stays 0."""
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


def _label_pixels(height_map: HeightMap, color: Array) -> Array:
    outline = TableOutline(height_map)
    raised = outline.nearby()
    if not raised.any():
        return np.zeros(raised.shape, np.int32)
    distance = float(np.median(height_map.points[..., 2][raised]))
    cell = min(max(round(_CELL * height_map.focal / distance), 2), 4)
    patches, planes = find_patches(
        height_map.points, height_map.height, raised, height_map.noise, height_map.focal, cell
    )
    filled, planes = grow_patches(
        patches, planes, height_map.points, raised, height_map.noise, height_map.focal
    )
    if not len(planes):
        return np.zeros(raised.shape, np.int32)
    regions = RegionGraph(measure_patches(patches, filled, planes, height_map, color))
    for rule in (
        merging.convex_edge,
        merging.smooth_surface,
        partial(merging.shared_rim, height_map.table),
        partial(merging.inner_surface, height_map.table),
    ):
        regions.merge_by(rule)
    for rule in (merging.small_part, merging.split_by_occlusion):
        regions.merge_by(rule, bordering=False)

    numbers = np.zeros(len(planes) + 1, np.int32)
    for region in np.flatnonzero(regions.pixels).tolist():
        if _is_object(regions, region, height_map, outline):
            numbers[:-1][regions.of_patch == region] = region + 1
    labels = numbers[filled]
    spare = len(planes)
    for region, box in enumerate(ndimage.find_objects(labels)):
        # A cup may have another colour inside, so what is hollow stays whole.
        if box is not None and regions.free_space(region, region) < merging.MAX_FREE_SPACE:
            least = max(_FEWEST_PIXELS, _SMALLEST * regions.pixels[region] / regions.area[region])
            parts = split_by_colour(labels[box] == region + 1, color[box], least)
            if parts is not None:
                labels[box][parts > 0] = spare + parts[parts > 0]
                spare += int(parts.max())
    return labels


def _is_object(regions: RegionGraph, region: int, height_map: HeightMap, outline: TableOutline) -> bool:
    if regions.pixels[region] < _FEWEST_PIXELS or regions.area[region] < _SMALLEST:
        return False
    samples = regions.samples(region)
    if not len(samples):
        return False
    samples = samples[:: math.ceil(len(samples) / 200)]
    points = regions.features.samples[samples]
    clear = (
        regions.features.sample_heights[samples] > 1.5 * height_map.least_height(points[:, 2])
    ).mean() > 0.2
    return bool(clear or regions.area[region] > _FLAT_THING) and outline.supports(points)
