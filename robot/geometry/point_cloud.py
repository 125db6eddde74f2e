"""The shape of an object that is known only as points on its surface.

The points are denoised, closed into a solid by `robot.geometry.surface_reconstruction`, and split into convex
pieces only when physics asks for them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from robot.cache import disk_cached
from robot.errors import InputError
from robot.geometry.convex_decomposition import decompose, extreme_points, thickened
from robot.geometry.distance_grid import DistanceGrid
from robot.geometry.pose import Array
from robot.geometry.shapes import Shape, TriangleMesh, pack_geometry, unpack_geometry
from robot.geometry.surface_reconstruction import grid_distances, grid_gradients, solid_grid, surface_mesh

_CELL = 0.003  # metres; the side of the voxels in which points are averaged
_CELLS_ACROSS = (16, 150)  # least and most, along the cloud's longest side
_OUTLIER_RATIO = 2.5  # times as far from its third neighbour as nine points in ten are
_PATCH = 32  # cells in a fitted plane: a radius of about 8 mm, several times a depth camera's noise
_VOTER_STEP = 3  # of the planes around a point, every third has a vote on where it lies
_MISFIT_PENALTY = 3.0  # how quickly a plane loses its vote as it fits worse than noise explains
_STAY = 0.01  # the vote for leaving a point where it is
_NOISE_FREE = (
    0.06  # thickness over width of a few neighbouring points, below which there is no noise to remove
)

_MERGE_BULGE, _MAX_BULGE = 0.002, 0.003  # the guard's default margin is 4 mm
_SPACING = 0.0015  # metres between the samples by which a piece is compared with the solid
_MAX_CUTS = 8  # times that a piece may be halved

MIN_POINTS = 50
_MIN_THICKNESS = 0.002  # metres


def denoise(points: Array) -> tuple[Array, float]:
    """Remove outliers from a cloud, and project its points onto local planes in a way that keeps edges sharp.

    Args:
        points: In metres, shape (n, 3).

    Returns:
        The remaining points, shape (m, 3), and the distance between neighbours in the sparser parts, in
        metres.
    """
    size = float(np.ptp(np.percentile(points, [2, 98], axis=0), axis=0).max())
    cell = max(min(_CELL, size / _CELLS_ACROSS[0]), size / _CELLS_ACROSS[1], 1e-4)
    # Working on cells makes a neighbourhood as wide in a dense cloud as in a thin one.
    centres, counts, owner = _binned(points, cell)
    gaps, near = KDTree(centres).query(centres, k=list(range(1, min(_PATCH, len(centres)) + 1)))
    if len(centres) < 9:
        return points, cell
    kept = gaps[:, 3] <= _OUTLIER_RATIO * np.percentile(gaps[:, 3], 90)
    pitch = float(np.percentile(gaps[kept, 8], 75)) * math.sqrt(math.pi / 8)
    points, owner = points[kept[owner]], owner[kept[owner]]
    if _is_noise_free(points):
        return points, pitch
    weights = (counts * kept)[near] + 1e-9
    middles, variances, normals = _planes(centres[near], weights / weights.sum(axis=1, keepdims=True))
    noise = max(float(np.percentile(variances[kept, 0], 30)), 1e-12)
    # A plane fitted across an edge cuts the edge off. So each point listens to the planes around it, and most to
    # those that fit their own points well and pass close to it. Where none does, it stays.
    voters = near[:, ::_VOTER_STEP][owner]
    heights = np.einsum("ij,ikj->ik", points, normals[voters]) - (middles * normals).sum(axis=1)[voters]
    votes = np.exp(
        -_MISFIT_PENALTY * np.maximum(variances[voters, 0] / noise - 1, 0) - heights**2 / (8 * noise)
    )
    votes /= votes.sum(axis=1, keepdims=True) + _STAY
    return points - np.einsum("ik,ikj->ij", votes * heights, normals[voters]), pitch


def _binned(points: Array, cell: float) -> tuple[Array, Array, Array]:
    """Return the mean and the number of the points in each occupied cell, and each point's cell."""
    index = np.clip((points - np.median(points, axis=0)) / cell + 2**19, 0, 2**20 - 1).astype(np.int64)
    _, owner, counts = np.unique(index @ [2**40, 2**20, 1], return_inverse=True, return_counts=True)
    sums = np.column_stack([np.bincount(owner, column) for column in points.T])
    return sums / counts[:, None], counts, owner


def _is_noise_free(points: Array) -> bool:
    """Whether the points need no smoothing, which would then only merge the two sides of a thin wall."""
    near = KDTree(points, balanced_tree=False).query(points[:: len(points) // 300 + 1], k=6)[1]
    variances = _planes(points[near], np.full(near.shape, 1 / 6))[1]
    return bool(np.mean(variances[:, 0] < _NOISE_FREE**2 * variances[:, 1]) > 0.25)


def _planes(groups: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Return each group's middle, its variances from least to most, and the direction of the least."""
    middles = (weights[:, None] @ groups)[:, 0]
    offsets = groups - middles[:, None]
    variances, axes = np.linalg.eigh((offsets * weights[..., None]).transpose(0, 2, 1) @ offsets)
    return middles, variances, axes[:, :, 0]


def convex_pieces(mesh: TriangleMesh, grid: DistanceGrid) -> list[Array]:
    """Split a cloud's solid into convex pieces that stand at most 3 mm out of it.

    Physics then agrees with the guard, which measures against the grid.

    Args:
        mesh: The solid's surface, which the pieces contain.
        grid: Its signed distance field.

    Returns:
        The vertices of each piece, each of shape (k, 3).
    """
    surface = mesh.sample(_SPACING, 100_000)[0]

    def bulge(corners: Array, probes: int = 1500) -> float:
        return float(grid_distances(grid, TriangleMesh.hull(corners).sample(_SPACING, probes)[0]).max())

    def halved(corners: Array, cuts: int) -> list[Array]:
        """Merging never undoes a first patch that spans a hollow, so such a piece is cut."""
        if cuts == 0 or bulge(corners, 20_000) <= _MAX_BULGE:
            return [corners]
        boxed = surface[((surface >= corners.min(axis=0)) & (surface <= corners.max(axis=0))).all(axis=1)]
        planes = ConvexHull(corners, qhull_options="QJ").equations
        within = boxed[(boxed @ planes[:, :3].T + planes[:, 3]).max(axis=1) < _SPACING / 4]
        points = np.concatenate([within, corners[grid_distances(grid, corners) < _MERGE_BULGE]])
        if len(points) < 8:
            return []  # a sliver that holds none of the surface
        along = points @ np.linalg.eigh(np.cov(points.T))[1][:, 2]
        along -= (along.min() + along.max()) / 2
        halves = [points[side * along > -_SPACING / 2] for side in (-1, 1)]
        outlines = [rim for half in halves if len(rim := extreme_points(half, 150)) >= 4]
        return [part for rim in outlines for part in halved(thickened(rim, _SPACING / 3), cuts - 1)]

    merged = decompose(mesh, lambda corners: bulge(corners) / _MERGE_BULGE)
    return [part for piece in merged for part in halved(piece, _MAX_CUTS)]


class Cloud(Shape):
    """A solid reconstructed from surface points, which may be noisy and show only some sides.

    Points that enclose a space, with or without an underside, are taken as its surface. Otherwise everything
    under them is solid too. No normals are needed. The shape keeps the frame of the points; see `centred`.

    Args:
        points: In metres with z up, shape (n, 3). Rows that are not finite are dropped.
        floor: The height of what the object stands on. Default: that of the lowest point.
        complete: Whether no side is hidden, so that the space under a handle or an arch stays free.

    Attributes:
        points: The points without outliers and noise, shape (m, 3).

    Raises:
        InputError: There are fewer than `MIN_POINTS` points, or they lie in one plane.
    """

    def __init__(self, points: Array, floor: float | None = None, complete: bool = False) -> None:
        points = np.asarray(points, dtype=float)
        if points.ndim != 2 or points.shape[1] != 3:
            raise InputError(f"a cloud needs rows of x, y and z, got an array of shape {points.shape}")
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) < MIN_POINTS:
            raise InputError(f"a cloud needs at least {MIN_POINTS} points, got {len(points)}")
        self.points, self._pitch = denoise(points)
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
        """Return the cloud whose `arrays` these are, without reconstructing it again."""
        cloud = Cloud.__new__(Cloud)
        cloud.floor, cloud._pitch, complete, spacing, *origin = arrays["numbers"].tolist()
        cloud.points, cloud.complete = arrays["points"], bool(complete)
        cloud.grid = DistanceGrid(np.array(origin), spacing, arrays["distances"])
        cloud.mesh = TriangleMesh(arrays["vertices"], arrays["faces"])
        return cloud

    @cached_property
    def grid(self) -> DistanceGrid:
        """The signed distance field. It underestimates distances a little."""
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
        arrays = disk_cached(
            lambda: pack_geometry("cloud", mesh, convex_pieces(mesh, self.grid)),
            [mesh.vertices, mesh.faces],
            [convex_pieces, decompose],
        )
        return unpack_geometry("cloud", arrays)[1]

    def surface(self, spacing: float) -> tuple[Array, Array]:
        points, facing = self.mesh.sample(spacing)
        # The grid is smoother than the facets, which decide only where its gradient vanishes.
        normals = grid_gradients(self.grid, points) + 0.2 * facing
        return points, normals / np.linalg.norm(normals, axis=1, keepdims=True)
