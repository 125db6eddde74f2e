"""When two groups of facets are one object. Each rule returns the strength of its claim, or 0."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from perception.segmentation.groups import Groups
from perception.segmentation.joints import CONVEX, GENTLE, TOUCH
from perception.segmentation.planes import Plane
from robot.geometry.pose import Array

EXPOSED = 0.25  # share of chords in the open that ragged outlines and dents explain
_ALIKE = 0.85
_SCRAP = 4e-4  # square metres: less than a 2 cm cube shows
_RIM = 0.008  # metres
_MISSING = 0.025


def convex(groups: Groups, a: int, b: int) -> float:
    """They meet along a convex edge, and together are still convex."""
    joint = groups.joints[a, b]
    if joint[CONVEX] < max(3, 0.4 * joint[TOUCH]):
        return 0.0
    return _share(groups, a, b, joint[CONVEX]) * (EXPOSED - groups.exposed(a, b))


def curved(groups: Groups, a: int, b: int) -> float:
    """One surface of one colour runs on without a crease, as inside a bowl or along a banana."""
    joint = groups.joints[a, b]
    smooth = joint[CONVEX] + joint[GENTLE]
    if smooth < 0.7 * joint[TOUCH] or _share(groups, a, b, smooth) < 0.4:
        return 0.0
    return _share(groups, a, b, smooth) if groups.likeness(a, b) > _ALIKE else 0.0


def one_rim(table: Plane, groups: Groups, a: int, b: int) -> float:
    """Their tops form one level ring: the outside of a cup, and the inside of its far wall."""
    if min(len(groups.spots(a)), len(groups.spots(b))) < 8:
        return 0.0
    (first, one), (second, other) = _top(groups, a), _top(groups, b)
    rim = _ring(table.flatten(np.concatenate([one, other]))) if abs(first - second) < 2 * _RIM else None
    return 0.0 if rim is None else min(0.2 * rim[1], 0.75 * _RIM) - rim[2]


def lining(table: Plane, groups: Groups, a: int, b: int) -> float:
    """One is hollow, and the other is its floor or inner wall. Something lying in it would have sides facing out."""
    joint = groups.joints[a, b]
    if min(len(groups.spots(a)), len(groups.spots(b))) < 8:
        return 0.0
    if joint[CONVEX] + joint[GENTLE] <= 0.7 * joint[TOUCH] and groups.likeness(a, b) < _ALIKE:
        return 0.0
    return float(_lines(table, groups, a, b) or _lines(table, groups, b, a))


def appendage(groups: Groups, a: int, b: int) -> float:
    """One is too small to be an object, or is small and of the other's colour, as a handle is."""
    small, large = sorted((groups.area[a], groups.area[b]))
    if small > max(_SCRAP, min(0.25 * large, 5 * _SCRAP)):
        return 0.0
    joint, alike = groups.joints[a, b], groups.likeness(a, b)
    if alike < (_ALIKE if small > _SCRAP else 0.3) and not (joint[TOUCH] and small < _SCRAP / 2):
        return 0.0
    if joint[TOUCH]:
        return 1 + _share(groups, a, b, joint[TOUCH])
    # Depth is often missing where a thin part joins.
    return 1 - _gap(groups, a, b) / _MISSING if small < min(_SCRAP, 0.25 * large) else 0.0


def occluded(groups: Groups, a: int, b: int) -> float:
    """They lie in the same planes, look alike, and what is between them is hidden by something else."""
    if groups.exposed(a, b) > EXPOSED / 2 or min(groups.area[a], groups.area[b]) < _SCRAP:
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


def _lines(table: Plane, groups: Groups, inner: int, outer: int) -> bool:
    if groups.exposed(outer, outer) < EXPOSED:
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


def _share(groups: Groups, a: int, b: int, length: float) -> float:
    """A joint's length in widths of the smaller group."""
    return float(length) / math.sqrt(min(groups.pixels[a], groups.pixels[b]))


def _gap(groups: Groups, a: int, b: int) -> float:
    first, second = (groups.survey.spots[each[:: 1 + len(each) // 300]] for each in map(groups.spots, (a, b)))
    return float(cdist(first, second).min(initial=np.inf))


def _top(groups: Groups, a: int) -> tuple[float, Array]:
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
