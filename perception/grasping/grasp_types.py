"""The four grasp types of Yow et al.

A grasp is "top" when it comes in more steeply than 45°, otherwise "side". A top grasp is "horizontal" when its
fingers close left to right (along y) and "vertical" when they close front to back. A side grasp is "horizontal"
when its fingers close level, and "vertical" when one is above the other.
"""

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.scene.world import GRASP_TYPES


def classify(rotations: Array) -> tuple[Array, Array]:
    """Return each tool rotation's index in `GRASP_TYPES`, and its angle to the nearest other type."""
    steepness = np.arcsin(np.clip(-rotations[:, 2, 2], -1, 1)) - np.pi / 4
    closing = np.abs(rotations[:, :, 1])
    top = steepness > 0
    roll = np.where(
        top, np.arctan2(closing[:, 0], closing[:, 1]), np.arctan2(closing[:, 2], np.abs(rotations[:, 2, 0]))
    )
    return np.where(top, 0, 2) + (roll > np.pi / 4), np.minimum(np.abs(steepness), np.abs(roll - np.pi / 4))


def grasp_type(world_from_tool: Pose) -> str:
    """Return the type of a grasp, such as "top-horizontal"."""
    return GRASP_TYPES[int(classify(world_from_tool.rotation[None])[0][0])]


def compatible(first: str | None, second: str | None) -> bool:
    """Return whether one grasp could be of both kinds. "top" and "side" cover two types, and None all four."""
    return first is None or second is None or first.startswith(second) or second.startswith(first)
