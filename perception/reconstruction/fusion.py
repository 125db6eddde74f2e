"""TODO-MERGED Each camera's segments, joined into one group of points per object.

Segments that may be one known object: a mug's inside, outside and handle, or a drill's head and grip.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from perception.cameras.frame import Frame
from perception.reconstruction.points import Points, clusters, rows_by_label, similar_colors
from perception.reconstruction.view import DepthView
from perception.segmentation.instances import segment
from perception.segmentation.table import Plane
from robot.geometry.pose import Array

Segmenter = Callable[[Frame, Plane, Array], tuple[Array, Mapping[int, str]]]
"""Given a frame, its table and the pixels to ignore, it returns labels and the names of those that have one."""


_SAME_SURFACE = 0.005
_MUTUAL, _CONTAINED = 0.1, 0.5  # shares of the smaller segment that lie on the other

MIN_POINTS = 40
MAX_SIZE = 0.5
"""Nothing larger is taken for an object. It stays an obstacle."""


_TOUCHING = 0.007
_ONE_SEGMENT = 0.9


@dataclass(frozen=True, eq=False)
class Segment:
    """The rows of one object's points, and what the segmenter calls it."""

    rows: Array
    name: str | None = None


def geometric_segmenter(frame: Frame, table: Plane, ignore: Array) -> tuple[Array, Mapping[int, str]]:
    """The `Segmenter` that needs no weights."""
    return segment(frame, table, ignore), {}


def segmenter_for(weights: str) -> Segmenter:
    """Return Mask R-CNN with some weights, or without any the segmenter that needs none."""
    if not weights:
        return geometric_segmenter
    from perception.segmentation.learned import LearnedSegmenter

    return LearnedSegmenter.load(weights)


def fuse_segments(points: Points, views: Sequence[DepthView], segmenter: Segmenter) -> list[Segment]:
    """Segment every view, and fuse what two cameras see of the same surface."""
    segments: list[Segment] = []
    for number, view in enumerate(views):
        own = np.flatnonzero(points.views == number)
        if not len(own):
            continue
        labels, names = segmenter(view.frame, view.table, view.ignored)
        found = labels[:: view.stride, :: view.stride].ravel()[points.pixels[own]]
        segments += [
            Segment(own[rows], names.get(int(found[rows[0]])))
            for rows in rows_by_label(found)
            if found[rows[0]]
        ]
    if not segments:
        return []
    fused = rows_by_label(connected_components(_links(points, segments), directed=False)[1])
    return [_joined([segments[index] for index in members]) for members in fused]


def _links(points: Points, segments: Sequence[Segment]) -> Array:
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
            links[a, b] = similar_colors(colors[a], colors[b]) or (mutual[a, b] and shares[a, b] > _CONTAINED)
    return links


def _joined(segments: Sequence[Segment]) -> Segment:
    named = [each for each in segments if each.name]
    name = max(named, key=lambda each: len(each.rows)).name if named else None
    return Segment(np.concatenate([each.rows for each in segments]), name)


def merge_candidates(points: Points, groups: Sequence[Segment], free: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the rows of `free` points that hang together across groups, and how many of them each group has.

    All that touches comes first. Then come its parts of one colour, since the rest may be what they lie on.
    """
    member = np.full(len(points), -1)
    for index, group in enumerate(groups):
        member[group.rows] = index

    def touching(among: Array) -> Iterator[tuple[Array, Array]]:
        for rows in (among[each] for each in clusters(points.places[among], _TOUCHING)):
            sizes = np.bincount(member[rows] + 1, minlength=len(groups) + 1)[1:]
            if len(rows) >= MIN_POINTS and 0 < sizes.max(initial=0) <= _ONE_SEGMENT * len(rows):
                yield rows, sizes

    for rows, sizes in touching(np.flatnonzero(free)):
        if is_small(points[rows]):
            yield rows, sizes
        colors = {index: points[groups[index].rows].color for index in np.flatnonzero(sizes).tolist()}
        count = len(colors)
        while colors:
            first = next(iter(colors.values()))
            family = [index for index, color in colors.items() if similar_colors(first, color)]
            colors = {index: color for index, color in colors.items() if index not in family}
            if 1 < len(family) < count:
                parts = touching(rows[np.isin(member[rows], family)])
                yield from (part for part in parts if is_small(points[part[0]]))


def is_small(points: Points) -> bool:
    """Return whether some points span at most `MAX_SIZE`."""
    return bool(np.ptp(points.places, axis=0).max() <= MAX_SIZE)
