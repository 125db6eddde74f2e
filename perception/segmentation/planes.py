"""The large planes in a depth picture."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from robot.geometry.pose import Array

_TRIALS = 96
_MOST_PLANES = 5
_ALIGNED = 0.8  # cosine within which a sample's own, noisy normal has to agree with its plane's


@dataclass(frozen=True, eq=False)
class Plane:
    """A plane in the camera's frame. Its unit normal points to the camera's side."""

    normal: Array
    offset: float

    def height(self, points: Array) -> Array:
        """Return how far above the plane each point is."""
        return points @ self.normal.astype(points.dtype) + np.asarray(self.offset, points.dtype)

    def flatten(self, points: Array) -> Array:
        """Return each point's two coordinates within the plane."""
        across = np.cross(self.normal, np.eye(3)[np.abs(self.normal).argmin()])
        across /= np.linalg.norm(across)
        return points @ np.column_stack([across, np.cross(self.normal, across)])


def fit_plane(points: Array) -> Plane:
    """Return the plane of least squares."""
    centre = points.mean(axis=0)
    normal = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, 0]
    normal = -normal if normal @ centre > 0 else normal
    return Plane(normal, float(-normal @ centre))


def large_planes(grid: Array, least: int) -> list[tuple[Plane, Array]]:
    """Return planes that hold `least` or more of a coarse picture of points, each with its points.

    It is RANSAC with each trial drawn from one neighbourhood, and the same for the same picture.
    """
    measured = grid[..., 2] > 0
    padded = np.pad(grid, ((2, 2), (2, 2), (0, 0)), mode="edge")
    normals = np.cross(padded[4:, 2:-2] - padded[:-4, 2:-2], padded[2:-2, 4:] - padded[2:-2, :-4])[measured]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12
    points = grid[measured]
    tolerance = 0.003 + 0.004 * np.minimum(points[:, 2], 3.0) ** 2  # twice a stereo camera's error, or more
    free = np.ones(len(points), bool)
    random = np.random.default_rng(0)
    found: list[tuple[Plane, Array]] = []
    for _ in range(_MOST_PLANES):
        left = np.flatnonzero(free)
        if len(left) < least:
            break
        seeds, jury = random.choice(left, _TRIALS), random.choice(left, 600)
        heights = points[jury] @ normals[seeds].T - (points[seeds] * normals[seeds]).sum(axis=1)
        votes = (np.abs(heights) < tolerance[jury, None]) & (normals[jury] @ normals[seeds].T > _ALIGNED)
        near = jury[votes[:, votes.sum(axis=0).argmax()]]
        for _ in range(5):
            if len(near) < 3:
                return found
            plane = fit_plane(points[near])
            on = free & (np.abs(plane.height(points)) < tolerance)
            near = np.flatnonzero(on & (normals @ plane.normal > _ALIGNED))
        free &= ~on
        # A plane also cuts through whatever else is in view. Only its solid patches count.
        picture = np.zeros(measured.shape, bool)
        picture[measured] = on
        solid = ndimage.binary_opening(picture | ~measured, np.ones((3, 3), bool))[measured]
        near = near[solid[near]]
        if len(near) >= least:
            found.append((_trimmed(points[near]), points[near]))
    return found


def _trimmed(points: Array) -> Plane:
    """Fit without what lies flat on the plane."""
    plane = fit_plane(points)
    for _ in range(2):
        away = np.abs(plane.height(points))
        plane = fit_plane(points[away <= 3 * np.median(away)])
    return plane
