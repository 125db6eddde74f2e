"""A camera's intrinsics, and its place in a rig."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robot.geometry.pose import Pose, norm


@dataclass(frozen=True, slots=True)
class Intrinsics:
    """A pinhole camera without distortion.

    The camera's frame has x to the right, y down and z ahead, as in OpenCV. The point (x, y, z) is seen at
    column fx·x/z + cx and row fy·y/z + cy, where whole numbers are the centres of pixels.

    Attributes:
        fx: The horizontal focal length, in pixels.
        fy: The vertical focal length, in pixels.
        cx: The column of the principal point.
        cy: The row of the principal point.
        width: The number of columns.
        height: The number of rows.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    width: int
    height: int


@dataclass(frozen=True, eq=False)
class CameraMount:
    """One depth camera of a rig: where it is, and where its frames come from.

    Attributes:
        name: Unique within the rig.
        mount_from_camera: The extrinsics. The mount is the tool frame of `arm`, or else the world. None until
            the camera has been calibrated.
        arm: The arm whose wrist carries it, or None for a static camera.
        source: A RealSense's serial number, a recording or a frame folder. Empty for the only camera
            attached.
        residual: The root mean square error of its calibration, in metres, if that is known.
    """

    name: str
    mount_from_camera: Pose | None

    arm: str | None = None

    source: str = ""

    residual: float | None = None


def looking_at(position: ArrayLike, target: ArrayLike) -> Pose:
    """Return the pose of a camera that sees a point in the middle of an upright picture.

    Up is the z axis, or x for a camera that looks along z.

    Args:
        position: Where the camera is, shape (3,).
        target: The point that it looks at, in the same frame.
    """
    eye = np.array(position, dtype=float)
    ahead = np.asarray(target, dtype=float) - eye
    ahead /= norm(ahead)
    right = np.cross(ahead, [0.0, 0.0, 1.0] if abs(ahead[2]) < 1 - 1e-9 else [1.0, 0.0, 0.0])
    right /= norm(right)
    return Pose(eye, np.column_stack([right, np.cross(ahead, right), ahead]))
