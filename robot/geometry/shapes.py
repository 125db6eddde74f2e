"""Triangle meshes, and the shapes that an object can have: box, cylinder, sphere, mesh and compound.

A shape is given in its own frame, centred on the origin, in metres. `robot.geometry.point_cloud` adds one
more.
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

_SEGMENTS = 32  # sides of the polygon that stands for a circle in a mesh


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """An indexed triangle mesh, held as plain arrays.

    Attributes:
        vertices: Positions in metres, shape (n, 3).
        faces: Indices into `vertices`, anticlockwise as seen from outside, shape (m, 3).
        colors: RGB from 0 to 1 for each face, shape (m, 3), or None if the mesh takes its owner's colour.
    """

    vertices: Array
    faces: Array
    colors: Array | None = None

    @staticmethod
    def hull(points: Array) -> TriangleMesh:
        """Return the convex hull of `points`, shape (n, 3), with its faces turned outwards."""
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
        """Return several meshes as one. It has colours only if all of them do."""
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
        """The enclosed volume in m³; negative if the faces are turned inwards."""
        a, b, c = (self.vertices - self.vertices.mean(axis=0))[self.faces].transpose(1, 0, 2)
        return float(np.einsum("ij,ij->", np.cross(a, b), c)) / 6

    def transformed(self, pose: Pose) -> TriangleMesh:
        """Return the mesh with its vertices mapped through `pose`."""
        return TriangleMesh(pose.apply(self.vertices), self.faces, self.colors)

    def sample(self, spacing: float, limit: int = 20_000) -> tuple[Array, Array]:
        """Spread points evenly over the surface. The result is deterministic.

        Args:
            spacing: The distance between neighbouring points, roughly, in metres.
            limit: The most points to return. At least 32 are drawn if this allows it.

        Returns:
            The points and their outward unit normals, each of shape (n, 3).
        """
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
    """Return the arrays in which a mesh and its convex pieces are stored in an `.npz` file.

    Args:
        name: The prefix of the arrays' keys, so that one file can hold several meshes.
        visual: The surface to draw.
        hulls: The vertices of each convex piece, each of shape (k, 3).
    """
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
    """Return the mesh and the convex pieces that `pack_geometry` stored among `arrays` under `name`."""
    colors = arrays[f"{name}.colors"] / 255.0 if f"{name}.colors" in arrays else None
    visual = TriangleMesh(arrays[f"{name}.vertices"].astype(float), arrays[f"{name}.faces"], colors)
    hulls = np.split(arrays[f"{name}.hulls"].astype(float), arrays[f"{name}.hull_ends"][:-1])
    return visual, tuple(hulls)


class Shape(ABC):
    """The geometry of an object, in its own frame.

    Shapes are immutable and hashable, so that what is derived from one, such as its distance grid, can be
    cached.
    """

    @property
    @abstractmethod
    def mesh(self) -> TriangleMesh:
        """The surface, for drawing and sampling."""

    @cached_property
    def hull_points(self) -> Array:
        """The vertices of the convex hull, shape (n, 3)."""
        corners = self.mesh.vertices
        return corners if isinstance(self, Box | Cylinder | Sphere) else TriangleMesh.hull(corners).vertices

    @cached_property
    def extents(self) -> Array:
        """The side lengths of the bounding box along x, y and z, in metres."""
        return np.ptp(self.hull_points, axis=0)

    @cached_property
    def centre_of_mass(self) -> Array:
        """The centre of mass, shape (3,), taking the mass to be spread evenly over the surface."""
        return self.surface(float(self.extents.max()) / 60)[0].mean(axis=0)

    def surface(self, spacing: float) -> tuple[Array, Array]:
        """Return surface points about `spacing` metres apart and their outward normals, each of shape (n, 3)."""
        return self.mesh.sample(spacing)


@dataclass(frozen=True)
class Box(Shape):
    """A box aligned with its frame.

    Attributes:
        size: The full side lengths along x, y and z, in metres.
    """

    size: tuple[float, float, float]

    @cached_property
    def mesh(self) -> TriangleMesh:
        corners = np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])
        return TriangleMesh.hull(corners * self.size)


@dataclass(frozen=True)
class Cylinder(Shape):
    """A cylinder whose axis is z.

    Attributes:
        radius: In metres.
        height: The full length along z, in metres.
    """

    radius: float
    height: float

    @cached_property
    def mesh(self) -> TriangleMesh:
        rings = [_ring(self.radius, z) for z in (-self.height / 2, self.height / 2)]
        return TriangleMesh.hull(np.concatenate(rings))


@dataclass(frozen=True)
class Sphere(Shape):
    """A ball.

    Attributes:
        radius: In metres.
    """

    radius: float

    @cached_property
    def mesh(self) -> TriangleMesh:
        latitudes = np.linspace(-np.pi / 2, np.pi / 2, _SEGMENTS // 2 + 1)[1:-1]
        rings = [_ring(np.cos(angle), np.sin(angle)) for angle in latitudes]
        return TriangleMesh.hull(self.radius * np.concatenate([*rings, [[0, 0, 1], [0, 0, -1]]]))


@dataclass(frozen=True, eq=False)
class Mesh(Shape):
    """An arbitrary shape, with a convex decomposition for collision.

    Attributes:
        visual: The surface that is drawn and sampled.
        pieces: The vertices of each convex piece, each of shape (k, 3). Physics and the guard use their
            union.
    """

    visual: TriangleMesh
    pieces: tuple[Array, ...]

    @property
    def mesh(self) -> TriangleMesh:
        return self.visual

    @cached_property
    def hull_points(self) -> Array:
        return TriangleMesh.hull(np.concatenate(self.pieces)).vertices

    def resized(self, size: Array) -> Mesh:
        """Return the mesh scaled along each axis so that its `extents` are `size`, in metres."""
        scale = size / self.extents
        visual = TriangleMesh(self.visual.vertices * scale, self.visual.faces, self.visual.colors)
        return Mesh(visual, tuple(piece * scale for piece in self.pieces))


@dataclass(frozen=True, eq=False)
class Compound(Shape):
    """A rigid union of shapes.

    Attributes:
        parts: Each shape with its pose, `compound_from_part`.
    """

    parts: tuple[tuple[Shape, Pose], ...]

    @cached_property
    def mesh(self) -> TriangleMesh:
        return TriangleMesh.join([shape.mesh.transformed(pose) for shape, pose in self.parts])

    @cached_property
    def hull_points(self) -> Array:
        corners = [pose.apply(shape.hull_points) for shape, pose in self.parts]
        return TriangleMesh.hull(np.concatenate(corners)).vertices


def leaves(shape: Shape, pose: Pose | None = None) -> list[tuple[Shape, Pose]]:
    """Flatten a shape into the parts that are not compounds.

    Args:
        shape: Any shape. One that is not a compound is its own only part.
        pose: Where it is, `frame_from_shape`. Default: the identity.

    Returns:
        Each box, cylinder, sphere, mesh or cloud, with `frame_from_part`.
    """
    pose = pose or Pose()
    if isinstance(shape, Compound):
        return [leaf for part, offset in shape.parts for leaf in leaves(part, pose @ offset)]
    return [(shape, pose)]


def _ring(radius: float, z: float) -> Array:
    angles = np.arange(_SEGMENTS) * (2 * np.pi / _SEGMENTS)
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(_SEGMENTS, z)])
