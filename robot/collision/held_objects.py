"""Exact distances between held objects and fixtures, convex piece by convex piece.

Sampled points would let a corner or a rod in between them, and a distance grid loses a plate that is thinner
than its cells. GJK is exact at faces, edges and corners, however thin either piece is. *Load* is short for a
held object.
"""

import math
from typing import NamedTuple

import numpy as np

from robot.collision.gjk import (
    TOLERANCE,
    Piece,
    Vector,
    add_scaled,
    closest_points,
    core_radius,
    cross,
    dot,
    rotate,
    scaled,
    separation,
    shifted,
    signed_gap,
    transform_point,
)
from robot.collision.narrow_phase import (
    Transform,
    centre,
    cluster_near_solid,
    compose,
    invert,
    read_transform,
    within,
)
from robot.collision.proximity import add_approach
from robot.collision.solids import HALF, KIND, box_distance
from robot.collision.sphere_trees import ConvexPieces
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.model.kinematics import Chain, forward

EXACT_RANGE = 0.025
"""Metres within which a load's pieces are measured against a fixture's. Further off, its points are near enough."""

_MANIFOLD_GAP = 0.01  # within this, a contact's other ends are looked for
_TILT = 0.05  # rad by which a piece is tipped to find them
_MISPLACED = 0.0005  # an overlap deeper than this is an error of the world model, not a contact
_MAX_CONTACTS = 512  # between two solids; any more are left to the check of the braking path
_MAX_LEVER = 2.0  # metres from a tool to the far end of its load
_SAME_PLACE = 0.0002  # configurations of a path that move a load less than this are checked once


class HeldObjectPairs(NamedTuple):
    """The held objects, and the fixtures that they must stay out of. `CollisionModel.loads` makes it.

    Attributes:
        pieces: The convex pieces of their solids.
        pairs: One row for each solid of a held object and solid of a fixture, shape (n, 5): the index in
            `CollisionModel.pairs`, the arm, its tool frame, the held solid and the fixture's solid.
        tools: For each arm, the measured `world_from_tool` that goes with the solids' poses, shape (arms,
            12).
    """

    pieces: ConvexPieces
    pairs: Array
    tools: Array


@inlined
def _fixture_from_load(loads: HeldObjectPairs, data: Array, row: int, frames: Array) -> Transform:
    pairs = loads.pairs
    load_from_tool = compose(
        read_transform(data, pairs[row, 3], 0, 1), read_transform(loads.tools, pairs[row, 1], 0, 1)
    )
    world_from_load = compose(read_transform(frames, pairs[row, 2], 0, 1), invert(load_from_tool))
    return compose(read_transform(data, pairs[row, 4], 0, 1), world_from_load)


@inlined
def _radius(data: Array, solid: int) -> float:
    return math.sqrt(data[solid, HALF] ** 2 + data[solid, HALF + 1] ** 2 + data[solid, HALF + 2] ** 2)


@inlined
def _piece(children: Array, node: int, data: Array, solid: int) -> Piece:
    half = data[solid, HALF], data[solid, HALF + 1], data[solid, HALF + 2]
    return Piece(data[solid, KIND], half, children[node, 0], children[node, 1])


@inlined
def _whole_near(data: Array, load: int, t: Transform, fixture: int, cutoff: float) -> bool:
    return box_distance(data, fixture, t[3], t[7], t[11]) - _radius(data, load) < cutoff


@kernel
def _contacts(
    pieces: ConvexPieces, data: Array, load: int, t: Transform, fixture: int, cutoff: float,
    found: Array, simplex: Array,
) -> int:  # fmt: skip
    """Write the nearest pieces of each two groups within `cutoff`, or the nearest of all if `found` has one row.

    `t` is `fixture_from_load`. A row of `found` has the gap, the normal, the load's point and both nodes. Return
    the number of rows. The first row's normal, which is left over from the last call, is tried first on every pair.
    """
    nodes, children, roots, corners = pieces
    back, count = invert(t), 0
    hint = found[0, 1], found[0, 2], found[0, 3]
    if dot(hint, hint) == 0.0:
        hint = 0.0, 0.0, -1.0  # most fixtures are met from above
    for group in range(children[roots[fixture], 0], children[roots[fixture], 1]):
        if not cluster_near_solid(nodes, group, back, data, load, max(cutoff, 0.0)):
            continue
        for own in range(children[roots[load], 0], children[roots[load], 1]):
            x, y, z = centre(t, nodes, own)
            best, reach = cutoff, nodes[own, 3] + max(cutoff, 0.0)
            if not within(nodes, group, x, y, z, reach) or box_distance(data, fixture, x, y, z) > reach:
                continue
            for mine in range(children[own, 0], children[own, 1]):
                x, y, z = centre(t, nodes, mine)
                reach = nodes[mine, 3] + max(best, 0.0)
                if not within(nodes, group, x, y, z, reach) or box_distance(data, fixture, x, y, z) > reach:
                    continue
                a = _piece(children, mine, data, load)
                for theirs in range(children[group, 0], children[group, 1]):
                    if not within(nodes, theirs, x, y, z, nodes[mine, 3] + max(best, 0.0)):
                        continue
                    b = _piece(children, theirs, data, fixture)
                    if separation(corners, a, t, b, hint) >= best:
                        continue
                    gap, normal, point = signed_gap(corners, a, t, b, hint, best, simplex)
                    hint = normal
                    if gap < best:
                        best, at = gap, min(count, len(found) - 1)
                        found[at, 0], found[at, 7], found[at, 8] = gap, mine, theirs
                        for axis in range(3):
                            found[at, 1 + axis], found[at, 4 + axis] = normal[axis], point[axis]
            if best < cutoff:
                count += 1
                if len(found) == 1:
                    cutoff = best
    if count == 0:
        found[0, 1], found[0, 2], found[0, 3] = hint
    return min(count, len(found))


@kernel
def first_held_violation(
    chain: Chain, loads: HeldObjectPairs, data: Array, margin: float, path: Array
) -> int:
    """Return a pair whose load a path of configurations brings too close to its fixture, or -1.

    Args:
        chain: The rig's kinematics.
        loads: What is held.
        data: `Solids.data` of the objects.
        margin: Too close is nearer than this, in metres, and also nearer than at the path's first row.
        path: Rows of joint angles.
    """
    frames = np.empty((len(path), len(chain.parent), 12))
    for step in range(len(path)):
        matrices = frames[step].reshape(-1, 3, 4)
        forward(chain.parent, chain.offset, chain.coordinate, chain.turn, chain.slide, path[step], matrices)
    # For each frame, the furthest that anything within `_MAX_LEVER` of it goes.
    travel = np.zeros(len(chain.parent))
    for frame in loads.pairs[:, 2]:
        if travel[frame] == 0.0:
            start = read_transform(frames[0], frame, 0, 1)
            for step in range(len(path)):
                now = read_transform(frames[step], frame, 0, 1)
                travel[frame] = max(travel[frame], _moved(start, now, _MAX_LEVER), 1e-9)
    found, simplex = np.zeros((1, 9)), np.empty((3, 6))
    for row in range(len(loads.pairs)):
        load, fixture = loads.pairs[row, 3], loads.pairs[row, 4]
        floor, checked = margin, _fixture_from_load(loads, data, row, frames[0])
        if not _whole_near(data, load, checked, fixture, travel[loads.pairs[row, 2]] + abs(margin)):
            continue
        for step in range(len(path)):
            t = _fixture_from_load(loads, data, row, frames[step])
            if 1 < step < len(path) - 1 and _moved(checked, t, _radius(data, load)) < _SAME_PLACE:
                continue
            checked = t
            if _whole_near(data, load, t, fixture, max(floor, 0.0)):
                count = _contacts(loads.pieces, data, load, t, fixture, floor, found, simplex)
                if count and step:
                    return int(loads.pairs[row, 0])
                if count:
                    floor = found[0, 0] - 2 * TOLERANCE
    return -1


@inlined
def _moved(a: Transform, b: Transform, radius: float) -> float:
    """The furthest that a point within `radius` of the origin can move from one transform to the other."""
    shift = turn = 0.0
    for row in range(3):
        shift += (a[4 * row + 3] - b[4 * row + 3]) ** 2
        for column in range(3):
            turn += (a[4 * row + column] - b[4 * row + column]) ** 2
    return math.sqrt(shift) + radius * math.sqrt(turn / 2)


@inlined
def _tilted(t: Transform, pivot: Vector, normal: Vector, side: int) -> Transform:
    """Turn a transform about a pivot, by `_TILT`, towards one of four sides of a normal."""
    # The axes are skew to the fixture's own, so that a face tips onto a corner and not onto an edge.
    axis = cross(normal, (0.8, 0.5, 0.3) if abs(dot(normal, (0.8, 0.5, 0.3))) < 0.9 else (0.3, -0.8, 0.5))
    if side >= 2:
        axis = cross(normal, axis)
    x, y, z = scaled(axis, (1 - 2 * (side % 2)) * _TILT / math.sqrt(dot(axis, axis)))
    turn = 1.0, -z, y, pivot[0], z, 1.0, -x, pivot[1], -y, x, 1.0, pivot[2]
    return compose(turn, shifted(t, pivot, -1.0))


@kernel
def held_approach_rows(
    chain: Chain, loads: HeldObjectPairs, data: Array, frames: Array, cutoff: float, count: int,
    rows: Array, gaps: Array, points: Array, owners: Array,
) -> int:  # fmt: skip
    """Append to the output of `approach_rows` the rows of held objects that are near a fixture.

    A face or an edge that lies along another gets a row for each end of the contact, so that it cannot tilt
    in.

    Args:
        chain: The rig's kinematics.
        loads: What is held.
        data: `Solids.data` of the objects.
        frames: `Kinematics.frames`, reshaped to (frames, 12).
        cutoff: Gaps above this are left out, in metres.
        count: The number of rows written so far.
        rows: Receives the rows that map joint velocities to approach speed, shape (capacity, dof).
        gaps: Receives the gap of each row.
        points: Receives the held object's nearest point, in the world.
        owners: Receives each row's index in `CollisionModel.pairs`.

    Returns:
        The new number of rows.
    """
    _, children, _, corners = loads.pieces
    found, simplex = np.zeros((_MAX_CONTACTS, 9)), np.empty((3, 6))
    for row in range(len(loads.pairs)):
        pair, frame, load, fixture = (
            loads.pairs[row, 0], loads.pairs[row, 2], loads.pairs[row, 3], loads.pairs[row, 4]
        )  # fmt: skip
        t = _fixture_from_load(loads, data, row, frames)
        if not _whole_near(data, load, t, fixture, cutoff):
            continue
        world_from_fixture = invert(read_transform(data, fixture, 0, 1))
        contacts, deepest = _contacts(loads.pieces, data, load, t, fixture, cutoff, found, simplex), 0
        for index in range(contacts):
            if found[index, 0] < found[deepest, 0]:
                deepest = index
        way_in = found[deepest, 1], found[deepest, 2], found[deepest, 3]
        for index in range(contacts):
            gap, normal = found[index, 0], (found[index, 1], found[index, 2], found[index, 3])
            pivot = transform_point(t, (found[index, 4], found[index, 5], found[index, 6]))
            a = _piece(children, int(found[index, 7]), data, load)
            b = _piece(children, int(found[index, 8]), data, fixture)
            # Pieces that cameras place inside a thin fixture could each leave by another side. Keep them together.
            if gap < 0.0 and found[deepest, 0] < -_MISPLACED:
                along = separation(corners, a, t, b, way_in)
                if along > 2 * found[deepest, 0]:
                    gap, normal = along, way_in
            radii, (nx, ny, nz) = core_radius(a) + core_radius(b), rotate(world_from_fixture, normal)
            for side in range(-1, 4 if gap < _MANIFOLD_GAP else 0):
                here, apart = pivot, gap
                if side >= 0:
                    tipped = _tilted(t, pivot, normal, side)
                    tipped = shifted(
                        tipped, normal, min(separation(corners, a, tipped, b, normal) - 0.001, 0.0)
                    )
                    _, _, mine, theirs = closest_points(corners, a, tipped, b, normal, 1e30, simplex)
                    here = transform_point(t, mine)
                    apart = max(dot(add_scaled(theirs, here, -1.0), normal) - radii, gap)
                if count < len(gaps):
                    point = transform_point(world_from_fixture, add_scaled(here, normal, core_radius(a)))
                    for joint in range(rows.shape[1]):
                        rows[count, joint] = 0.0
                    add_approach(chain, frames, frame, point, nx, ny, nz, rows[count])
                    points[count, 0], points[count, 1], points[count, 2] = point
                    gaps[count], owners[count] = apart, pair
                    count += 1
    return count
