"""The box or cylinder that the networks see in place of an object."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from assist.sampler.learned.kernels import COLUMNS, HALF
from robot.collision.solids import SolidSet
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Compound, Cylinder, Shape, Sphere
from robot.scene.world import WorldObject

SIZES = (0.015, 0.35)
"""The least and greatest extent, in metres, that the networks are trained on."""

_SHARE = 0.9  # of the surface points, which must lie near the other shape
_SUNK, _PROUD = 0.005, 0.004  # a tin's lid lies 4.5 mm below its rim
_POINTS = 600
_TURNS = np.radians(np.arange(90))


class StandIn(NamedTuple):
    """The plain shape that stands in for an object.

    Attributes:
        shape: The box or cylinder.
        object_from_shape: Its pose in the object's frame.
    """

    shape: Box | Cylinder
    object_from_shape: Pose


_fits: WeakKeyDictionary[Shape, StandIn | None] = WeakKeyDictionary()
_rows: WeakKeyDictionary[WorldObject, Array | None] = WeakKeyDictionary()


def row_of(item: WorldObject) -> Array | None:
    """Return an object's row in the kernels' table, or None if the networks cannot judge it."""
    if item not in _rows:
        fit, row = stand_in(item.shape), None
        if fit is not None:
            row = np.empty(COLUMNS, np.float32)
            row[:HALF] = (item.pose @ fit.object_from_shape).matrix[:3].ravel()
            row[HALF:] = (
                *(size / 2 for size in _extents(fit.shape)),
                isinstance(fit.shape, Cylinder),
                item.fixed,
            )
        _rows[item] = row
    return _rows[item]


def stand_in(shape: Shape) -> StandIn | None:
    """Return the box or cylinder around a shape, if it fits closely and is of a size that was trained on."""
    if isinstance(shape, Box | Cylinder):
        return StandIn(shape, Pose()) if _in_range(shape) else None
    if isinstance(shape, Sphere | Compound):
        return None
    if shape not in _fits:
        fits = [fit for axis in range(3) for fit in _around(shape.hull_points, axis)]
        best = min(fits, key=lambda fit: _volume(fit.shape))
        _fits[shape] = best if _in_range(best.shape) and _is_close(shape, best) else None
    return _fits[shape]


def _around(corners: Array, axis: int) -> tuple[StandIn, StandIn]:
    """Return the smallest box, and a cylinder, that hold some points and stand along one axis of their frame."""
    upright = np.roll(np.eye(3), 2 - axis, axis=1)
    x, y, _ = (corners @ upright).T
    cosines, sines = np.cos(_TURNS)[:, None], np.sin(_TURNS)[:, None]
    areas = np.ptp(cosines * x + sines * y, axis=1) * np.ptp(cosines * y - sines * x, axis=1)
    rotation = upright @ Pose.at([0, 0, 0], yaw=_TURNS[areas.argmin()]).rotation
    local = corners @ rotation
    centre, (width, depth, height) = (
        (local.min(axis=0) + local.max(axis=0)) / 2,
        np.ptp(local, axis=0).tolist(),
    )
    radius, pose = float(np.hypot(*(local - centre)[:, :2].T).max()), Pose(rotation @ centre, rotation)
    return StandIn(Box((width, depth, height)), pose), StandIn(Cylinder(radius, height), pose)


def _is_close(shape: Shape, fit: StandIn) -> bool:
    """Both ways round: all of a thin cup lies near its cylinder, but the cylinder's lid is far from the cup."""
    real, fitted = WorldObject("real", shape, Pose()), WorldObject("fitted", *fit)
    spacing = _volume(fit.shape) ** (1 / 3) / 10
    for first, second, tolerance in ((real, fitted, _SUNK), (fitted, real, _PROUD)):
        points = first.pose.apply(first.shape.mesh.sample(spacing, _POINTS)[0])
        if np.mean(np.abs(SolidSet([second]).distances(points)) < tolerance) < _SHARE:
            return False
    return True


def _extents(shape: Box | Cylinder) -> tuple[float, float, float]:
    return shape.size if isinstance(shape, Box) else (2 * shape.radius, 2 * shape.radius, shape.height)


def _volume(shape: Box | Cylinder) -> float:
    return float(np.prod(_extents(shape))) * (1.0 if isinstance(shape, Box) else np.pi / 4)


def _in_range(shape: Box | Cylinder) -> bool:
    return all(SIZES[0] <= size <= SIZES[1] for size in _extents(shape))
