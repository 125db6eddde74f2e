"""Drawing triangles into a depth picture on the CPU, with no display and the same result everywhere."""

import math

import numpy as np

from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.geometry.shapes import TriangleMesh
from robot.model.camera import Intrinsics

_NEAR = 0.01
_NO_COLORS, _NO_IMAGE = np.zeros((0, 3)), np.zeros((0, 0, 3), np.uint8)


def empty_depth(lens: Intrinsics) -> Array:
    """Return a depth picture in which nothing has been drawn."""
    return np.full((lens.height, lens.width), np.inf, np.float32)


def rasterise(
    mesh: TriangleMesh,
    camera_from_mesh: Array,
    lens: Intrinsics,
    depth: Array,
    picture: Array = _NO_IMAGE,
    paint: Array = _NO_COLORS,
) -> None:
    """Draw a mesh's front faces where they are nearer than `depth`. `paint` is RGB from 0 to 1 per face."""
    corners = mesh.vertices @ camera_from_mesh[:3, :3].T + camera_from_mesh[:3, 3]
    faces = np.ascontiguousarray(mesh.faces, dtype=np.int32)
    _rasterise(corners, faces, np.array([lens.fx, lens.fy, lens.cx, lens.cy], float), depth, picture, paint)


@inlined
def _cross(p: Array, a: int, b: int) -> tuple[float, float, float]:
    return (
        p[a, 1] * p[b, 2] - p[a, 2] * p[b, 1],
        p[a, 2] * p[b, 0] - p[a, 0] * p[b, 2],
        p[a, 0] * p[b, 1] - p[a, 1] * p[b, 0],
    )


@inlined
def _pixels(p: Array, a: int, b: int, c: int, axis: int, lens: Array, count: int) -> tuple[int, int]:
    """The range of pixels along one axis that a triangle may cover, also if it reaches behind the camera."""
    low, high = np.inf, -np.inf
    for start, end in ((a, b), (b, c), (c, a)):
        if p[start, 2] >= _NEAR:
            slope = p[start, axis] / p[start, 2]
            low, high = min(low, slope), max(high, slope)
        if (p[start, 2] < _NEAR) != (p[end, 2] < _NEAR):
            share = (_NEAR - p[start, 2]) / (p[end, 2] - p[start, 2])
            slope = (p[start, axis] + share * (p[end, axis] - p[start, axis])) / _NEAR
            low, high = min(low, slope), max(high, slope)
    low, high = low * lens[axis] + lens[2 + axis], high * lens[axis] + lens[2 + axis]
    return math.ceil(min(max(low, 0.0), count)), math.floor(min(max(high, -1.0), count - 1.0)) + 1


@kernel
def _rasterise(corners: Array, faces: Array, lens: Array, depth: Array, picture: Array, paint: Array) -> None:
    """A ray meets a triangle if it is on the inner side of the three planes through the eye and an edge."""
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        e, f, g = _cross(corners, b, c), _cross(corners, c, a), _cross(corners, a, b)
        volume = e[0] * corners[a, 0] + e[1] * corners[a, 1] + e[2] * corners[a, 2]
        if volume >= 0:
            continue
        left, right = _pixels(corners, a, b, c, 0, lens, depth.shape[1])
        top, bottom = _pixels(corners, a, b, c, 1, lens, depth.shape[0])
        nx, ny, nz = e[0] + f[0] + g[0], e[1] + f[1] + g[1], e[2] + f[2] + g[2]
        # A lamp above the camera, and light from all around.
        light = 255 * (0.6 + 0.4 * max(-0.6 * ny - 0.8 * nz, 0.0) / math.sqrt(nx * nx + ny * ny + nz * nz))
        for row in range(top, bottom):
            y = (row - lens[3]) / lens[1]
            for column in range(left, right):
                x = (column - lens[2]) / lens[0]
                if (
                    max(e[0] * x + e[1] * y + e[2], f[0] * x + f[1] * y + f[2], g[0] * x + g[1] * y + g[2])
                    > 0
                ):
                    continue
                z = volume / (nx * x + ny * y + nz)
                if _NEAR < z < depth[row, column]:
                    depth[row, column] = z
                    if len(paint):
                        for channel in range(3):
                            picture[row, column, channel] = int(light * paint[face, channel])
