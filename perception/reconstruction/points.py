"""Measured points in the world, from any number of cameras."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from robot.geometry.pose import Array, Pose

Color = tuple[float, float, float]
_HALF = 2**19
_SAME_TINT, _SAME_BRIGHTNESS = 0.1, 2.2


@dataclass(frozen=True, eq=False)
class Points:
    """Every array has a row per point."""

    places: Array
    normals: Array
    colors: Array
    tolerances: Array
    views: Array
    pixels: Array
    """The flat index in that view's pictures."""

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, rows: Array | slice) -> Points:
        return Points(*(array[rows] for array in vars(self).values()))

    @staticmethod
    def join(parts: Sequence[Points]) -> Points:
        """Return several sets as one."""
        return Points(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def moved(self, pose: Pose) -> Points:
        """Return them mapped through a pose."""
        return replace(self, places=pose.apply(self.places), normals=self.normals @ pose.rotation.T)

    def thinned(self, count: int) -> Points:
        """Return at most so many, spread over all."""
        if len(self) <= count:
            return self
        # Even steps would fall into step with the picture's rows.
        return self[np.sort((np.arange(count) * 0.6180339887 % 1 * len(self)).astype(int))]

    @property
    def color(self) -> Color:
        """That of the better lit half, from 0 to 1."""
        some = self.thinned(400).colors
        brightness = some.sum(axis=1, dtype=int)
        red, green, blue = np.median(some[brightness >= np.median(brightness)], axis=0).tolist()
        return round(red / 255, 3), round(green / 255, 3), round(blue / 255, 3)


def similar_colors(first: Color, second: Color) -> bool:
    """Return whether two colours could be one in different light."""
    a, b = np.add(first, 0.05), np.add(second, 0.05)
    ratio = a.sum() / b.sum()
    return bool(
        np.abs(a / a.sum() - b / b.sum()).max() < _SAME_TINT and max(ratio, 1 / ratio) < _SAME_BRIGHTNESS
    )


def split_by_color(points: Points) -> list[Array]:
    """Return the rows of each of two clearly different tints, the lower first; nothing if there is only one."""
    tints = points.colors + 12.0
    tints /= tints.sum(axis=1, keepdims=True)
    along = tints @ np.linalg.eigh(np.cov(tints.T))[1][:, 2]
    low, high = np.percentile(along, [5, 95])
    halves = rows_by_label(along > (low + high) / 2)
    if len(halves) < 2 or similar_colors(points[halves[0]].color, points[halves[1]].color):
        return []
    return sorted(halves, key=lambda rows: points.places[rows, 2].mean())


def cell_keys(places: Array, size: float) -> Array:
    """Return one number for the cube of a grid that each point lies in."""
    return (np.floor(places / size).astype(np.int64) + _HALF) @ [2**40, 2**20, 1]


def cell_indices(keys: Array) -> Array:
    """Return the grid coordinates of some `cell_keys`."""
    return (keys[:, None] >> [40, 20, 0]) % 2**20 - _HALF


def clusters(places: Array, size: float) -> list[Array]:
    """Return the rows of each set of points whose cubes of a grid touch, largest first."""
    if not len(places):
        return []
    keys, owner = np.unique(cell_keys(places, size), return_inverse=True)
    pairs = KDTree(cell_indices(keys)).query_pairs(1.8, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(keys), len(keys)))
    return sorted(rows_by_label(connected_components(links, directed=False)[1][owner]), key=len, reverse=True)


def rows_by_label(labels: Array) -> list[Array]:
    """Return the rows that have each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []
