"""Greedy merging of patches into objects, and the rules that say when two regions are one object.

A rule scores two regions of a `RegionGraph`. They are merged if the score is positive, the highest first.
"""

import heapq
import math
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from perception.segmentation.colour import histogram_similarity
from perception.segmentation.features import BORDER, CONVEX, SHALLOW_CONCAVE, TOUCH, PatchFeatures
from perception.segmentation.table import Plane
from robot.geometry.pose import Array

MAX_FREE_SPACE = 0.25
"""The fraction of lines through free space that ragged outlines and dents explain in a convex object."""
_ALIKE = 0.85  # the colour similarity from which two regions have the same colour
_FRAGMENT_AREA = 4e-4  # square metres: less than a 2 cm cube shows
_SMOOTH = 0.7  # the fraction of a boundary that must be without a crease
_COPLANAR = math.cos(math.radians(15))  # between the normals of two parts of one face
_MIN_SAMPLES = 8  # of a region whose rim is looked for
_RIM_RADII = (0.015, 0.2)  # metres; of a cup or a bowl
_RIM = 0.008  # metres below a region's top within which its rim lies
_MISSING = 0.025  # metres of missing depth across which a fragment still joins


class RegionGraph:
    """A region adjacency graph over the patches, whose features are kept up to date as regions merge.

    Each patch starts as a region of its own. A region has the index of one of its patches, and the rows of a
    region that has been merged away are zero.

    Args:
        features: Those of the n patches.

    Attributes:
        of_patch: The region that each patch belongs to, shape (n,).
        pixels: The number of pixels of each region.
        area: Its area as projected towards the camera, in m².
        colours: Its colour histogram.
        boundaries: The length in pixels of each kind of boundary between two regions, shape (n, n, 4).
    """

    def __init__(self, features: PatchFeatures) -> None:
        self.features = features
        self.of_patch = np.arange(len(features.pixels))
        self.pixels, self.area = features.pixels.copy(), features.area.copy()
        self.colours, self.boundaries = features.colours.copy(), features.boundaries.copy()
        order = np.argsort(features.sample_patches, kind="stable")
        self._samples = np.split(order, np.searchsorted(features.sample_patches[order], self.of_patch[1:]))
        # By the root of its size, a narrow side still has a say against a large face.
        self._weight = np.sqrt(features.pixels)
        self._free_space = features.free_space * np.outer(self._weight, self._weight)

    def free_space(self, a: int, b: int) -> float:
        """Return the fraction of the lines between regions `a` and `b` that pass through free space.

        For a region and itself, this says how hollow it is.
        """
        return float(self._free_space[a, b] / (self._weight[a] * self._weight[b]))

    def similarity(self, a: int, b: int) -> float:
        """Return how alike regions `a` and `b` are in colour, from 0 to 1."""
        return histogram_similarity(self.colours[a], self.colours[b])

    def samples(self, a: int) -> Array:
        """Return the indices of those of `PatchFeatures.samples` that lie on a region."""
        return self._samples[a]

    def merge_by(self, rule: Callable[["RegionGraph", int, int], float], bordering: bool = True) -> None:
        """Merge regions, the best pair first, until a rule gives no pair a positive score.

        Args:
            rule: Takes this graph and the indices of two regions, and returns their score.
            bordering: Whether only regions that border in the image are considered.
        """
        merges = np.zeros(len(self.of_patch), int)
        heap: list[tuple[float, int, int, int]] = []

        def offer(a: int, below: int) -> None:
            others = self.boundaries[a, :below, BORDER] if bordering else self.pixels[:below]
            for b in np.flatnonzero(others).tolist():
                if b != a and (score := rule(self, a, b)) > 0:
                    heapq.heappush(heap, (-score, a, b, merges[a] + merges[b]))

        for a in np.flatnonzero(self.pixels).tolist():
            offer(a, a)
        while heap:
            _, a, b, merges_then = heapq.heappop(heap)
            if merges[a] + merges[b] == merges_then:
                self._merge(a, b)
                merges[[a, b]] += 1
                offer(a, len(merges))

    def _merge(self, a: int, b: int) -> None:
        self.of_patch[self.of_patch == b] = a
        self._samples[a] = np.concatenate([self._samples[a], self._samples[b]])
        for totals in (self.pixels, self.area, self.colours, self._weight, self.boundaries, self._free_space):
            totals[a] += totals[b]
            totals[b] = 0
        for between in (self.boundaries, self._free_space):
            between[:, a] += between[:, b]
            between[:, b] = 0


def convex_edge(regions: RegionGraph, a: int, b: int) -> float:
    """Score `regions` `a` and `b` for meeting along a convex edge and being convex together, like a box's faces."""
    boundary = regions.boundaries[a, b]
    if boundary[CONVEX] < max(3, 0.4 * boundary[TOUCH]):
        return 0.0
    return _relative_length(regions, a, b, boundary[CONVEX]) * (MAX_FREE_SPACE - regions.free_space(a, b))


def smooth_surface(regions: RegionGraph, a: int, b: int) -> float:
    """Score `regions` `a` and `b` for being one surface of one colour without a crease, as inside a bowl."""
    boundary = regions.boundaries[a, b]
    smooth = boundary[CONVEX] + boundary[SHALLOW_CONCAVE]
    if smooth < _SMOOTH * boundary[TOUCH] or _relative_length(regions, a, b, smooth) < 0.4:
        return 0.0
    return _relative_length(regions, a, b, smooth) if regions.similarity(a, b) > _ALIKE else 0.0


def shared_rim(table: Plane, regions: RegionGraph, a: int, b: int) -> float:
    """Score `regions` `a` and `b` for having tops that form one ring parallel to the `table`.

    That joins the outside of a cup to the inside of its far wall.
    """
    if min(len(regions.samples(a)), len(regions.samples(b))) < _MIN_SAMPLES:
        return 0.0
    (first, one), (second, other) = _top(regions, a), _top(regions, b)
    rim = _ring(table.flatten(np.concatenate([one, other]))) if abs(first - second) < 2 * _RIM else None
    return 0.0 if rim is None else min(0.2 * rim[1], 0.75 * _RIM) - rim[2]


def inner_surface(table: Plane, regions: RegionGraph, a: int, b: int) -> float:
    """Score `regions` `a` and `b` for one being a hollow vessel on the `table`, and the other its floor or inner wall.

    Something that only lies in the vessel has sides that face outwards, and scores nothing.
    """
    boundary = regions.boundaries[a, b]
    if min(len(regions.samples(a)), len(regions.samples(b))) < _MIN_SAMPLES:
        return 0.0
    if (
        boundary[CONVEX] + boundary[SHALLOW_CONCAVE] <= _SMOOTH * boundary[TOUCH]
        and regions.similarity(a, b) < _ALIKE
    ):
        return 0.0
    return float(_is_inside(table, regions, a, b) or _is_inside(table, regions, b, a))


def small_part(regions: RegionGraph, a: int, b: int) -> float:
    """Score `regions` `a` and `b` for one being a fragment, or a small part of the other's colour such as a handle."""
    small, large = sorted((regions.area[a], regions.area[b]))
    if small > max(_FRAGMENT_AREA, min(0.25 * large, 5 * _FRAGMENT_AREA)):
        return 0.0
    boundary, alike = regions.boundaries[a, b], regions.similarity(a, b)
    if alike < (_ALIKE if small > _FRAGMENT_AREA else 0.3) and not (
        boundary[TOUCH] and small < _FRAGMENT_AREA / 2
    ):
        return 0.0
    if boundary[TOUCH]:
        return 1 + _relative_length(regions, a, b, boundary[TOUCH])
    # Depth is often missing where a thin part joins.
    return 1 - _gap(regions, a, b) / _MISSING if small < min(_FRAGMENT_AREA, 0.25 * large) else 0.0


def split_by_occlusion(regions: RegionGraph, a: int, b: int) -> float:
    """Score `regions` `a` and `b` for being coplanar and alike in colour, with what lies between them hidden."""
    if (
        regions.free_space(a, b) > MAX_FREE_SPACE / 2
        or min(regions.area[a], regions.area[b]) < _FRAGMENT_AREA
    ):
        return 0.0
    features = regions.features
    small, large = (
        np.flatnonzero(regions.of_patch == each) for each in sorted((a, b), key=regions.pixels.item)
    )
    between = features.centres[small, None] - features.centres[large]
    mean = features.normals[small, None] + features.normals[large]
    parallel = features.normals[small] @ features.normals[large].T > _COPLANAR
    level = np.abs((between * mean).sum(axis=2)) / 2 < 0.003 + 0.02 * np.linalg.norm(between, axis=2)
    continued = features.pixels[small] @ (parallel & level).any(axis=1) / features.pixels[small].sum()
    return continued if continued > 0.6 and regions.similarity(a, b) > 0.7 else 0.0


def _is_inside(table: Plane, regions: RegionGraph, inner: int, outer: int) -> bool:
    if regions.free_space(outer, outer) < MAX_FREE_SPACE:
        return False
    features, (top, below_top) = regions.features, _top(regions, outer)
    rim = _ring(table.flatten(below_top))
    # An inner wall reaches the rim, give or take noise.
    if rim is None or _top(regions, inner)[0] > top + _RIM:
        return False
    centre, radius, spread = rim
    reach = np.linalg.norm(table.flatten(features.samples[regions.samples(inner)]) - centre, axis=1)
    patches = np.flatnonzero(regions.of_patch == inner)
    outwards = table.flatten(features.centres[patches]) - centre
    normals = table.flatten(features.normals[patches])
    facing_out = (normals * outwards).sum(axis=1) > 0.5 * np.hypot(*outwards.T)
    solid = features.pixels[patches] @ facing_out > 0.15 * regions.pixels[inner]
    return bool(spread < _RIM and (reach < radius + _RIM).mean() > 0.95 and not solid)


def _relative_length(regions: RegionGraph, a: int, b: int, length: float) -> float:
    """A boundary's length in widths of the smaller region."""
    return float(length) / math.sqrt(min(regions.pixels[a], regions.pixels[b]))


def _gap(regions: RegionGraph, a: int, b: int) -> float:
    first, second = (
        regions.features.samples[each[:: 1 + len(each) // 300]] for each in map(regions.samples, (a, b))
    )
    return float(cdist(first, second).min(initial=np.inf))


def _top(regions: RegionGraph, a: int) -> tuple[float, Array]:
    """A region's height, and its points just under that."""
    samples = regions.samples(a)
    heights = regions.features.sample_heights[samples]
    top = float(np.sort(heights)[-1 - len(samples) // 50])
    return top, regions.features.samples[samples[heights > top - _RIM]]


def _ring(points: Array) -> tuple[Array, float, float] | None:
    """The centre, radius and radial spread of points that go at least half way round something like a cup."""
    middle = points.mean(axis=0)
    around = points - middle
    centre = np.linalg.solve(around.T @ around + 1e-12 * np.eye(2), around.T @ (around**2).sum(axis=1) / 2)
    radii = np.linalg.norm(around - centre, axis=1)
    radius = float(radii.mean())
    half_round = np.linalg.norm(centre) < 0.7 * radius  # the centroid of a half circle is at 0.64
    is_rim = half_round and _RIM_RADII[0] < radius < _RIM_RADII[1]
    return (middle + centre, radius, float(radii.std())) if is_rim else None
