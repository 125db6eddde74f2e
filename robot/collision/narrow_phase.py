"""The narrow phase: the distance from one sphere tree to a solid or to another tree.

These functions are compiled into the other modules' kernels. They cannot allocate, so a rigid
transform is a tuple of the 12 entries of its 3×4 matrix, row by row.
"""

import math
from typing import Any

import numpy as np

from robot.collision.solids import box_distance, solid_distance
from robot.compiled import inlined
from robot.geometry.pose import Array

Transform = tuple[Any, ...]


@inlined
def read_transform(values: Array, row: int, at: int, step: int) -> Transform:
    """Read a transform from an array.

    Args:
        values: A two-dimensional array.
        row: The row that holds the transform.
        at: The column of its first entry.
        step: Columns from one entry to the next: 1, or `LANES` in a block of configurations.
    """
    f, v = np.float64, values
    return (
        f(v[row, at]), f(v[row, at + step]), f(v[row, at + 2 * step]), f(v[row, at + 3 * step]),
        f(v[row, at + 4 * step]), f(v[row, at + 5 * step]), f(v[row, at + 6 * step]), f(v[row, at + 7 * step]),
        f(v[row, at + 8 * step]), f(v[row, at + 9 * step]), f(v[row, at + 10 * step]), f(v[row, at + 11 * step]),
    )  # fmt: skip


@inlined
def compose(a: Transform, b: Transform) -> Transform:
    """Return the product `a`·`b` of two transforms."""
    return (
        a[0] * b[0] + a[1] * b[4] + a[2] * b[8], a[0] * b[1] + a[1] * b[5] + a[2] * b[9],
        a[0] * b[2] + a[1] * b[6] + a[2] * b[10], a[0] * b[3] + a[1] * b[7] + a[2] * b[11] + a[3],
        a[4] * b[0] + a[5] * b[4] + a[6] * b[8], a[4] * b[1] + a[5] * b[5] + a[6] * b[9],
        a[4] * b[2] + a[5] * b[6] + a[6] * b[10], a[4] * b[3] + a[5] * b[7] + a[6] * b[11] + a[7],
        a[8] * b[0] + a[9] * b[4] + a[10] * b[8], a[8] * b[1] + a[9] * b[5] + a[10] * b[9],
        a[8] * b[2] + a[9] * b[6] + a[10] * b[10], a[8] * b[3] + a[9] * b[7] + a[10] * b[11] + a[11],
    )  # fmt: skip


@inlined
def invert(a: Transform) -> Transform:
    """Return the inverse of a rigid transform."""
    return (
        a[0], a[4], a[8], -(a[0] * a[3] + a[4] * a[7] + a[8] * a[11]),
        a[1], a[5], a[9], -(a[1] * a[3] + a[5] * a[7] + a[9] * a[11]),
        a[2], a[6], a[10], -(a[2] * a[3] + a[6] * a[7] + a[10] * a[11]),
    )  # fmt: skip


@inlined
def centre(a: Transform, nodes: Array, node: int) -> tuple[float, float, float]:
    """Return the centre of the sphere in row `node` of `nodes`, mapped through the transform `a`."""
    x, y, z = nodes[node, 0], nodes[node, 1], nodes[node, 2]
    return (
        a[0] * x + a[1] * y + a[2] * z + a[3],
        a[4] * x + a[5] * y + a[6] * z + a[7],
        a[8] * x + a[9] * y + a[10] * z + a[11],
    )


@inlined
def within(nodes: Array, node: int, x: float, y: float, z: float, reach: float) -> bool:
    """Return whether the point (`x`, `y`, `z`) is nearer than `reach` to the sphere in row `node` of `nodes`."""
    limit = max(reach + nodes[node, 3], 0.0)
    return (x - nodes[node, 0]) ** 2 + (y - nodes[node, 1]) ** 2 + (z - nodes[node, 2]) ** 2 < limit * limit


@inlined
def leaf_to_solid(
    nodes: Array, leaf: int, solid_from_body: Transform, data: Array, grids: Array, solid: int
) -> float:
    """Return the gap between one sphere and a solid.

    Args:
        nodes: `SphereTrees.nodes`.
        leaf: The sphere's row in `nodes`.
        solid_from_body: The pose of the sphere's body in the solid's frame.
        data: `Solids.data`.
        grids: `Solids.grids`.
        solid: The solid's row in `data`.
    """
    x, y, z = centre(solid_from_body, nodes, leaf)
    return solid_distance(data, grids, solid, x, y, z) - nodes[leaf, 3]


@inlined
def cluster_near_solid(
    nodes: Array, cluster: int, solid_from_body: Transform, data: Array, solid: int, cutoff: float
) -> bool:
    """Return whether anything inside a bounding sphere could be near a solid, judging by the solid's bounding box.

    Args:
        nodes: `SphereTrees.nodes`.
        cluster: The bounding sphere's row in `nodes`.
        solid_from_body: The pose of its body in the solid's frame.
        data: `Solids.data`.
        solid: The solid's row in `data`.
        cutoff: The gap that counts as near, in metres.
    """
    x, y, z = centre(solid_from_body, nodes, cluster)
    return box_distance(data, solid, x, y, z) - nodes[cluster, 3] < cutoff


@inlined
def gap_to_solid(
    nodes: Array, children: Array, root: int, solid_from_body: Transform,
    data: Array, grids: Array, solid: int, cutoff: float, enough: float,
) -> float:  # fmt: skip
    """Return the least gap between a body's spheres and a solid.

    Args:
        nodes: `SphereTrees.nodes`.
        children: `SphereTrees.children`.
        root: The body's root node.
        solid_from_body: The body's pose in the solid's frame.
        data: `Solids.data`.
        grids: `Solids.grids`.
        solid: The solid's row in `data`.
        cutoff: A larger gap is returned as this.
        enough: The search ends at a gap below this, which then need not be the least.
    """
    for cluster in range(children[root, 0], children[root, 1]):
        if cluster_near_solid(nodes, cluster, solid_from_body, data, solid, cutoff):
            for leaf in range(children[cluster, 0], children[cluster, 1]):
                cutoff = min(cutoff, leaf_to_solid(nodes, leaf, solid_from_body, data, grids, solid))
            if cutoff < enough:
                break
    return cutoff


@inlined
def gap_of_clusters(
    nodes: Array, children: Array, mine: int, other_from_body: Transform, other_root: int, cutoff: float
) -> tuple[float, int, int]:
    """Find the nearest pair of leaves between one cluster and another body.

    Args:
        nodes: `SphereTrees.nodes`.
        children: `SphereTrees.children`.
        mine: The cluster's node.
        other_from_body: The pose of the cluster's body in the other body's frame.
        other_root: The other body's root node.
        cutoff: A larger gap is returned as this.

    Returns:
        The gap, the cluster's leaf and the other body's leaf. The leaves are -1 if none is within `cutoff`.
    """
    best_mine, best_theirs = -1, -1
    cx, cy, cz = centre(other_from_body, nodes, mine)
    if within(nodes, other_root, cx, cy, cz, nodes[mine, 3] + cutoff):
        for theirs in range(children[other_root, 0], children[other_root, 1]):
            if not within(nodes, theirs, cx, cy, cz, nodes[mine, 3] + cutoff):
                continue
            for leaf in range(children[mine, 0], children[mine, 1]):
                x, y, z = centre(other_from_body, nodes, leaf)
                if not within(nodes, theirs, x, y, z, nodes[leaf, 3] + cutoff):
                    continue
                for other in range(children[theirs, 0], children[theirs, 1]):
                    if within(nodes, other, x, y, z, nodes[leaf, 3] + cutoff):
                        apart = (
                            (x - nodes[other, 0]) ** 2
                            + (y - nodes[other, 1]) ** 2
                            + (z - nodes[other, 2]) ** 2
                        )
                        cutoff = math.sqrt(apart) - nodes[leaf, 3] - nodes[other, 3]
                        best_mine, best_theirs = leaf, other
    return cutoff, best_mine, best_theirs


@inlined
def gap_to_body(
    nodes: Array,
    children: Array,
    root: int,
    other_from_body: Transform,
    other_root: int,
    cutoff: float,
    enough: float,
) -> float:
    """Return the least gap between the spheres of two bodies.

    Args:
        nodes: `SphereTrees.nodes`.
        children: `SphereTrees.children`.
        root: The first body's root node.
        other_from_body: Its pose in the other body's frame.
        other_root: The other body's root node.
        cutoff: A larger gap is returned as this.
        enough: The search ends at a gap below this, which then need not be the least.
    """
    for mine in range(children[root, 0], children[root, 1]):
        cutoff = gap_of_clusters(nodes, children, mine, other_from_body, other_root, cutoff)[0]
        if cutoff < enough:
            break
    return cutoff
