"""Iterative closest point (ICP) alignment of a shape to measured points, on the shape's signed distance field.

Each iteration is a damped Gauss-Newton step on Σ w(dᵢ)·dᵢ², where dᵢ is a point's signed distance and w(d) =
1 / (1 + (d/s)²)² is the Geman-McClure weight. The scale s shrinks from 20 mm to 4 mm as it goes.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from perception.reconstruction.points import Points
from robot.collision.solids import GRID, KIND, SPACING, Solids, SolidSet, box_distance, solid_distance
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Shape
from robot.scene.world import WorldObject

_GRID_BIAS = 0.25  # cells by which grids err towards too close
_GRADIENT_STEP = 0.0005  # metres; that of the finite differences
_WALL_THICKNESS = 0.002  # metres assumed of a wall that a point lies on the wrong side of
_FIRST_SCALE, _LAST_SCALE = (
    0.02,
    0.004,
)  # metres from the surface at which a point has a quarter of its weight
_DAMPING = 0.002  # keeps still what the points do not fix, such as a can's turn about its axis
_LEVER = 0.05  # metres by which rotations are scaled, to weigh like translations
_CUT_OFF = 0.008  # metres; no point adds more than this to the error

_solids: WeakKeyDictionary[Shape, Solids] = WeakKeyDictionary()


def solids_of(shape: Shape) -> Solids:
    """Return the signed distance function of a shape in its own frame, which is built once."""
    if shape not in _solids:
        _solids[shape] = SolidSet([WorldObject("", shape, Pose())]).solids
    return _solids[shape]


def signed_distances(shape: Shape, pose: Pose, positions: Array, reach: float = 0.05) -> Array:
    """Return the signed distance of points from a shape, in metres, shape (n,).

    Args:
        shape: Any but a compound.
        pose: `world_from_shape`.
        positions: In the world, shape (n, 3).
        reach: Further than this from the shape's bounding box, the distance to that box is returned.
    """
    return _signed_distances(
        *solids_of(shape), pose.inverse().matrix, np.ascontiguousarray(positions, dtype=float), reach
    )


def align(
    shape: Shape, starts: Array, points: Points, rounds: int, level: bool = False
) -> tuple[Array, Array]:
    """Refine several guesses at a shape's pose by ICP.

    Args:
        shape: Any but a compound.
        starts: The guesses, `world_from_shape`, shape (k, 4, 4).
        points: What is measured of it, with normals.
        rounds: The number of iterations.
        level: Whether a pose may only slide horizontally and turn about the vertical.

    Returns:
        The refined poses, shape (k, 4, 4), and the `rms_error` of each.
    """
    poses = np.array(starts, dtype=float)
    positions, normals = np.ascontiguousarray(points.positions), np.ascontiguousarray(points.normals)
    return poses, _align(*solids_of(shape), poses, positions, normals, rounds, level)


def rms_error(shape: Shape, pose: Pose, points: Points) -> float:
    """Return the root mean square distance in metres of `points` from a `shape` at a `pose`, each capped at 8 mm."""
    return float(align(shape, pose.matrix[None], points, 0)[1][0])


@inlined
def _distance(data: Array, grids: Array, x: float, y: float, z: float) -> float:
    bias = _GRID_BIAS * data[0, SPACING] if data[0, KIND] == GRID else 0.0
    return solid_distance(data, grids, 0, x, y, z) + bias


@kernel
def _signed_distances(data: Array, grids: Array, m: Array, positions: Array, reach: float) -> Array:
    result = np.empty(len(positions))
    for index in range(len(positions)):
        a, b, c = positions[index, 0], positions[index, 1], positions[index, 2]
        x = m[0, 0] * a + m[0, 1] * b + m[0, 2] * c + m[0, 3]
        y = m[1, 0] * a + m[1, 1] * b + m[1, 2] * c + m[1, 3]
        z = m[2, 0] * a + m[2, 1] * b + m[2, 2] * c + m[2, 3]
        result[index] = box_distance(data, 0, x, y, z)
        if result[index] < reach:
            result[index] = _distance(data, grids, x, y, z)
    return result


@inlined
def _residual_row(data: Array, grids: Array, m: Array, place: Array, normal: Array, row: Array) -> float:
    """Return a point's signed distance, and fill `row` with its negated gradient with respect to the shape's pose."""
    a, b, c = place[0] - m[0, 3], place[1] - m[1, 3], place[2] - m[2, 3]
    x, y = m[0, 0] * a + m[1, 0] * b + m[2, 0] * c, m[0, 1] * a + m[1, 1] * b + m[2, 1] * c
    z = m[0, 2] * a + m[1, 2] * b + m[2, 2] * c
    gap = _distance(data, grids, x, y, z)
    u, v = (
        _distance(data, grids, x + _GRADIENT_STEP, y, z) - gap,
        _distance(data, grids, x, y + _GRADIENT_STEP, z) - gap,
    )
    w = _distance(data, grids, x, y, z + _GRADIENT_STEP) - gap
    scale = 1.0 / (math.sqrt(u * u + v * v + w * w) + 1e-12)
    for axis in range(3):
        row[axis] = scale * (m[axis, 0] * u + m[axis, 1] * v + m[axis, 2] * w)
    if row[0] * normal[0] + row[1] * normal[1] + row[2] * normal[2] < -0.5:
        # The nearest surface faces away from the camera, so the point belongs on the wall's other side.
        gap = -max(gap, 0.0) - _WALL_THICKNESS
        row[0], row[1], row[2] = normal[0], normal[1], normal[2]
    row[3] = (b * row[2] - c * row[1]) / _LEVER
    row[4] = (c * row[0] - a * row[2]) / _LEVER
    row[5] = (a * row[1] - b * row[0]) / _LEVER
    return gap


@inlined
def _solve(system: Array) -> None:
    """Solve an augmented positive definite system, shape (6, 7), in place by Gauss-Jordan elimination."""
    for pivot in range(6):
        for j in range(6, pivot - 1, -1):
            system[pivot, j] /= system[pivot, pivot]
        for i in range(6):
            if i != pivot:
                for j in range(6, pivot - 1, -1):
                    system[i, j] -= system[i, pivot] * system[pivot, j]


@inlined
def _turn(m: Array, x: float, y: float, z: float) -> None:
    """Rotate a pose about its origin by a small rotation vector, through the Cayley map, which stays orthogonal."""
    x, y, z = x / 2, y / 2, z / 2
    k = 2 / (1 + x * x + y * y + z * z)
    for column in range(3):
        a, b, c = m[0, column], m[1, column], m[2, column]
        u, v, w = y * c - z * b, z * a - x * c, x * b - y * a
        m[0, column] += k * (u + y * w - z * v)
        m[1, column] += k * (v + z * u - x * w)
        m[2, column] += k * (w + x * v - y * u)


@kernel
def _align(
    data: Array, grids: Array, poses: Array, positions: Array, normals: Array, rounds: int, level: bool
) -> Array:
    misfits, row, system = np.zeros(len(poses)), np.empty(7), np.empty((6, 7))
    for index in range(len(poses)):
        pose = poses[index]
        for turn in range(rounds):
            reach = _FIRST_SCALE * (_LAST_SCALE / _FIRST_SCALE) ** (turn / max(rounds - 1, 1))
            system[:] = 0.0
            for point in range(len(positions)):
                row[6] = _residual_row(data, grids, pose, positions[point], normals[point], row)
                if level:
                    row[2] = row[3] = row[4] = 0.0
                weight = 1.0 / (1.0 + (row[6] / reach) ** 2) ** 2
                for i in range(6):
                    for j in range(7):
                        system[i, j] += weight * row[i] * row[j]
            for i in range(6):
                system[i, i] += _DAMPING * len(positions) + 1e-9
            _solve(system)
            for axis in range(3):
                pose[axis, 3] += system[axis, 6]
            _turn(pose, system[3, 6] / _LEVER, system[4, 6] / _LEVER, system[5, 6] / _LEVER)
        for point in range(len(positions)):
            misfits[index] += (
                min(abs(_residual_row(data, grids, pose, positions[point], normals[point], row)), _CUT_OFF)
                ** 2
            )
    return np.sqrt(misfits / max(len(positions), 1))
