"""What rises above the table, and how noisy the camera is."""

from dataclasses import dataclass

import numpy as np

from perception.cameras.frame import Frame
from perception.segmentation.planes import Plane
from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.model.camera import Intrinsics

TALLEST = 0.6
"""Metres above the table, beyond which nothing is an object."""

_STRIDE = 5
_USUAL_NOISE = 0.002  # 1/m, for a frame that shows too little of the table to measure it
_THINNEST = 0.003
_SIGMAS = 4.0


@dataclass(frozen=True, eq=False)
class Relief:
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
        return np.maximum(_THINNEST, _SIGMAS * self.noise * self.table.offset * depth)


def measure_relief(frame: Frame, table: Plane, ignore: Array | None) -> Relief:
    """Measure the noise and the warp on the bare table, then every pixel's height."""
    points, focal = np.ascontiguousarray(frame.points, np.float32), float(frame.intrinsics.fx)
    usable = (frame.depth > 0) & (frame.depth < np.inf)
    if ignore is not None:
        usable &= ignore == 0
    sample = points[::_STRIDE, ::_STRIDE][usable[::_STRIDE, ::_STRIDE]].astype(float)
    warp, noise = _fit_warp(sample, table)
    if len(sample):  # Even exact depth is sampled only once a pixel.
        noise = max(noise, 0.4 / (focal * float(np.median(sample[:, 2]))))
    height, raised = _heights(points, usable, np.array(table.normal, float), float(table.offset), warp, noise)
    return Relief(points, height, raised, noise, frame.intrinsics, table)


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
                raised[v, u] = max(_THINNEST, _SIGMAS * noise * z * offset) < above < TALLEST
    return height, raised
