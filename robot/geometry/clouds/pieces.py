"""Convex pieces of a cloud's solid that stay close to what the guard sees."""

import numpy as np
from scipy.spatial import ConvexHull

from robot.geometry.clouds.surface import distances
from robot.geometry.convex import decompose, outline, solid
from robot.geometry.distance_grid import DistanceGrid
from robot.geometry.pose import Array
from robot.geometry.triangles import TriangleMesh

_MERGE_BULGE, _MAX_BULGE = 0.002, 0.003  # the guard's default margin is 4 mm
_SPACING = 0.0015
_MAX_CUTS = 8


def convex_pieces(mesh: TriangleMesh, grid: DistanceGrid) -> list[Array]:
    """Return the corners of pieces that hold the mesh, and stand at most 3 mm out of the grid's solid."""
    surface = mesh.sample(_SPACING, 100_000)[0]

    def bulge(corners: Array, probes: int = 1500) -> float:
        return float(distances(grid, TriangleMesh.hull(corners).sample(_SPACING, probes)[0]).max())

    def halved(corners: Array, cuts: int) -> list[Array]:
        """Merging never undoes a first patch that spans a hollow, so such a piece is cut."""
        if cuts == 0 or bulge(corners, 20_000) <= _MAX_BULGE:
            return [corners]
        boxed = surface[((surface >= corners.min(axis=0)) & (surface <= corners.max(axis=0))).all(axis=1)]
        planes = ConvexHull(corners, qhull_options="QJ").equations
        within = boxed[(boxed @ planes[:, :3].T + planes[:, 3]).max(axis=1) < _SPACING / 4]
        points = np.concatenate([within, corners[distances(grid, corners) < _MERGE_BULGE]])
        if len(points) < 8:
            return []  # a sliver that holds none of the surface
        along = points @ np.linalg.eigh(np.cov(points.T))[1][:, 2]
        along -= (along.min() + along.max()) / 2
        halves = [points[side * along > -_SPACING / 2] for side in (-1, 1)]
        outlines = [rim for half in halves if len(rim := outline(half, 150)) >= 4]
        return [part for rim in outlines for part in halved(solid(rim, _SPACING / 3), cuts - 1)]

    merged = decompose(mesh, lambda corners: bulge(corners) / _MERGE_BULGE)
    return [part for piece in merged for part in halved(piece, _MAX_CUTS)]
