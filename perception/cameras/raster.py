"""A z-buffer rasteriser on the CPU, which needs no display or OpenGL."""

import math

import numpy as np

from robot.compiled import inlined, kernel
from robot.geometry.pose import Array
from robot.geometry.shapes import TriangleMesh
from robot.model.camera import Intrinsics

_NEAR = 0.01  # metres; the near clipping plane
_NO_COLORS, _NO_IMAGE = np.zeros((0, 3)), np.zeros((0, 0, 3), np.uint8)


def empty_depth(intrinsics: Intrinsics) -> Array:
    """Return a z-buffer of a camera's size in which nothing has been drawn: every depth is infinite."""
    return np.full((intrinsics.height, intrinsics.width), np.inf, np.float32)


def rasterise(
    mesh: TriangleMesh,
    camera_from_mesh: Array,
    intrinsics: Intrinsics,
    depth: Array,
    image: Array = _NO_IMAGE,
    face_colors: Array = _NO_COLORS,
) -> None:
    """Draw the front faces of a mesh into a z-buffer and, if asked, into a colour image.

    Args:
        mesh: What to draw.
        camera_from_mesh: Its pose in the camera's frame, shape (4, 4).
        intrinsics: The camera.
        depth: The z-buffer in metres, shape (height, width). It is updated where the mesh is nearer.
        image: RGB bytes, shape (height, width, 3), which receive the shaded colours.
        face_colors: RGB from 0 to 1, shape (faces, 3). Without them only depth is drawn.
    """
    corners = mesh.vertices @ camera_from_mesh[:3, :3].T + camera_from_mesh[:3, 3]
    faces = np.ascontiguousarray(mesh.faces, dtype=np.int32)
    _rasterise(
        corners,
        faces,
        np.array([intrinsics.fx, intrinsics.fy, intrinsics.cx, intrinsics.cy], float),
        depth,
        image,
        face_colors,
    )


@inlined
def _cross(p: Array, a: int, b: int) -> tuple[float, float, float]:
    return (
        p[a, 1] * p[b, 2] - p[a, 2] * p[b, 1],
        p[a, 2] * p[b, 0] - p[a, 0] * p[b, 2],
        p[a, 0] * p[b, 1] - p[a, 1] * p[b, 0],
    )


@inlined
def _pixels(p: Array, a: int, b: int, c: int, axis: int, intrinsics: Array, count: int) -> tuple[int, int]:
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
    low, high = low * intrinsics[axis] + intrinsics[2 + axis], high * intrinsics[axis] + intrinsics[2 + axis]
    return math.ceil(min(max(low, 0.0), count)), math.floor(min(max(high, -1.0), count - 1.0)) + 1


@kernel
def _rasterise(
    corners: Array, faces: Array, intrinsics: Array, depth: Array, image: Array, face_colors: Array
) -> None:
    """A ray meets a triangle if it is on the inner side of the three planes through the eye and an edge."""
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        e, f, g = _cross(corners, b, c), _cross(corners, c, a), _cross(corners, a, b)
        volume = e[0] * corners[a, 0] + e[1] * corners[a, 1] + e[2] * corners[a, 2]
        if volume >= 0:
            continue
        left, right = _pixels(corners, a, b, c, 0, intrinsics, depth.shape[1])
        top, bottom = _pixels(corners, a, b, c, 1, intrinsics, depth.shape[0])
        nx, ny, nz = e[0] + f[0] + g[0], e[1] + f[1] + g[1], e[2] + f[2] + g[2]
        # A lamp above the camera, and light from all around.
        light = 255 * (0.6 + 0.4 * max(-0.6 * ny - 0.8 * nz, 0.0) / math.sqrt(nx * nx + ny * ny + nz * nz))
        for row in range(top, bottom):
            y = (row - intrinsics[3]) / intrinsics[1]
            for column in range(left, right):
                x = (column - intrinsics[2]) / intrinsics[0]
                if (
                    max(e[0] * x + e[1] * y + e[2], f[0] * x + f[1] * y + f[2], g[0] * x + g[1] * y + g[2])
                    > 0
                ):
                    continue
                z = volume / (nx * x + ny * y + nz)
                if _NEAR < z < depth[row, column]:
                    depth[row, column] = z
                    if len(face_colors):
                        for channel in range(3):
                            image[row, column, channel] = int(light * face_colors[face, channel])
