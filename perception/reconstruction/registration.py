"""Global registration of a known shape to points, and the verification of a pose by render-and-compare.

There is no initial guess: ICP starts from every way in which the shape could rest, at every heading. Each
result is then rendered into the cameras' depth images, which reject a pose that puts a surface where they see
free space.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from perception.cameras.raster import empty_depth, rasterise
from perception.grasping.facets import facet_towards, facets
from perception.reconstruction.icp import align, rms_error, signed_distances
from perception.reconstruction.points import Points
from perception.reconstruction.view import DepthView
from robot.compiled import kernel
from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Array, Pose, least_rotation, norm
from robot.geometry.shapes import Box, Cylinder, Shape, Sphere

_FEW_PIXELS = 20  # added to the visible ones, so that a few stray pixels refute nothing

_DOWN = np.array([0.0, 0.0, -1.0])
# The headings that are tried.
_YAWS = np.array([Pose.at([0, 0, 0], yaw=yaw).rotation for yaw in np.radians(np.arange(0, 360, 15))])
_SIGNED = [
    np.eye(3)[list(o)] * s
    for o in itertools.permutations(range(3))
    for s in itertools.product((1, -1), repeat=3)
]
_QUARTER_TURNS = np.array([turn for turn in _SIGNED if np.linalg.det(turn) > 0])  # the 24 rotations of a cube
_SLACK = 0.012  # by which the points' extent may exceed the shape's
_SEEN_SHARE = 0.55  # and the least share of its longest side that they span
_HIDDEN_FOOT = 0.04  # metres of an object's foot that what it stands on may hide
_SEARCH_POINTS, _FINE_POINTS = 80, 400  # points for the search, and for refining its results
_MAX_SEARCH_ERROR = 0.0045  # metres of error after the search beyond which a pose is dropped
_PER_SHAPE, _FINALISTS = 3, 5  # poses that are kept of each shape, and that are refined of all
_SAME_TURN = 2.7  # the trace of the rotation between two poses that are within about 32°
# Within this tilt and these metres of resting on the table, a pose is snapped to it.
_SNAP_ANGLE, _SNAP_GAP = math.cos(math.radians(5)), 0.005


@dataclass(frozen=True)
class DepthAgreement:
    """The pixels that a shape would cover in the cameras' views, counted by what was measured there.

    Attributes:
        agreeing: The measured depth is that of the shape.
        seen_through: The camera sees something behind the surface, so the surface is not there.
        hidden: Something is in front of it, or nothing was measured.
    """

    agreeing: int
    seen_through: int

    hidden: int

    @property
    def refuted(self) -> float:
        """The fraction of the unhidden pixels that are seen through, discounted when there are few."""
        return self.seen_through / (self.agreeing + self.seen_through + _FEW_PIXELS)

    @property
    def seen(self) -> float:
        """The fraction of all the pixels that agree."""
        return self.agreeing / max(self.agreeing + self.seen_through + self.hidden, 1)


@dataclass(frozen=True, eq=False)
class ShapeFit:
    """A shape fitted to some points, and how well it fits.

    Attributes:
        shape: In its own frame.
        pose: `world_from_shape`.
        misfit: The `rms_error` of the points, in metres.
        covered: The fraction of the points that lie on its surface, within their tolerance.
        evidence: How its rendering compares with the depth images.
        label: Its name in the catalogue, or None if it was not recognised.
    """

    shape: Shape
    pose: Pose
    misfit: float
    covered: float

    evidence: DepthAgreement
    label: str | None = None

    @property
    def confidence(self) -> float:
        """From 0 to 1. It is 1 if the shape explains every point, and no camera sees through it."""
        return self.covered * (1 - self.evidence.refuted)


def render_and_compare(shape: Shape, pose: Pose, views: Sequence[DepthView]) -> DepthAgreement:
    """Render a `shape` at a `pose` in the world into each of the `views`, and compare it with the measured depth."""
    counts = np.zeros(3, int)
    for view in views:
        expected = empty_depth(view.intrinsics)
        rasterise(shape.mesh, (view.world_from_camera.inverse() @ pose).matrix, view.intrinsics, expected)
        counts += _compare(expected, view.depth, view.nearest, view.tolerance)
    return DepthAgreement(*counts.tolist())


def evaluate_fit(
    shape: Shape, pose: Pose, points: Points, views: Sequence[DepthView], label: str | None = None
) -> ShapeFit:
    """Measure how well a shape fits.

    Args:
        shape: The candidate.
        pose: `world_from_shape`.
        points: Those that it should explain.
        views: The depth images that it should agree with.
        label: Its name in the catalogue, if it has one.
    """
    covered = float(np.mean(np.abs(signed_distances(shape, pose, points.positions)) < points.tolerances))
    return ShapeFit(
        shape, pose, rms_error(shape, pose, points), covered, render_and_compare(shape, pose, views), label
    )


@kernel
def _compare(expected: Array, depth: Array, nearest: Array, tolerance: Array) -> Array:
    counts = np.zeros(3, np.int64)
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            z = expected[row, column]
            if z < np.inf:
                if nearest[row, column] > z + tolerance[row, column]:
                    counts[1] += 1
                else:
                    counts[0 if abs(depth[row, column] - z) < 2 * tolerance[row, column] else 2] += 1
    return counts


@dataclass(frozen=True, eq=False)
class _Rotations:
    """Rotations of a shape, with the middle and the size of its bounds in each."""

    rotations: Array
    middles: Array
    sizes: Array

    @staticmethod
    def of(shape: Shape, rotations: Array) -> "_Rotations":
        corners = shape.hull_points @ rotations.transpose(0, 2, 1)
        return _Rotations(rotations, (corners.min(axis=1) + corners.max(axis=1)) / 2, np.ptp(corners, axis=1))


_start_rotations: WeakKeyDictionary[Shape, tuple[_Rotations, _Rotations]] = WeakKeyDictionary()


def start_rotations(shape: Shape) -> tuple[_Rotations, _Rotations]:
    """Return the rotations in which a shape can rest, and the 24 that lay its principal axes along x, y and z."""
    if shape not in _start_rotations:
        downs = (
            [_DOWN] if isinstance(shape, Cloud | Sphere) else [facet.normal for facet in facets(shape)[:12]]
        )
        resting = np.array([least_rotation(down, _DOWN) for down in downs])
        axes = _principal_axes(shape.surface(float(shape.extents.max()) / 20)[0])
        _start_rotations[shape] = _Rotations.of(shape, resting), _Rotations.of(shape, _QUARTER_TURNS @ axes.T)
    return _start_rotations[shape]


def register(
    shapes: Mapping[str, Shape], points: Points, views: Sequence[DepthView], leaning: bool = False
) -> ShapeFit | None:
    """Find which of some known shapes fits an object's points best, and at what pose.

    Args:
        shapes: The candidates, by name.
        points: The object's points.
        views: The depth images that they come from.
        leaning: Whether to search poses at any tilt, instead of those at rest on something level.

    Returns:
        The best fit, which may still be a poor one, or None if no shape comes near.
    """
    few, many = points.subsample(_SEARCH_POINTS), points.subsample(_FINE_POINTS)
    frames = _principal_axes(many.positions)[None] if leaning else _YAWS
    low, high = np.percentile(many.positions @ frames, [0.5, 99.5], axis=1)
    found: list[tuple[float, str, Array]] = []
    for name, shape in shapes.items():
        starts = _starts(start_rotations(shape)[leaning], frames, low, high, leaning)
        if len(starts):
            poses, misfits = align(shape, starts, few, 8 if leaning else 5, level=not leaning)
            found += [
                (misfits[i], name, poses[i])
                for i in _distinct(poses, misfits)
                if misfits[i] < _MAX_SEARCH_ERROR
            ]
    fits = []
    for _, name, start in sorted(found, key=lambda each: each[0])[:_FINALISTS]:
        pose = Pose.from_matrix(align(shapes[name], start[None], many, 8)[0][0])
        fits.append(evaluate_fit(shapes[name], snap_to_table(shapes[name], pose, many), many, views, name))
    return min(fits, key=lambda fit: fit.misfit + 0.02 * fit.evidence.refuted, default=None)


def snap_to_table(shape: Shape, pose: Pose, points: Points) -> Pose:
    """Return a pose that nearly rests on the table as one that rests on it exactly, which is surer than depth is.

    Args:
        shape: The object's shape.
        pose: Its estimated pose. One that is clear of the table is returned as it is, and one that leans is
            only lifted out of the table.
        points: Its points, to which the levelled pose is aligned again.
    """
    lowest = float(pose.apply(shape.hull_points)[:, 2].min())
    if lowest > _SNAP_GAP:
        return pose
    down = pose.rotation.T @ _DOWN
    normal = _resting_direction(shape, down)
    if normal @ down < _SNAP_ANGLE:
        return pose.shifted([0, 0, max(-lowest, 0.0)])
    level = Pose(pose.position, least_rotation(pose.rotation @ normal, _DOWN) @ pose.rotation)
    level = level.shifted([0, 0, -level.apply(shape.hull_points)[:, 2].min()])
    return Pose.from_matrix(align(shape, level.matrix[None], points, 4, level=True)[0][0])


def _resting_direction(shape: Shape, down: Array) -> Array:
    """Return the direction nearest to `down` in which a shape can rest. Finding a new shape's facets takes 20 ms."""
    if isinstance(shape, Box):
        return np.sign(down) * (np.arange(3) == np.abs(down).argmax())
    if isinstance(shape, Cylinder):
        across = norm(down[:2])
        return down * [1, 1, 0] / across if across > abs(down[2]) else np.sign(down) * [0, 0, 1]
    if isinstance(shape, Sphere):
        return down
    return _DOWN if isinstance(shape, Cloud) else facet_towards(shape, down).normal


def _starts(tried: _Rotations, frames: Array, low: Array, high: Array, leaning: bool) -> Array:
    """Return poses that put the shape's bounds around the points' bounds in each frame, where sizes allow."""
    sizes, spans = tried.sizes[:, None], (high - low)[None]
    fits = (spans < sizes + _SLACK).all(axis=2) & (spans.max(axis=2) > _SEEN_SHARE * sizes.max(axis=2))
    feet = high[0, 2] - tried.sizes[:, 2]
    on_table = np.abs(feet) < _SLACK
    if not leaning:
        fits &= (on_table | ((feet > 0) & (feet > low[0, 2] - _HIDDEN_FOOT)))[:, None]
    which, frame = np.nonzero(fits)
    middles = (low + high)[frame] / 2
    if not leaning:
        middles[:, 2] = np.where(on_table, 0.0, feet)[which] + tried.sizes[which, 2] / 2
    starts = np.tile(np.eye(4), (len(which), 1, 1))
    starts[:, :3, :3] = frames[frame] @ tried.rotations[which]
    starts[:, :3, 3] = np.einsum("nij,nj->ni", frames[frame], middles - tried.middles[which])
    return starts


def _distinct(poses: Array, misfits: Array) -> list[int]:
    """Return the best few poses that are turned well apart."""
    kept: list[int] = []
    left = misfits.copy()
    while len(kept) < _PER_SHAPE and np.isfinite(left).any():
        kept.append(int(left.argmin()))
        left[(poses[:, :3, :3] * poses[kept[-1], :3, :3]).sum(axis=(1, 2)) > _SAME_TURN] = np.inf
    return kept


def _principal_axes(positions: Array) -> Array:
    axes = np.linalg.eigh(np.cov(positions.T))[1]
    return axes * np.linalg.det(axes)
