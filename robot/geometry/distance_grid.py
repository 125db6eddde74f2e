"""The signed distance field (SDF) of a mesh, sampled on a regular grid."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from robot.cache import disk_cached
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.geometry.shapes import Mesh, TriangleMesh

_SPACING = 0.003  # metres between samples, at the finest
_MAX_CELLS = 150_000  # within the bounding box; a larger object gets a coarser grid
_BORDER_CELLS = 5  # of free space on every side
_SLACK = 0.2  # of a cell: interpolation overestimates the distance to a corner by about this much


@dataclass(frozen=True, eq=False)
class DistanceGrid:
    """A signed distance field, negative inside the solid.

    Attributes:
        origin: The position of sample (0, 0, 0) in the shape's frame, in metres, shape (3,).
        spacing: Metres between neighbouring samples.
        values: `values[i, j, k]` is the distance in metres at `origin + spacing * (i, j, k)`.
    """

    origin: Array
    spacing: float
    values: Array


_grids: WeakKeyDictionary[Mesh, DistanceGrid] = WeakKeyDictionary()


def distance_grid(mesh: Mesh) -> DistanceGrid:
    """Return the field of a mesh's convex pieces, cached in memory and on disk. It errs towards too close."""
    if mesh not in _grids:
        arrays = disk_cached(lambda: _compute(mesh), mesh.pieces, [_compute])
        _grids[mesh] = DistanceGrid(arrays["origin"], float(arrays["spacing"]), arrays["values"])
    return _grids[mesh]


def _compute(mesh: Mesh) -> dict[str, Array]:
    spacing = max(
        _SPACING, float(mesh.extents.prod() / _MAX_CELLS) ** (1 / 3), float(mesh.extents.max()) / 200
    )
    origin = mesh.hull_points.min(axis=0) - _BORDER_CELLS * spacing
    shape = np.ceil(mesh.extents / spacing).astype(int) + 2 * _BORDER_CELLS + 1
    hulls = [TriangleMesh.hull((piece - origin) / spacing) for piece in mesh.pieces]
    triangles = [hull.vertices[hull.faces] for hull in hulls]
    values = np.full(shape, np.inf)
    _fill_unsigned(np.concatenate(triangles), values)
    for hull, corners in zip(hulls, triangles, strict=True):
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        lengths = np.linalg.norm(normals, axis=1)
        normals = normals[lengths > 1e-6] / lengths[lengths > 1e-6, None]
        reach = (hull.vertices @ normals.T).max(axis=0)
        low, high = np.ceil(hull.vertices.min(axis=0)), np.ceil(hull.vertices.max(axis=0))
        _mark_inside(normals, reach, low.astype(int), high.astype(int), values)
    return {
        "origin": origin,
        "spacing": np.array(spacing),
        "values": ((values - _SLACK) * spacing).astype(np.float32),
    }


@inlined
def _triangle_distance(triangles: Array, index: int, x: float, y: float, z: float) -> float:
    t = triangles
    ux, uy, uz = (
        t[index, 1, 0] - t[index, 0, 0],
        t[index, 1, 1] - t[index, 0, 1],
        t[index, 1, 2] - t[index, 0, 2],
    )
    vx, vy, vz = (
        t[index, 2, 0] - t[index, 0, 0],
        t[index, 2, 1] - t[index, 0, 1],
        t[index, 2, 2] - t[index, 0, 2],
    )
    nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
    area = nx * nx + ny * ny + nz * nz
    over_face = area > 1e-12
    nearest = 1e18
    height = 0.0
    for a in range(3):
        b = (a + 1) % 3
        ex, ey, ez = (
            t[index, b, 0] - t[index, a, 0],
            t[index, b, 1] - t[index, a, 1],
            t[index, b, 2] - t[index, a, 2],
        )
        px, py, pz = x - t[index, a, 0], y - t[index, a, 1], z - t[index, a, 2]
        along = min(max((px * ex + py * ey + pz * ez) / (ex * ex + ey * ey + ez * ez + 1e-18), 0.0), 1.0)
        nearest = min(nearest, (px - along * ex) ** 2 + (py - along * ey) ** 2 + (pz - along * ez) ** 2)
        over_face &= nx * (ey * pz - ez * py) + ny * (ez * px - ex * pz) + nz * (ex * py - ey * px) >= 0
        height = nx * px + ny * py + nz * pz
    return math.sqrt(height * height / area if over_face else nearest)


@kernel
def _fill_unsigned(triangles: Array, values: Array) -> None:
    """Exact distances beside each triangle, then sweeps that offer each cell its neighbours' nearest one."""
    nx, ny, nz = values.shape
    nearest = np.full(values.shape, -1, np.int32)
    low, high = np.empty(3, np.int64), np.empty(3, np.int64)
    for index in range(len(triangles)):
        for axis in range(3):
            a, b, c = triangles[index, 0, axis], triangles[index, 1, axis], triangles[index, 2, axis]
            low[axis], high[axis] = int(min(a, b, c)) - 1, int(max(a, b, c)) + 3
        for i in range(low[0], high[0]):
            for j in range(low[1], high[1]):
                for k in range(low[2], high[2]):
                    distance = _triangle_distance(triangles, index, i, j, k)
                    if distance < values[i, j, k]:
                        values[i, j, k], nearest[i, j, k] = distance, index
    for di, dj, dk in (
        (1, 1, 1),
        (-1, -1, -1),
        (1, -1, 1),
        (-1, 1, -1),
        (1, 1, -1),
        (-1, -1, 1),
        (1, -1, -1),
        (-1, 1, 1),
    ):
        for i in range(1 if di > 0 else nx - 2, nx if di > 0 else -1, di):
            for j in range(1 if dj > 0 else ny - 2, ny if dj > 0 else -1, dj):
                for k in range(1 if dk > 0 else nz - 2, nz if dk > 0 else -1, dk):
                    for offered in (nearest[i - di, j, k], nearest[i, j - dj, k], nearest[i, j, k - dk]):
                        if offered >= 0 and offered != nearest[i, j, k] and values[i, j, k] > 1.0:
                            distance = _triangle_distance(triangles, offered, i, j, k)
                            if distance < values[i, j, k]:
                                values[i, j, k], nearest[i, j, k] = distance, offered


@kernel
def _mark_inside(normals: Array, reach: Array, low: Array, high: Array, values: Array) -> None:
    for i in range(low[0], high[0]):
        for j in range(low[1], high[1]):
            for k in range(low[2], high[2]):
                height = -1e18
                for face in range(len(reach)):
                    height = max(
                        height,
                        normals[face, 0] * i + normals[face, 1] * j + normals[face, 2] * k - reach[face],
                    )
                    if height > 0:
                        break
                if height <= 0:
                    values[i, j, k] = min(values[i, j, k], height)
