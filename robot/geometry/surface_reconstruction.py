"""Surface reconstruction: from points to a signed distance grid, and from the grid to a mesh.

The solid is the morphological closing of the points: space is free wherever a ball too large to pass between
them can roll in from outside. That needs no normals, and places the surface more finely than the grid's
cells. The mesh is extracted by surface nets, with a vertex in each cell that the surface crosses and a quad
across each such edge.
"""

import math

import fast_simplification
import numpy as np
from scipy import ndimage

from robot.compiled import inlined, kernel
from robot.geometry.distance_grid import DistanceGrid
from robot.geometry.pose import Array
from robot.geometry.shapes import TriangleMesh

_SPACING = 0.003  # metres between samples, for a dense cloud of a hand-sized object
_MAX_CELLS = 150_000  # within the bounding box; a larger object gets a coarser grid
_BALL_PITCHES = 2.0  # the widest hole among thousands of randomly strewn points has about this radius
_ENCLOSING = 0.7  # the share of the points that must border on an enclosed space for a scan to count as whole
# These are in cells.
_MIN_BALL = 2.0
_SHEET = 0.6  # half the least thickness: a thinner wall could pass between two layers of the grid
_BLUR = 0.8  # the standard deviation of the smoothing
_SLACK = 0.25  # the ball sinks in between the points, and interpolation rounds edges off

_FACES = (1200, 6000)  # least and most faces that a mesh is simplified to
_REDUCTION = 12  # the factor by which the faces are reduced, within those bounds
_SOLE = 0.4  # cells above the floor within which the surface is pressed flat, so that the object stands still


def solid_grid(points: Array, pitch: float, floor: float, complete: bool) -> DistanceGrid:
    """Return the signed distance field of the solid that some surface points stand for.

    Args:
        points: Shape (n, 3), in metres with z up. None lies below `floor`.
        pitch: The distance between neighbouring points in the sparser parts, in metres.
        floor: The height of what the object stands on.
        complete: Whether no side is hidden. If not, and the points enclose no space, everything under them is
            solid down to the floor.
    """
    low = np.append(points[:, :2].min(axis=0), floor)
    extents = points.max(axis=0) - low
    longest = float(extents.max())
    spacing = max(
        min(_SPACING, longest / 16), 0.6 * pitch, float(extents.prod() / _MAX_CELLS) ** (1 / 3), longest / 200
    )
    ball = max(_MIN_BALL, _BALL_PITCHES * pitch / spacing)
    border = math.ceil(ball) + 2
    cells = (points - low) / spacing + border
    shape = tuple(np.ceil(extents / spacing).astype(int) + 2 * border + 1)
    gaps = _to_balls(cells, np.zeros(len(cells)), shape)

    hollow = _enclosed(gaps[:, :, border:] > ball)
    beside = ndimage.maximum_filter(hollow, 2 * border + 1)[
        tuple(np.rint(cells - [0, 0, border]).astype(int).T)
    ]
    if complete or beside.mean() >= _ENCLOSING:
        gaps[:, :, border:][hollow] = 0.0
        if hollow[:, :, 0].any():  # nobody scans the side that an object stands on
            to_base = np.maximum(ndimage.distance_transform_edt(~hollow[:, :, 0]) - ball + 0.5, 0.0)
            gaps[:, :, border] = np.minimum(gaps[:, :, border], to_base)
    else:
        gaps[:, :, border:] = np.minimum.accumulate(gaps[:, :, : border - 1 : -1], axis=2)[:, :, ::-1]
    under = np.hypot(gaps[:, :, border, None], np.arange(border, 0, -1))
    gaps[:, :, :border] = np.minimum(gaps[:, :, :border], under)

    values = _thickened(_signed(gaps, ball))
    # Blurring steadies the gradient, but must not wear edges and thin walls away.
    values = np.minimum(ndimage.gaussian_filter(values, _BLUR, mode="nearest", radius=2), values + 0.1)
    return DistanceGrid(low - border * spacing, spacing, ((values - _SLACK) * spacing).astype(np.float32))


def _enclosed(free: Array) -> Array:
    """Return the free cells that cannot be reached from the top corner."""
    labels = ndimage.label(free)[0]
    return free & (labels != labels[0, 0, -1])


def _signed(gaps: Array, ball: float) -> Array:
    """Turn distances to the points into signed ones, by measuring back from where the ball fits."""
    free = gaps > ball
    shore = free & (gaps <= ball + 1.2)
    return np.where(free, gaps, -_to_balls(np.argwhere(shore), gaps[shore], gaps.shape))


def _thickened(values: Array) -> Array:
    """Give a surface with nothing behind it enough thickness to show in the grid."""
    thin = (values < _SHEET) & (ndimage.minimum_filter(values, 5) > -_SHEET)
    if not thin.any():
        return values
    radii = _SHEET - _SLACK / 2 - np.maximum(values[thin], 0.0)
    return np.minimum(values, _to_balls(np.argwhere(thin), radii, values.shape))


def _to_balls(centres: Array, radii: Array, shape: tuple[int, ...]) -> Array:
    """Return each cell's signed distance to the nearest of some balls. Everything is in cells."""
    values = np.full(shape, 1e9)
    _spread(np.ascontiguousarray(np.column_stack([centres, radii]), dtype=float), values)
    return values


@inlined
def _offer(balls: Array, index: int, values: Array, nearest: Array, i: int, j: int, k: int) -> None:
    if index >= 0 and index != nearest[i, j, k]:
        square = (balls[index, 0] - i) ** 2 + (balls[index, 1] - j) ** 2 + (balls[index, 2] - k) ** 2
        distance = math.sqrt(square) - balls[index, 3]
        if distance < values[i, j, k]:
            values[i, j, k], nearest[i, j, k] = distance, index


@kernel
def _spread(balls: Array, values: Array) -> None:
    """Exact distances beside each ball, then sweeps that offer each cell its neighbours' nearest one."""
    nx, ny, nz = values.shape
    nearest = np.full(values.shape, -1, np.int32)
    for index in range(len(balls)):
        x, y, z = int(balls[index, 0]), int(balls[index, 1]), int(balls[index, 2])
        for i in range(max(x - 1, 0), min(x + 3, nx)):
            for j in range(max(y - 1, 0), min(y + 3, ny)):
                for k in range(max(z - 1, 0), min(z + 3, nz)):
                    _offer(balls, index, values, nearest, i, j, k)
    for sweep in range(8):
        di, dj, dk = 1 - 2 * (sweep & 1), 1 - (sweep & 2), 1 - (sweep & 4) // 2
        for i in range(1 if di > 0 else nx - 2, nx if di > 0 else -1, di):
            for j in range(1 if dj > 0 else ny - 2, ny if dj > 0 else -1, dj):
                for k in range(1 if dk > 0 else nz - 2, nz if dk > 0 else -1, dk):
                    _offer(balls, nearest[i - di, j, k], values, nearest, i, j, k)
                    _offer(balls, nearest[i, j - dj, k], values, nearest, i, j, k)
                    _offer(balls, nearest[i, j, k - dk], values, nearest, i, j, k)


def surface_mesh(grid: DistanceGrid, floor: float) -> TriangleMesh:
    """Return the zero level set of a distance field as a simplified mesh.

    Args:
        grid: The field.
        floor: The height, in metres, to which the underside is flattened so that the object stands still.
    """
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


def grid_distances(grid: DistanceGrid, points: Array) -> Array:
    """Return the signed distances, shape (n,), of `grid` at `points`, shape (n, 3), by trilinear interpolation."""
    cells = (points - grid.origin) / grid.spacing
    return ndimage.map_coordinates(grid.values, cells.T, float, order=1, mode="nearest")


def grid_gradients(grid: DistanceGrid, points: Array) -> Array:
    """Return the gradients, shape (n, 3), of `grid` at `points`. They are short in the middle of a thin wall."""
    steps = np.eye(3) * grid.spacing / 2
    rises = [grid_distances(grid, points + step) - grid_distances(grid, points - step) for step in steps]
    return np.column_stack(rises) / grid.spacing
