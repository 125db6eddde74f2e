"""Each pixel's height above the table, the outline of the table, and the resolution at which both are worked out."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from perception.cameras.frame import Frame
from perception.segmentation.table import SIGMAS_PER_MAD, Plane
from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.model.camera import Intrinsics

MAX_HEIGHT = 0.6
"""Metres above the table, beyond which nothing is an object."""


_SAMPLE_STRIDE = 5  # pixels between the samples that measure noise and warp
_USUAL_NOISE = 0.002  # 1/m, for a frame that shows too little of the table to measure it
_MIN_HEIGHT = 0.003  # metres above the table below which nothing is raised
_SIGMAS = 4.0  # of the noise by which a raised pixel stands above the table

_STRIDE = 4  # pixels between the samples that outline the table
_HIDDEN = 0.2  # metres past its visible part that the table may run on, behind what stands there
_EDGE = 0.02  # metres within which something counts as at the table's edge
_DROP = 0.03  # metres below the table at which the view has passed its edge
_PAST = 0.25  # share of the view beyond an edge that is below the table or empty, if the table ends there
_WALL = 0.5  # metres: anything wider that stands at the edge

_WORKING_PIXELS = 500_000  # 848×480 is taken whole


@dataclass(frozen=True, eq=False)
class HeightMap:
    """A frame measured from its table. The arrays are images.

    Attributes:
        points: The organised point cloud in the camera's frame, shape (height, width, 3).
        height: Metres above the table, corrected for the warp with which this camera sees it. NaN where a
            pixel is unmeasured or ignored.
        raised: Whether a pixel is higher than noise explains, and lower than `MAX_HEIGHT`.
        noise: The standard deviation of 1/depth, in 1/m. For a stereo camera it is the same at every
            distance.
        intrinsics: The camera.
        table: The plane that heights are measured from.
    """

    points: Array
    height: Array

    raised: Array

    noise: float

    intrinsics: Intrinsics
    table: Plane

    @property
    def focal(self) -> float:
        """The horizontal focal length, in pixels."""
        return float(self.intrinsics.fx)

    def least_height(self, depth: Array) -> Array:
        """Return the height above the table, in metres, from which a point at each `depth` counts as raised."""
        return np.maximum(_MIN_HEIGHT, _SIGMAS * self.noise * self.table.offset * depth)


def compute_height_map(frame: Frame, table: Plane, ignore: Array | None) -> HeightMap:
    """Estimate the camera's noise and warp on the bare table, and then measure every pixel's height.

    Args:
        frame: The depth image.
        table: Its table, which may be a few millimetres off.
        ignore: A mask of pixels to leave out, shape (height, width), or None.
    """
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
    return warp, SIGMAS_PER_MAD * float(np.median(away))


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
    """The convex outline of the visible table, which tells objects on it from a chair, a wall or a person beside it.

    If too little of the table is in view, it is taken to have no edge.
    """

    def __init__(self, height_map: HeightMap) -> None:
        self._height_map = height_map
        self._points = height_map.points[::_STRIDE, ::_STRIDE]
        level = np.abs(height_map.height[::_STRIDE, ::_STRIDE]) < height_map.least_height(
            self._points[..., 2]
        )
        # Other things reach the table's height too, but only in thin or small patches.
        patches = ndimage.label(ndimage.binary_erosion(level, np.ones((3, 3), bool)))[0]
        sizes = np.bincount(patches.ravel(), minlength=2)
        sizes[0] = 0
        bare = level & ndimage.binary_dilation((sizes > 0.1 * sizes.max())[patches], np.ones((3, 3), bool))
        self._edges = np.zeros((0, 3))
        if bare.mean() > 0.03 and height_map.table.offset > 0.01:
            outline = self._points[bare & ~ndimage.binary_erosion(bare)].astype(float)
            self._edges = ConvexHull(height_map.table.flatten(outline), qhull_options="QJ").equations
            self._edges = self._edges[~self._hidden_by_clutter()]

    def nearby(self) -> Array:
        """Return the mask of raised pixels, without those that are far outside the outline."""
        raised = self._height_map.raised
        coarse = raised[::_STRIDE, ::_STRIDE]
        far = np.zeros(coarse.shape, bool)
        far[coarse] = self._outside(self._points[coarse]) > 2 * _HIDDEN
        return raised & ~far.repeat(_STRIDE, 0).repeat(_STRIDE, 1)[: raised.shape[0], : raised.shape[1]]

    def supports(self, points: Array) -> bool:
        """Return whether the thing with these `points`, shape (n, 3) in the camera's frame, stands on the table."""
        height_map = self._height_map
        outside = float(np.median(self._outside(points)))
        if outside < -_EDGE:
            return True
        if outside > _HIDDEN or np.linalg.norm(np.ptp(height_map.table.flatten(points), axis=0)) > _WALL:
            return False
        # Look at where it would stand. If the camera sees past the table's plane there, nothing carries it.
        feet = points - np.outer(height_map.table.height(points), height_map.table.normal)
        seen = height_map.height[self._pixels(feet)]
        # The back of a chair hides that place, but runs on straight down below it.
        below = feet - 2 * _DROP * height_map.table.normal
        runs_on = np.linalg.norm(height_map.points[self._pixels(below)] - below, axis=1) < _DROP
        if outside > _DROP + _EDGE and runs_on.mean() > 0.5:
            return False
        return bool((seen < -_DROP).sum() <= 0.5 * np.isfinite(seen).sum()) and (
            outside < _EDGE or bool(np.isfinite(seen).any())
        )

    def _hidden_by_clutter(self) -> Array:
        """A mask of the near edges that are not the table's, but only where a pile begins to cover it."""
        table, intrinsics, points = (
            self._height_map.table,
            self._height_map.intrinsics,
            self._points[::2, ::2],
        )
        rows, columns = 2 * _STRIDE * np.indices(points.shape[:2])
        rays = np.stack(
            [
                (columns - intrinsics.cx) / intrinsics.fx,
                (rows - intrinsics.cy) / intrinsics.fy,
                np.ones(rows.shape),
            ],
            -1,
        )
        descent = np.maximum(-rays @ table.normal, 1e-6).reshape(-1, 1)
        on_table = table.flatten(rays.reshape(-1, 3) * table.offset / descent)
        beyond = self._edges[:, :2] @ on_table.T + self._edges[:, 2:] > _EDGE
        past = ((points[..., 2] == 0) | (table.height(points) < -_DROP)).ravel()
        return (self._edges[:, 2] > 0) & ((beyond & past).sum(axis=1) < _PAST * beyond.sum(axis=1))

    def _pixels(self, points: Array) -> tuple[Array, Array]:
        intrinsics, z = self._height_map.intrinsics, np.maximum(points[:, 2], 1e-3)
        u = np.clip(points[:, 0] / z * intrinsics.fx + intrinsics.cx, 0, intrinsics.width - 1).astype(int)
        v = np.clip(points[:, 1] / z * intrinsics.fy + intrinsics.cy, 0, intrinsics.height - 1).astype(int)
        return v, u

    def _outside(self, points: Array) -> Array:
        flat = self._height_map.table.flatten(points)
        return (self._edges[:, :2] @ flat.T + self._edges[:, 2:]).max(axis=0, initial=-1.0)


def downsample(frame: Frame) -> tuple[Frame, int]:
    """Return a frame reduced to about 640×480 by taking every n-th row and column, and that stride n.

    More pixels add time, and no detail that depth can be trusted for.
    """
    stride = math.ceil(math.sqrt(frame.depth.size / _WORKING_PIXELS))
    if stride == 1:
        return frame, 1
    intrinsics, depth = frame.intrinsics, frame.depth[::stride, ::stride]
    fx, fy, cx, cy = (
        value / stride for value in (intrinsics.fx, intrinsics.fy, intrinsics.cx, intrinsics.cy)
    )
    small = Intrinsics(fx, fy, cx, cy, depth.shape[1], depth.shape[0])
    return Frame(np.ascontiguousarray(frame.color[::stride, ::stride]), depth, small, frame.time), stride


def upsample_labels(
    labels: Array, height_map: HeightMap, frame: Frame, stride: int, ignore: Array | None
) -> Array:
    """Enlarge labels to the full frame. A pixel takes its sample's label if they are at about the same depth.

    Args:
        labels: Those of the downsampled frame.
        height_map: That of the downsampled frame.
        frame: The full frame.
        stride: What `downsample` returned.
        ignore: A mask of the full frame's pixels that get no label, or None.
    """

    def enlarged(picture: Array) -> Array:
        return picture.repeat(stride, 0).repeat(stride, 1)[: frame.depth.shape[0], : frame.depth.shape[1]]

    sampled = height_map.points[..., 2]
    # The step in depth that `is_depth_edge` allows.
    slack = sampled * (4 * height_map.noise * sampled + 5.7 / height_map.focal)
    kept = np.abs(frame.depth - enlarged(sampled)) < enlarged(slack)
    return enlarged(labels) * (kept if ignore is None else kept & (ignore == 0))
