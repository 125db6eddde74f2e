"""The surface of a distance grid, by surface nets: a vertex in each cell it crosses, a quad across each edge."""

import fast_simplification
import numpy as np
from scipy import ndimage

from robot.geometry.distance_grid import DistanceGrid
from robot.geometry.pose import Array
from robot.geometry.triangles import TriangleMesh

_FACES = (1200, 6000)  # least and most
_REDUCTION = 12
_SOLE = 0.4  # cells above the floor within which the surface is pressed flat, so that the object stands still


def surface_mesh(grid: DistanceGrid, floor: float) -> TriangleMesh:
    """Return the surface on which the distance is zero, with a flat sole at `floor`."""
    values, steps = grid.values, np.eye(3, dtype=int)
    crossings, rings = [], []
    for axis in range(3):
        starts = np.argwhere(np.diff(values < 0, axis=axis))
        here, there = values[tuple(starts.T)], values[tuple((starts + steps[axis]).T)]
        crossings.append(starts + (here / (here - there))[:, None] * steps[axis])
        u, v = steps[(axis + 1) % 3], steps[(axis + 2) % 3]
        around = starts[:, None] - np.array([u + v, v, 0 * u, u])
        ring = np.ravel_multi_index(tuple(around.transpose(2, 0, 1)), values.shape)
        rings.append(np.where(here[:, None] < 0, ring, ring[:, ::-1]))
    _, corners, counts = np.unique(np.concatenate(rings).ravel(), return_inverse=True, return_counts=True)
    sums = [np.bincount(corners, np.repeat(column, 4)) for column in np.concatenate(crossings).T]
    faces = corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    # The simplifier's thresholds are absolute, and suit a mesh about one unit across.
    size = max(values.shape)
    vertices = np.column_stack(sums) / (counts[:, None] * size)
    target = int(np.clip(len(faces) // _REDUCTION, *_FACES))
    if len(faces) > target:
        vertices, faces = fast_simplification.simplify(vertices, faces, target_count=target)
    vertices = grid.origin + vertices * (size * grid.spacing)
    vertices[vertices[:, 2] < floor + _SOLE * grid.spacing, 2] = floor
    return TriangleMesh(vertices, np.asarray(faces))


def distances(grid: DistanceGrid, points: Array) -> Array:
    """Return the signed distance at some points within the grid."""
    cells = (points - grid.origin) / grid.spacing
    return ndimage.map_coordinates(grid.values, cells.T, float, order=1, mode="nearest")


def gradients(grid: DistanceGrid, points: Array) -> Array:
    """Return the distance's gradient at some points. It is short in the middle of a thin wall."""
    steps = np.eye(3) * grid.spacing / 2
    rises = [distances(grid, points + step) - distances(grid, points - step) for step in steps]
    return np.column_stack(rises) / grid.spacing
