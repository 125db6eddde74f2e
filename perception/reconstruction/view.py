"""A frame placed in the world: smoothed, downsampled, and split into the table, the robot and the rest."""

import math
from dataclasses import dataclass

import numpy as np

from perception.cameras.frame import Frame
from perception.reconstruction.points import Points
from perception.segmentation.table import SIGMAS_PER_MAD, Plane
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array, Pose
from robot.model.camera import CameraMount, Intrinsics
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig

_WORKING_WIDTH = 320  # pixels, roughly, that a frame is downsampled to
_MIN_NEIGHBOURS = 9  # of 25; fewer agree with a pixel that flies between two surfaces
_TOLERANCE, _DEVIATIONS = 0.003, 2.5  # a pixel's tolerance is these metres, plus so many sigmas of its noise
_TABLE_BAND = 0.025  # metres from z = 0 within which the table is fitted
_MIN_TABLE_POINTS = 150  # with fewer samples, the table is not in view
_MAX_TABLE_ERROR = 0.012  # metres
_USUAL_NOISE = 0.0015  # metres at a depth of 1 m, where the table does not show it
_CEILING = 1.2  # metres above the table, beyond which points are ignored
_NO_SPHERES = np.zeros((0, 4))


@dataclass(frozen=True, eq=False)
class DepthView:
    """A frame from a camera whose pose is known, prepared for fitting and tracking. `make_view` makes one.

    Its images, of shape (h, w), hold every `stride`-th pixel of the frame.

    Attributes:
        frame: The frame at its full size.
        world_from_camera: The camera's pose when it was taken.
        stride: The factor by which it is downsampled.
        intrinsics: Those of the downsampled images.
        depth: Smoothed depth in metres, with 0 where there is none.
        nearest: The least depth within one pixel, which lets an outline be that far off. 0 where there is
            none.
        tolerance: How far each pixel may lie from its true surface, in metres.
        positions: Each pixel's point in the world, shape (h, w, 3).
        robot: A mask of the pixels that show the robot.
        workspace: A mask of the pixels that are on or over the table, and are not the robot.
        above: The points of those pixels that are not the table itself.
        table_error: How far from z = 0 the table is seen, in metres, or None if too little of it is near
            there.
    """

    frame: Frame
    world_from_camera: Pose
    stride: int
    intrinsics: Intrinsics
    depth: Array
    nearest: Array

    tolerance: Array

    positions: Array

    robot: Array
    workspace: Array

    above: Points

    table_error: float | None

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
        """A message for the user if the table is not seen where the camera's pose puts it, or else None."""
        if self.table_error is not None and self.table_error <= _MAX_TABLE_ERROR:
            return None
        found = "no table" if self.table_error is None else f"the table {1000 * self.table_error:.0f} mm from"
        return (
            f"it sees {found} where the rig has it; if the camera has been moved, run tandem calibrate, "
            "and check its depth scale"
        )

    @property
    def ignored(self) -> Array:
        """A mask, at the full size of the frame, of the pixels that show the robot or lie beyond the table."""
        height, width = self.frame.depth.shape
        picture = self.robot | ((self.depth > 0) & ~self.workspace)
        return picture.repeat(self.stride, axis=0).repeat(self.stride, axis=1)[:height, :width]

    def project(self, points: Array) -> tuple[Array, Array, Array]:
        """Project points into the downsampled images.

        Args:
            points: In the world, shape (n, 3).

        Returns:
            For each, its flat pixel index (0 if it is out of view), its depth in metres, and whether it is in
            view.
        """
        x, y, z = self.world_from_camera.inverse().apply(points).T
        ahead, intrinsics = np.maximum(z, 1e-6), self.intrinsics
        column, row = (
            np.rint(x / ahead * intrinsics.fx + intrinsics.cx),
            np.rint(y / ahead * intrinsics.fy + intrinsics.cy),
        )
        inside = (
            (z > 0) & (column >= 0) & (column < intrinsics.width) & (row >= 0) & (row < intrinsics.height)
        )
        return np.where(inside, row * intrinsics.width + column, 0).astype(int), z, inside


def make_view(
    frame: Frame, world_from_camera: Pose, table: Array, robot: Array = _NO_SPHERES, number: int = 0
) -> DepthView:
    """Prepare a frame for fitting and tracking.

    Args:
        frame: The images.
        world_from_camera: The camera's pose when they were taken.
        table: `Rig.table`. Points beyond it are ignored.
        robot: The spheres from `SelfFilter.spheres`, shape (n, 4). Points inside them are the robot.
        number: The index of this camera among those that are used together.
    """
    full = frame.intrinsics
    stride = max(1, round(full.width / _WORKING_WIDTH))
    depth = _smoothed(np.ascontiguousarray(frame.depth, np.float32), stride)
    height, width = depth.shape
    intrinsics = Intrinsics(
        full.fx / stride, full.fy / stride, full.cx / stride, full.cy / stride, width, height
    )
    optics = np.array([intrinsics.fx, intrinsics.fy, intrinsics.cx, intrinsics.cy])
    positions, nearest = _back_project(depth, optics, world_from_camera.matrix)
    spheres = np.column_stack([world_from_camera.inverse().apply(robot[:, :3]), robot[:, 3]])
    own = _inside_spheres(depth, optics, spheres)
    x, y, z = positions[..., 0], positions[..., 1], positions[..., 2]
    (x0, y0), (x1, y1) = table.tolist()
    workspace = (depth > 0) & ~own & (x > x0) & (x < x1) & (y > y0) & (y < y1) & (z < _CEILING)
    level = (workspace & (np.abs(z) < _TABLE_BAND))[::3, ::3]
    tilt, noise, error = _fit_table(positions[::3, ::3][level], depth[::3, ::3][level])
    tolerance = (_TOLERANCE + _DEVIATIONS * noise * depth * depth).astype(np.float32)
    pixels = np.flatnonzero(workspace & (z - tilt[0] * x - tilt[1] * y - tilt[2] > tolerance + 0.001))
    above = Points(
        positions.reshape(-1, 3)[pixels].astype(float),
        _normals(positions, depth, pixels, np.array(world_from_camera.position, float)),
        frame.color[::stride, ::stride][np.divmod(pixels, width)],
        tolerance.ravel()[pixels].astype(float),
        np.full(len(pixels), number),
        pixels,
    )
    return DepthView(
        frame,
        world_from_camera,
        stride,
        intrinsics,
        depth,
        nearest,
        tolerance,
        positions,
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
    noise = SIGMAS_PER_MAD * float(np.median(np.abs(heights - terms @ tilt) / depths**2))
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
def _back_project(depth: Array, intrinsics: Array, matrix: Array) -> tuple[Array, Array]:
    height, width = depth.shape
    positions, nearest = np.zeros((height, width, 3), np.float32), np.zeros((height, width), np.float32)
    for row in range(height):
        for column in range(width):
            z = least = depth[row, column]
            if z > 0:
                x, y = z * (column - intrinsics[2]) / intrinsics[0], z * (row - intrinsics[3]) / intrinsics[1]
                for axis in range(3):
                    turned = matrix[axis, 0] * x + matrix[axis, 1] * y + matrix[axis, 2] * z
                    positions[row, column, axis] = turned + matrix[axis, 3]
                for i in range(max(row - 1, 0), min(row + 2, height)):
                    for j in range(max(column - 1, 0), min(column + 2, width)):
                        least = min(least, depth[i, j]) if depth[i, j] > 0 else least
                nearest[row, column] = least
    return positions, nearest


@kernel
def _inside_spheres(depth: Array, intrinsics: Array, spheres: Array) -> Array:
    """Return which pixels lie in some spheres, given in the camera's frame."""
    height, width = depth.shape
    inside = np.zeros((height, width), np.bool_)
    for a, b, c, radius in spheres:
        if c + radius <= 0:
            continue
        near, far = max(c - radius, 1e-3), c + radius
        left = min((a - radius) / near, (a - radius) / far) * intrinsics[0] + intrinsics[2]
        right = max((a + radius) / near, (a + radius) / far) * intrinsics[0] + intrinsics[2]
        top = min((b - radius) / near, (b - radius) / far) * intrinsics[1] + intrinsics[3]
        bottom = max((b + radius) / near, (b + radius) / far) * intrinsics[1] + intrinsics[3]
        for row in range(max(int(top), 0), min(int(bottom) + 1, height)):
            for column in range(max(int(left), 0), min(int(right) + 1, width)):
                z = depth[row, column]
                x, y = z * (column - intrinsics[2]) / intrinsics[0], z * (row - intrinsics[3]) / intrinsics[1]
                inside[row, column] |= z > 0 and (x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 < radius * radius
    return inside


@inlined
def _tangent(
    positions: Array, depth: Array, row: int, column: int, i: int, j: int
) -> tuple[float, float, float]:
    """The surface's tangent along one direction of the image, over up to two pixels each way."""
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
        x, y, z = x + side * positions[r, c, 0], y + side * positions[r, c, 1], z + side * positions[r, c, 2]
    return x, y, z


@kernel
def _normals(positions: Array, depth: Array, pixels: Array, eye: Array) -> Array:
    """Return the outward normal at some pixels; where it cannot be told, the direction to the camera."""
    normals = np.empty((len(pixels), 3))
    for index in range(len(pixels)):
        row, column = divmod(pixels[index], depth.shape[1])
        u, v = _tangent(positions, depth, row, column, 1, 0), _tangent(positions, depth, row, column, 0, 1)
        x = u[1] * v[2] - u[2] * v[1] + 1e-9 * (eye[0] - positions[row, column, 0])
        y = u[2] * v[0] - u[0] * v[2] + 1e-9 * (eye[1] - positions[row, column, 1])
        z = u[0] * v[1] - u[1] * v[0] + 1e-9 * (eye[2] - positions[row, column, 2])
        length = math.sqrt(x * x + y * y + z * z)
        normals[index, 0], normals[index, 1], normals[index, 2] = x / length, y / length, z / length
    return normals


class SelfFilter:
    """Where the robot's links and cameras are, so that its own points can be removed from a view.

    Args:
        rig: The robot.
        padding: Metres added to the radius of each collision sphere.
    """

    def __init__(self, rig: Rig, padding: float) -> None:
        self._rig, self._kinematics, self._padding = rig, Kinematics(rig), padding
        self._spheres = np.concatenate([link.spheres for link in rig.links])
        self._links = np.repeat(np.arange(len(rig.links)), [len(link.spheres) for link in rig.links])

    def spheres(self, coordinates: Array, earlier: Array | None = None) -> Array:
        """Return spheres that enclose the robot, as x, y, z and radius in the world, shape (n, 4).

        Args:
            coordinates: The rig's joint angles and closures.
            earlier: Those of a moment before. Each sphere grows by how far it has moved since, because a
                frame's time is not known exactly.
        """
        centres = self._centres(coordinates)
        blur = 0.0 if earlier is None else np.linalg.norm(centres - self._centres(earlier), axis=1)
        return np.column_stack([centres, self._spheres[:, 3] + self._padding + blur])

    def tools(self, coordinates: Array) -> dict[str, Pose]:
        """Return `world_from_tool` by arm name, at the rig's `coordinates`."""
        return self._kinematics.tool_poses(coordinates[: self._rig.dof])

    def camera(self, mount: CameraMount, coordinates: Array) -> Pose:
        """Return `world_from_camera` for a calibrated `mount`, at the rig's `coordinates`."""
        assert mount.mount_from_camera is not None
        base = Pose() if mount.arm is None else self.tools(coordinates)[mount.arm]
        return base @ mount.mount_from_camera

    def _centres(self, coordinates: Array) -> Array:
        matrices = self._kinematics.link_matrices(coordinates)[self._links]
        return np.einsum("nij,nj->ni", matrices[:, :3, :3], self._spheres[:, :3]) + matrices[:, :3, 3]
