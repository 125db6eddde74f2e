"""The table and the objects as signed distance functions, packed into arrays for kernels.

A solid is a box, a cylinder, a sphere, or the distance grid of a mesh or a cloud. A compound object has
several.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robot.compiled import inlined, kernel
from robot.geometry.distance_grid import distance_grid
from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Cylinder, Mesh, Shape, Sphere, leaves
from robot.scene.world import WorldObject

BOX, CYLINDER, SPHERE, GRID = range(4)
# Columns of `Solids.data`. The first 12 are `solid_from_world`, row by row.
HALF, KIND, SPACING, ORIGIN, COUNT, START, WIDTH = 12, 15, 16, 17, 20, 23, 24

TABLE = WorldObject("the table", Box((40.0, 40.0, 4.0)), Pose.at([0, 0, -2.0]), fixed=True)
"""The guard treats everything below z = 0 as table, also past its edges."""


class Solids(NamedTuple):
    """Some solids in the form that kernels take.

    Attributes:
        data: One row for each solid, shape (n, `WIDTH`): `solid_from_world` as 12 values, the half extents
            from column `HALF`, the `KIND`, and for a grid its `SPACING`, `ORIGIN`, `COUNT` of samples along
            each axis and `START` in `grids`.
        grids: The values of all distance grids, flattened into one array.
    """

    data: Array
    grids: Array


class SolidSet:
    """The solids of some objects. Moving the objects is cheap; a change of shapes needs a new set.

    Args:
        objects: With their poses in the world.

    Attributes:
        objects: The objects as they lie now.
        solids: The arrays for kernels.
        owner: For each solid, the index of its object.
        shapes: For each solid, its shape.
        indices: The index of each object by its name. `TABLE` is left out.
    """

    def __init__(self, objects: Sequence[WorldObject]) -> None:
        self.objects = list(objects)
        self._leaves = [leaves(item.shape) for item in objects]
        counts = [len(parts) for parts in self._leaves]
        self.owner = np.repeat(np.arange(len(objects)), counts)
        self.shapes = [shape for parts in self._leaves for shape, _ in parts]
        self.indices: dict[str | None, int] = {
            item.name: index for index, item in enumerate(objects) if item is not TABLE
        }
        self._first = np.cumsum([0, *counts]).tolist()
        starts: dict[Shape, int] = {}
        grids = [np.zeros(1, np.float32)]
        rows = [_describe(shape, starts, grids) for shape in self.shapes]
        self.solids = Solids(np.array(rows).reshape(-1, WIDTH), np.concatenate(grids))
        for index, item in enumerate(objects):
            self._place(index, item)

    def move(self, objects: Sequence[WorldObject]) -> bool:
        """Update the poses. Return False if names, shapes or `fixed` differ too, in which case a new set is needed."""
        if len(objects) != len(self.objects):
            return False
        for index, (old, new) in enumerate(zip(self.objects, objects, strict=True)):
            if new is not old:
                if new.shape is not old.shape or new.name != old.name or new.fixed != old.fixed:
                    return False
                self._place(index, new)
        return True

    def distances(self, points: Array) -> Array:
        """Return the signed distance in metres from each of `points`, shape (n, 3), to the nearest solid."""
        return distances(*self.solids, np.ascontiguousarray(points, dtype=float))

    def rows_of(self, name: str | None) -> Array:
        """Return a mask of the solids that belong to the named object. It is all false for None, and for the table."""
        return self.owner == self.indices.get(name, -1)

    def only(self, rows: Array) -> Solids:
        """Return a copy of the solids that `rows`, a mask or an array of indices, selects."""
        return Solids(self.solids.data[rows], self.solids.grids)

    def _place(self, index: int, item: WorldObject) -> None:
        self.objects[index] = item
        for row, (_, offset) in enumerate(self._leaves[index], start=self._first[index]):
            self.solids.data[row, :12] = (item.pose @ offset).inverse().matrix[:3].ravel()


def _describe(shape: Shape, starts: dict[Shape, int], grids: list[Array]) -> Array:
    row = np.zeros(WIDTH)
    if isinstance(shape, Box):
        row[HALF : KIND + 1] = *(np.array(shape.size) / 2), BOX
    elif isinstance(shape, Cylinder):
        row[HALF : KIND + 1] = shape.radius, shape.radius, shape.height / 2, CYLINDER
    elif isinstance(shape, Sphere):
        row[HALF : KIND + 1] = shape.radius, shape.radius, shape.radius, SPHERE
    elif isinstance(shape, Mesh | Cloud):
        grid = shape.grid if isinstance(shape, Cloud) else distance_grid(shape)
        if shape not in starts:
            starts[shape] = sum(map(len, grids))
            grids.append(grid.values.ravel())
        half = shape.reach if isinstance(shape, Cloud) else np.abs(shape.hull_points).max(axis=0)
        row[HALF:] = *half, GRID, grid.spacing, *grid.origin, *grid.values.shape, starts[shape]
    else:
        raise TypeError(f"there is no distance function for the shape {type(shape).__name__}")
    return row


@inlined
def into_solid(data: Array, s: int, x: float, y: float, z: float) -> tuple[float, float, float]:
    """Map the world point (`x`, `y`, `z`) into the frame of the solid in row `s` of `data`."""
    return (
        data[s, 0] * x + data[s, 1] * y + data[s, 2] * z + data[s, 3],
        data[s, 4] * x + data[s, 5] * y + data[s, 6] * z + data[s, 7],
        data[s, 8] * x + data[s, 9] * y + data[s, 10] * z + data[s, 11],
    )


@inlined
def box_distance(data: Array, s: int, x: float, y: float, z: float) -> float:
    """Return the signed distance to a solid's bounding box, a cheap lower bound on `solid_distance`.

    The solid is row `s` of `data`, and the point (`x`, `y`, `z`) is in its frame.
    """
    a, b, c = abs(x) - data[s, HALF], abs(y) - data[s, HALF + 1], abs(z) - data[s, HALF + 2]
    return math.sqrt(max(a, 0.0) ** 2 + max(b, 0.0) ** 2 + max(c, 0.0) ** 2) + min(max(a, b, c), 0.0)


@inlined
def _cell(data: Array, s: int, axis: int, value: float) -> tuple[int, float, float]:
    """The cell along one axis, how far into it the value is, and how far outside the grid, in cells."""
    position = (value - data[s, ORIGIN + axis]) / data[s, SPACING]
    inside = min(position, data[s, COUNT + axis] - 1.001) if position > 0.0 else 0.0
    return int(inside), inside - int(inside), position - inside


@inlined
def solid_distance(data: Array, grids: Array, s: int, x: float, y: float, z: float) -> float:
    """Return the signed distance to a solid, exactly for a primitive and by trilinear interpolation for a grid.

    The solid is row `s` of the `Solids` (`data`, `grids`), and the point (`x`, `y`, `z`) is in its frame.
    """
    kind = data[s, KIND]
    if kind == SPHERE:
        return math.sqrt(x * x + y * y + z * z) - data[s, HALF]
    if kind == CYLINDER:
        a, b = math.sqrt(x * x + y * y) - data[s, HALF], abs(z) - data[s, HALF + 2]
        return math.sqrt(max(a, 0.0) ** 2 + max(b, 0.0) ** 2) + min(max(a, b), 0.0)
    box = box_distance(data, s, x, y, z)
    if kind == BOX:
        return box
    (i, u, a), (j, v, b), (k, w, c) = _cell(data, s, 0, x), _cell(data, s, 1, y), _cell(data, s, 2, z)
    dj = int(data[s, COUNT + 2])
    di = dj * int(data[s, COUNT + 1])
    at = int(data[s, START]) + i * di + j * dj + k
    value = 0.0
    for step, weight in ((0, (1 - u) * (1 - v)), (dj, (1 - u) * v), (di, u * (1 - v)), (di + dj, u * v)):
        value += weight * ((1 - w) * grids[at + step] + w * grids[at + step + 1])
    outside = (a * a + b * b + c * c) * data[s, SPACING] ** 2
    if outside > 0.0:
        # The way to the surface turns by a right angle at most where it enters the grid.
        return max(math.sqrt(outside + value * value), box)
    return value


@kernel
def distances(data: Array, grids: Array, points: Array) -> Array:
    """Return the signed distance from each of the world `points` to the nearest of the `Solids` (`data`, `grids`)."""
    result = np.full(len(points), np.inf)
    for index in range(len(points)):
        for s in range(len(data)):
            x, y, z = into_solid(data, s, points[index, 0], points[index, 1], points[index, 2])
            if box_distance(data, s, x, y, z) < result[index]:
                result[index] = min(result[index], solid_distance(data, grids, s, x, y, z))
    return result
