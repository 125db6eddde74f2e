"""Counting failed picks, from what the gripper was told and what it then held."""

from dataclasses import dataclass

import numpy as np

from robot.geometry.pose import Array, norm
from robot.messages.snapshot import Snapshot
from robot.scene.world import World

_CLOSING = 0.5
_PICKED_UP = 0.01
_AT_AN_OBJECT = 0.03


@dataclass
class _Closing:
    lowest: float
    aimed: bool
    command: float = 0.0
    lifted: bool = False
    empty: bool = False


class Picks:
    """A pick has failed if the gripper closes and opens again without having raised anything.

    In clutter, fingers that shut well away from every object are about to push and do not count, and a pick
    has also failed if the object drops out of the closed gripper.
    """

    def __init__(self, in_clutter: bool) -> None:
        self._in_clutter = in_clutter
        self._closings: dict[str, _Closing] = {}
        self.failed = 0

    def watch(self, snapshot: Snapshot) -> None:
        """Take in one tick."""
        for arm, command in snapshot.commands.items():
            state = snapshot.arms[arm]
            point, holding = state.world_from_tool.position, state.holding is not None
            if command.gripper >= _CLOSING or holding:
                if arm not in self._closings:
                    aimed = not self._in_clutter or holding or _at_an_object(point, snapshot.world)
                    self._closings[arm] = _Closing(float(point[2]), aimed)
                closing = self._closings[arm]
                closing.lifted |= holding and bool(point[2] > closing.lowest + _PICKED_UP)
                closing.lowest = min(closing.lowest, float(point[2]))
                if command.gripper >= closing.command:  # not letting go
                    closing.command, closing.empty = command.gripper, not holding
            elif arm in self._closings:
                self.failed += self._has_failed(self._closings.pop(arm))

    def finish(self, snapshot: Snapshot) -> None:
        """Count a gripper that ends the trial shut on nothing."""
        self.failed += sum(
            self._has_failed(closing) and snapshot.arms[arm].holding is None
            for arm, closing in self._closings.items()
        )
        self._closings.clear()

    def _has_failed(self, closing: _Closing) -> bool:
        return closing.aimed and (not closing.lifted or (self._in_clutter and closing.empty))


def _at_an_object(point: Array, world: World) -> bool:
    loose = (item for item in world.objects if not item.fixed)
    return any(norm(np.clip(point, *item.bounds) - point) < _AT_AN_OBJECT for item in loose)
