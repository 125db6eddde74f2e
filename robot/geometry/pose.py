"""Rigid transforms in SE(3), and conversions between rotation matrices, rotation vectors and quaternions.

A pose named `a_from_b` maps coordinates in frame b to frame a, so names cancel in a product: `world_from_tool
@ tool_from_cup` is `world_from_cup`. Quaternions are ordered (w, x, y, z).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
_IDENTITY = np.eye(4)


def norm(vector: Array) -> float:
    """Return the Euclidean length of `vector`, shape (n,). Several times quicker than `np.linalg.norm` for small n."""
    return math.sqrt(vector.dot(vector))


def capped(vector: Array, limit: float) -> Array:
    """Return `vector` with its direction kept and its length at most `limit`."""
    length = norm(vector)
    return vector * (limit / length) if length > limit else vector


def rotation_from_vector(rotation_vector: ArrayLike) -> Array:
    """Return the rotation matrix of a rotation vector, by Rodrigues' formula.

    Args:
        rotation_vector: The unit axis times the angle in radians, shape (3,).
    """
    x, y, z = np.asarray(rotation_vector, dtype=float).tolist()
    angle = math.sqrt(x * x + y * y + z * z)
    if angle < 1e-12:
        return np.eye(3)
    x, y, z = x / angle, y / angle, z / angle
    s, c = math.sin(angle), math.cos(angle)
    k = 1.0 - c
    return np.array(
        [
            [c + x * x * k, x * y * k - z * s, x * z * k + y * s],
            [y * x * k + z * s, c + y * y * k, y * z * k - x * s],
            [z * x * k - y * s, z * y * k + x * s, c + z * z * k],
        ]
    )


def least_rotation(start: Array, end: Array) -> Array:
    """Return the 3×3 rotation of smallest angle that turns one direction into another.

    Args:
        start: Unit vector, shape (3,).
        end: Unit vector that `start` is turned into. If they are opposed, any perpendicular axis is used.
    """
    (a, b, c), (x, y, z) = start.tolist(), end.tolist()
    axis = np.array([b * z - c * y, c * x - a * z, a * y - b * x])
    angle = math.atan2(norm(axis), a * x + b * y + c * z)
    if norm(axis) < 1e-9:  # parallel or opposed: any axis at right angles serves
        axis = np.array([-b, a, 0.0]) if abs(c) < 0.9 else np.array([0.0, -c, b])
    return rotation_from_vector(axis * (angle / norm(axis)))


def quaternion_from_rotation(rotation: Array) -> tuple[float, float, float, float]:
    """Return the unit quaternion (w, x, y, z), with w ≥ 0, of the 3×3 matrix `rotation`."""
    (a, b, c), (d, e, f), (g, h, i) = rotation.tolist()
    # Build it around its largest component, which keeps half turns accurate.
    if a + e + i > 0.0:
        w, x, y, z = 1.0 + a + e + i, h - f, c - g, d - b
    elif a > e and a > i:
        w, x, y, z = h - f, 1.0 + a - e - i, b + d, c + g
    elif e > i:
        w, x, y, z = c - g, b + d, 1.0 - a + e - i, f + h
    else:
        w, x, y, z = d - b, c + g, f + h, 1.0 - a - e + i
    scale = math.copysign(1.0 / math.sqrt(w * w + x * x + y * y + z * z), w)
    return w * scale, x * scale, y * scale, z * scale


def rotation_from_quaternion(quaternion: Sequence[float]) -> Array:
    """Return the 3×3 matrix of `quaternion`, which is ordered (w, x, y, z) and need not be normalised."""
    w, x, y, z = quaternion
    k = 2.0 / (w * w + x * x + y * y + z * z or 1.0)
    return np.array(
        [
            [1 - k * (y * y + z * z), k * (x * y - z * w), k * (x * z + y * w)],
            [k * (x * y + z * w), 1 - k * (x * x + z * z), k * (y * z - x * w)],
            [k * (x * z - y * w), k * (y * z + x * w), 1 - k * (x * x + y * y)],
        ]
    )


def vector_from_rotation(rotation: Array) -> Array:
    """Return the rotation vector of the 3×3 matrix `rotation`: its axis times its angle, which is in [0, π]."""
    w, x, y, z = quaternion_from_rotation(rotation)
    sine = math.sqrt(x * x + y * y + z * z)
    scale = 2.0 * math.atan2(sine, w) / sine if sine > 1e-12 else 2.0
    return np.array([x * scale, y * scale, z * scale])


@dataclass(frozen=True, slots=True, eq=False)
class Pose:
    """A rigid transform `a_from_b`: the position and orientation of frame b, expressed in frame a.

    It maps a point by p_a = rotation · p_b + position. `Pose()` is the identity, and `@` composes two poses.
    Poses share their arrays and cross threads, so never write to either array.

    Attributes:
        position: The origin of frame b in frame a, in metres, shape (3,).
        rotation: The matrix whose columns are the axes of frame b in frame a, shape (3, 3).

    Example:
        >>> world_from_base = Pose.at([0.2, 0.0, 0.0], yaw=math.pi / 2)
        >>> base_from_cup = Pose.at([0.4, 0.0, 0.3])
        >>> world_from_cup = world_from_base @ base_from_cup
        >>> world_from_cup.position.round(3).tolist()
        [0.2, 0.4, 0.3]
        >>> metres, radians = world_from_base.distance_to(world_from_cup)
        >>> round(metres, 3)
        0.5
    """

    position: Array = field(default_factory=lambda: np.zeros(3))
    rotation: Array = field(default_factory=lambda: np.eye(3))

    @staticmethod
    def at(position: ArrayLike, roll: float = 0.0, pitch: float = 0.0, yaw: float = 0.0) -> Pose:
        """Return a pose from a position and Euler angles, with rotation = Rz(yaw) · Ry(pitch) · Rx(roll), as in URDF.

        Args:
            position: x, y and z in metres.
            roll: Radians about the fixed x axis, applied first.
            pitch: Radians about the fixed y axis.
            yaw: Radians about the fixed z axis, applied last.
        """
        turn = rotation_from_vector
        return Pose(
            np.array(position, dtype=float), turn([0, 0, yaw]) @ turn([0, pitch, 0]) @ turn([roll, 0, 0])
        )

    @staticmethod
    def from_matrix(matrix: Array) -> Pose:
        """Return the pose of a homogeneous `matrix` of shape (4, 4) or (3, 4). The values are copied."""
        return Pose(np.array(matrix[:3, 3], dtype=float), np.array(matrix[:3, :3], dtype=float))

    @property
    def matrix(self) -> Array:
        """The 4×4 homogeneous matrix."""
        matrix = _IDENTITY.copy()
        matrix[:3, :3] = self.rotation
        matrix[:3, 3] = self.position
        return matrix

    @property
    def quaternion(self) -> tuple[float, float, float, float]:
        """The rotation as (w, x, y, z)."""
        return quaternion_from_rotation(self.rotation)

    @property
    def row(self) -> list[float]:
        """The position and the quaternion as x, y, z, qw, qx, qy, qz."""
        return [*self.position.tolist(), *self.quaternion]

    def __matmul__(self, other: Pose) -> Pose:
        return Pose(self.position + self.rotation.dot(other.position), self.rotation.dot(other.rotation))

    def inverse(self) -> Pose:
        """Return `b_from_a` for `a_from_b`."""
        return Pose(-self.position.dot(self.rotation), self.rotation.T)

    def apply(self, points: Array) -> Array:
        """Map `points` of shape (3,) or (n, 3) from frame b to frame a."""
        return points.dot(self.rotation.T) + self.position

    def shifted(self, offset: ArrayLike) -> Pose:
        """Return the pose translated by `offset`, in metres along the axes of frame a."""
        return Pose(self.position + offset, self.rotation)

    def moved(self, displacement: Array) -> Pose:
        """Return the pose after a translation and a rotation about its own origin.

        Position and rotation are updated separately, p + Δp and exp(Δθ) · R. This is not the screw motion of
        SE(3)'s exponential: the origin moves in a straight line.

        Args:
            displacement: Δp in metres, then the rotation vector Δθ in radians, both along the axes of frame
                a. Shape (6,). A twist times a time step has this form.
        """
        return Pose(
            self.position + displacement[:3], rotation_from_vector(displacement[3:]).dot(self.rotation)
        )

    def displacement_to(self, other: Pose) -> Array:
        """Return the displacement, shape (6,), for which `self.moved(displacement)` equals `other`."""
        turn = vector_from_rotation(other.rotation.dot(self.rotation.T))
        return np.concatenate([other.position - self.position, turn])

    def distance_to(self, other: Pose) -> tuple[float, float]:
        """Return the distance to `other` in metres, and the angle between their orientations in radians."""
        displacement = self.displacement_to(other)
        return norm(displacement[:3]), norm(displacement[3:])

    def is_finite(self) -> bool:
        """Return whether the pose holds no NaN or infinity."""
        return math.isfinite(self.position.sum() + self.rotation.sum())
