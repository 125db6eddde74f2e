"""Between OpenXR's poses and ours."""

import math

import numpy as np
import xr

from robot.geometry.pose import Pose
from vr.openxr.runtime import check


def from_xr(pose: xr.Posef) -> Pose | None:
    """Return our pose, or None if the runtime has sent something that is not one."""
    x, y, z, w, *position = np.frombuffer(pose, np.float32).tolist()
    squared = x * x + y * y + z * z + w * w
    if not (0.5 < squared < 2.0 and math.isfinite(sum(position))):
        return None
    s = 2 / squared
    rotation = [
        [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
        [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)],
        [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)],
    ]
    return Pose(np.array(position), np.array(rotation))


def to_xr(pose: Pose) -> xr.Posef:
    """Return OpenXR's pose."""
    w, x, y, z = pose.quaternion
    return xr.Posef.from_buffer_copy(np.array([x, y, z, w, *pose.position], np.float32))


class Locator:
    """Finds one space on the stage, if the runtime vouches for it with all of `flags`."""

    def __init__(self, space: xr.Space, stage: xr.Space, flags: int) -> None:
        self._spaces, self._flags, self._location = (space, stage), flags, xr.SpaceLocation()

    def at(self, time: int) -> Pose | None:
        """Return where it is at some time."""
        check(xr.raw_functions.xrLocateSpace(*self._spaces, time, self._location))
        vouched = int(self._location.location_flags) & self._flags == self._flags
        return from_xr(self._location.pose) if vouched else None
