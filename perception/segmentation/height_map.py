"""TODO-MERGED What rises above the table, and how noisy the camera is.

Whether something stands on the table, or is a chair, a wall or a person beside it.

Working on a large frame at about 640×480. More pixels add time, and no detail that depth can be trusted for.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from perception.cameras.frame import Frame
from perception.segmentation.table import Plane
from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.model.camera import Intrinsics

MAX_HEIGHT = 0.6
"""Metres above the table, beyond which nothing is an object."""


_SAMPLE_STRIDE = 5
_USUAL_NOISE = 0.002  # 1/m, for a frame that shows too little of the table to measure it
_MIN_HEIGHT = 0.003
_SIGMAS = 4.0

_STRIDE = 4
_HIDDEN = 0.2  # metres past its visible part that the table may run on, behind what stands there
_EDGE = 0.02
_DROP = 0.03  # metres below the table at which the view has passed its edge
_PAST = 0.25  # share of the view beyond an edge that is below the table or empty, if the table ends there
_WALL = 0.5  # metres: anything wider that stands at the edge

_WORKING_PIXELS = 500_000  # 848×480 is taken whole


@dataclass(frozen=True, eq=False)
class HeightMap:
    """A frame measured from its table. The arrays are pictures."""

    points: Array
    height: Array
    """Above the table as this camera sees it, warp included. NaN where unmeasured or ignored."""

    raised: Array
    """Whether a pixel is higher than noise explains."""

    noise: float
    """Standard deviation of 1/depth, in 1/m. Triangulation makes it the same at every distance."""

    lens: Intrinsics
    table: Plane

    @property
    def focal(self) -> float:
        """In pixels."""
        return float(self.lens.fx)

    def least_height(self, depth: Array) -> Array:
        """Return the height from which a point at some depth counts as raised."""
        return np.maximum(_MIN_HEIGHT, _SIGMAS * self.noise * self.table.offset * depth)


def compute_height_map(frame: Frame, table: Plane, ignore: Array | None) -> HeightMap:
    """Measure the noise and the warp on the bare table, then every pixel's height."""
    points, focal = np.ascontiguousarray(frame.points, np.float32), float(frame.intrinsics.fx)
    usable = (frame.depth > 0) & (frame.depth < np.inf)
    if ignore is not None:
        usable &= ignore == 0
    sample = points[::_SAMPLE_STRIDE, ::_SAMPLE_STRIDE][usable[::_SAMPLE_STRIDE, ::_SAMPLE_STRIDE]].astype(
        float
    )
    warp, noise = _fit_warp(sample, table)
    if len(sample):  # Even exact depth is sampled only once a pixel.
        noise = max(noise, 0.4 / (focal * float(np.median(sample[:, 2]))))
    height, raised = _heights(points, usable, np.array(table.normal, float), float(table.offset), warp, noise)
    return HeightMap(points, height, raised, noise, frame.intrinsics, table)


def _fit_warp(points: Array, table: Plane) -> tuple[Array, float]:
    """Fit the table's error in 1/depth with a quadratic over the picture: lenses bend, and calibrations are off."""
    near = points[np.abs(table.height(points)) < 0.006 + 0.006 * points[:, 2] ** 2]
    if len(near) < max(100, 0.03 * len(points)) or table.offset < 0.01:
        return np.zeros(6), _USUAL_NOISE
    x, y = near[:, 0] / near[:, 2], near[:, 1] / near[:, 2]
    terms = np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y])
    error = table.height(near) / (near[:, 2] * table.offset)
    away = np.abs(error - np.median(error))
    for _ in range(4):
        kept = away <= 3 * np.median(away)
        # The ridge keeps the quadratic flat where no table is seen.
        ridge = np.diag([0, 1e-5, 1e-5, 1e-4, 1e-4, 1e-4]) * kept.sum()
        warp = np.linalg.solve(terms[kept].T @ terms[kept] + ridge, terms[kept].T @ error[kept])
        away = np.abs(error - terms @ warp)
    return warp, 1.48 * float(np.median(away))


@kernel
def _heights(
    points: Array, usable: Array, normal: Array, offset: float, warp: Array, noise: float
) -> tuple[Array, Array]:
    height = np.full(usable.shape, np.nan, np.float32)
    raised = np.zeros(usable.shape, np.bool_)
    for v in range(usable.shape[0]):
        for u in range(usable.shape[1]):
            if usable[v, u]:
                z = points[v, u, 2]
                x, y = points[v, u, 0] / z, points[v, u, 1] / z
                bent = warp[0] + x * (warp[1] + x * warp[3] + y * warp[4]) + y * (warp[2] + y * warp[5])
                above = z * (normal[0] * x + normal[1] * y + normal[2] - bent * offset) + offset
                height[v, u] = above
                raised[v, u] = max(_MIN_HEIGHT, _SIGMAS * noise * z * offset) < above < MAX_HEIGHT
    return height, raised


class TableOutline:
    """The convex outline of the table, as far as it is seen. With too little of it in view, it has no end."""

    def __init__(self, relief: HeightMap) -> None:
        self._relief = relief
        self._points = relief.points[::_STRIDE, ::_STRIDE]
        level = np.abs(relief.height[::_STRIDE, ::_STRIDE]) < relief.least_height(self._points[..., 2])
        # Other things reach the table's height too, but only in thin or small patches.
        patches = ndimage.label(ndimage.binary_erosion(level, np.ones((3, 3), bool)))[0]
        sizes = np.bincount(patches.ravel(), minlength=2)
        sizes[0] = 0
        bare = level & ndimage.binary_dilation((sizes > 0.1 * sizes.max())[patches], np.ones((3, 3), bool))
        self._edges = np.zeros((0, 3))
        if bare.mean() > 0.03 and relief.table.offset > 0.01:
            outline = self._points[bare & ~ndimage.binary_erosion(bare)].astype(float)
            self._edges = ConvexHull(relief.table.flatten(outline), qhull_options="QJ").equations
            self._edges = self._edges[~self._hidden_by_clutter()]

    def nearby(self) -> Array:
        """Return a picture of the raised pixels, without those that are far off the table."""
        raised = self._relief.raised
        coarse = raised[::_STRIDE, ::_STRIDE]
        far = np.zeros(coarse.shape, bool)
        far[coarse] = self._outside(self._points[coarse]) > 2 * _HIDDEN
        return raised & ~far.repeat(_STRIDE, 0).repeat(_STRIDE, 1)[: raised.shape[0], : raised.shape[1]]

    def supports(self, points: Array) -> bool:
        """Return whether the thing with these points is on the table."""
        relief = self._relief
        outside = float(np.median(self._outside(points)))
        if outside < -_EDGE:
            return True
        if outside > _HIDDEN or np.linalg.norm(np.ptp(relief.table.flatten(points), axis=0)) > _WALL:
            return False
        # Look at where it would stand. If the camera sees past the table's plane there, nothing carries it.
        feet = points - np.outer(relief.table.height(points), relief.table.normal)
        seen = relief.height[self._pixels(feet)]
        # The back of a chair hides that place, but runs on straight down below it.
        below = feet - 2 * _DROP * relief.table.normal
        runs_on = np.linalg.norm(relief.points[self._pixels(below)] - below, axis=1) < _DROP
        if outside > _DROP + _EDGE and runs_on.mean() > 0.5:
            return False
        return bool((seen < -_DROP).sum() <= 0.5 * np.isfinite(seen).sum()) and (
            outside < _EDGE or bool(np.isfinite(seen).any())
        )

    def _hidden_by_clutter(self) -> Array:
        """Which edges face the camera, and are only where a pile begins to cover the table."""
        table, lens, points = self._relief.table, self._relief.lens, self._points[::2, ::2]
        rows, columns = 2 * _STRIDE * np.indices(points.shape[:2])
        rays = np.stack([(columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy, np.ones(rows.shape)], -1)
        descent = np.maximum(-rays @ table.normal, 1e-6).reshape(-1, 1)
        on_table = table.flatten(rays.reshape(-1, 3) * table.offset / descent)
        beyond = self._edges[:, :2] @ on_table.T + self._edges[:, 2:] > _EDGE
        past = ((points[..., 2] == 0) | (table.height(points) < -_DROP)).ravel()
        return (self._edges[:, 2] > 0) & ((beyond & past).sum(axis=1) < _PAST * beyond.sum(axis=1))

    def _pixels(self, points: Array) -> tuple[Array, Array]:
        lens, z = self._relief.lens, np.maximum(points[:, 2], 1e-3)
        u = np.clip(points[:, 0] / z * lens.fx + lens.cx, 0, lens.width - 1).astype(int)
        v = np.clip(points[:, 1] / z * lens.fy + lens.cy, 0, lens.height - 1).astype(int)
        return v, u

    def _outside(self, points: Array) -> Array:
        flat = self._relief.table.flatten(points)
        return (self._edges[:, :2] @ flat.T + self._edges[:, 2:]).max(axis=0, initial=-1.0)


def downsample(frame: Frame) -> tuple[Frame, int]:
    """Return every n-th row and column of a frame, and n."""
    stride = math.ceil(math.sqrt(frame.depth.size / _WORKING_PIXELS))
    if stride == 1:
        return frame, 1
    lens, depth = frame.intrinsics, frame.depth[::stride, ::stride]
    fx, fy, cx, cy = (value / stride for value in (lens.fx, lens.fy, lens.cx, lens.cy))
    small = Intrinsics(fx, fy, cx, cy, depth.shape[1], depth.shape[0])
    return Frame(np.ascontiguousarray(frame.color[::stride, ::stride]), depth, small, frame.time), stride


def upsample_labels(
    labels: Array, relief: HeightMap, frame: Frame, stride: int, ignore: Array | None
) -> Array:
    """Return labels for the whole frame. A pixel takes that of its sample if they are at about one depth."""

    def enlarged(picture: Array) -> Array:
        return picture.repeat(stride, 0).repeat(stride, 1)[: frame.depth.shape[0], : frame.depth.shape[1]]

    sampled = relief.points[..., 2]
    slack = sampled * (4 * relief.noise * sampled + 5.7 / relief.focal)
    kept = np.abs(frame.depth - enlarged(sampled)) < enlarged(slack)
    return enlarged(labels) * (kept if ignore is None else kept & (ignore == 0))
