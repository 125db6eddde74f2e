"""Where a depth camera is, and how it projects."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robot.geometry.pose import Pose, norm


@dataclass(frozen=True, slots=True)
class Intrinsics:
    """A pinhole without distortion, in pixels. The camera's frame has x right, y down and z ahead."""

    fx: float
    fy: float
    cx: float
    cy: float
    width: int
    height: int


@dataclass(frozen=True, eq=False)
class CameraMount:
    """One camera of a rig."""

    name: str
    mount_from_camera: Pose | None
    """From the world, or from the tool of `arm`; None until it has been calibrated."""

    arm: str | None = None
    """The arm whose wrist carries it; None if it stands still."""

    source: str = ""
    """A RealSense's serial number, a recording or a frame folder; empty for the only camera attached."""

    residual: float | None = None
    """Of its calibration, in metres."""


def looking_at(position: ArrayLike, target: ArrayLike) -> Pose:
    """Return the pose of a camera at `position` that sees `target` in the middle of an upright picture.

    Up is z; for a camera that looks along z, it is x.
    """
    eye = np.array(position, dtype=float)
    ahead = np.asarray(target, dtype=float) - eye
    ahead /= norm(ahead)
    right = np.cross(ahead, [0.0, 0.0, 1.0] if abs(ahead[2]) < 1 - 1e-9 else [1.0, 0.0, 0.0])
    right /= norm(right)
    return Pose(eye, np.column_stack([right, np.cross(ahead, right), ahead]))
