"""TODO-MERGED One frame placed in the world: smoothed, halved in size, and split into table, robot and the rest.

The robot as its own cameras must see it.
"""

import math
from dataclasses import dataclass

import numpy as np

from perception.cameras.frame import Frame
from perception.reconstruction.points import Points
from perception.segmentation.table import Plane
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array, Pose
from robot.model.camera import CameraMount, Intrinsics
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig

_WORKING_WIDTH = 320
_MIN_NEIGHBOURS = 9  # of 25; fewer agree with a pixel that flies between two surfaces
_TOLERANCE, _DEVIATIONS = 0.003, 2.5
_TABLE_BAND, _MIN_TABLE_POINTS = 0.025, 150
_MAX_TABLE_ERROR = 0.012
_USUAL_NOISE = 0.0015
_CEILING = 1.2
_NO_SPHERES = np.zeros((0, 4))


@dataclass(frozen=True, eq=False)
class DepthView:
    """Its pictures hold every `stride`-th pixel of the frame."""

    frame: Frame
    world_from_camera: Pose
    stride: int
    lens: Intrinsics
    depth: Array
    nearest: Array
    """The least depth within one pixel, so that an outline may be that far off; 0 where there is none."""

    tolerance: Array
    """How far a pixel may lie from a surface that it belongs to."""

    places: Array
    """Each pixel's point in the world."""

    robot: Array
    workspace: Array
    """The pixels that are over the table or on it, and are not the robot."""

    above: Points
    """Those of them that are not the table."""

    table_error: float | None
    """How far the table seems from z = 0; None if too little of it is near there."""

    @property
    def color(self) -> Array:
        """The colour of each pixel."""
        return self.frame.color[:: self.stride, :: self.stride]

    @property
    def table(self) -> Plane:
        """The plane z = 0 in the camera's frame."""
        return Plane(self.world_from_camera.rotation[2].copy(), float(self.world_from_camera.position[2]))

    @property
    def table_problem(self) -> str | None:
        """Why the camera cannot be where it is said to be, if it has the table in view."""
        if self.table_error is not None and self.table_error <= _MAX_TABLE_ERROR:
            return None
        found = "no table" if self.table_error is None else f"the table {1000 * self.table_error:.0f} mm from"
        return (
            f"it sees {found} where the rig has it; if the camera has been moved, run tandem calibrate, "
            "and check its depth scale"
        )

    @property
    def ignored(self) -> Array:
        """At the size of the frame, the pixels that are the robot or beyond the table."""
        height, width = self.frame.depth.shape
        picture = self.robot | ((self.depth > 0) & ~self.workspace)
        return picture.repeat(self.stride, axis=0).repeat(self.stride, axis=1)[:height, :width]

    def project(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the flat pixel index and the depth of world points, and whether each is in the picture."""
        x, y, z = self.world_from_camera.inverse().apply(points).T
        ahead, lens = np.maximum(z, 1e-6), self.lens
        column, row = np.rint(x / ahead * lens.fx + lens.cx), np.rint(y / ahead * lens.fy + lens.cy)
        inside = (z > 0) & (column >= 0) & (column < lens.width) & (row >= 0) & (row < lens.height)
        return np.where(inside, row * lens.width + column, 0).astype(int), z, inside


def make_view(
    frame: Frame, world_from_camera: Pose, table: Array, robot: Array = _NO_SPHERES, number: int = 0
) -> DepthView:
    """Return a frame's view. `table` is its lowest and highest x, y; `robot` is rows of x, y, z and radius."""
    full = frame.intrinsics
    stride = max(1, round(full.width / _WORKING_WIDTH))
    depth = _smoothed(np.ascontiguousarray(frame.depth, np.float32), stride)
    height, width = depth.shape
    lens = Intrinsics(full.fx / stride, full.fy / stride, full.cx / stride, full.cy / stride, width, height)
    optics = np.array([lens.fx, lens.fy, lens.cx, lens.cy])
    places, nearest = _back_project(depth, optics, world_from_camera.matrix)
    spheres = np.column_stack([world_from_camera.inverse().apply(robot[:, :3]), robot[:, 3]])
    own = _inside_spheres(depth, optics, spheres)
    x, y, z = places[..., 0], places[..., 1], places[..., 2]
    (x0, y0), (x1, y1) = table.tolist()
    workspace = (depth > 0) & ~own & (x > x0) & (x < x1) & (y > y0) & (y < y1) & (z < _CEILING)
    level = (workspace & (np.abs(z) < _TABLE_BAND))[::3, ::3]
    tilt, noise, error = _fit_table(places[::3, ::3][level], depth[::3, ::3][level])
    tolerance = (_TOLERANCE + _DEVIATIONS * noise * depth * depth).astype(np.float32)
    pixels = np.flatnonzero(workspace & (z - tilt[0] * x - tilt[1] * y - tilt[2] > tolerance + 0.001))
    above = Points(
        places.reshape(-1, 3)[pixels].astype(float),
        _normals(places, depth, pixels, np.array(world_from_camera.position, float)),
        frame.color[::stride, ::stride][np.divmod(pixels, width)],
        tolerance.ravel()[pixels].astype(float),
        np.full(len(pixels), number),
        pixels,
    )
    return DepthView(
        frame,
        world_from_camera,
        stride,
        lens,
        depth,
        nearest,
        tolerance,
        places,
        own,
        workspace,
        above,
        error,
    )


def _fit_table(points: Array, depths: Array) -> tuple[list[float], float, float | None]:
    """Return z = a x + b y + c of the table as this camera sees it, its noise at 1 m, and its distance from 0."""
    if len(points) < _MIN_TABLE_POINTS:
        return [0.0, 0.0, 0.0], _USUAL_NOISE, None
    terms, heights = np.column_stack([points[:, :2], np.ones(len(points))]), points[:, 2]
    tilt = np.array([0.0, 0.0, np.median(heights)])
    for _ in range(3):
        misses = np.abs(heights - terms @ tilt)
        kept = misses <= 3 * np.median(misses)
        tilt = np.linalg.solve(terms[kept].T @ terms[kept] + 1e-4 * np.eye(3), terms[kept].T @ heights[kept])
    noise = 1.48 * float(np.median(np.abs(heights - terms @ tilt) / depths**2))
    error = float(np.percentile(np.abs(terms @ tilt), 90))
    # What lies well off z = 0 may be the top of something flat and wide, which must not pass for the table.
    trusted = error < _TABLE_BAND / 2
    return tilt.tolist() if trusted else [0.0, 0.0, 0.0], min(noise, 3 * _USUAL_NOISE), error


@kernel
def _smoothed(depth: Array, stride: int) -> Array:
    """Average opposite neighbours in pairs, which leaves a slanted surface where it is right up to its edge."""
    height, width = depth.shape
    result = np.zeros((-(-height // stride), -(-width // stride)), np.float32)
    for row in range(-(-2 // stride) * stride, height - 2, stride):
        for column in range(-(-2 // stride) * stride, width - 2, stride):
            z = depth[row, column]
            if not 0 < z < 100:
                continue
            step, total, count, alike = 0.004 + 0.008 * z, z, 1, 1
            for offset in range(12):
                i, j = offset // 5 - 2, offset % 5 - 2
                a, b = depth[row + i, column + j], depth[row - i, column - j]
                alike += (abs(a - z) < step) + (abs(b - z) < step)
                if abs(a + b - 2 * z) < step and abs(a - b) < 4 * step:
                    total, count = total + a + b, count + 2
            if alike >= _MIN_NEIGHBOURS:
                result[row // stride, column // stride] = total / count
    return result


@kernel
def _back_project(depth: Array, lens: Array, matrix: Array) -> tuple[Array, Array]:
    height, width = depth.shape
    places, nearest = np.zeros((height, width, 3), np.float32), np.zeros((height, width), np.float32)
    for row in range(height):
        for column in range(width):
            z = least = depth[row, column]
            if z > 0:
                x, y = z * (column - lens[2]) / lens[0], z * (row - lens[3]) / lens[1]
                for axis in range(3):
                    turned = matrix[axis, 0] * x + matrix[axis, 1] * y + matrix[axis, 2] * z
                    places[row, column, axis] = turned + matrix[axis, 3]
                for i in range(max(row - 1, 0), min(row + 2, height)):
                    for j in range(max(column - 1, 0), min(column + 2, width)):
                        least = min(least, depth[i, j]) if depth[i, j] > 0 else least
                nearest[row, column] = least
    return places, nearest


@kernel
def _inside_spheres(depth: Array, lens: Array, spheres: Array) -> Array:
    """Return which pixels lie in some spheres, given in the camera's frame."""
    height, width = depth.shape
    inside = np.zeros((height, width), np.bool_)
    for a, b, c, radius in spheres:
        if c + radius <= 0:
            continue
        near, far = max(c - radius, 1e-3), c + radius
        left = min((a - radius) / near, (a - radius) / far) * lens[0] + lens[2]
        right = max((a + radius) / near, (a + radius) / far) * lens[0] + lens[2]
        top = min((b - radius) / near, (b - radius) / far) * lens[1] + lens[3]
        bottom = max((b + radius) / near, (b + radius) / far) * lens[1] + lens[3]
        for row in range(max(int(top), 0), min(int(bottom) + 1, height)):
            for column in range(max(int(left), 0), min(int(right) + 1, width)):
                z = depth[row, column]
                x, y = z * (column - lens[2]) / lens[0], z * (row - lens[3]) / lens[1]
                inside[row, column] |= z > 0 and (x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 < radius * radius
    return inside


@inlined
def _tangent(
    places: Array, depth: Array, row: int, column: int, i: int, j: int
) -> tuple[float, float, float]:
    """Along the surface in one direction of the picture, over up to two pixels each way."""
    x = y = z = 0.0
    for side in (-1, 1):
        r, c = row, column
        for _ in range(2):
            a, b = r + side * i, c + side * j
            if not (0 <= a < depth.shape[0] and 0 <= b < depth.shape[1]):
                break
            if abs(depth[a, b] - depth[r, c]) > 0.004 + 0.01 * depth[r, c]:
                break
            r, c = a, b
        x, y, z = x + side * places[r, c, 0], y + side * places[r, c, 1], z + side * places[r, c, 2]
    return x, y, z


@kernel
def _normals(places: Array, depth: Array, pixels: Array, eye: Array) -> Array:
    """Return the outward normal at some pixels; where it cannot be told, the direction to the camera."""
    normals = np.empty((len(pixels), 3))
    for index in range(len(pixels)):
        row, column = divmod(pixels[index], depth.shape[1])
        u, v = _tangent(places, depth, row, column, 1, 0), _tangent(places, depth, row, column, 0, 1)
        x = u[1] * v[2] - u[2] * v[1] + 1e-9 * (eye[0] - places[row, column, 0])
        y = u[2] * v[0] - u[0] * v[2] + 1e-9 * (eye[1] - places[row, column, 1])
        z = u[0] * v[1] - u[1] * v[0] + 1e-9 * (eye[2] - places[row, column, 2])
        length = math.sqrt(x * x + y * y + z * z)
        normals[index, 0], normals[index, 1], normals[index, 2] = x / length, y / length, z / length
    return normals


class SelfFilter:
    """Where a rig's links and cameras are. `padding` is added to the spheres that enclose the links."""

    def __init__(self, rig: Rig, padding: float) -> None:
        self._rig, self._kinematics, self._padding = rig, Kinematics(rig), padding
        self._spheres = np.concatenate([link.spheres for link in rig.links])
        self._links = np.repeat(np.arange(len(rig.links)), [len(link.spheres) for link in rig.links])

    def spheres(self, coordinates: Array, earlier: Array | None = None) -> Array:
        """Return rows of x, y, z and radius. They grow by as far as they have come from `earlier` coordinates."""
        centres = self._centres(coordinates)
        blur = 0.0 if earlier is None else np.linalg.norm(centres - self._centres(earlier), axis=1)
        return np.column_stack([centres, self._spheres[:, 3] + self._padding + blur])

    def tools(self, coordinates: Array) -> dict[str, Pose]:
        """Return `world_from_tool` per arm."""
        return self._kinematics.tool_poses(coordinates[: self._rig.dof])

    def camera(self, mount: CameraMount, coordinates: Array) -> Pose:
        """Return `world_from_camera` of a calibrated camera."""
        assert mount.mount_from_camera is not None
        base = Pose() if mount.arm is None else self.tools(coordinates)[mount.arm]
        return base @ mount.mount_from_camera

    def _centres(self, coordinates: Array) -> Array:
        matrices = self._kinematics.link_matrices(coordinates)[self._links]
        return np.einsum("nij,nj->ni", matrices[:, :3, :3], self._spheres[:, :3]) + matrices[:, :3, 3]
