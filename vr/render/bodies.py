"""Things to draw, as plain arrays: lists of posed meshes, and a mesh's vertices. None of this needs OpenGL.

Vertices are shaded smoothly over curves and sharply at creases.
"""

import math
from collections.abc import Callable, Sequence
from weakref import WeakKeyDictionary

import fast_simplification
import numpy as np
from numpy.typing import ArrayLike

from robot.geometry.pose import Array
from robot.geometry.shapes import TriangleMesh

TEXELS = 5
"""RGBA texels per body: three rows of its matrix, then its paint, then its glow."""


_NO_ROWS = np.empty((0, TEXELS, 4), np.float32)

VERTEX = np.dtype([("a_position", "f4", 3), ("a_normal", "f4", 3), ("a_color", "f4", 3), ("a_body", "f4")])
_CREASE = math.cos(math.radians(42))
_SILHOUETTE_FACES = 160
_CURVE_BITS = 5
_MAX_FAN = 64
"""Corners are compared in pairs, so a vertex with more faces than this keeps their flat normals."""


_cache: WeakKeyDictionary[TriangleMesh, tuple[Array, Array]] = WeakKeyDictionary()
_silhouettes: WeakKeyDictionary[TriangleMesh, TriangleMesh] = WeakKeyDictionary()


class Bodies:
    """A list of meshes, each with a pose in the world and a colour."""

    def __init__(self) -> None:
        self.meshes: list[TriangleMesh] = []
        self._blocks: list[Array] = []

    def add(
        self, meshes: Sequence[TriangleMesh], matrices: Array, paint: ArrayLike, glow: ArrayLike = 0.0
    ) -> None:
        """Add bodies to the list.

        Args:
            meshes: n meshes, each in its own frame.
            matrices: world_from_mesh, of shape (n, 4, 4) or (n, 3, 4), or one matrix for all. It may scale.
            paint: RGBA from 0 to 1, of shape (n, 4), or one for all.
            glow: The highlight's colour and strength, likewise. For a mark, cue.vert gives it another meaning.
        """
        block = np.empty((len(meshes), TEXELS, 4), np.float32)
        block[:, :3] = matrices[..., :3, :]
        block[:, 3] = paint
        block[:, 4] = glow
        self.add_rows(meshes, block)

    def add_rows(self, meshes: Sequence[TriangleMesh], block: Array) -> None:
        """Add n `meshes` with `block`, their finished rows of `table`, of shape (n, TEXELS, 4)."""
        self.meshes.extend(meshes)
        self._blocks.append(block)

    def extend(self, other: "Bodies", stand_in: Callable[[TriangleMesh], TriangleMesh] | None = None) -> None:
        """Add the bodies of `other` where they are. If `stand_in` is given, it returns the mesh to use for each."""
        self.meshes.extend(map(stand_in, other.meshes) if stand_in else other.meshes)
        self._blocks.extend(other._blocks)

    @property
    def table(self) -> Array:
        """The poses and colours, as float32 of shape (bodies, TEXELS, 4)."""
        return self._blocks[0] if len(self._blocks) == 1 else np.concatenate([_NO_ROWS, *self._blocks])


def bare_vertices(mesh: TriangleMesh) -> tuple[Array, Array]:
    """Like `shaded_vertices`, for a mesh that is not lit, whose faces can therefore share every vertex."""
    vertices = np.zeros((len(mesh.vertices), 10), np.float32)
    vertices[:, :3] = mesh.vertices
    return vertices, mesh.faces.ravel().astype(np.uint32)


def shaded_vertices(mesh: TriangleMesh) -> tuple[Array, Array]:
    """Return a mesh's vertices as rows of ten floats laid out like `VERTEX`, and its triangles' indices."""
    if mesh not in _cache:
        corners = np.zeros((mesh.faces.size, 10), np.float32)
        corners[:, :3] = mesh.vertices[mesh.faces.ravel()]
        # Rounding lets corners that agree become one vertex; adding zero turns -0.0 into 0.0.
        corners[:, 3:6] = corner_normals(mesh).round(2) + 0.0
        corners[:, 6:9] = 1.0 if mesh.colors is None else np.repeat(mesh.colors, 3, axis=0)
        corners = corners.reshape(-1, 3, 10)[_neighbours_first(mesh)].reshape(-1, 10)
        first, index = _distinct_rows(corners)
        # Numbered in order of use, most vertices are still in the driver's cache when they are needed again.
        by_use = np.argsort(first)
        _cache[mesh] = corners[first[by_use]], np.argsort(by_use)[index].astype(np.uint32)
    return _cache[mesh]


def corner_normals(mesh: TriangleMesh) -> Array:
    """Return unit normals (3 × faces, 3), one for each corner: the mean of the faces there that meet it at under
    42°.
    """
    points = mesh.vertices[mesh.faces]
    ahead, behind = np.roll(points, -1, axis=1) - points, np.roll(points, 1, axis=1) - points
    cross = np.cross(ahead, behind).reshape(-1, 3)
    # Weighting by the corner's angle makes the result independent of how a flat side was triangulated.
    angle = np.arctan2(np.linalg.norm(cross, axis=1), (ahead * behind).sum(axis=2).ravel())
    flat = _unit(cross)

    vertex = _distinct_rows(points.reshape(-1, 3).astype(np.float32) + 0.0)[1]
    by_vertex = np.argsort(vertex, kind="stable")
    fan = np.bincount(vertex)
    partners = np.where(fan > _MAX_FAN, 0, fan)[vertex]
    corner = np.repeat(np.arange(len(vertex)), partners)
    rank = np.arange(len(corner)) - (np.cumsum(partners) - partners)[corner]
    other = by_vertex[(np.cumsum(fan) - fan)[vertex[corner]] + rank]

    weight = angle[other] * (np.einsum("ij,ij->i", flat[corner], flat[other]) > _CREASE)
    summed = [np.bincount(corner, weight * flat[other, axis], len(vertex)) for axis in range(3)]
    return _unit(np.column_stack(summed) + 1e-6 * flat)


def silhouette(mesh: TriangleMesh) -> TriangleMesh:
    """Return a mesh of few faces that casts nearly the same shadow."""
    if (known := _silhouettes.get(mesh)) is not None:
        return known
    if len(mesh.faces) > _SILHOUETTE_FACES:
        first, index = _distinct_rows(mesh.vertices.astype(np.float32) + 0.0)
        points, faces = mesh.vertices[first].astype(float), index[mesh.faces]
        # The simplifier's thresholds are absolute, and suit a mesh about one unit across.
        size = max(float(np.ptp(points, axis=0).max()), 1e-9)
        points, faces = fast_simplification.simplify(points / size, faces, target_count=_SILHOUETTE_FACES)
        _silhouettes[mesh] = TriangleMesh(points * size, faces)
    return _silhouettes.get(mesh, mesh)


def _neighbours_first(mesh: TriangleMesh) -> Array:
    """Return the faces' order along a Z-shaped curve through space."""
    centres = mesh.vertices[mesh.faces].mean(axis=1)
    centres -= centres.min(axis=0)
    cells = (centres * ((2**_CURVE_BITS - 1) / max(centres.max(), 1e-9))).astype(np.int64)
    code = sum(((cells >> bit) & 1) @ np.array([1, 2, 4]) << 3 * bit for bit in range(_CURVE_BITS))
    return np.argsort(code, kind="stable")


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Return where each distinct row first occurs, and which of them every row is."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    _, first, index = np.unique(whole, return_index=True, return_inverse=True)
    return first, index
