"""Triangle meshes as plain arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from robot.geometry.pose import Array, Pose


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
