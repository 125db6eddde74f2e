"""TODO-MERGED Triangle meshes as plain arrays.

The shapes an object can have. Each is centred on its own origin. Point clouds are in `robot.geometry.clouds`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull

from robot.geometry.pose import Array, Pose

_SEGMENTS = 32


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """Faces wind anticlockwise seen from outside."""

    vertices: Array
    faces: Array
    colors: Array | None = None
    """RGB from 0 to 1 per face, or None where the mesh takes its owner's colour."""

    @staticmethod
    def hull(points: Array) -> TriangleMesh:
        """Return the convex hull of some points."""
        hull = ConvexHull(points, qhull_options="QJ")
        used, faces = np.unique(hull.simplices, return_inverse=True)
        faces = faces.reshape(-1, 3)
        vertices = np.asarray(points, dtype=float)[used]
        a, b, c = vertices[faces].transpose(1, 0, 2)
        inward = np.einsum("ij,ij->i", np.cross(b - a, c - a), hull.equations[:, :3]) < 0
        faces[inward] = faces[inward, ::-1]
        return TriangleMesh(vertices, faces)

    @staticmethod
    def join(meshes: Sequence[TriangleMesh]) -> TriangleMesh:
        """Return several meshes as one."""
        starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
        colors = [mesh.colors for mesh in meshes if mesh.colors is not None]
        return TriangleMesh(
            np.concatenate([mesh.vertices for mesh in meshes]),
            np.concatenate(
                [mesh.faces.astype(int) + start for mesh, start in zip(meshes, starts, strict=False)]
            ),
            np.concatenate(colors) if len(colors) == len(meshes) else None,
        )

    @property
    def volume(self) -> float:
        """The enclosed volume; negative if the faces wind the wrong way."""
        a, b, c = (self.vertices - self.vertices.mean(axis=0))[self.faces].transpose(1, 0, 2)
        return float(np.einsum("ij,ij->", np.cross(a, b), c)) / 6

    def transformed(self, pose: Pose) -> TriangleMesh:
        """Return the mesh moved by a pose."""
        return TriangleMesh(pose.apply(self.vertices), self.faces, self.colors)

    def sample(self, spacing: float, limit: int = 20_000) -> tuple[Array, Array]:
        """Return surface points about `spacing` apart and their outward normals, the same every time."""
        a, b, c = self.vertices[self.faces].transpose(1, 0, 2)
        cross = np.cross(b - a, c - a)
        doubled_area = np.linalg.norm(cross, axis=1)
        running = np.cumsum(doubled_area)
        count = min(limit, max(32, math.ceil(running[-1] / 2 / spacing**2)))
        # A golden-ratio lattice spreads more evenly than random draws do.
        steps = np.arange(count) + 0.5
        along = steps / count * running[-1]
        face = np.searchsorted(running, along)
        u = np.sqrt(np.clip(1.0 - (running[face] - along) / doubled_area[face], 0, 1))
        v = steps * (math.sqrt(5) - 1) / 2
        v -= np.floor(v)
        # Coordinates run along the rows here, which is several times quicker.
        counts = np.bincount(face, minlength=len(cross))
        a, b, c = (np.repeat(corner.T, counts, axis=1) for corner in (a, b, c))
        points = (1 - u) * a + u * (1 - v) * b + u * v * c
        normals = cross / np.where(counts > 0, doubled_area, 1.0)[:, None]
        return np.ascontiguousarray(points.T), np.repeat(normals, counts, axis=0)


def pack_geometry(name: str, visual: TriangleMesh, hulls: Sequence[Array]) -> dict[str, Array]:
    """Return the arrays under which a mesh and its convex pieces are kept in an `.npz` file."""
    arrays = {
        f"{name}.vertices": visual.vertices.astype(np.float32),
        f"{name}.faces": visual.faces.astype(np.int32),
        f"{name}.hulls": np.concatenate(hulls).astype(np.float32),
        f"{name}.hull_ends": np.cumsum([len(hull) for hull in hulls]),
    }
    if visual.colors is not None:
        arrays[f"{name}.colors"] = np.round(visual.colors * 255).astype(np.uint8)
    return arrays


def unpack_geometry(name: str, arrays: Mapping[str, Array]) -> tuple[TriangleMesh, tuple[Array, ...]]:
    """Undo `pack_geometry`."""
    colors = arrays[f"{name}.colors"] / 255.0 if f"{name}.colors" in arrays else None
    visual = TriangleMesh(arrays[f"{name}.vertices"].astype(float), arrays[f"{name}.faces"], colors)
    hulls = np.split(arrays[f"{name}.hulls"].astype(float), arrays[f"{name}.hull_ends"][:-1])
    return visual, tuple(hulls)


class Shape(ABC):
    """Shapes are immutable and hashable, so that what is derived from one can be cached against it."""

    @property
    @abstractmethod
    def mesh(self) -> TriangleMesh:
        """The surface, for drawing and sampling."""

    @cached_property
    def hull_points(self) -> Array:
        """The corners of the convex hull."""
        corners = self.mesh.vertices
        return corners if isinstance(self, Box | Cylinder | Sphere) else TriangleMesh.hull(corners).vertices

    @cached_property
    def extents(self) -> Array:
        """Full size along x, y and z."""
        return np.ptp(self.hull_points, axis=0)

    @cached_property
    def centre_of_mass(self) -> Array:
        """Taking the mass to be spread evenly over the surface."""
        return self.surface(float(self.extents.max()) / 60)[0].mean(axis=0)

    def surface(self, spacing: float) -> tuple[Array, Array]:
        """Return surface points about `spacing` apart, and their outward normals."""
        return self.mesh.sample(spacing)


@dataclass(frozen=True)
class Box(Shape):
    """A box of the given full extents."""

    size: tuple[float, float, float]

    @cached_property
    def mesh(self) -> TriangleMesh:
        corners = np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])
        return TriangleMesh.hull(corners * self.size)


@dataclass(frozen=True)
class Cylinder(Shape):
    """A cylinder along z."""

    radius: float
    height: float

    @cached_property
    def mesh(self) -> TriangleMesh:
        rings = [_ring(self.radius, z) for z in (-self.height / 2, self.height / 2)]
        return TriangleMesh.hull(np.concatenate(rings))


@dataclass(frozen=True)
class Sphere(Shape):
    """A ball."""

    radius: float

    @cached_property
    def mesh(self) -> TriangleMesh:
        latitudes = np.linspace(-np.pi / 2, np.pi / 2, _SEGMENTS // 2 + 1)[1:-1]
        rings = [_ring(np.cos(angle), np.sin(angle)) for angle in latitudes]
        return TriangleMesh.hull(self.radius * np.concatenate([*rings, [[0, 0, 1], [0, 0, -1]]]))


@dataclass(frozen=True, eq=False)
class Mesh(Shape):
    """Any shape: a surface to draw, and the corners of convex pieces that physics and guard collide with."""

    visual: TriangleMesh
    pieces: tuple[Array, ...]

    @property
    def mesh(self) -> TriangleMesh:
        return self.visual

    @cached_property
    def hull_points(self) -> Array:
        return TriangleMesh.hull(np.concatenate(self.pieces)).vertices

    def resized(self, size: Array) -> Mesh:
        """Return the mesh stretched to the given full extents."""
        scale = size / self.extents
        visual = TriangleMesh(self.visual.vertices * scale, self.visual.faces, self.visual.colors)
        return Mesh(visual, tuple(piece * scale for piece in self.pieces))


@dataclass(frozen=True, eq=False)
class Compound(Shape):
    """A union of shapes, each with its pose in the compound's frame."""

    parts: tuple[tuple[Shape, Pose], ...]

    @cached_property
    def mesh(self) -> TriangleMesh:
        return TriangleMesh.join([shape.mesh.transformed(pose) for shape, pose in self.parts])

    @cached_property
    def hull_points(self) -> Array:
        corners = [pose.apply(shape.hull_points) for shape, pose in self.parts]
        return TriangleMesh.hull(np.concatenate(corners)).vertices


def leaves(shape: Shape, pose: Pose | None = None) -> list[tuple[Shape, Pose]]:
    """Return the boxes, cylinders, spheres, meshes and clouds a shape is made of, each with its pose."""
    pose = pose or Pose()
    if isinstance(shape, Compound):
        return [leaf for part, offset in shape.parts for leaf in leaves(part, pose @ offset)]
    return [(shape, pose)]


def _ring(radius: float, z: float) -> Array:
    angles = np.arange(_SEGMENTS) * (2 * np.pi / _SEGMENTS)
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(_SEGMENTS, z)])
