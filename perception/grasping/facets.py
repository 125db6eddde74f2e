"""The faces of its convex hull on which a shape can stand, and whether a surface would bear one."""

import math
from dataclasses import dataclass
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import ConvexHull

from perception.grasping.workspace import Search, finish
from robot.collision.narrow_phase import centre, cluster_near_solid, compose, read_transform
from robot.collision.solids import Solids, solid_distance
from robot.compiled import kernel
from robot.geometry.pose import Array, least_rotation, norm
from robot.geometry.shapes import Cylinder, Shape, Sphere

_FLUSH = 0.0005  # corners this near a face carry weight too, once it has rocked a little
_STEADY = math.radians(4)  # a facet that topples at less tilt than this is a last resort
_FOOTING = 0.004  # metres
_CONTACT_SPACING, _MAX_CONTACTS = 0.004, 80
_PROBE, _GIVE = 0.0017, 0.0003  # a support may lie up to 2 mm under a facet
_SIDES = 12  # directions around the foot in which support is looked for
_SLICE = 2  # faces tried in about a millisecond


@dataclass(frozen=True, eq=False)
class Facet:
    """One way for a shape to stand, in the shape's frame.

    Attributes:
        normal: The outward unit normal, which points down when it stands. Shape (3,).
        foot: The point of the facet under the centre of mass, shape (3,).
        lean: The radians by which it can be tilted any way before it topples or rolls.
        contacts: The points at which it can bear on a support, shape (n, 3). For something round, a small ring about
            the foot.
        footing: The metres by which the supported contacts must reach past the foot on every side.
        widest_footing: The largest footing that the facet's size allows, in metres.
    """

    normal: Array
    foot: Array

    lean: float

    contacts: Array

    footing: float

    widest_footing: float

    @staticmethod
    def rolling(normal: Array, radius: float) -> "Facet":
        """Return the facet along a unit `normal` of a ball, or a lying cylinder, of `radius` metres."""
        ring = circle(8) @ least_rotation(np.array([0.0, 0.0, 1.0]), normal).T
        foot, footing = radius * normal, 1.5 * _FOOTING
        return Facet(normal, foot, 0.0, foot + 2 * _FOOTING * ring, footing, footing)


_known: WeakKeyDictionary[Shape, list[Facet]] = WeakKeyDictionary()


def facet_towards(shape: Shape, direction: Array) -> Facet:
    """Return the facet of a `shape` whose outward normal is nearest a unit `direction` in its frame."""
    if isinstance(shape, Sphere):
        return Facet.rolling(direction, shape.radius)
    if isinstance(shape, Cylinder) and abs(direction[2]) < math.sqrt(0.5):
        return Facet.rolling(direction * [1, 1, 0] / norm(direction[:2]), shape.radius)
    return max(facets(shape), key=lambda facet: float(facet.normal @ direction))


def facets(shape: Shape) -> list[Facet]:
    """Return the facets on which a shape stands steadily; if it has none, those on which it stands at all."""
    if shape not in _known:
        finish(prepare_facets(shape))
    return _known[shape]


def prepare_facets(shape: Shape) -> Search[None]:
    """Work out `facets` in slices: as many whether or not they are known, so that a seed repeats."""
    corners, middle = shape.hull_points, shape.centre_of_mass
    hull = ConvexHull(corners)
    normals = hull.equations[:, :3]
    heights = -(normals @ middle + hull.equations[:, 3])
    points = np.concatenate([corners, shape.surface(_CONTACT_SPACING)[0]])
    found: list[Facet] = []
    distinct = np.ones(len(normals), dtype=bool)
    # Among faces that are nearly one, the shape comes to rest on that which has its centre lowest.
    for tried, index in enumerate(index for index in np.argsort(heights, kind="stable") if distinct[index]):
        if tried % _SLICE == 0:
            yield
        normal, height = normals[index], float(heights[index])
        foot = middle + height * normal
        inset = _inset(corners[(foot - corners) @ normal < _FLUSH] - foot, normal)
        if inset > 0 or not found:
            footing = min(max(2 * _FOOTING, 0.15 * height), 0.6 * inset)
            lean = math.atan2(max(inset, 0.0), height)
            found.append(Facet(normal, foot, lean, _contacts(points, foot, normal), footing, 0.6 * inset))
            distinct &= normals @ normal < math.cos(0.15)
    _known.setdefault(shape, [facet for facet in found if facet.lean > _STEADY] or found)


@cache
def circle(count: int) -> Array:
    """Return evenly spread unit vectors in the xy plane."""
    angles = np.arange(count) * (2 * np.pi / count)
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])


def _contacts(points: Array, foot: Array, normal: Array) -> Array:
    heights = (foot - points) @ normal
    points = (points + heights[:, None] * normal)[heights < 2 * _FLUSH]
    chosen: list[Array] = []
    gaps = np.linalg.norm(points - foot, axis=1) + _CONTACT_SPACING
    while gaps.max() >= _CONTACT_SPACING and len(chosen) < _MAX_CONTACTS:
        chosen.append(points[gaps.argmax()])
        gaps = np.minimum(gaps, np.linalg.norm(points - chosen[-1], axis=1))
    return np.array(chosen)


def _inset(points: Array, normal: Array) -> float:
    """Return how far inside the outline of some points, seen along a normal, the origin is."""
    plane = np.linalg.svd(normal[None])[2][1:]
    return float(-ConvexHull(points @ plane.T, qhull_options="QJ").equations[:, 2].max())


def is_supported(facet: Facet, solids: Solids, poses: Array, table: Array) -> Array:
    """Return at which poses a facet has something under it on every side of its foot, shape (n,).

    Args:
        facet: The face on which the object is to stand.
        solids: What could bear it.
        poses: The object's poses in the world, shape (n, 4, 4).
        table: The lowest and highest x and y of the table top, shape (2, 2). Nothing beyond it is a support.
    """
    sides = circle(_SIDES) @ least_rotation(np.array([0.0, 0.0, 1.0]), facet.normal).T
    beyond = ((facet.contacts - facet.foot) @ sides.T >= facet.footing) @ (1 << np.arange(_SIDES))
    probes = facet.contacts + _PROBE * facet.normal
    rows = np.ascontiguousarray(poses[:, :3]).reshape(-1, 12)
    return _borne_sides(*solids, rows, probes, beyond, np.array(table, dtype=float)) == (1 << _SIDES) - 1


@kernel
def _borne_sides(data: Array, grids: Array, poses: Array, probes: Array, sides: Array, table: Array) -> Array:
    """Return, per pose, the union of the bits in `sides` of the probes that touch a solid."""
    found, reach = np.zeros(len(poses), np.int64), np.zeros((1, 4))
    for axis in range(3):
        reach[0, axis] = probes[:, axis].mean()
    for probe in range(len(probes)):
        x, y, z = (
            probes[probe, 0] - reach[0, 0],
            probes[probe, 1] - reach[0, 1],
            probes[probe, 2] - reach[0, 2],
        )
        reach[0, 3] = max(reach[0, 3], np.sqrt(x * x + y * y + z * z))
    for index in range(len(poses)):
        pose = read_transform(poses, index, 0, 1)
        for s in range(len(data)):
            at = compose(read_transform(data, s, 0, 1), pose)
            if not cluster_near_solid(reach, 0, at, data, s, _GIVE):
                continue
            for probe in range(len(probes)):
                if sides[probe] & ~found[index]:
                    x, y, _ = centre(pose, probes, probe)
                    over = table[0, 0] < x < table[1, 0] and table[0, 1] < y < table[1, 1]
                    x, y, z = centre(at, probes, probe)
                    if over and solid_distance(data, grids, s, x, y, z) < _GIVE:
                        found[index] |= sides[probe]
    return found
