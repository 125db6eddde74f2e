"""Finding the table: the large planes of a depth image by RANSAC, and the choice among them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from perception.cameras.frame import Frame, check_sizes, depth_problem
from robot.errors import InputError
from robot.geometry.pose import Array

SIGMAS_PER_MAD = 1.48
"""Turns a median absolute deviation into the standard deviation of a normal distribution."""

_TRIALS = 96  # RANSAC hypotheses for each plane
_TEST_POINTS = 600  # on which the hypotheses are scored
_MOST_PLANES = 5
_ALIGNED = 0.8  # cosine within which a sample's own, noisy normal has to agree with its plane's

_SAMPLES = 5000  # pixels, roughly, that the image is thinned to
_LEAST_SHARE = 0.06  # of the measured pixels
_DISTANCES = (0.15, 3.0)  # metres; a scale that is out by ten puts any usual table outside them
_PARALLEL = math.cos(math.radians(10))
_LOWEST_TABLE = 0.25  # metres above the floor
_SMALLEST_TABLE = 0.3  # metres across


@dataclass(frozen=True, eq=False)
class Plane:
    """The plane normal · p + offset = 0, in the camera's frame.

    Attributes:
        normal: A unit vector that points to the camera's side, shape (3,).
        offset: The camera's distance from the plane, in metres.
    """

    normal: Array
    offset: float

    def height(self, points: Array) -> Array:
        """Return the signed distance in metres of `points`, shape (..., 3), which is positive on the camera's side."""
        return points @ self.normal.astype(points.dtype) + np.asarray(self.offset, points.dtype)

    def flatten(self, points: Array) -> Array:
        """Return the coordinates of `points`, shape (..., 3), along two perpendicular axes within the plane."""
        across = np.cross(self.normal, np.eye(3)[np.abs(self.normal).argmin()])
        across /= np.linalg.norm(across)
        return points @ np.column_stack([across, np.cross(self.normal, across)])


def fit_plane(points: Array) -> Plane:
    """Return the total least-squares plane through `points`, shape (n, 3), in the camera's frame."""
    centre = points.mean(axis=0)
    normal = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, 0]
    normal = -normal if normal @ centre > 0 else normal
    return Plane(normal, float(-normal @ centre))


def large_planes(grid: Array, least: int) -> list[tuple[Plane, Array]]:
    """Find the large planes of a depth image, one after another, by RANSAC. The result is deterministic.

    Each hypothesis is one point with its local normal.

    Args:
        grid: A coarse organised point cloud in the camera's frame, shape (rows, columns, 3), with zeros where
            there is no depth.
        least: The fewest inliers that a plane must have.

    Returns:
        Up to five planes, each with its inliers, shape (n, 3).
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
        seeds, test_points = random.choice(left, _TRIALS), random.choice(left, _TEST_POINTS)
        heights = points[test_points] @ normals[seeds].T - (points[seeds] * normals[seeds]).sum(axis=1)
        votes = (np.abs(heights) < tolerance[test_points, None]) & (
            normals[test_points] @ normals[seeds].T > _ALIGNED
        )
        near = test_points[votes[:, votes.sum(axis=0).argmax()]]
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
            found.append((_fit_trimmed(points[near]), points[near]))
    return found


def _fit_trimmed(points: Array) -> Plane:
    """Fit a plane, leaving out the points furthest from it, such as those of thin things that lie on it."""
    plane = fit_plane(points)
    for _ in range(2):
        away = np.abs(plane.height(points))
        plane = fit_plane(points[away <= 3 * np.median(away)])
    return plane


class NoTableError(InputError):
    """The frame is valid, but shows no table."""


def find_table(frame: Frame, ignore: Array | None = None) -> Plane:
    """Return the plane of the table, rather than that of the floor, a wall or a large box.

    Args:
        frame: A view in which some of the table is bare.
        ignore: A mask of pixels to leave out, such as the robot's, shape (height, width).

    Raises:
        InputError: The frame's sizes or depth are implausible.
        NoTableError: No plane could be a table.
    """
    check_sizes(frame, ignore)
    if problem := depth_problem(frame.depth):
        raise InputError(problem)
    stride = max(1, round(math.sqrt(frame.depth.size / _SAMPLES)))
    grid = np.nan_to_num(frame.points[::stride, ::stride].astype(float), posinf=0.0, neginf=0.0)
    if ignore is not None:
        grid[ignore[::stride, ::stride] != 0] = 0.0
    least = max(30, round(_LEAST_SHARE * np.count_nonzero(grid[..., 2])))
    planes = large_planes(grid, least)
    if not planes:
        raise NoTableError(
            f"no table in view: no flat surface fills {_LEAST_SHARE:.0%} of the depth picture; "
            "aim the camera at the table, and leave some of it bare"
        )
    table, points = _choose(planes)
    distance = float(np.median(points[:, 2]))
    if not _DISTANCES[0] <= distance <= _DISTANCES[1]:
        raise NoTableError(
            f"the table would be {distance:.3g} m away, not within {_DISTANCES[0]:g} to {_DISTANCES[1]:g} m: "
            "a wrong depth scale (depth_scale is metres per count, 0.001 for millimetres), or no table in view"
        )
    return table


def _choose(planes: list[tuple[Plane, Array]]) -> tuple[Plane, Array]:
    best = max(planes, key=lambda each: _prominence(*each))
    level = [each for each in planes if each[0].normal @ best[0].normal > _PARALLEL]

    def rise(points: Array) -> float:
        return float(np.median(best[0].height(points)))

    # What is wide and well above the most prominent plane is a table on a floor.
    raised = [each for each in level if rise(each[1]) > _LOWEST_TABLE and _width(*each) > _SMALLEST_TABLE]
    if raised:
        best = max(raised, key=lambda each: _prominence(*each))
    # What is wider and a little below it is the table under a box.
    under = [each for each in level if -_LOWEST_TABLE < rise(each[1]) < 0 and _width(*each) > _width(*best)]
    return max(under, key=lambda each: len(each[1]), default=best)


def _prominence(plane: Plane, points: Array) -> float:
    """Score a plane as the table: near and central pixels count most, and one that looks like a wall little."""
    off_centre = (points[:, 0] ** 2 + points[:, 1] ** 2) / points[:, 2] ** 2
    like_a_wall = plane.normal[1] > -0.1 or abs(plane.normal[0]) > 0.7
    return float((np.exp(-3 * off_centre) / points[:, 2]).sum()) * (0.15 if like_a_wall else 1.0)


def _width(plane: Plane, points: Array) -> float:
    """The shorter side of a rectangle with the same spread."""
    return math.sqrt(12 * max(np.linalg.eigvalsh(np.cov(plane.flatten(points).T))[0], 0.0))
