"""Where in the robot's world the operator stands."""

import math

import numpy as np

from robot.geometry.pose import Array, Pose, rotation_from_vector
from robot.model.rig import Rig

_WORLD_FROM_LEVEL = np.array([[0.0, 0.0, -1.0], [-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])
"""For a level head (x right, y up, looking along -z) that looks along the world's x."""

# The head starts where it would be if the arms were the operator's own.
_BEHIND, _BESIDE, _ABOVE = 0.16, 0.35, 0.66
_WORK_AHEAD = 0.42
_TURN_STEP = math.radians(30)
_SPEED = 0.5
_RANGE = np.array([[-2.5, -2.5, 0.1], [2.5, 2.5, 2.0]])


class Stage:
    """Ties the operator's room to the world. The seat is where the head was, levelled, when last recentred."""

    def __init__(self, rig: Rig, main_hand: str) -> None:
        bases = [arm.world_from_base for arm in rig.arms]
        ahead = sum(base.rotation[:, 0] for base in bases) + np.array([1e-6, 0, 0])
        middle = Pose.at(
            np.mean([base.position for base in bases], axis=0), yaw=math.atan2(ahead[1], ahead[0])
        )
        beside = 0.0 if len(bases) > 1 else _BESIDE if main_hand == "right" else -_BESIDE
        self._work = middle.apply(np.array([_WORK_AHEAD, 0.0, 0.0]))
        facing = Pose.at([-_BEHIND, beside, _ABOVE], yaw=math.atan2(-beside, _BEHIND + _WORK_AHEAD))
        self._home = middle @ facing @ Pose(rotation=_WORLD_FROM_LEVEL)
        self._bases = {arm.name: arm.world_from_base.position for arm in rig.arms}
        self.stage_from_seat = Pose()
        self._seat(self._home)

    def recentre(self, stage_from_head: Pose) -> None:
        """Put the head at the starting place, whatever its height and heading. The horizon stays level."""
        self.stage_from_seat = levelled(stage_from_head)
        self._seat(self._home)

    def slide(self, right: float, up: float, forward: float, dt: float) -> None:
        """Move the seat for `dt` seconds, by deflections from -1 to 1."""
        position = self.world_from_seat.apply(np.array([right, up, -forward]) * _SPEED * dt)
        self._seat(Pose(np.clip(position, *(self._work + _RANGE)), self.world_from_seat.rotation))

    def step_round(self, steps: int) -> None:
        """Go round the work, to the right if positive. Turning in one jump is kinder to the stomach."""
        turn = rotation_from_vector([0, 0, steps * _TURN_STEP])
        self._seat(Pose(self._work - turn @ self._work, turn) @ self.world_from_seat)

    def _seat(self, world_from_seat: Pose) -> None:
        self.world_from_seat = world_from_seat
        self.world_from_stage = world_from_seat @ self.stage_from_seat.inverse()
        # The operator may have gone round to face the robot.
        right = world_from_seat.rotation[:, 0]
        self.arms_from_left = sorted(
            self._bases, key=lambda arm: (round(float(self._bases[arm] @ right), 2), arm)
        )


def levelled(stage_from_head: Pose) -> Pose:
    """Return the head's pose with only its heading. That of its ears' axis holds when it looks straight down."""
    right: Array = stage_from_head.rotation[:, 0]
    return Pose(stage_from_head.position, rotation_from_vector([0, math.atan2(-right[2], right[0]), 0]))
