"""Choosing a shape for an object's points: a mesh of the catalogue, a box, a cylinder or a ball, or else a cloud.

Only the sides that face a camera are known, so an upright primitive is extended down to what it stands on.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from perception.reconstruction.icp import rms_error, signed_distances
from perception.reconstruction.points import Points
from perception.reconstruction.registration import ShapeFit, evaluate_fit, register, snap_to_table
from perception.reconstruction.view import DepthView
from robot.errors import InputError
from robot.geometry.point_cloud import MIN_POINTS, Cloud
from robot.geometry.pose import Array, Pose, least_rotation, norm, rotation_from_vector
from robot.geometry.shapes import Box, Cylinder, Shape, Sphere
from robot.scene.world import WorldObject

_UP = np.array([0.0, 0.0, 1.0])
_LEVEL = math.cos(math.radians(8))  # an axis within this of the vertical is upright
_FACING = 0.85  # the cosine from which a point's normal faces along an axis
_FACE_POINTS = 12  # the fewest that make a face
_FACE_DEPTH = 0.008  # metres from the outermost point within which a face lies
_RIM = 0.0005  # the outermost pixels lie this far inside an edge, less what noise adds
_MIN_SIZE, _MAX_RADIUS = 0.006, 0.3  # metres
_DECIMALS = 4  # of a size, since sizes end up in scene files

POINT_SLACK = 0.004
"""A point this far outside a shape, on top of its own tolerance, still belongs to it."""


_FITTED_POINTS, _CLOUD_POINTS = 500, 1500  # most points for fitting a primitive, and for making a cloud
_COVERED = 0.88  # the least fraction of the points that lie on a primitive
_ENCLOSED = 0.985  # and that lie on or in it
_REFUTED = 0.1  # most of a primitive that may be seen through
# What a recognised mesh needs of `ShapeFit.covered`, `DepthAgreement.refuted` and `DepthAgreement.seen`.
_KNOWN_COVERED, _KNOWN_REFUTED, _KNOWN_SEEN = 0.93, 0.04, 0.45
_KNOWN_MISFIT = 0.36  # of the points' tolerance
# Metres by which a primitive has to fit better than a known mesh, or a tilted one than an upright one.
_HANDICAP = 0.0003
_ON_TABLE = 0.02  # metres; points that reach this low stand on the table
_HOVERING = 0.03  # metres above its support from which something may hang in the air
_SEEN_UNDER = 0.25  # a wide thing hides most of the space under it


def primitive_candidates(points: Points, floor: float) -> Iterator[tuple[Shape, Pose]]:
    """Yield boxes, cylinders and spheres that might fit an object, each with its pose, the upright ones first.

    Args:
        points: The object's points, with normals.
        floor: The height of what it stands on, in metres. Upright candidates reach down to it.
    """
    positions, normals = points.positions, points.normals
    yield _box(positions, normals, _UP, floor)
    yield from _cylinder(positions, normals, _UP, floor)
    yield from _sphere(positions, normals)
    some = normals[:: len(normals) // 60 + 1]
    face = normals[normals @ some[(some @ normals.T > 0.97).sum(axis=1).argmax()] > 0.94]
    commonest = face.mean(axis=0) / norm(face.mean(axis=0))
    yield _box(positions, normals, commonest, None)
    least = np.linalg.eigh(normals.T @ normals)[1][:, 0]
    longest = np.linalg.eigh(np.cov(positions.T))[1][:, 2]
    for axis in (least, longest, commonest):
        if abs(axis[2]) < _LEVEL:
            lying = axis * [1, 1, 0] / norm(axis[:2]) if abs(axis[2]) < 0.12 else axis
            yield from _cylinder(positions, normals, lying, None)


def _ends(along: Array, facing: Array) -> tuple[float, float]:
    """Where a solid begins and ends along an axis: at a face if one is seen, or else where the points do."""
    ends = []
    for side in (-1, 1):
        ordered = np.sort(side * along)
        outermost = float(ordered[-1 - len(ordered) // 150])
        face = (side * along)[(side * facing > _FACING) & (side * along > outermost - _FACE_DEPTH)]
        ends.append(side * (float(np.median(face)) if len(face) >= _FACE_POINTS else outermost + _RIM))
    return min(ends[0], ends[1] - _MIN_SIZE), ends[1]


def _box(positions: Array, normals: Array, up: Array, floor: float | None) -> tuple[Shape, Pose]:
    frame = least_rotation(_UP, up)
    flat = (positions @ frame)[:, :2]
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
    bounds = np.array([_ends(positions @ axis, normals @ axis) for axis in frame.T])
    if floor is not None:
        bounds[2, 0] = min(floor, bounds[2, 1] - _MIN_SIZE)
    x, y, z = np.ptp(bounds, axis=1).round(_DECIMALS).tolist()
    return Box((x, y, z)), Pose(frame @ bounds.mean(axis=1), frame)


def _fit_circle(positions: Array, normals: Array) -> tuple[Array, float] | None:
    """Return the centre and radius of a circle or sphere. Normals give the start, which an arc alone would not."""
    if len(positions) < _FACE_POINTS:
        return None
    normals = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    spread = normals - normals.mean(axis=0)
    radius = float((spread * positions).sum() / max((spread * spread).sum(), 1e-9))
    centre = (positions - radius * normals).mean(axis=0)
    for _ in range(6):
        if not _MIN_SIZE / 2 < radius < _MAX_RADIUS:
            return None
        lengths = np.maximum(np.linalg.norm(positions - centre, axis=1), 1e-9)
        slopes = np.column_stack([(positions - centre) / lengths[:, None], np.ones(len(positions))])
        weighted = slopes.T / (1 + ((lengths - radius) / 0.003) ** 2)
        step = np.linalg.solve(
            weighted @ slopes + 1e-6 * np.eye(len(weighted)), weighted @ (lengths - radius)
        )
        centre, radius = centre + step[:-1], radius + float(step[-1])
    return (centre, round(radius, _DECIMALS)) if _MIN_SIZE / 2 < radius < _MAX_RADIUS else None


def _cylinder(
    positions: Array, normals: Array, axis: Array, floor: float | None
) -> Iterator[tuple[Shape, Pose]]:
    frame = least_rotation(_UP, axis)
    local, facing = positions @ frame, normals @ frame
    side = np.abs(facing[:, 2]) < 0.5
    circle = _fit_circle(local[side, :2], facing[side, :2])
    if side.mean() < 0.2:  # seen from its end, its outline is all there is
        middle = (local[:, :2].min(axis=0) + local[:, :2].max(axis=0)) / 2
        radius = float(np.percentile(np.linalg.norm(local[:, :2] - middle, axis=1), 98)) + _RIM
        circle = middle, round(max(radius, _MIN_SIZE / 2), _DECIMALS)
    if circle is not None:
        low, high = _ends(local[:, 2], facing[:, 2])
        low = low if floor is None else min(floor, high - _MIN_SIZE)
        yield (
            Cylinder(circle[1], round(high - low, _DECIMALS)),
            Pose(frame @ [*circle[0], (low + high) / 2], frame),
        )


def _sphere(positions: Array, normals: Array) -> Iterator[tuple[Shape, Pose]]:
    if (ball := _fit_circle(positions, normals)) is not None:
        yield Sphere(ball[1]), Pose(ball[0])


def fit_shape(
    points: Points, views: Sequence[DepthView], known: Mapping[str, Shape], floor: float
) -> ShapeFit | None:
    """Return the shape that best explains an object's points, or None if they show no solid.

    A known mesh is preferred to a primitive that fits about as well, and a cloud is the last resort.

    Args:
        points: The object's points.
        views: The depth images that they come from.
        known: The meshes to recognise, by name.
        floor: The height of what the object stands on, in metres.
    """
    plain = _best_primitive(points.subsample(_FITTED_POINTS), views, floor)
    found = recognise(points, views, known, leaning=plain is None or plain.pose.rotation[2, 2] < 1 - 1e-9)
    if found is not None and (plain is None or found.misfit < plain.misfit + _HANDICAP):
        return found
    return plain or _cloud(points, views, floor)


def recognise(
    points: Points, views: Sequence[DepthView], known: Mapping[str, Shape], leaning: bool = False
) -> ShapeFit | None:
    """Return the fit of the known shape that some points are, or None unless the cameras leave little doubt.

    Args:
        points: The object's points.
        views: The depth images that they come from.
        known: The shapes to try, by name.
        leaning: Whether to try tilted poses too, if no pose at rest fits.
    """
    for tilted in (False, True)[: 1 + leaning]:
        found = register(known, points, views, tilted)
        if (
            found is not None
            and found.covered >= _KNOWN_COVERED
            and found.misfit <= _KNOWN_MISFIT * points.tolerances.mean()
            and found.evidence.refuted <= _KNOWN_REFUTED
            and found.evidence.seen >= _KNOWN_SEEN
        ):
            return found
    return None


def support_height(points: Points, others: Sequence[WorldObject], views: Sequence[DepthView]) -> float | None:
    """Return the height in metres of what an object stands on, or None if it is seen to hang in the air as a hand does.

    Args:
        points: The object's points.
        others: The objects that it might stand on, besides the table.
        views: The depth images, which may show free space under it.
    """
    low, high = np.percentile(points.subsample(_FITTED_POINTS).positions, [1, 99], axis=0)
    if low[2] < _ON_TABLE:
        return 0.0
    inner = np.array([0.85 * low + 0.15 * high, 0.15 * low + 0.85 * high])[:, :2]
    tops = [
        float(item.bounds[1, 2])
        for item in others
        if (item.bounds[0, :2] < inner[1]).all() and (item.bounds[1, :2] > inner[0]).all()
        and item.bounds[0, 2] < low[2] - POINT_SLACK
    ]  # fmt: skip
    floor = min(max(tops, default=0.0), float(low[2]))
    if low[2] - floor < _HOVERING:
        return floor
    under = points.subsample(60).positions * [1, 1, 0] + [0, 0, (low[2] + floor) / 2]
    free = np.zeros(len(under), bool)
    for view in views:
        pixels, depths, inside = view.project(under)
        free |= inside & (view.nearest.ravel()[pixels] > depths + view.tolerance.ravel()[pixels])
    return floor if free.mean() < _SEEN_UNDER else None


def hovers(found: ShapeFit, floor: float) -> bool:
    """Return whether the shape of `found` ends more than 3 cm above `floor`, the height of its support."""
    return bool(found.pose.apply(found.shape.hull_points)[:, 2].min() > floor + _HOVERING)


def _best_primitive(points: Points, views: Sequence[DepthView], floor: float) -> ShapeFit | None:
    best: tuple[float, ShapeFit] | None = None
    for shape, pose in primitive_candidates(points, floor):
        handicap = 0.0 if pose.rotation[2, 2] > 1 - 1e-9 else _HANDICAP
        if best is not None and rms_error(shape, pose, points) + handicap > best[0]:
            continue
        if (
            np.mean(signed_distances(shape, pose, points.positions) < points.tolerances + POINT_SLACK)
            < _ENCLOSED
        ):
            continue
        each = evaluate_fit(shape, snap_to_table(shape, pose, points), points, views)
        cost = each.misfit + handicap + 0.01 * each.evidence.refuted
        if (
            each.covered >= _COVERED
            and each.evidence.refuted <= _REFUTED
            and (best is None or cost < best[0])
        ):
            best = cost, each
    return None if best is None else best[1]


def _cloud(points: Points, views: Sequence[DepthView], floor: float) -> ShapeFit | None:
    if len(points) < MIN_POINTS:
        return None
    try:
        shape, centre = Cloud(points.subsample(_CLOUD_POINTS).positions, floor).centred()
    except InputError:
        return None
    return evaluate_fit(shape, Pose(centre), points.subsample(_FITTED_POINTS), views)
