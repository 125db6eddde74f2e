"""Which suggestions the simulated operator would take. It knows the cues, as a briefed person would, and no engine."""

import math
from collections.abc import Callable

import numpy as np

from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Ghost
from robot.messages.snapshot import Snapshot
from robot.scene.world import World

_SAME = (0.01, math.radians(10))
_LET_DOWN = 2  # after this many suggestions that the arm did not reach, the step is done by hand
_ON_OBJECT = 0.01
_ON_SUPPORT = 0.008


class Offers:
    """Looks at one arm's offered ghosts during one grasp or placement."""

    def __init__(self, arm: str, fits: Callable[[Ghost, World], bool]) -> None:
        self._arm, self._fits = arm, fits
        self._refused: list[Pose] = []

    @property
    def worth_trying(self) -> bool:
        """Whether the operator has not yet given up on suggestions for this step."""
        return len(self._refused) < _LET_DOWN

    def fitting(self, seen: Snapshot) -> Pose | None:
        """Return the tool pose of the offered ghost, if there is one and it looks right."""
        ghost = next((ghost for ghost in seen.cues.ghosts if ghost.arm == self._arm and ghost.offered), None)
        if ghost is None or not self.worth_trying or not self._fits(ghost, seen.world):
            return None
        gaps = (pose.distance_to(ghost.world_from_tool) for pose in self._refused)
        return (
            None if any(gap < _SAME[0] and angle < _SAME[1] for gap, angle in gaps) else ghost.world_from_tool
        )

    def refuse(self, world_from_tool: Pose) -> None:
        """Remember a suggestion that the arm did not get to."""
        self._refused.append(world_from_tool)


def grasp_offers(arm: str, name: str, serves: Callable[[Pose], bool]) -> Offers:
    """Take a grasp of the named object whose tool pose `serves` the task."""

    def fits(ghost: Ghost, world: World) -> bool:
        point = ghost.world_from_tool.position
        on_object = (
            norm(np.clip(point, *world[name].bounds) - point) < _ON_OBJECT
            if ghost.object_name is None
            else ghost.object_name == name
        )
        return ghost.carried is None and on_object and serves(ghost.world_from_tool)

    return Offers(arm, fits)


def placement_offers(arm: str, point: Array, within: float, stands: Callable[[Pose], bool]) -> Offers:
    """Take a placement on the surface at `point`, at most `within` from it, in a pose in which the object `stands`."""

    def fits(ghost: Ghost, world: World) -> bool:
        if ghost.carried is None:
            return False
        name, pose = ghost.carried
        return (
            norm((pose.position - point)[:2]) < within
            and abs(pose.apply(world[name].shape.hull_points)[:, 2].min() - point[2]) < _ON_SUPPORT
            and stands(pose)
        )

    return Offers(arm, fits)
