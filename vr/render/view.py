"""A point of view: where an eye is and how it projects."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from robot.geometry.pose import Array, Pose

NEAR = 0.02
FAR = 30.0


@lru_cache(maxsize=8)
def frustum(left: float, right: float, down: float, up: float) -> Array:
    """Return the projection for four angles from the view axis, left and down negative as in OpenXR."""
    x0, x1, y0, y1 = (math.tan(angle) for angle in (left, right, down, up))
    return np.array(
        [
            [2 / (x1 - x0), 0, (x1 + x0) / (x1 - x0), 0],
            [0, 2 / (y1 - y0), (y1 + y0) / (y1 - y0), 0],
            [0, 0, (FAR + NEAR) / (NEAR - FAR), 2 * FAR * NEAR / (NEAR - FAR)],
            [0, 0, -1, 0],
        ]
    )


@lru_cache(maxsize=8)
def perspective(field_of_view: float, aspect: float) -> Array:
    """Return a symmetric projection whose shorter side spans `field_of_view` radians."""
    half = math.tan(field_of_view / 2)
    across, up = math.atan(half * max(aspect, 1.0)), math.atan(half / min(aspect, 1.0))
    return frustum(-across, across, -up, up)


def look_at(eye: Array, target: Array, up: Array) -> Pose:
    """Return the pose of a camera at `eye` that faces `target`."""
    back = (eye - target) / np.linalg.norm(eye - target)
    right = np.cross(up, back)
    right /= np.linalg.norm(right)
    return Pose(eye, np.column_stack([right, np.cross(back, right), back]))


@dataclass(frozen=True, eq=False)
class View:
    """One eye or camera, with OpenGL's axes: x right, y up, looking along -z."""

    world_from_view: Pose
    projection: Array
    viewport: tuple[int, int, int, int]
    """Left, bottom, width and height in the framebuffer's pixels."""

    @property
    def vertical_field(self) -> float:
        """The angle from the bottom edge to the top of a symmetric view."""
        return 2 * math.atan(1 / self.projection[1, 1])

    @cached_property
    def clip_from_world(self) -> Array:
        """The 4×4 matrix that takes world points to clip space."""
        return self.projection @ self.world_from_view.inverse().matrix

    @cached_property
    def uniforms(self) -> tuple[bytes, bytes]:
        """The values of the shaders' `u_clip_from_world` and `u_eye`."""
        pixel = 2 / (self.projection[1, 1] * self.viewport[3])
        eye = struct.pack("4f", *self.world_from_view.position.tolist(), pixel)
        return self.clip_from_world.astype(np.float32).tobytes("F"), eye

    @cached_property
    def sides(self) -> Array:
        """The planes of the four edges, as rows of inward unit normal and offset."""
        x, y, _, w = self.clip_from_world
        planes = np.array([w + x, w - x, w + y, w - y])
        return planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True)

    def ray_through(self, across: float, down: float) -> tuple[Array, Array]:
        """Return the world origin and unit direction of what shows at a place given as `locate` gives it."""
        (x_scale, _, x_shift, _), (_, y_scale, y_shift, _) = self.projection[:2].tolist()
        sight = np.array([(2 * across - 1 + x_shift) / x_scale, (1 - 2 * down + y_shift) / y_scale, -1.0])
        return self.world_from_view.position, self.world_from_view.rotation @ sight / np.linalg.norm(sight)

    def locate(self, point: Array) -> tuple[float, float] | None:
        """Return where a point shows, as fractions of the viewport from its top left; None if outside."""
        x, y, _, w = (self.clip_from_world @ np.append(point, 1.0)).tolist()
        if not (w > NEAR and abs(x) <= w and abs(y) <= w):
            return None
        return (1 + x / w) / 2, (1 - y / w) / 2
