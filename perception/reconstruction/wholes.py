"""Segments that may be one known object: a mug's inside, outside and handle, or a drill's head and grip."""

from collections.abc import Iterator, Sequence

import numpy as np

from perception.reconstruction.fusion import Group
from perception.reconstruction.points import Points, alike, clusters
from robot.geometry.pose import Array

MIN_POINTS = 40
MAX_SIZE = 0.5
"""Nothing larger is taken for an object. It stays an obstacle."""

_TOUCHING = 0.007
_ONE_SEGMENT = 0.9


def wholes(points: Points, groups: Sequence[Group], free: Array) -> Iterator[tuple[Array, Array]]:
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
            family = [index for index, color in colors.items() if alike(first, color)]
            colors = {index: color for index, color in colors.items() if index not in family}
            if 1 < len(family) < count:
                parts = touching(rows[np.isin(member[rows], family)])
                yield from (part for part in parts if is_small(points[part[0]]))


def is_small(points: Points) -> bool:
    """Return whether some points span at most `MAX_SIZE`."""
    return bool(np.ptp(points.places, axis=0).max() <= MAX_SIZE)
