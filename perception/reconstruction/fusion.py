"""Each camera's segments, joined into one group of points per object."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from perception.cameras.frame import Frame
from perception.reconstruction.points import Points, alike, rows_by_label
from perception.reconstruction.view import DepthView
from perception.segmentation.instances import segment
from perception.segmentation.table import Plane
from robot.geometry.pose import Array

Segmenter = Callable[[Frame, Plane, Array], tuple[Array, Mapping[int, str]]]
"""Given a frame, its table and the pixels to ignore, it returns labels and the names of those that have one."""

_SAME_SURFACE = 0.005
_MUTUAL, _CONTAINED = 0.1, 0.5  # shares of the smaller segment that lie on the other


@dataclass(frozen=True, eq=False)
class Group:
    """The rows of one object's points, and what the segmenter calls it."""

    rows: Array
    name: str | None = None


def by_geometry(frame: Frame, table: Plane, ignore: Array) -> tuple[Array, Mapping[int, str]]:
    """The `Segmenter` that needs no weights."""
    return segment(frame, table, ignore), {}


def segmenter_for(weights: str) -> Segmenter:
    """Return Mask R-CNN with some weights, or without any the segmenter that needs none."""
    if not weights:
        return by_geometry
    from perception.segmentation.learned import LearnedSegmenter

    return LearnedSegmenter.load(weights)


def groups_in(points: Points, views: Sequence[DepthView], segmenter: Segmenter) -> list[Group]:
    """Segment every view, and fuse what two cameras see of the same surface."""
    segments: list[Group] = []
    for number, view in enumerate(views):
        own = np.flatnonzero(points.views == number)
        if not len(own):
            continue
        labels, names = segmenter(view.frame, view.table, view.ignored)
        found = labels[:: view.stride, :: view.stride].ravel()[points.pixels[own]]
        segments += [
            Group(own[rows], names.get(int(found[rows[0]])))
            for rows in rows_by_label(found)
            if found[rows[0]]
        ]
    if not segments:
        return []
    fused = rows_by_label(connected_components(_links(points, segments), directed=False)[1])
    return [_joined([segments[index] for index in members]) for members in fused]


def _links(points: Points, segments: Sequence[Group]) -> Array:
    owner = np.full(len(points), -1)
    for index, each in enumerate(segments):
        owner[each.rows] = index
    sizes = np.array([len(each.rows) for each in segments])
    colors = [points[each.rows].color for each in segments]
    links = np.zeros((len(segments), len(segments)), bool)
    seen_by = [
        np.flatnonzero((points.views == view) & (owner >= 0)) for view in np.unique(points.views[owner >= 0])
    ]
    for first, second in itertools.combinations(seen_by, 2):
        first = first[::2]
        tree = KDTree(points.places[second], balanced_tree=False)
        distances, nearest = tree.query(points.places[first], distance_upper_bound=_SAME_SURFACE)
        close = np.isfinite(distances)
        shares = np.zeros(links.shape)
        np.add.at(shares, (owner[first[close]], owner[second[nearest[close]]]), 2)
        mutual = (shares == shares.max(axis=0)) & (shares == shares.max(axis=1)[:, None])
        shares /= np.minimum.outer(sizes, sizes)
        # Neighbours share an edge too, so a small overlap counts only between segments of one colour.
        for a, b in np.argwhere(shares > np.where(mutual, _MUTUAL, _CONTAINED)):
            links[a, b] = alike(colors[a], colors[b]) or (mutual[a, b] and shares[a, b] > _CONTAINED)
    return links


def _joined(segments: Sequence[Group]) -> Group:
    named = [each for each in segments if each.name]
    name = max(named, key=lambda each: len(each.rows)).name if named else None
    return Group(np.concatenate([each.rows for each in segments]), name)
