"""Whether something stands on the table, or is a chair, a wall or a person beside it."""

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from perception.segmentation.relief import Relief
from robot.geometry.pose import Array

_STRIDE = 4
_HIDDEN = 0.2  # metres past its visible part that the table may run on, behind what stands there
_EDGE = 0.02
_DROP = 0.03  # metres below the table at which the view has passed its edge
_PAST = 0.25  # share of the view beyond an edge that is below the table or empty, if the table ends there
_WALL = 0.5  # metres: anything wider that stands at the edge


class Footing:
    """The convex outline of the table, as far as it is seen. With too little of it in view, it has no end."""

    def __init__(self, relief: Relief) -> None:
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
