"""The box, cylinder and sphere that best fit some points, of which only the sides facing a camera are known."""

import math
from collections.abc import Iterator

import numpy as np

from perception.reconstruction.points import Points
from robot.geometry.pose import Array, Pose, least_rotation, norm, rotation_from_vector
from robot.geometry.shapes import Box, Cylinder, Shape, Sphere

_UP = np.array([0.0, 0.0, 1.0])
_LEVEL = math.cos(math.radians(8))
_FACING = 0.85
_FACE_POINTS, _FACE_DEPTH = 12, 0.008
_RIM = 0.0005  # the outermost pixels lie this far inside an edge, less what noise adds
_MIN_SIZE, _MAX_RADIUS = 0.006, 0.3
_GRAIN = 4  # decimals; sizes end up in scene files


def primitives(points: Points, floor: float) -> Iterator[tuple[Shape, Pose]]:
    """Yield candidates, upright ones first. Those reach down to `floor`, the height of what they stand on."""
    places, normals = points.places, points.normals
    yield _box(places, normals, _UP, floor)
    yield from _cylinder(places, normals, _UP, floor)
    yield from _sphere(places, normals)
    some = normals[:: len(normals) // 60 + 1]
    face = normals[normals @ some[(some @ normals.T > 0.97).sum(axis=1).argmax()] > 0.94]
    commonest = face.mean(axis=0) / norm(face.mean(axis=0))
    yield _box(places, normals, commonest, None)
    least = np.linalg.eigh(normals.T @ normals)[1][:, 0]
    longest = np.linalg.eigh(np.cov(places.T))[1][:, 2]
    for axis in (least, longest, commonest):
        if abs(axis[2]) < _LEVEL:
            lying = axis * [1, 1, 0] / norm(axis[:2]) if abs(axis[2]) < 0.12 else axis
            yield from _cylinder(places, normals, lying, None)


def _ends(along: Array, facing: Array) -> tuple[float, float]:
    """Where a solid begins and ends along an axis: at a face if one is seen, or else where the points do."""
    ends = []
    for side in (-1, 1):
        ordered = np.sort(side * along)
        outermost = float(ordered[-1 - len(ordered) // 150])
        face = (side * along)[(side * facing > _FACING) & (side * along > outermost - _FACE_DEPTH)]
        ends.append(side * (float(np.median(face)) if len(face) >= _FACE_POINTS else outermost + _RIM))
    return min(ends[0], ends[1] - _MIN_SIZE), ends[1]


def _box(places: Array, normals: Array, up: Array, floor: float | None) -> tuple[Shape, Pose]:
    frame = least_rotation(_UP, up)
    flat = (places @ frame)[:, :2]
    on_top = np.abs(normals @ up) > _FACING
    best = 0.0
    for angles in (np.arange(0, 90, 5.0), np.arange(-4, 4.1, 0.5)):
        angles = best + np.radians(angles)
        cos, sin = np.cos(angles), np.sin(angles)
        turned = np.stack([np.column_stack([cos, sin]) @ flat.T, np.column_stack([-sin, cos]) @ flat.T])
        skip = len(flat) // 100
        ordered = np.sort(turned, axis=2)
        low, high = ordered[..., skip, None], ordered[..., -1 - skip, None]
        # The sides' points should lie on the outline, and the outline should be small.
        inset = np.abs(np.minimum(turned - low, high - turned).min(axis=0))[:, ~on_top]
        costs = np.minimum(inset, 0.01).sum(axis=1) / len(flat) + 0.15 * np.sqrt(
            (high - low).prod(axis=0)[:, 0]
        )
        best = float(angles[costs.argmin()])
    frame = frame @ rotation_from_vector([0, 0, best])
    bounds = np.array([_ends(places @ axis, normals @ axis) for axis in frame.T])
    if floor is not None:
        bounds[2, 0] = min(floor, bounds[2, 1] - _MIN_SIZE)
    x, y, z = np.ptp(bounds, axis=1).round(_GRAIN).tolist()
    return Box((x, y, z)), Pose(frame @ bounds.mean(axis=1), frame)


def _round(places: Array, normals: Array) -> tuple[Array, float] | None:
    """Return the centre and radius of a circle or sphere. Normals give the start, which an arc alone would not."""
    if len(places) < _FACE_POINTS:
        return None
    normals = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    spread = normals - normals.mean(axis=0)
    radius = float((spread * places).sum() / max((spread * spread).sum(), 1e-9))
    centre = (places - radius * normals).mean(axis=0)
    for _ in range(6):
        if not _MIN_SIZE / 2 < radius < _MAX_RADIUS:
            return None
        lengths = np.maximum(np.linalg.norm(places - centre, axis=1), 1e-9)
        slopes = np.column_stack([(places - centre) / lengths[:, None], np.ones(len(places))])
        weighted = slopes.T / (1 + ((lengths - radius) / 0.003) ** 2)
        step = np.linalg.solve(
            weighted @ slopes + 1e-6 * np.eye(len(weighted)), weighted @ (lengths - radius)
        )
        centre, radius = centre + step[:-1], radius + float(step[-1])
    return (centre, round(radius, _GRAIN)) if _MIN_SIZE / 2 < radius < _MAX_RADIUS else None


def _cylinder(
    places: Array, normals: Array, axis: Array, floor: float | None
) -> Iterator[tuple[Shape, Pose]]:
    frame = least_rotation(_UP, axis)
    local, facing = places @ frame, normals @ frame
    side = np.abs(facing[:, 2]) < 0.5
    circle = _round(local[side, :2], facing[side, :2])
    if side.mean() < 0.2:  # seen from its end, its outline is all there is
        middle = (local[:, :2].min(axis=0) + local[:, :2].max(axis=0)) / 2
        radius = float(np.percentile(np.linalg.norm(local[:, :2] - middle, axis=1), 98)) + _RIM
        circle = middle, round(max(radius, _MIN_SIZE / 2), _GRAIN)
    if circle is not None:
        low, high = _ends(local[:, 2], facing[:, 2])
        low = low if floor is None else min(floor, high - _MIN_SIZE)
        yield (
            Cylinder(circle[1], round(high - low, _GRAIN)),
            Pose(frame @ [*circle[0], (low + high) / 2], frame),
        )


def _sphere(places: Array, normals: Array) -> Iterator[tuple[Shape, Pose]]:
    if (ball := _round(places, normals)) is not None:
        yield Sphere(ball[1]), Pose(ball[0])
