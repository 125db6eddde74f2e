"""An occupancy grid of the points that no object explains, as fixed boxes that the guard keeps the arms away from."""

from collections.abc import Callable, Sequence

import numpy as np

from perception.reconstruction.names import OBSTACLE
from perception.reconstruction.points import cell_indices, cell_keys, clusters
from perception.reconstruction.view import DepthView
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Compound
from robot.scene.world import WorldObject

CELL = 0.012
"""The side of a voxel, in metres."""
_POINTS_PER_CELL, _POINTS_PER_OBSTACLE = 3, 20  # fewer are what noise leaves along edges
_MAX_OBSTACLES = 12  # any more are joined into the last
_MAX_BOXES = 16  # in one obstacle
_COLOR = (0.86, 0.42, 0.36)
_SHRUNK = 0.6  # an obstacle is rebuilt once it has fewer than this fraction of its voxels


class OccupancyObstacles:
    """The voxels that unexplained points occupy, clustered into obstacles.

    A voxel counts from the first frame in which it is occupied. After two frames it is also kept while it is
    hidden.

    Attributes:
        objects: The obstacles, each a fixed compound of a few boxes.
    """

    def __init__(self) -> None:
        self.objects: tuple[WorldObject, ...] = ()
        self._keys, self._positions, self._hits = np.zeros(0, np.int64), np.zeros((0, 3)), np.zeros(0, int)
        self._covered: list[tuple[Array, int]] = []

    def hits(self, positions: Array) -> Array:
        """Return, for each of `positions`, shape (n, 3), in how many frames its voxel has been occupied."""
        if not len(self._keys):
            return np.zeros(len(positions), int)
        keys = cell_keys(positions, CELL)
        rows = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[rows] == keys, self._hits[rows], 0)

    def update(
        self,
        positions: Array,
        may_begin: Array,
        views: Sequence[DepthView],
        explained: Callable[[Array], Array],
    ) -> None:
        """Take in one frame of each camera.

        Args:
            positions: The unexplained points, in the world, shape (n, 3).
            may_begin: A mask of those that may occupy a new voxel. The others can only keep one occupied.
            views: The depth images, which clear the voxels that they see through.
            explained: Takes positions, and returns a mask of those that belong to a tracked object.
        """
        positions = positions[may_begin | (self.hits(positions) > 0)]
        keys, first, counts = np.unique(cell_keys(positions, CELL), return_index=True, return_counts=True)
        solid = np.flatnonzero(counts >= _POINTS_PER_CELL)
        found = [solid[rows] for rows in clusters(positions[first[solid]], CELL)]
        rows = np.concatenate(
            [solid[:0], *(each for each in found if counts[each].sum() >= _POINTS_PER_OBSTACLE)]
        )
        keys, positions = keys[rows], positions[first[rows]]
        hidden = (self._hits > 1) & ~np.isin(self._keys, keys) & ~explained(self._positions)
        for view in views:
            pixels, depths, inside = view.project(self._positions)
            reached = view.depth.ravel()[pixels] > depths - view.tolerance.ravel()[pixels]
            hidden &= ~(inside & reached & ~view.robot.ravel()[pixels])
        hits = np.concatenate([self.hits(positions) + 1, self._hits[hidden]])
        keys, positions = (
            np.concatenate([keys, self._keys[hidden]]),
            np.concatenate([positions, self._positions[hidden]]),
        )
        order = np.argsort(keys)
        self._keys, self._positions, self._hits = keys[order], positions[order], hits[order]
        self._build()

    def _build(self) -> None:
        found = clusters(self._positions, 2 * CELL)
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
