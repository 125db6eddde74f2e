"""Giving a label to the raised pixels that lie on no facet: edges, rims, handles, thin things."""

import numpy as np

from perception.segmentation.facets import is_jump
from robot.compiled import kernel
from robot.geometry.pose import Array

_SPECK = 15  # pixels: a smaller island is a false match, or floats between two surfaces
_MOST_ISLANDS = 100


@kernel
def fill(
    facets: Array, planes: Array, points: Array, raised: Array, noise: float, focal: float
) -> tuple[Array, Array]:
    """Spread the facets over the pixels joined to them. An island that remains becomes a facet facing the camera."""
    filled = facets.copy()
    queue = np.empty(facets.size, np.int64)
    tail, count = 0, len(planes)
    for i in range(facets.size):
        if facets.flat[i] >= 0:
            queue[tail] = i
            tail += 1
    _spread(filled, queue, tail, points, raised, noise, focal)
    planes = np.concatenate((planes, np.zeros((_MOST_ISLANDS, 3))))
    free = raised.copy()
    for i in range(facets.size):
        if free.flat[i] and filled.flat[i] < 0 and count < len(planes):
            filled.flat[i], queue[0] = count, i
            size = _spread(filled, queue, 1, points, free, noise, focal)
            if size >= _SPECK:
                planes[count, 2] = 1.0 / points.flat[3 * queue[size // 2] + 2]
                count += 1
                continue
            for k in range(size):
                filled.flat[queue[k]], free.flat[queue[k]] = -1, False
    return filled, planes[:count].copy()


@kernel
def _spread(
    filled: Array, queue: Array, tail: int, points: Array, raised: Array, noise: float, focal: float
) -> int:
    rows, columns = filled.shape
    head = 0
    while head < tail:
        row, column = divmod(queue[head], columns)
        head += 1
        for v, u in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            free = 0 <= v < rows and 0 <= u < columns and raised[v, u] and filled[v, u] < 0
            if free and not is_jump(points[row, column, 2], points[v, u, 2], noise, focal):
                filled[v, u] = filled[row, column]
                queue[tail] = v * columns + u
                tail += 1
    return tail
