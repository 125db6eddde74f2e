"""The shapes an object can have. Each is centred on its own origin. Point clouds are in `robot.geometry.clouds`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.geometry.triangles import TriangleMesh

_SEGMENTS = 32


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
