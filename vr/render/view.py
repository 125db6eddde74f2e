"""Points of view: projections, an eye's `View`, and the orbit and wrist cameras of the desktop and of recordings."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig

NEAR = 0.02
FAR = 30.0


_ORBIT_FIELD = math.radians(38)
_WRIST_FIELD = math.radians(64)
_UPSIDE_DOWN = -0.2
_ELEVATIONS = (math.radians(3), math.radians(88))
_DISTANCES = (0.25, 8.0)
_ZOOM_PER_STEP = 0.88
_FOCUS_BOUNDS = np.array([[-3.0, -3.0, 0.0], [3.0, 3.0, 1.5]])
_WORK_IN_BASE = np.array([0.38, 0.0, 0.31])
"""The middle of what one arm works on, in its base frame."""


@lru_cache(maxsize=8)
def frustum(left: float, right: float, down: float, up: float) -> Array:
    """Return a (4, 4) perspective projection that need not be symmetric. The array is shared, so do not change it.

    Args:
        left: The angle from the view axis to the left edge, in radians; negative, as in OpenXR.
        right: To the right edge.
        down: To the bottom edge; negative.
        up: To the top edge.
    """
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
    """Return a symmetric (4, 4) projection.

    Args:
        field_of_view: The angle that the picture's shorter side spans, in radians.
        aspect: Its width divided by its height.
    """
    half = math.tan(field_of_view / 2)
    across, up = math.atan(half * max(aspect, 1.0)), math.atan(half / min(aspect, 1.0))
    return frustum(-across, across, -up, up)


def look_at(eye: Array, target: Array, up: Array) -> Pose:
    """Return the pose of a camera, with x right and y up, that looks along its -z at a point.

    Args:
        eye: Shape (3,). Where the camera is.
        target: Shape (3,). The point.
        up: Shape (3,). The direction that is to be up in the picture. It must not lie along the line of sight.
    """
    back = (eye - target) / np.linalg.norm(eye - target)
    right = np.cross(up, back)
    right /= np.linalg.norm(right)
    return Pose(eye, np.column_stack([right, np.cross(back, right), back]))


@dataclass(frozen=True, eq=False)
class View:
    """One eye or camera.

    Attributes:
        world_from_view: Its pose, with OpenGL's axes: x right, y up, looking along -z.
        projection: Shape (4, 4). From the view's frame to clip space.
        viewport: Left, bottom, width and height in the framebuffer's pixels.
    """

    world_from_view: Pose
    projection: Array
    viewport: tuple[int, int, int, int]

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
        """The world planes through the four edges, of shape (4, 4): each row is an inward unit normal and an offset."""
        x, y, _, w = self.clip_from_world
        planes = np.array([w + x, w - x, w + y, w - y])
        return planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True)

    def ray_through(self, across: float, down: float) -> tuple[Array, Array]:
        """Return the world origin (3,) and unit direction (3,) of the line of sight through a point of the picture.

        Args:
            across: From the viewport's left edge, as a share of its width.
            down: From its top edge, as a share of its height.
        """
        (x_scale, _, x_shift, _), (_, y_scale, y_shift, _) = self.projection[:2].tolist()
        sight = np.array([(2 * across - 1 + x_shift) / x_scale, (1 - 2 * down + y_shift) / y_scale, -1.0])
        return self.world_from_view.position, self.world_from_view.rotation @ sight / np.linalg.norm(sight)

    def locate(self, point: Array) -> tuple[float, float] | None:
        """Return where the world `point` (3,) shows, as shares of the viewport from its top left; None if outside."""
        x, y, _, w = (self.clip_from_world @ np.append(point, 1.0)).tolist()
        if not (w > NEAR and abs(x) <= w and abs(y) <= w):
            return None
        return (1 + x / w) / 2, (1 - y / w) / 2


_WRIST_MOUNTS = {
    side: look_at(np.array([0.075 * side, 0, -0.115]), np.array([0, 0, 0.13]), np.array([side, 0, 0]))
    for side in (1.0, -1.0)
}


@dataclass(frozen=True, eq=False)
class OrbitCamera:
    """A camera that circles a point and stays above the table.

    Attributes:
        focus: Shape (3,). The world point that it looks at, in metres.
        azimuth: The camera's bearing from the focus, in radians from +x towards +y.
        elevation: Its angle above the focus, in radians.
        distance: From the focus, in metres.
    """

    focus: Array
    azimuth: float
    elevation: float
    distance: float

    @staticmethod
    def facing(rig: Rig) -> OrbitCamera:
        """Return the starting view: across the table from the arms, where they hide nothing."""
        work = np.array([arm.world_from_base.apply(_WORK_IN_BASE) for arm in rig.arms])
        ahead = sum(arm.world_from_base.rotation[:, 0] for arm in rig.arms) + np.array([1e-6, 0, 0])
        spread = float(np.linalg.norm(np.ptp(work, axis=0)))
        return OrbitCamera(work.mean(axis=0), math.atan2(ahead[1], ahead[0]), 0.52, 1.78 + 0.06 * spread)

    @cached_property
    def pose(self) -> Pose:
        """The camera's pose in the world."""
        level = math.cos(self.elevation)
        away = [level * math.cos(self.azimuth), level * math.sin(self.azimuth), math.sin(self.elevation)]
        return look_at(self.focus + self.distance * np.array(away), self.focus, np.array([0.0, 0.0, 1.0]))

    def view(self, width: int, height: int) -> View:
        """Return the view for a picture of `width` by `height` pixels."""
        return View(self.pose, perspective(_ORBIT_FIELD, width / height), (0, 0, width, height))

    def orbited(self, right: float, up: float) -> OrbitCamera:
        """Return the camera after a drag, `right` and `up` in view heights, that turns the scene with the pointer."""
        elevation = float(np.clip(self.elevation - math.pi * up, *_ELEVATIONS))
        return replace(self, azimuth=self.azimuth - math.pi * right, elevation=elevation)

    def panned(self, right: float, up: float) -> OrbitCamera:
        """Return the camera after a drag, `right` and `up` in view heights, that carries the scene with the pointer."""
        height = 2 * self.distance * math.tan(_ORBIT_FIELD / 2)
        focus = self.focus - self.pose.rotation @ np.array([right, up, 0.0]) * height
        return replace(self, focus=np.clip(focus, *_FOCUS_BOUNDS))

    def zoomed(self, steps: float) -> OrbitCamera:
        """Return the camera moved closer by `steps` notches of the wheel; negative moves it away."""
        return replace(self, distance=float(np.clip(self.distance * _ZOOM_PER_STEP**steps, *_DISTANCES)))


@dataclass(frozen=True)
class WristCamera:
    """A camera beside a gripper's palm that sees the fingertips and what lies beyond them."""

    side: float = 1.0
    """1 or -1: which way along the tool's x axis it sits, which is also up in its picture."""

    def upright(self, world_from_tool: Pose, up: Array) -> WristCamera:
        """Return the camera on the other side of the palm if this one is clearly upside down, and otherwise this one.

        Args:
            world_from_tool: The gripper's pose.
            up: Shape (3,). The world direction that should be up in the picture.
        """
        agreement = self.side * float(world_from_tool.rotation[:, 0] @ up)
        return WristCamera(-self.side) if agreement < _UPSIDE_DOWN else self

    def view(self, world_from_tool: Pose, width: int, height: int) -> View:
        """Return the view from a gripper at `world_from_tool`, for a picture of `width` by `height` pixels."""
        projection = perspective(_WRIST_FIELD, width / height)
        return View(world_from_tool @ _WRIST_MOUNTS[self.side], projection, (0, 0, width, height))


def recording_views(rig: Rig, snapshot: Snapshot, width: int, height: int) -> dict[str, View]:
    """Return the cameras of a recording: "scene", and "wrist-" with each arm's name. Like real ones, they never flip.

    Args:
        rig: Places the scene camera.
        snapshot: Gives the grippers' poses.
        width: Of each picture, in pixels.
        height: Likewise.
    """
    views = {
        f"wrist-{arm}": WristCamera().view(snapshot.arms[arm].world_from_tool, width, height)
        for arm in rig.arm_names
    }
    return views | {"scene": OrbitCamera.facing(rig).view(width, height)}
