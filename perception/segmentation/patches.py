"""Over-segmentation of what is on the table into planar patches, by agglomerative clustering of small cells.

A plane is held as (a, b, c) with a·x + b·y + c·z = 1. Inverse depth is then linear over the image, its noise
is the same everywhere, and a fit is a linear regression whose sums add when two regions join.
"""

import math

import numpy as np

from robot.compiled import inlined, kernel
from robot.geometry.pose import Array

_MAX_PLANE_SIGMAS = 1.2  # sigmas by which a part may stray from the plane of the patch that it joins
_GRAZING = 0.35  # cosine below which a pixel's sideways error outweighs its error in depth
_MAX_PATCHES = 400  # the largest are kept, which bounds the time that a pile of rubble takes
_MAX_BORDER_SHIFT = 6  # pixels by which a patch's border may move from that of its cells

_MIN_ISLAND = 15  # pixels: a smaller island is a false match, or floats between two surfaces
_MAX_ISLANDS = 100


@inlined
def is_depth_edge(near: float, far: float, noise: float, focal: float) -> bool:
    """Return whether two neighbouring pixels differ in depth by more than noise and a slope of 80° explain.

    Args:
        near: The depth of one pixel, in metres.
        far: That of the other, which may be the smaller.
        noise: The standard deviation of 1/depth, in 1/m.
        focal: The focal length in pixels, divided by how many pixels apart they are.
    """
    return abs(near - far) > near * (4 * noise * near + 5.7 / focal)  # 4 sigmas, and tan 80°


@kernel
def find_patches(
    points: Array, height: Array, raised: Array, noise: float, focal: float, cell: int
) -> tuple[Array, Array]:
    """Cut the raised pixels into planar patches.

    Args:
        points: `HeightMap.points`.
        height: `HeightMap.height`.
        raised: The mask of pixels to cut up.
        noise: The standard deviation of 1/depth, in 1/m.
        focal: The focal length, in pixels.
        cell: The side of the square cells that are clustered, in pixels.

    Returns:
        An image of patch indices, with -1 for none, and each patch's plane, shape (n, 3).
    """
    rows, columns = raised.shape[0] // cell, raised.shape[1] // cell
    sums = _cell_sums(points, raised, noise, focal, cell)
    parent = _join_cells(sums, columns, noise, focal / cell)
    # A patch has a block of 2×2 cells. Anything narrower is the blur along an edge.
    sizes = np.zeros(rows * columns)
    for i in range((rows - 1) * columns - 1):
        if parent[i] == parent[i + 1] == parent[i + columns] == parent[i + columns + 1]:
            sizes[parent[i]] = sums[parent[i], 0]
    least = 0.0
    while (sizes > least).sum() > _MAX_PATCHES:
        least = 1.2 * least + 4
    roots = np.flatnonzero(sizes > least)
    number = np.full(rows * columns, -1, np.int32)
    planes = np.zeros((len(roots), 3))
    for k, root in enumerate(roots):
        number[root] = k
        planes[k, 0], planes[k, 1], planes[k, 2] = _fit(sums, int(root), int(root))
    patches = np.full(raised.shape, -1, np.int32)
    for v in range(rows * cell):
        for u in range(columns * cell):
            if raised[v, u]:
                patches[v, u] = number[parent[v // cell * columns + u // cell]]
    _refine_borders(patches, planes, points, height, raised, noise)
    return patches, planes


@kernel
def _cell_sums(points: Array, raised: Array, noise: float, focal: float, cell: int) -> Array:
    """Return n, x, y, w, xx, xy, yy, xw, yw, ww of each flat cell, for rays (x, y, 1) and w = 1/depth."""
    rows, columns = raised.shape[0] // cell, raised.shape[1] // cell
    sums = np.zeros((rows * columns, 10))
    for v in range(rows * cell):
        for u in range(columns * cell):
            if raised[v, u]:
                i, w = v // cell * columns + u // cell, 1.0 / np.float64(points[v, u, 2])
                x, y = points[v, u, 0] * w, points[v, u, 1] * w
                for k, term in enumerate((1.0, x, y, w, x * x, x * y, y * y, x * w, y * w, w * w)):
                    sums[i, k] += term
    for i in range(len(sums)):
        if sums[i, 0] > cell * cell * 0.6:
            a, b, c = _fit(sums, i, i)
            steep = math.hypot(a, b) > 8 * sums[i, 3] / sums[i, 0] + 2 * noise * focal / cell
            if (
                not steep
                and _squared_error(sums, i, a, b, c) * _incidence_factor(sums, i, a, b, c)
                < 4 * noise**2 * sums[i, 0]
            ):
                continue
        sums[i, 0] = 0.0
    return sums


@kernel
def _join_cells(sums: Array, columns: int, noise: float, focal: float) -> Array:
    """Join neighbours, those that add least squared error first (Ward), and return each cell's root."""
    count = len(sums)
    parent = np.arange(count)
    pairs = np.empty((2 * count, 2), np.int64)
    live = 0
    for i in range(count):
        for j in (i + 1, i + columns):
            beside = j < count and (j > i + 1 or j % columns != 0) and sums[i, 0] > 0 and sums[j, 0] > 0
            if beside and not is_depth_edge(sums[i, 0] / sums[i, 3], sums[j, 0] / sums[j, 3], noise, focal):
                pairs[live, 0], pairs[live, 1] = i, j
                live += 1
    own = np.zeros(count)
    for i in range(count):
        if sums[i, 0] > 0:
            a, b, c = _fit(sums, i, i)
            own[i] = _squared_error(sums, i, a, b, c)
    # Rounds with a doubling allowance stand in for a priority queue.
    last_cost = np.zeros(live)
    for level in range(-1, 17):
        allowance, kept = 2.0**level, 0
        for k in range(live):
            i, j, cost = _root(parent, pairs[k, 0]), _root(parent, pairs[k, 1]), last_cost[k]
            if i == j:
                continue
            if cost <= allowance:
                a, b, c = _fit(sums, i, j)
                scale = _incidence_factor(sums, i, a, b, c) / noise**2
                first, second = (
                    _squared_error(sums, i, a, b, c) - own[i],
                    _squared_error(sums, j, a, b, c) - own[j],
                )
                cost = (first + second) * scale
                if (
                    cost <= allowance
                    and max(first / sums[i, 0], second / sums[j, 0]) * scale < _MAX_PLANE_SIGMAS**2
                ):
                    parent[j] = i
                    own[i] += own[j] + first + second
                    for term in range(10):
                        sums[i, term] += sums[j, term]
                    continue
            pairs[kept, 0], pairs[kept, 1], last_cost[kept] = i, j, cost
            kept += 1
        live = kept
    for i in range(count):
        parent[i] = _root(parent, i)
    return parent


@kernel
def _refine_borders(
    patches: Array, planes: Array, points: Array, height: Array, raised: Array, noise: float
) -> None:
    """Let each patch take the pixels around it that lie nearer to its plane than to their own, or to the table."""
    rows, columns = patches.shape
    reach = 1.0 / np.sqrt((planes**2).sum(axis=1))
    queue = np.empty((2 * patches.size, 3), np.int32)
    head = tail = 0
    for v in range(1, rows - 1):
        for u in range(1, columns - 1):
            f = patches[v, u]
            if (
                f >= 0
                and not f == patches[v - 1, u] == patches[v + 1, u] == patches[v, u - 1] == patches[v, u + 1]
            ):
                queue[tail, 0], queue[tail, 1], queue[tail, 2] = v, u, 0
                tail += 1
    while head < tail < len(queue) - 4:
        row, column, steps = queue[head, 0], queue[head, 1], queue[head, 2]
        head += 1
        f = patches[row, column]
        for v, u in (
            (row - 1, column + 0),
            (row + 1, column + 0),
            (row + 0, column - 1),
            (row + 0, column + 1),
        ):
            if not (0 <= v < rows and 0 <= u < columns and height[v, u] > 0) or patches[v, u] == f:
                continue
            limit = 3 * noise * points[v, u, 2] ** 2
            if patches[v, u] >= 0:
                limit = min(
                    limit, _plane_residual(planes, patches[v, u], points, v, u) * reach[patches[v, u]]
                )
            elif not raised[v, u]:
                limit = min(limit, height[v, u]) if steps < _MAX_BORDER_SHIFT // 2 else 0.0
            if _plane_residual(planes, f, points, v, u) * reach[f] < limit:
                patches[v, u] = f
                if steps + 1 < _MAX_BORDER_SHIFT:
                    queue[tail, 0], queue[tail, 1], queue[tail, 2] = v, u, steps + 1
                    tail += 1


@inlined
def _plane_residual(planes: Array, f: int, points: Array, v: int, u: int) -> float:
    return abs(
        planes[f, 0] * points[v, u, 0] + planes[f, 1] * points[v, u, 1] + planes[f, 2] * points[v, u, 2] - 1.0
    )


@inlined
def _root(parent: Array, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@inlined
def _fit(s: Array, i: int, j: int) -> tuple[float, float, float]:
    """Return the least-squares plane of regions i and j together. For one region, pass it as both."""
    n = s[i, 0] + s[j, 0]
    x, y, w = (s[i, 1] + s[j, 1]) / n, (s[i, 2] + s[j, 2]) / n, (s[i, 3] + s[j, 3]) / n
    xx, xy = (s[i, 4] + s[j, 4]) / n - x * x, (s[i, 5] + s[j, 5]) / n - x * y
    yy = (s[i, 6] + s[j, 6]) / n - y * y
    xw, yw = (s[i, 7] + s[j, 7]) / n - x * w, (s[i, 8] + s[j, 8]) / n - y * w
    determinant = max(xx * yy - xy * xy, 1e-30)
    a, b = (xw * yy - yw * xy) / determinant, (yw * xx - xw * xy) / determinant
    return a, b, w - a * x - b * y


@inlined
def _squared_error(s: Array, i: int, a: float, b: float, c: float) -> float:
    """Return a region's sum of squared errors in inverse depth."""
    square = a * a * s[i, 4] + b * b * s[i, 6] + c * c * s[i, 0] + s[i, 9]
    mixed = a * b * s[i, 5] + a * c * s[i, 1] + b * c * s[i, 2] - a * s[i, 7] - b * s[i, 8] - c * s[i, 3]
    return square + 2 * mixed


@inlined
def _incidence_factor(s: Array, i: int, a: float, b: float, c: float) -> float:
    """Return the factor that turns a squared error along the ray into one across the plane."""
    return min(1.0, max(_GRAZING**2, (s[i, 3] / s[i, 0]) ** 2 / (a * a + b * b + c * c)))


@kernel
def grow_patches(
    patches: Array, planes: Array, points: Array, raised: Array, noise: float, focal: float
) -> tuple[Array, Array]:
    """Assign the raised pixels that lie on no patch: those of edges, rims, handles and thin things.

    Patches grow over the pixels that they reach without crossing a depth edge. An island that remains becomes
    a new patch that faces the camera.

    Args:
        patches: The image of patch indices from `find_patches`.
        planes: Their planes, shape (n, 3).
        points: `HeightMap.points`.
        raised: The mask of pixels to assign.
        noise: The standard deviation of 1/depth, in 1/m.
        focal: The focal length, in pixels.

    Returns:
        A new image of patch indices, and the planes with those of the new patches after them.
    """
    filled = patches.copy()
    queue = np.empty(patches.size, np.int64)
    tail, count = 0, len(planes)
    for i in range(patches.size):
        if patches.flat[i] >= 0:
            queue[tail] = i
            tail += 1
    _flood(filled, queue, tail, points, raised, noise, focal)
    planes = np.concatenate((planes, np.zeros((_MAX_ISLANDS, 3))))
    free = raised.copy()
    for i in range(patches.size):
        if free.flat[i] and filled.flat[i] < 0 and count < len(planes):
            filled.flat[i], queue[0] = count, i
            size = _flood(filled, queue, 1, points, free, noise, focal)
            if size >= _MIN_ISLAND:
                planes[count, 2] = 1.0 / points.flat[3 * queue[size // 2] + 2]
                count += 1
                continue
            for k in range(size):
                filled.flat[queue[k]], free.flat[queue[k]] = -1, False
    return filled, planes[:count].copy()


@kernel
def _flood(
    filled: Array, queue: Array, tail: int, points: Array, raised: Array, noise: float, focal: float
) -> int:
    rows, columns = filled.shape
    head = 0
    while head < tail:
        row, column = divmod(queue[head], columns)
        head += 1
        for v, u in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            free = 0 <= v < rows and 0 <= u < columns and raised[v, u] and filled[v, u] < 0
            if free and not is_depth_edge(points[row, column, 2], points[v, u, 2], noise, focal):
                filled[v, u] = filled[row, column]
                queue[tail] = v * columns + u
                tail += 1
    return tail
