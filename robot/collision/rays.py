"""Ray casting against the solids: analytic for primitives, and by sphere tracing for distance grids."""

import math
from dataclasses import dataclass

import numpy as np

from robot.collision.solids import (
    BOX,
    CYLINDER,
    GRID,
    HALF,
    KIND,
    SPACING,
    SPHERE,
    SolidSet,
    into_solid,
    solid_distance,
)
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.scene.world import WorldObject

Vector = tuple[float, float, float]
FAR = 1e9
"""Stands for infinity along a ray, in metres."""
_RANGE = 5.0  # metres beyond which nothing is hit
_TOUCH = 0.0003  # metres from a grid's surface at which tracing ends
_MAX_STEPS = 200


@dataclass(frozen=True, eq=False)
class Hit:
    """Where a ray meets an object or the table.

    Attributes:
        item: What it meets.
        point: The position in the world, shape (3,).
        normal: The surface's outward unit normal there, in the world.
    """

    item: WorldObject
    point: Array
    normal: Array


def cast(solids: SolidSet, origin: Array, direction: Array, without: str | None = None) -> Hit | None:
    """Return the first surface within 5 m along a ray, or None. A primitive that the ray starts in is ignored.

    Args:
        solids: What can be hit.
        origin: The ray's start in the world, shape (3,).
        direction: A unit vector in the world.
        without: The name of an object to ignore, such as the one being held.
    """
    lengths, rows, normals = cast_all(solids, origin[None], direction, without)
    if rows[0] < 0:
        return None
    return Hit(solids.objects[solids.owner[rows[0]]], origin + lengths[0] * direction, normals[0])


def cast_all(
    solids: SolidSet, origins: Array, direction: Array, without: str | None = None
) -> tuple[Array, Array, Array]:
    """Cast many parallel rays, as `cast` does one.

    Args:
        solids: What can be hit.
        origins: The rays' starts in the world, shape (n, 3).
        direction: The unit vector that they share.
        without: The name of an object to ignore.

    Returns:
        For each ray, the distance to the hit in metres, the index of the solid or -1 for a miss, and the
        normal.
    """
    starts, along = np.array(origins, dtype=float), np.array(direction, dtype=float)
    return _cast(*solids.solids, solids.rows_of(without), starts, along)


@inlined
def turned(data: Array, s: int, x: float, y: float, z: float) -> Vector:
    """Rotate the world direction (`x`, `y`, `z`) into the frame of the solid in row `s` of `data`."""
    return (
        data[s, 0] * x + data[s, 1] * y + data[s, 2] * z,
        data[s, 4] * x + data[s, 5] * y + data[s, 6] * z,
        data[s, 8] * x + data[s, 9] * y + data[s, 10] * z,
    )


@inlined
def _slab(origin: float, direction: float, half: float, enter: float, leave: float) -> tuple[float, float]:
    if abs(direction) < 1e-12:
        return (enter, leave) if abs(origin) <= half else (FAR, -FAR)
    middle, reach = -origin / direction, half / abs(direction)
    return max(enter, middle - reach), min(leave, middle + reach)


@inlined
def span(data: Array, s: int, o: Vector, d: Vector) -> tuple[float, float]:
    """Intersect a line with a primitive, or with the bounding box of a grid.

    Args:
        data: `Solids.data`.
        s: The solid's row.
        o: A point of the line, in the solid's frame.
        d: The line's unit direction, in that frame.

    Returns:
        The distances from `o` at which it enters and leaves. It misses if it leaves before it enters.
    """
    kind = data[s, KIND]
    enter, leave = _slab(o[2], d[2], data[s, HALF + 2], -FAR, FAR)
    if kind in (BOX, GRID):
        enter, leave = _slab(o[0], d[0], data[s, HALF], enter, leave)
        return _slab(o[1], d[1], data[s, HALF + 1], enter, leave)
    ball = 1.0 if kind == SPHERE else 0.0
    a = d[0] * d[0] + d[1] * d[1] + ball * d[2] * d[2]
    b = o[0] * d[0] + o[1] * d[1] + ball * o[2] * d[2]
    c = o[0] * o[0] + o[1] * o[1] + ball * o[2] * o[2] - data[s, HALF] ** 2
    if kind == CYLINDER and a < 1e-18:
        return (enter, leave) if c <= 0 else (FAR, -FAR)
    if b * b < a * c:
        return FAR, -FAR
    root = math.sqrt(b * b - a * c)
    return max(enter, (-b - root) / a), min(leave, (root - b) / a)


@inlined
def march(data: Array, grids: Array, s: int, o: Vector, d: Vector, start: float, end: float) -> float:
    """Return the distance along a line at which it first touches a grid's surface, or `FAR`.

    Args:
        data: `Solids.data`.
        grids: `Solids.grids`.
        s: The solid's row.
        o: The line's origin, in the solid's frame.
        d: Its unit direction, in that frame.
        start: The distance from `o` at which tracing begins, in metres.
        end: The distance at which it gives up.
    """
    at = start
    for _ in range(_MAX_STEPS):
        if at > end:
            break
        gap = solid_distance(data, grids, s, o[0] + at * d[0], o[1] + at * d[1], o[2] + at * d[2])
        if gap < _TOUCH:
            return at + gap
        at += max(gap, 2 * _TOUCH)
    return FAR


@inlined
def normal_at(data: Array, grids: Array, s: int, p: Vector, cells: float) -> Vector:
    """Return a solid's outward unit normal, in its own frame.

    Args:
        data: `Solids.data`.
        grids: `Solids.grids`.
        s: The solid's row.
        p: A point on or near the surface, in that frame.
        cells: For a grid, the step of the central differences in cells. A larger one smooths the normal.
    """
    x, y, z = p
    if data[s, KIND] == BOX:
        a, b, c = abs(x) - data[s, HALF], abs(y) - data[s, HALF + 1], abs(z) - data[s, HALF + 2]
        if a >= max(b, c):
            return math.copysign(1.0, x), 0.0, 0.0
        return (0.0, math.copysign(1.0, y), 0.0) if b >= c else (0.0, 0.0, math.copysign(1.0, z))
    h = cells * data[s, SPACING] if data[s, KIND] == GRID else 1e-6
    a = solid_distance(data, grids, s, x + h, y, z) - solid_distance(data, grids, s, x - h, y, z)
    b = solid_distance(data, grids, s, x, y + h, z) - solid_distance(data, grids, s, x, y - h, z)
    c = solid_distance(data, grids, s, x, y, z + h) - solid_distance(data, grids, s, x, y, z - h)
    scale = 1.0 / (math.sqrt(a * a + b * b + c * c) + 1e-30)
    return a * scale, b * scale, c * scale


@kernel
def _cast(
    data: Array, grids: Array, ignored: Array, origins: Array, direction: Array
) -> tuple[Array, Array, Array]:
    count = len(origins)
    lengths, rows, normals = np.full(count, _RANGE), np.full(count, -1), np.zeros((count, 3))
    for s in range(len(data)):
        if ignored[s]:
            continue
        d = turned(data, s, direction[0], direction[1], direction[2])
        for ray in range(count):
            o = into_solid(data, s, origins[ray, 0], origins[ray, 1], origins[ray, 2])
            enter, leave = span(data, s, o, d)
            if enter > leave or leave < 0 or enter > lengths[ray]:
                continue
            if data[s, KIND] == GRID:
                enter = march(data, grids, s, o, d, max(enter - data[s, SPACING], 0.0), leave)
            if 0 <= enter < lengths[ray]:
                lengths[ray], rows[ray] = enter, s
                point = (o[0] + enter * d[0], o[1] + enter * d[1], o[2] + enter * d[2])
                a, b, c = normal_at(data, grids, s, point, 1.5)
                for axis in range(3):
                    normals[ray, axis] = data[s, axis] * a + data[s, 4 + axis] * b + data[s, 8 + axis] * c
    return lengths, rows, normals
