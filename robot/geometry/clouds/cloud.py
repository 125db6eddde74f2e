"""The shape of an object that is known only as points on its surface."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from robot.cache import remembered
from robot.errors import InputError
from robot.geometry.clouds.cleaning import cleaned
from robot.geometry.clouds.pieces import convex_pieces
from robot.geometry.clouds.solid import solid_grid
from robot.geometry.clouds.surface import gradients, surface_mesh
from robot.geometry.convex import decompose
from robot.geometry.distance_grid import DistanceGrid
from robot.geometry.pose import Array
from robot.geometry.shapes import Shape
from robot.geometry.triangles import TriangleMesh, pack_geometry, unpack_geometry

MIN_POINTS = 50
_MIN_THICKNESS = 0.002


class Cloud(Shape):
    """A solid made from N×3 points, with z up. They may be noisy and show only some sides; no normals are needed.

    Points that enclose a space, with or without an underside, are its surface. Otherwise all that lies under them
    is solid too, down to `floor`, which is the lowest point unless it is given. `complete` says that nothing is
    hidden, so that the space under a handle or an arch stays free. The shape keeps the frame of the points.
    """

    def __init__(self, points: Array, floor: float | None = None, complete: bool = False) -> None:
        points = np.asarray(points, dtype=float)
        if points.ndim != 2 or points.shape[1] != 3:
            raise InputError(f"a cloud needs rows of x, y and z, got an array of shape {points.shape}")
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) < MIN_POINTS:
            raise InputError(f"a cloud needs at least {MIN_POINTS} points, got {len(points)}")
        self.points, self._pitch = cleaned(points)
        """Without strays and noise."""
        self.floor = float(self.points[:, 2].min()) if floor is None else floor
        self.complete = complete
        self.points[:, 2] = np.maximum(self.points[:, 2], self.floor)
        spanned = self.points
        if floor is not None:
            spanned = np.concatenate([spanned, spanned * [1, 1, 0] + [0, 0, floor]])
        if np.ptp(spanned @ np.linalg.eigh(np.cov(spanned.T))[1][:, 0]) < _MIN_THICKNESS:
            raise InputError(
                f"the points are flat, less than {_MIN_THICKNESS * 1000:g} mm thick, so they show no solid; "
                "a cloud needs at least two sides of the object"
            )

    def centred(self) -> tuple[Cloud, Array]:
        """Return the same solid about the centre of its bounding box, and where that centre was."""
        centre = (self.hull_points.min(axis=0) + self.hull_points.max(axis=0)) / 2
        moved = Cloud.__new__(Cloud)
        moved.points, moved.floor = self.points - centre, self.floor - float(centre[2])
        moved._pitch, moved.complete = self._pitch, self.complete
        moved.grid = DistanceGrid(self.grid.origin - centre, self.grid.spacing, self.grid.values)
        moved.mesh = TriangleMesh(self.mesh.vertices - centre, self.mesh.faces)
        return moved, centre

    def arrays(self) -> dict[str, Array]:
        """Return all that `from_arrays` needs to make exactly this solid again."""
        numbers = np.array([self.floor, self._pitch, self.complete, self.grid.spacing, *self.grid.origin])
        surface = {"vertices": self.mesh.vertices, "faces": self.mesh.faces}
        return {"points": self.points, "numbers": numbers, "distances": self.grid.values, **surface}

    @staticmethod
    def from_arrays(arrays: Mapping[str, Array]) -> Cloud:
        """Undo `arrays`."""
        cloud = Cloud.__new__(Cloud)
        cloud.floor, cloud._pitch, complete, spacing, *origin = arrays["numbers"].tolist()
        cloud.points, cloud.complete = arrays["points"], bool(complete)
        cloud.grid = DistanceGrid(np.array(origin), spacing, arrays["distances"])
        cloud.mesh = TriangleMesh(arrays["vertices"], arrays["faces"])
        return cloud

    @cached_property
    def grid(self) -> DistanceGrid:
        """Signed distances, which err towards too close."""
        return solid_grid(self.points, self._pitch, self.floor, self.complete)

    @cached_property
    def reach(self) -> Array:
        """Half the size of a box about the origin that holds the solid. Quicker than `hull_points`."""
        inside = np.argwhere(self.grid.values < 0)
        corners = np.array([inside.min(axis=0) - 1, inside.max(axis=0) + 1])
        return np.abs(self.grid.origin + self.grid.spacing * corners).max(axis=0)

    @cached_property
    def mesh(self) -> TriangleMesh:
        return surface_mesh(self.grid, self.floor)

    @cached_property
    def pieces(self) -> tuple[Array, ...]:
        """The corners of convex pieces, for physics alone. They take seconds, so they are kept on disk."""
        mesh = self.mesh
        arrays = remembered(
            lambda: pack_geometry("cloud", mesh, convex_pieces(mesh, self.grid)),
            [mesh.vertices, mesh.faces],
            [convex_pieces, decompose],
        )
        return unpack_geometry("cloud", arrays)[1]

    def surface(self, spacing: float) -> tuple[Array, Array]:
        points, facing = self.mesh.sample(spacing)
        # The grid is smoother than the facets, which decide only where its gradient vanishes.
        normals = gradients(self.grid, points) + 0.2 * facing
        return points, normals / np.linalg.norm(normals, axis=1, keepdims=True)
