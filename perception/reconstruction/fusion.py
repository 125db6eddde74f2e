"""Fusing the segments of several cameras into one set of points for each object."""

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


_SAME_SURFACE = 0.005  # metres within which two cameras' points are one surface
_MUTUAL, _CONTAINED = 0.1, 0.5  # shares of the smaller segment that lie on the other

MIN_POINTS = 40
"""The fewest points that can be an object."""
MAX_SIZE = 0.5
"""Metres. Nothing larger is taken for an object; it stays an obstacle."""


_TOUCHING = 0.007  # metres; the voxel size at which segments touch
_ONE_SEGMENT = 0.9  # a cluster with more of its points in one segment is just that segment


@dataclass(frozen=True, eq=False)
class Segment:
    """The points that a segmenter takes for one object.

    Attributes:
        rows: Their indices in the `Points` of all views.
        name: What the segmenter calls it, if it names things.
    """

    rows: Array
    name: str | None = None


def geometric_segmenter(frame: Frame, table: Plane, ignore: Array) -> tuple[Array, Mapping[int, str]]:
    """Segment a `frame` with its `table`, without the pixels in `ignore`: the `Segmenter` that needs no weights."""
    return segment(frame, table, ignore), {}


def segmenter_for(weights: str) -> Segmenter:
    """Return Mask R-CNN with the named weights, or for an empty name the geometric segmenter."""
    if not weights:
        return geometric_segmenter
    from perception.segmentation.learned import LearnedSegmenter

    return LearnedSegmenter.load(weights)


def fuse_segments(points: Points, views: Sequence[DepthView], segmenter: Segmenter) -> list[Segment]:
    """Segment every view, and join the segments in which different cameras see the same surface.

    Args:
        points: The points of all views that stand above the table.
        views: Those views, in the order of `Points.views`.
        segmenter: What labels each frame.
    """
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
        tree = KDTree(points.positions[second], balanced_tree=False)
        distances, nearest = tree.query(points.positions[first], distance_upper_bound=_SAME_SURFACE)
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


def merge_candidates(
    points: Points, segments: Sequence[Segment], free: Array
) -> Iterator[tuple[Array, Array]]:
    """Yield sets of touching segments that may be one known object, such as a mug's inside, outside and handle.

    Everything that touches comes first. Then come its parts of one colour, since the rest may be what they
    lie on.

    Args:
        points: The points of all views.
        segments: Their segments.
        free: A mask of the points that no object has claimed.

    Yields:
        The indices of a candidate's points, and how many of them each segment has.
    """
    member = np.full(len(points), -1)
    for index, each in enumerate(segments):
        member[each.rows] = index

    def touching(among: Array) -> Iterator[tuple[Array, Array]]:
        for rows in (among[each] for each in clusters(points.positions[among], _TOUCHING)):
            sizes = np.bincount(member[rows] + 1, minlength=len(segments) + 1)[1:]
            if len(rows) >= MIN_POINTS and 0 < sizes.max(initial=0) <= _ONE_SEGMENT * len(rows):
                yield rows, sizes

    for rows, sizes in touching(np.flatnonzero(free)):
        if is_small(points[rows]):
            yield rows, sizes
        colors = {index: points[segments[index].rows].color for index in np.flatnonzero(sizes).tolist()}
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
    return bool(np.ptp(points.positions, axis=0).max() <= MAX_SIZE)
