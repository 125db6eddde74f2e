"""Distances between the pairs of a `CollisionModel`, and their gradients with respect to the joint angles."""

import math

import numpy as np

from robot.collision.narrow_phase import (
    Transform,
    centre,
    cluster_near_solid,
    compose,
    gap_of_clusters,
    gap_to_body,
    gap_to_solid,
    invert,
    leaf_to_solid,
    read_transform,
    within,
)
from robot.collision.solids import Solids, into_solid, solid_distance
from robot.collision.sphere_trees import SphereTrees
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.model.kinematics import Chain, forward

_PROBE = 0.001  # metres; the step of the central differences that give a solid's normal
_CLOSE = 0.008  # metres; below this gap, spheres that are almost the nearest get a row too
_TIE = 0.002  # metres within which they count as almost the nearest


@inlined
def _relative(frames: Array, frame_of: Array, data: Array, pairs: Array, pair: int) -> Transform:
    """Return `other_from_body`."""
    world_from_body = read_transform(frames, frame_of[pairs[pair, 0]], 0, 1)
    if pairs[pair, 2]:
        return compose(read_transform(data, pairs[pair, 1], 0, 1), world_from_body)
    return compose(invert(read_transform(frames, frame_of[pairs[pair, 1]], 0, 1)), world_from_body)


@inlined
def _roots_near(
    nodes: Array, roots: Array, data: Array, pairs: Array, pair: int, relative: Transform, cutoff: float
) -> bool:
    root = roots[pairs[pair, 0]]
    if pairs[pair, 2]:
        return cluster_near_solid(nodes, root, relative, data, pairs[pair, 1], cutoff)
    x, y, z = centre(relative, nodes, root)
    return within(nodes, roots[pairs[pair, 1]], x, y, z, nodes[root, 3] + cutoff)


@kernel
def pair_gaps(trees: SphereTrees, solids: Solids, pairs: Array, frames: Array, cutoffs: Array) -> Array:
    """Return the gap of each pair at one configuration, in metres, shape (p,).

    Args:
        trees: The rig's bodies.
        solids: The table and the objects.
        pairs: Rows of `CollisionModel.pairs`, shape (p, 3).
        frames: `Kinematics.frames`, reshaped to (frames, 12).
        cutoffs: For each pair, the value that a larger gap is returned as.
    """
    nodes, children, roots, frame_of = trees
    data, grids = solids
    gaps = cutoffs.copy()
    for pair in range(len(pairs)):
        relative = _relative(frames, frame_of, data, pairs, pair)
        if _roots_near(nodes, roots, data, pairs, pair, relative, cutoffs[pair]):
            root, other = roots[pairs[pair, 0]], pairs[pair, 1]
            if pairs[pair, 2]:
                gaps[pair] = gap_to_solid(
                    nodes, children, root, relative, data, grids, other, cutoffs[pair], -1e9
                )
            else:
                gaps[pair] = gap_to_body(nodes, children, root, relative, roots[other], cutoffs[pair], -1e9)
    return gaps


@kernel
def first_violation(
    chain: Chain, trees: SphereTrees, solids: Solids, pairs: Array, margins: Array, path: Array
) -> int:
    """Return the index of a pair that comes too close somewhere along a path, or -1 if none does.

    Too close is inside the pair's margin and also closer than at the start, so that an arm which starts
    inside a margin may leave it.

    Args:
        chain: The rig's kinematics.
        trees: Its bodies.
        solids: The table and the objects.
        pairs: Rows of `CollisionModel.pairs`, shape (p, 3).
        margins: The least allowed gap of each pair, in metres.
        path: Joint angles, shape (steps, dof), starting with the present ones. Only these rows are checked.
    """
    nodes, _, roots, frame_of = trees
    frames = np.empty((len(path), len(chain.parent), 12))
    travel = 0.0
    for step in range(len(path)):
        matrices = frames[step].reshape(-1, 3, 4)
        forward(chain.parent, chain.offset, chain.coordinate, chain.turn, chain.slide, path[step], matrices)
        for body in range(len(roots)):
            now, start = (
                read_transform(frames[step], frame_of[body], 0, 1),
                read_transform(frames[0], frame_of[body], 0, 1),
            )
            (x, y, z), (a, b, c) = centre(now, nodes, roots[body]), centre(start, nodes, roots[body])
            travel = max(travel, math.sqrt((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2))
    # Only pairs whose bounding spheres could meet on this path need to be followed along it.
    near = np.empty(len(pairs), np.int64)
    close, floors = np.empty_like(pairs), np.empty(len(pairs))
    count = 0
    for pair in range(len(pairs)):
        relative = _relative(frames[0], frame_of, solids.data, pairs, pair)
        if _roots_near(nodes, roots, solids.data, pairs, pair, relative, margins[pair] + 2 * travel):
            near[count], floors[count] = pair, margins[pair]
            for column in range(3):
                close[count, column] = pairs[pair, column]
            count += 1
    floors = pair_gaps(trees, solids, close[:count], frames[0], floors[:count])
    for step in range(len(path) - 1, 0, -1):
        gaps = pair_gaps(trees, solids, close[:count], frames[step], floors)
        for index in range(count):
            if gaps[index] < floors[index] - 1e-10:
                return int(near[index])
    return -1


@inlined
def add_approach(
    chain: Chain,
    frames: Array,
    frame: int,
    point: tuple[float, float, float],
    nx: float,
    ny: float,
    nz: float,
    row: Array,
) -> None:
    """Add nᵀ·J to a row, where J is the Jacobian of a point: how fast each joint moves that point along n.

    Args:
        chain: The rig's kinematics.
        frames: `Kinematics.frames`, reshaped to (frames, 12).
        frame: The index of the frame that the point is fixed to.
        point: Its position in the world.
        nx: The x component of the unit vector n, in the world.
        ny: Its y component.
        nz: Its z component.
        row: What is added to, in metres per radian, shape (dof,).
    """
    while frame >= 0:
        if chain.coordinate[frame] >= 0:
            ax, ay, az = frames[frame, 2], frames[frame, 6], frames[frame, 10]
            x, y, z = point[0] - frames[frame, 3], point[1] - frames[frame, 7], point[2] - frames[frame, 11]
            row[chain.coordinate[frame]] += (
                nx * (ay * z - az * y) + ny * (az * x - ax * z) + nz * (ax * y - ay * x)
            )
        frame = chain.parent[frame]


@kernel
def _nearest_leaves(
    trees: SphereTrees, solids: Solids, pairs: Array, frames: Array, cutoff: float, found: Array, gaps: Array
) -> int:
    """Write pair, leaf and the other's leaf for each cluster within `cutoff` of something, and return how many.

    Close up, every sphere that nearly ties with the nearest is listed too: backing one off must not drive
    another in.
    """
    nodes, children, roots, frame_of = trees
    data, grids = solids
    count = 0
    for pair in range(len(pairs)):
        relative = _relative(frames, frame_of, data, pairs, pair)
        if not _roots_near(nodes, roots, data, pairs, pair, relative, cutoff):
            continue
        root, other, is_solid = roots[pairs[pair, 0]], pairs[pair, 1], pairs[pair, 2]
        for cluster in range(children[root, 0], children[root, 1]):
            gap, leaf, theirs = cutoff, -1, -1
            if not is_solid:
                gap, leaf, theirs = gap_of_clusters(nodes, children, cluster, relative, roots[other], cutoff)
            elif cluster_near_solid(nodes, cluster, relative, data, other, cutoff):
                for mine in range(children[cluster, 0], children[cluster, 1]):
                    distance = leaf_to_solid(nodes, mine, relative, data, grids, other)
                    if distance < gap:
                        gap, leaf = distance, mine
            if leaf < 0 or count == len(gaps):
                continue
            found[count, 0], found[count, 1], found[count, 2], gaps[count] = pair, leaf, theirs, gap
            count += 1
            # A held object's points are many and close together, so one of them speaks for its neighbours.
            if gap > _CLOSE or nodes[leaf, 3] == 0:
                continue
            first = -1 if is_solid else children[children[roots[other], 0], 0]
            last = 0 if is_solid else children[children[roots[other], 1] - 1, 1]
            for mine in range(children[cluster, 0], children[cluster, 1]):
                x, y, z = centre(relative, nodes, mine)
                for rival in range(first, last):
                    if is_solid:
                        distance = solid_distance(data, grids, other, x, y, z) - nodes[mine, 3]
                    else:
                        apart = (
                            (x - nodes[rival, 0]) ** 2
                            + (y - nodes[rival, 1]) ** 2
                            + (z - nodes[rival, 2]) ** 2
                        )
                        distance = math.sqrt(apart) - nodes[mine, 3] - nodes[rival, 3]
                    if distance < gap + _TIE and (mine != leaf or rival != theirs) and count < len(gaps) // 2:
                        found[count, 0], found[count, 1], found[count, 2], gaps[count] = (
                            pair,
                            mine,
                            rival,
                            distance,
                        )
                        count += 1
    return count


@kernel
def approach_rows(
    chain: Chain, trees: SphereTrees, solids: Solids, pairs: Array, frames: Array, cutoff: float,
    rows: Array, gaps: Array, points: Array, owners: Array,
) -> int:  # fmt: skip
    """Linearise the distances of all spheres that are near something: −d(gap)/dt = row · q̇.

    Each cluster contributes its nearest sphere and, close up, those that are almost as near.

    Args:
        chain: The rig's kinematics.
        trees: Its bodies.
        solids: The table and the objects.
        pairs: `CollisionModel.pairs`.
        frames: `Kinematics.frames`, reshaped to (frames, 12).
        cutoff: Gaps above this are left out, in metres.
        rows: Receives the rows, shape (capacity, dof).
        gaps: Receives the gap of each row, shape (capacity,).
        points: Receives the sphere's point that is nearest to the obstacle, in the world, shape (capacity,
            3).
        owners: Receives each row's index in `pairs`, shape (capacity,).

    Returns:
        The number of rows written.
    """
    nodes, _, _, frame_of = trees
    data, grids = solids
    found = np.empty((len(gaps), 3), np.int32)
    count = _nearest_leaves(trees, solids, pairs, frames, cutoff, found, gaps)
    for index in range(count):
        pair, leaf = found[index, 0], found[index, 1]
        body, other = pairs[pair, 0], pairs[pair, 1]
        point = centre(read_transform(frames, frame_of[body], 0, 1), nodes, leaf)
        if pairs[pair, 2]:
            x, y, z = into_solid(data, other, point[0], point[1], point[2])
            nx = ny = nz = 0.0
            for probe in range(6):
                axis, d = probe // 2, _PROBE * (1 - 2 * (probe % 2))
                value = d * solid_distance(
                    data, grids, other, x + d * (axis == 0), y + d * (axis == 1), z + d * (axis == 2)
                )
                nx -= value * data[other, 4 * axis]
                ny -= value * data[other, 4 * axis + 1]
                nz -= value * data[other, 4 * axis + 2]
        else:
            x, y, z = centre(read_transform(frames, frame_of[other], 0, 1), nodes, found[index, 2])
            nx, ny, nz = x - point[0], y - point[1], z - point[2]
        length = math.sqrt(nx * nx + ny * ny + nz * nz) + 1e-30
        nx, ny, nz = nx / length, ny / length, nz / length
        rows[index] = 0.0
        add_approach(chain, frames, frame_of[body], point, nx, ny, nz, rows[index])
        if not pairs[pair, 2]:
            add_approach(chain, frames, frame_of[other], point, -nx, -ny, -nz, rows[index])
        for axis, along in enumerate((nx, ny, nz)):
            points[index, axis] = point[axis] + along * nodes[leaf, 3]
        owners[index] = pair
    return count
