"""The desktop's two cameras, and those of a recording."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.render.view import View, look_at, perspective

_ORBIT_FIELD = math.radians(38)
_WRIST_FIELD = math.radians(64)
_WRIST_MOUNTS = {
    side: look_at(np.array([0.075 * side, 0, -0.115]), np.array([0, 0, 0.13]), np.array([side, 0, 0]))
    for side in (1.0, -1.0)
}
_UPSIDE_DOWN = -0.2
_ELEVATIONS = (math.radians(3), math.radians(88))
_DISTANCES = (0.25, 8.0)
_ZOOM_PER_STEP = 0.88
_FOCUS_BOUNDS = np.array([[-3.0, -3.0, 0.0], [3.0, 3.0, 1.5]])
_WORK_IN_BASE = np.array([0.38, 0.0, 0.31])
"""The middle of what one arm works on, in its base frame."""


@dataclass(frozen=True, eq=False)
class OrbitCamera:
    """A camera that circles a point and stays above the table. Drags are in fractions of view height."""

    focus: Array
    azimuth: float
    """Of the camera as seen from the focus, from +x towards +y."""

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
        """Return the view for a picture of that many pixels."""
        return View(self.pose, perspective(_ORBIT_FIELD, width / height), (0, 0, width, height))

    def orbited(self, right: float, up: float) -> OrbitCamera:
        """Return the camera after a drag that turns the scene with the pointer."""
        elevation = float(np.clip(self.elevation - math.pi * up, *_ELEVATIONS))
        return replace(self, azimuth=self.azimuth - math.pi * right, elevation=elevation)

    def panned(self, right: float, up: float) -> OrbitCamera:
        """Return the camera after a drag that carries the scene with the pointer."""
        height = 2 * self.distance * math.tan(_ORBIT_FIELD / 2)
        focus = self.focus - self.pose.rotation @ np.array([right, up, 0.0]) * height
        return replace(self, focus=np.clip(focus, *_FOCUS_BOUNDS))

    def zoomed(self, steps: float) -> OrbitCamera:
        """Return the camera moved closer by some steps of the wheel."""
        return replace(self, distance=float(np.clip(self.distance * _ZOOM_PER_STEP**steps, *_DISTANCES)))


@dataclass(frozen=True)
class WristCamera:
    """A camera beside a gripper's palm that sees the fingertips and what lies beyond them."""

    side: float = 1.0
    """1 or -1: which way along the tool's x axis it sits, which is also up in its picture."""

    def upright(self, world_from_tool: Pose, up: Array) -> WristCamera:
        """Return the camera on the other side of the palm if this one is clearly upside down."""
        agreement = self.side * float(world_from_tool.rotation[:, 0] @ up)
        return WristCamera(-self.side) if agreement < _UPSIDE_DOWN else self

    def view(self, world_from_tool: Pose, width: int, height: int) -> View:
        """Return the view for a picture of that many pixels."""
        projection = perspective(_WRIST_FIELD, width / height)
        return View(world_from_tool @ _WRIST_MOUNTS[self.side], projection, (0, 0, width, height))


def recording_views(rig: Rig, snapshot: Snapshot, width: int, height: int) -> dict[str, View]:
    """Return the cameras of a recording by name. Like real ones, they never leave their mounts."""
    views = {
        f"wrist-{arm}": WristCamera().view(snapshot.arms[arm].world_from_tool, width, height)
        for arm in rig.arm_names
    }
    return views | {"scene": OrbitCamera.facing(rig).view(width, height)}
