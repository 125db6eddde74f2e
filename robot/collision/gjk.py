"""The signed distance between two convex pieces, by the Gilbert-Johnson-Keerthi algorithm (GJK).

Vectors and transforms are tuples. Everything is in the second piece's frame, and a normal points from the first
piece to the second. A gap is always the separation along the normal that comes with it, so it errs only towards
too close.
"""

import math
from typing import NamedTuple

from robot.collision.narrow_phase import Transform
from robot.collision.solids import BOX, CYLINDER, SPHERE
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array

Vector = tuple[float, float, float]

TOLERANCE = 1e-7
"""Metres to which a gap is worked out."""

_MAX_STEPS = 40
_FIRST_SHIFT = 0.001  # metres by which overlapping pieces are first pulled apart


class Piece(NamedTuple):
    """A convex shape for GJK: a box, cylinder or sphere, or the convex hull of some vertices.

    Attributes:
        kind: `BOX`, `CYLINDER` or `SPHERE` from `robot.collision.solids`. Any other means a hull.
        half: The half extents of a box, cylinder or sphere.
        first: Where a hull's vertices start in the shared array `corners`.
        last: Where they stop.
    """

    kind: float
    half: Vector
    first: int
    last: int


@inlined
def dot(a: Vector, b: Vector) -> float:
    """Return the dot product of `a` and `b`."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    """Return the cross product `a` × `b`."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    """Return `factor`·`a`."""
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    """Return `a` + `factor`·`b`."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def rotate(t: Transform, a: Vector) -> Vector:
    """Return the direction `a`, rotated by the transform `t`."""
    return dot((t[0], t[1], t[2]), a), dot((t[4], t[5], t[6]), a), dot((t[8], t[9], t[10]), a)


@inlined
def transform_point(t: Transform, a: Vector) -> Vector:
    """Return the point `a`, mapped through the transform `t`."""
    return add_scaled(rotate(t, a), (t[3], t[7], t[11]), 1.0)


@inlined
def shifted(t: Transform, a: Vector, factor: float) -> Transform:
    """Return the transform `t`, followed by a translation of `factor`·`a`."""
    x, y, z = add_scaled((t[3], t[7], t[11]), a, factor)
    return t[0], t[1], t[2], x, t[4], t[5], t[6], y, t[8], t[9], t[10], z


@inlined
def core_radius(piece: Piece) -> float:
    """Return how far a piece extends beyond its core. A sphere's core is its centre; any other piece is all core."""
    return piece.half[0] if piece.kind == SPHERE else 0.0


@inlined
def _support(corners: Array, piece: Piece, d: Vector) -> Vector:
    """The point of a piece's core that is furthest along a direction."""
    x, y, z = piece.half
    if piece.kind == BOX:
        return math.copysign(x, d[0]), math.copysign(y, d[1]), math.copysign(z, d[2])
    if piece.kind == CYLINDER:
        scale = x / (math.sqrt(d[0] * d[0] + d[1] * d[1]) + 1e-30)
        return scale * d[0], scale * d[1], math.copysign(z, d[2])
    if piece.kind == SPHERE:
        return 0.0, 0.0, 0.0
    best, furthest = piece.first, -1e30
    for index in range(piece.first, piece.last):
        along = dot(_row(corners, index, 0), d)
        if along > furthest:
            best, furthest = index, along
    return _row(corners, best, 0)


@inlined
def _row(values: Array, row: int, at: int) -> Vector:
    return values[row, at], values[row, at + 1], values[row, at + 2]


@inlined
def _span(corners: Array, a: Piece, t: Transform, b: Piece, n: Vector) -> tuple[Vector, Vector]:
    """Return the support point of the Minkowski difference b − a against `n`, and a's part of it in a's frame."""
    local = dot((t[0], t[4], t[8]), n), dot((t[1], t[5], t[9]), n), dot((t[2], t[6], t[10]), n)
    mine = _support(corners, a, local)
    return add_scaled(_support(corners, b, scaled(n, -1.0)), transform_point(t, mine), -1.0), mine


@inlined
def separation(corners: Array, a: Piece, b_from_a: Transform, b: Piece, normal: Vector) -> float:
    """Return the gap between two pieces along an axis, which is a lower bound on their distance.

    Args:
        corners: The hulls' vertices, shape (n, 3).
        a: The first piece.
        b_from_a: Its pose in the second piece's frame.
        b: The second piece.
        normal: The axis, a unit vector from the first towards the second.
    """
    return dot(_span(corners, a, b_from_a, b, normal)[0], normal) - core_radius(a) - core_radius(b)


@inlined
def _reduce(simplex: Array, count: int, w: Vector, mine: Vector) -> tuple[int, Vector, Vector]:
    """Add a vertex to the simplex, and keep only its face that is nearest to the origin.

    Return the new number of vertices, which is 4 if they enclose the origin, that face's nearest point, and
    the corresponding point of the first piece.
    """
    nearest, first, second, s, t = w, -1, -1, 0.0, 0.0
    for i in range(count):
        e = add_scaled(_row(simplex, i, 0), w, -1.0)
        u = -dot(w, e) / (dot(e, e) + 1e-30)
        point = add_scaled(w, e, u)
        if 0.0 < u <= 1.0 and dot(point, point) < dot(nearest, nearest):
            nearest, first, second, s, t = point, i, -1, u, 0.0
        for j in range(i + 1, count):
            f = add_scaled(_row(simplex, j, 0), w, -1.0)
            normal = cross(e, f)
            area = dot(normal, normal) + 1e-60
            u, v = dot(cross(f, w), normal) / area, dot(cross(w, e), normal) / area
            point = add_scaled(add_scaled(w, e, u), f, v)
            if u > 0.0 and v > 0.0 and u + v <= 1.0 and dot(point, point) < dot(nearest, nearest):
                nearest, first, second, s, t = point, i, j, u, v
    if count == 3:
        p, q, r = _row(simplex, 0, 0), _row(simplex, 1, 0), _row(simplex, 2, 0)
        volumes = dot(w, cross(p, q)), dot(w, cross(q, r)), dot(w, cross(r, p)), -dot(p, cross(q, r))
        if min(volumes) > 1e-20 or max(volumes) < -1e-20:
            return 4, nearest, mine
    witness, size = scaled(mine, 1.0 - s - t), 0
    for index, weight in ((first, s), (second, t)):
        if index >= 0:
            witness = add_scaled(witness, _row(simplex, index, 3), weight)
            for column in range(6):
                simplex[size, column] = simplex[index, column]
            size += 1
    for axis in range(3):
        simplex[size, axis], simplex[size, 3 + axis] = w[axis], mine[axis]
    return size + 1, nearest, witness


@kernel
def closest_points(
    corners: Array, a: Piece, b_from_a: Transform, b: Piece, guess: Vector, cutoff: float, simplex: Array
) -> tuple[float, Vector, Vector, Vector]:
    """Find the closest points of two pieces' cores.

    Args:
        corners: The hulls' corners, N×3.
        a: The first piece.
        b_from_a: Where it is.
        b: The second piece.
        guess: A unit vector from which the search for the normal starts.
        cutoff: The search ends once the cores are known to be this far apart.
        simplex: Scratch space, 3×6.

    Returns:
        The cores' gap, which is 0 or less if they overlap; the normal; and each core's point in its own frame.
    """
    gap, normal, direction, count, distance = -1e30, guess, guess, 0, 1e30
    between = witness = (0.0, 0.0, 0.0)
    for _ in range(_MAX_STEPS):
        w, mine = _span(corners, a, b_from_a, b, direction)
        if dot(w, direction) > gap:
            gap, normal = dot(w, direction), direction
        if gap >= cutoff or distance - gap < TOLERANCE:
            break
        count, nearest, point = _reduce(simplex, count, w, mine)
        length = math.sqrt(dot(nearest, nearest))
        if count == 4 or length >= distance:
            break
        between, witness, distance = nearest, point, length
        if distance < TOLERANCE:
            break
        direction = scaled(between, 1.0 / distance)
    return gap, normal, witness, add_scaled(transform_point(b_from_a, witness), between, 1.0)


@kernel
def signed_gap(
    corners: Array, a: Piece, b_from_a: Transform, b: Piece, guess: Vector, cutoff: float, simplex: Array
) -> tuple[float, Vector, Vector]:
    """Return the signed distance between two pieces.

    Where they overlap, it is minus the length of a translation that separates them. If they overlap only a
    little, that is the shortest one: the penetration depth.

    Args:
        corners: The hulls' vertices, shape (n, 3).
        a: The first piece.
        b_from_a: Its pose in the second piece's frame.
        b: The second piece.
        guess: A unit vector from which the search for the normal starts.
        cutoff: The search ends once the gap is known to be at least this.
        simplex: Scratch space, shape (3, 6).

    Returns:
        The gap, its normal, and the nearest point of the first piece's core in that piece's frame.
    """
    radii = core_radius(a) + core_radius(b)
    gap, normal, point = closest_points(corners, a, b_from_a, b, guess, cutoff + radii, simplex)[:3]
    if gap > 0.0 or gap - radii >= cutoff:
        return gap - radii, normal, point
    # Pull them apart along each axis, further and further until that works. The nearest points then give a normal.
    gap, reach, parted = gap - radii, _FIRST_SHIFT, False
    while not parted and reach < 100.0:
        for side in range(6):
            sign = 1.0 - 2.0 * (side % 2)
            axis = sign * (side // 2 == 0), sign * (side // 2 == 1), sign * (side // 2 == 2)
            apart, offered = closest_points(
                corners, a, shifted(b_from_a, axis, -reach), b, axis, 1e30, simplex
            )[:2]
            parted |= apart > 0.0
            along = separation(corners, a, b_from_a, b, offered)
            if along > gap:
                gap, normal = along, offered
        reach *= 3.0
    # Pulled just clear along a normal, they give one that is at least as good.
    for _ in range(4):
        clear = shifted(b_from_a, normal, gap + radii - _FIRST_SHIFT / 10)
        offered, point = closest_points(corners, a, clear, b, normal, 1e30, simplex)[1:3]
        along = separation(corners, a, b_from_a, b, offered)
        if along < gap + TOLERANCE:
            break
        gap, normal = along, offered
    return gap, normal, point
