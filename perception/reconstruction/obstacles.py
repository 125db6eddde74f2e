"""Points that no object explains, as fixed boxes that the guard keeps the arms away from."""

from collections.abc import Callable, Sequence

import numpy as np

from perception.reconstruction.names import OBSTACLE
from perception.reconstruction.points import cell_indices, cell_keys, clusters
from perception.reconstruction.view import DepthView
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Compound
from robot.scene.world import WorldObject

CELL = 0.012
_POINTS_PER_CELL, _POINTS_PER_OBSTACLE = 3, 20  # fewer are what noise leaves along edges
_MAX_OBSTACLES, _MAX_BOXES = 12, 16
_COLOR = (0.86, 0.42, 0.36)
_SHRUNK = 0.6


class OccupancyObstacles:
    """An occupied cell counts from the first frame it is in. Once it has been in two, it is kept while it is hidden."""

    def __init__(self) -> None:
        self.objects: tuple[WorldObject, ...] = ()
        self._keys, self._places, self._hits = np.zeros(0, np.int64), np.zeros((0, 3)), np.zeros(0, int)
        self._covered: list[tuple[Array, int]] = []

    def hits(self, places: Array) -> Array:
        """Return in how many frames each point's cell has been occupied so far."""
        if not len(self._keys):
            return np.zeros(len(places), int)
        keys = cell_keys(places, CELL)
        rows = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[rows] == keys, self._hits[rows], 0)

    def update(
        self, places: Array, may_begin: Array, views: Sequence[DepthView], explained: Callable[[Array], Array]
    ) -> None:
        """Take in a frame's unexplained points. Those that `may_begin` no obstacle can still keep one alive."""
        places = places[may_begin | (self.hits(places) > 0)]
        keys, first, counts = np.unique(cell_keys(places, CELL), return_index=True, return_counts=True)
        solid = np.flatnonzero(counts >= _POINTS_PER_CELL)
        found = [solid[rows] for rows in clusters(places[first[solid]], CELL)]
        rows = np.concatenate(
            [solid[:0], *(each for each in found if counts[each].sum() >= _POINTS_PER_OBSTACLE)]
        )
        keys, places = keys[rows], places[first[rows]]
        hidden = (self._hits > 1) & ~np.isin(self._keys, keys) & ~explained(self._places)
        for view in views:
            pixels, depths, inside = view.project(self._places)
            reached = view.depth.ravel()[pixels] > depths - view.tolerance.ravel()[pixels]
            hidden &= ~(inside & reached & ~view.robot.ravel()[pixels])
        hits = np.concatenate([self.hits(places) + 1, self._hits[hidden]])
        keys, places = (
            np.concatenate([keys, self._keys[hidden]]),
            np.concatenate([places, self._places[hidden]]),
        )
        order = np.argsort(keys)
        self._keys, self._places, self._hits = keys[order], places[order], hits[order]
        self._build()

    def _build(self) -> None:
        found = clusters(self._places, 2 * CELL)
        if len(found) > _MAX_OBSTACLES:
            found[_MAX_OBSTACLES - 1 :] = [np.concatenate(found[_MAX_OBSTACLES - 1 :])]
        earlier = dict(zip(self.objects, self._covered, strict=True))
        now: dict[WorldObject, tuple[Array, int]] = {}
        fresh = []
        for cells in (cell_indices(self._keys[rows]) for rows in found):
            # An obstacle that still holds its cells stays the same object, so nothing downstream is redone.
            same = (
                item
                for item, (boxes, count) in earlier.items()
                if len(cells) > _SHRUNK * count and _holds(boxes, cells)
            )
            if (item := next(same, None)) is not None:
                now[item] = earlier[item]
            else:
                fresh.append(cells)
        names = (OBSTACLE if n == 1 else f"{OBSTACLE} {n}" for n in range(1, _MAX_OBSTACLES + 1))
        unused = [name for name in names if all(item.name != name for item in now)]
        for name, cells in zip(unused, fresh, strict=False):
            boxes = _boxes(cells)
            now[_obstacle(name, boxes)] = boxes, len(cells)
        self.objects, self._covered = tuple(now), list(now.values())


def _holds(boxes: Array, cells: Array) -> bool:
    inside = np.all((cells[:, None] >= boxes[:, 0]) & (cells[:, None] < boxes[:, 1]), axis=2)
    return bool(np.any(inside, axis=1).all())


def _boxes(cells: Array) -> Array:
    """Return the corners of a few boxes around all the cells, by halving the emptiest box again and again."""

    def spare(part: Array) -> int:
        return int((np.ptp(part, axis=0) + 1).prod()) - 2 * len(part)

    parts = [(spare(cells), cells)]
    while len(parts) < _MAX_BOXES and parts[-1][0] > 0:
        part = parts.pop()[1]
        along = part[:, np.ptp(part, axis=0).argmax()]
        lower = along <= (along.min() + along.max()) // 2
        parts = sorted(
            [*parts, *((spare(half), half) for half in (part[lower], part[~lower]))], key=lambda p: p[0]
        )
    return np.array([[part.min(axis=0), part.max(axis=0) + 1] for _, part in parts])


def _obstacle(name: str, boxes: Array) -> WorldObject:
    centre = CELL * (boxes[:, 0].min(axis=0) + boxes[:, 1].max(axis=0)) / 2
    parts = tuple(
        (Box(tuple((CELL * (high - low)).round(4).tolist())), Pose(CELL * (low + high) / 2 - centre))
        for low, high in boxes
    )
    return WorldObject(name, Compound(parts), Pose(centre), _COLOR, fixed=True, grasps=())
