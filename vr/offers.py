"""What the window and the headset both read off the cues of an engine that offers suggestions."""

from robot.geometry.pose import Pose
from robot.messages.cues import Ghost
from robot.messages.snapshot import Snapshot

_ARRIVED = (0.004, 0.05)
"""Metres and radians. In clutter a grasp has only millimetres to spare."""

NEAR = (0.012, 0.15)
"""The same for a ghost that is not offered, which assistance only leads towards."""


def is_pointing(snapshot: Snapshot) -> bool:
    """Return whether the engine looks for a suggestion where a ray lands."""
    return any(ray.normal is not None or ray.refusal is not None for ray in snapshot.cues.rays)


def is_led(snapshot: Snapshot, arm: str) -> bool:
    """Return whether an arm's offer has been taken. Assist can be held without that, such as after a grasp."""
    offered = any(ghost.offered and ghost.arm == arm for ghost in snapshot.cues.ghosts)
    return offered and any(path.arm == arm for path in snapshot.cues.paths)


def has_arrived(ghost: Ghost, world_from_tool: Pose) -> bool:
    """Return whether a gripper is at its ghost."""
    distance, angle = world_from_tool.distance_to(ghost.world_from_tool)
    limits = _ARRIVED if ghost.offered else NEAR
    return distance < limits[0] and angle < limits[1]
