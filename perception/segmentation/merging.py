"""TODO-MERGED Facets gathered into groups, with the evidence between each two groups kept up to date.

When two groups of facets are one object. Each rule returns the strength of its claim, or 0.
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

MAX_FREE_SPACE = 0.25  # share of chords in the open that ragged outlines and dents explain
_ALIKE = 0.85
_FRAGMENT_AREA = 4e-4  # square metres: less than a 2 cm cube shows
_RIM = 0.008  # metres
_MISSING = 0.025


class RegionGraph:
    """Each facet starts as a group of its own. A group goes by the number of one of its facets."""

    def __init__(self, survey: PatchFeatures) -> None:
        self.survey = survey
        self.of_facet = np.arange(len(survey.pixels))
        self.pixels, self.area = survey.pixels.copy(), survey.area.copy()
        self.colours, self.joints = survey.colours.copy(), survey.joints.copy()
        order = np.argsort(survey.spot_facets, kind="stable")
        self._spots = np.split(order, np.searchsorted(survey.spot_facets[order], self.of_facet[1:]))
        # By the root of its size, a narrow side still has a say against a large face.
        self._weight = np.sqrt(survey.pixels)
        self._exposed = survey.exposed * np.outer(self._weight, self._weight)

    def exposed(self, a: int, b: int) -> float:
        """Return the share of the chords between two groups that pass through the open."""
        return float(self._exposed[a, b] / (self._weight[a] * self._weight[b]))

    def likeness(self, a: int, b: int) -> float:
        """Return how alike two groups are in colour, from 0 to 1."""
        return histogram_similarity(self.colours[a], self.colours[b])

    def spots(self, a: int) -> Array:
        """Return which of the survey's spots lie on a group."""
        return self._spots[a]

    def merge_by(self, claim: Callable[["RegionGraph", int, int], float], bordering: bool = True) -> None:
        """Merge pairs, the one with the strongest claim first, until no claim is positive."""
        merges = np.zeros(len(self.of_facet), int)
        heap: list[tuple[float, int, int, int]] = []

        def offer(a: int, below: int) -> None:
            others = self.joints[a, :below, BORDER] if bordering else self.pixels[:below]
            for b in np.flatnonzero(others).tolist():
                if b != a and (strength := claim(self, a, b)) > 0:
                    heapq.heappush(heap, (-strength, a, b, merges[a] + merges[b]))

        for a in np.flatnonzero(self.pixels).tolist():
            offer(a, a)
        while heap:
            _, a, b, merges_then = heapq.heappop(heap)
            if merges[a] + merges[b] == merges_then:
                self._merge(a, b)
                merges[[a, b]] += 1
                offer(a, len(merges))

    def _merge(self, a: int, b: int) -> None:
        self.of_facet[self.of_facet == b] = a
        self._spots[a] = np.concatenate([self._spots[a], self._spots[b]])
        for totals in (self.pixels, self.area, self.colours, self._weight, self.joints, self._exposed):
            totals[a] += totals[b]
            totals[b] = 0
        for between in (self.joints, self._exposed):
            between[:, a] += between[:, b]
            between[:, b] = 0


def convex_edge(groups: RegionGraph, a: int, b: int) -> float:
    """They meet along a convex edge, and together are still convex."""
    joint = groups.joints[a, b]
    if joint[CONVEX] < max(3, 0.4 * joint[TOUCH]):
        return 0.0
    return _share(groups, a, b, joint[CONVEX]) * (MAX_FREE_SPACE - groups.exposed(a, b))


def smooth_surface(groups: RegionGraph, a: int, b: int) -> float:
    """One surface of one colour runs on without a crease, as inside a bowl or along a banana."""
    joint = groups.joints[a, b]
    smooth = joint[CONVEX] + joint[SHALLOW_CONCAVE]
    if smooth < 0.7 * joint[TOUCH] or _share(groups, a, b, smooth) < 0.4:
        return 0.0
    return _share(groups, a, b, smooth) if groups.likeness(a, b) > _ALIKE else 0.0


def shared_rim(table: Plane, groups: RegionGraph, a: int, b: int) -> float:
    """Their tops form one level ring: the outside of a cup, and the inside of its far wall."""
    if min(len(groups.spots(a)), len(groups.spots(b))) < 8:
        return 0.0
    (first, one), (second, other) = _top(groups, a), _top(groups, b)
    rim = _ring(table.flatten(np.concatenate([one, other]))) if abs(first - second) < 2 * _RIM else None
    return 0.0 if rim is None else min(0.2 * rim[1], 0.75 * _RIM) - rim[2]


def inner_surface(table: Plane, groups: RegionGraph, a: int, b: int) -> float:
    """One is hollow, and the other is its floor or inner wall. Something lying in it would have sides facing out."""
    joint = groups.joints[a, b]
    if min(len(groups.spots(a)), len(groups.spots(b))) < 8:
        return 0.0
    if joint[CONVEX] + joint[SHALLOW_CONCAVE] <= 0.7 * joint[TOUCH] and groups.likeness(a, b) < _ALIKE:
        return 0.0
    return float(_is_inside(table, groups, a, b) or _is_inside(table, groups, b, a))


def small_part(groups: RegionGraph, a: int, b: int) -> float:
    """One is too small to be an object, or is small and of the other's colour, as a handle is."""
    small, large = sorted((groups.area[a], groups.area[b]))
    if small > max(_FRAGMENT_AREA, min(0.25 * large, 5 * _FRAGMENT_AREA)):
        return 0.0
    joint, alike = groups.joints[a, b], groups.likeness(a, b)
    if alike < (_ALIKE if small > _FRAGMENT_AREA else 0.3) and not (
        joint[TOUCH] and small < _FRAGMENT_AREA / 2
    ):
        return 0.0
    if joint[TOUCH]:
        return 1 + _share(groups, a, b, joint[TOUCH])
    # Depth is often missing where a thin part joins.
    return 1 - _gap(groups, a, b) / _MISSING if small < min(_FRAGMENT_AREA, 0.25 * large) else 0.0


def split_by_occlusion(groups: RegionGraph, a: int, b: int) -> float:
    """They lie in the same planes, look alike, and what is between them is hidden by something else."""
    if groups.exposed(a, b) > MAX_FREE_SPACE / 2 or min(groups.area[a], groups.area[b]) < _FRAGMENT_AREA:
        return 0.0
    survey = groups.survey
    small, large = (
        np.flatnonzero(groups.of_facet == each) for each in sorted((a, b), key=groups.pixels.item)
    )
    between = survey.centres[small, None] - survey.centres[large]
    mean = survey.normals[small, None] + survey.normals[large]
    parallel = survey.normals[small] @ survey.normals[large].T > math.cos(math.radians(15))
    level = np.abs((between * mean).sum(axis=2)) / 2 < 0.003 + 0.02 * np.linalg.norm(between, axis=2)
    continued = survey.pixels[small] @ (parallel & level).any(axis=1) / survey.pixels[small].sum()
    return continued if continued > 0.6 and groups.likeness(a, b) > 0.7 else 0.0


def _is_inside(table: Plane, groups: RegionGraph, inner: int, outer: int) -> bool:
    if groups.exposed(outer, outer) < MAX_FREE_SPACE:
        return False
    survey, (top, below_top) = groups.survey, _top(groups, outer)
    rim = _ring(table.flatten(below_top))
    if (
        rim is None or _top(groups, inner)[0] > top + _RIM
    ):  # an inner wall reaches the rim, give or take noise
        return False
    centre, radius, spread = rim
    reach = np.linalg.norm(table.flatten(survey.spots[groups.spots(inner)]) - centre, axis=1)
    facets = np.flatnonzero(groups.of_facet == inner)
    outwards = table.flatten(survey.centres[facets]) - centre
    facing_out = (table.flatten(survey.normals[facets]) * outwards).sum(axis=1) > 0.5 * np.hypot(*outwards.T)
    solid = survey.pixels[facets] @ facing_out > 0.15 * groups.pixels[inner]
    return bool(spread < _RIM and (reach < radius + _RIM).mean() > 0.95 and not solid)


def _share(groups: RegionGraph, a: int, b: int, length: float) -> float:
    """A joint's length in widths of the smaller group."""
    return float(length) / math.sqrt(min(groups.pixels[a], groups.pixels[b]))


def _gap(groups: RegionGraph, a: int, b: int) -> float:
    first, second = (groups.survey.spots[each[:: 1 + len(each) // 300]] for each in map(groups.spots, (a, b)))
    return float(cdist(first, second).min(initial=np.inf))


def _top(groups: RegionGraph, a: int) -> tuple[float, Array]:
    """A group's height, and its points just under that."""
    spots = groups.spots(a)
    heights = groups.survey.spot_heights[spots]
    top = float(np.sort(heights)[-1 - len(spots) // 50])
    return top, groups.survey.spots[spots[heights > top - _RIM]]


def _ring(points: Array) -> tuple[Array, float, float] | None:
    """The centre, radius and radial spread of points that go at least half way round something like a cup."""
    middle = points.mean(axis=0)
    around = points - middle
    centre = np.linalg.solve(around.T @ around + 1e-12 * np.eye(2), around.T @ (around**2).sum(axis=1) / 2)
    radii = np.linalg.norm(around - centre, axis=1)
    radius = float(radii.mean())
    half_round = np.linalg.norm(centre) < 0.7 * radius  # the centroid of a half circle is at 0.64
    return (middle + centre, radius, float(radii.std())) if half_round and 0.015 < radius < 0.2 else None
