"""Coloured, oriented points from any number of cameras, with comparisons of colour and clustering on a voxel grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from robot.geometry.pose import Array, Pose

Color = tuple[float, float, float]
_HALF = 2**19  # the offset that makes a voxel's index positive, in 20 bits
_SAME_TINT, _SAME_BRIGHTNESS = 0.1, 2.2  # most difference in chromaticity, and most ratio of brightness


@dataclass(frozen=True, eq=False)
class Points:
    """A point cloud, in the world frame unless it has been `moved`. Indexing it selects rows of every array.

    Attributes:
        positions: In metres, shape (n, 3).
        normals: Unit vectors that face the camera, shape (n, 3).
        colors: RGB bytes, shape (n, 3).
        tolerances: How far each may lie from its true surface, in metres. It grows with distance from the
            camera.
        views: The index of the view that each comes from.
        pixels: Its flat index in that view's images.
    """

    positions: Array
    normals: Array
    colors: Array
    tolerances: Array
    views: Array
    pixels: Array

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: Array | slice) -> Points:
        return Points(*(array[rows] for array in vars(self).values()))

    @staticmethod
    def join(parts: Sequence[Points]) -> Points:
        """Return several sets as one."""
        return Points(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def moved(self, pose: Pose) -> Points:
        """Return the cloud with its positions and normals mapped through `pose`."""
        return replace(self, positions=pose.apply(self.positions), normals=self.normals @ pose.rotation.T)

    def subsample(self, count: int) -> Points:
        """Return at most `count` of the points, spread evenly over the rows. The choice is deterministic."""
        if len(self) <= count:
            return self
        # Even steps would fall into step with the picture's rows.
        return self[np.sort((np.arange(count) * 0.6180339887 % 1 * len(self)).astype(int))]

    @property
    def color(self) -> Color:
        """The median RGB, from 0 to 1, of the brighter half of the points, which leaves out the shaded side."""
        some = self.subsample(400).colors
        brightness = some.sum(axis=1, dtype=int)
        red, green, blue = np.median(some[brightness >= np.median(brightness)], axis=0).tolist()
        return round(red / 255, 3), round(green / 255, 3), round(blue / 255, 3)


def similar_colors(first: Color, second: Color) -> bool:
    """Return whether the colours `first` and `second`, as RGB from 0 to 1, could be one colour in different light."""
    a, b = np.add(first, 0.05), np.add(second, 0.05)
    ratio = a.sum() / b.sum()
    return bool(
        np.abs(a / a.sum() - b / b.sum()).max() < _SAME_TINT and max(ratio, 1 / ratio) < _SAME_BRIGHTNESS
    )


def split_by_color(points: Points) -> list[Array]:
    """Return the indices of the points of each of two clearly different colours, the lower set first, or else []."""
    tints = points.colors + 12.0
    tints /= tints.sum(axis=1, keepdims=True)
    along = tints @ np.linalg.eigh(np.cov(tints.T))[1][:, 2]
    low, high = np.percentile(along, [5, 95])
    halves = rows_by_label(along > (low + high) / 2)
    if len(halves) < 2 or similar_colors(points[halves[0]].color, points[halves[1]].color):
        return []
    return sorted(halves, key=lambda rows: points.positions[rows, 2].mean())


def cell_keys(positions: Array, size: float) -> Array:
    """Return one integer for each of `positions`, shape (n, 3), that identifies its voxel of `size` metres."""
    return (np.floor(positions / size).astype(np.int64) + _HALF) @ [2**40, 2**20, 1]


def cell_indices(keys: Array) -> Array:
    """Return the integer grid coordinates, shape (n, 3), of some `keys` from `cell_keys`."""
    return (keys[:, None] >> [40, 20, 0]) % 2**20 - _HALF


def clusters(positions: Array, size: float) -> list[Array]:
    """Split points into connected components. Voxels that share a face, an edge or a corner are connected.

    Args:
        positions: Shape (n, 3).
        size: The side of a voxel, in metres.

    Returns:
        The indices of each component's points, largest component first.
    """
    if not len(positions):
        return []
    keys, owner = np.unique(cell_keys(positions, size), return_inverse=True)
    pairs = KDTree(cell_indices(keys)).query_pairs(1.8, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(keys), len(keys)))
    return sorted(rows_by_label(connected_components(links, directed=False)[1][owner]), key=len, reverse=True)


def rows_by_label(labels: Array) -> list[Array]:
    """Return the indices at which each distinct value of `labels` occurs, in the order of the values."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []
