"""Finding the table in a frame."""

import math

import numpy as np

from perception.cameras.frame import Frame
from perception.cameras.plausibility import check_sizes, depth_problem
from perception.segmentation.planes import Plane, large_planes
from robot.errors import InputError
from robot.geometry.pose import Array

_SAMPLES = 5000
_LEAST_SHARE = 0.06  # of the measured pixels
_DISTANCES = (0.15, 3.0)  # metres; a scale that is out by ten puts any usual table outside them
_PARALLEL = math.cos(math.radians(10))
_LOWEST_TABLE = 0.25  # metres above the floor
_SMALLEST_TABLE = 0.3  # metres across


class NoTableError(InputError):
    """The frame is sound, but shows no table."""


def find_table(frame: Frame, ignore: Array | None = None) -> Plane:
    """Return the plane of the table, rather than of the floor, a wall or a large box.

    The pixels of `ignore` are left out.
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
    """Near and central pixels count most. A plane that an upright camera would take for a wall counts little."""
    off_centre = (points[:, 0] ** 2 + points[:, 1] ** 2) / points[:, 2] ** 2
    like_a_wall = plane.normal[1] > -0.1 or abs(plane.normal[0]) > 0.7
    return float((np.exp(-3 * off_centre) / points[:, 2]).sum()) * (0.15 if like_a_wall else 1.0)


def _width(plane: Plane, points: Array) -> float:
    """The shorter side of a rectangle with the same spread."""
    return math.sqrt(12 * max(np.linalg.eigvalsh(np.cov(plane.flatten(points).T))[0], 0.0))
