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
    """Ties the operator's room, which OpenXR calls the stage, to the robot's world.

    The seat is where the head was, levelled, when the view was last recentred. Moving the viewpoint moves the seat
    through the world.

    Args:
        rig: The seat starts behind and above its arms.
        main_hand: "left" or "right". A single arm then stands on that side of the operator.

    Attributes:
        stage_from_seat: The seat's pose in the room.
        world_from_seat: Its pose in the world.
        world_from_stage: Where the room lies in the world.
        arms_from_left: The arms' names, from the operator's left to right.
    """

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
        """Put the head at the starting place, whatever its height and heading. The horizon stays level.

        Args:
            stage_from_head: The head's pose in the room.
        """
        self.stage_from_seat = levelled(stage_from_head)
        self._seat(self._home)

    def slide(self, right: float, up: float, forward: float, dt: float) -> None:
        """Move the seat along its own axes, at up to 0.5 m/s along each, and no further than 2.5 m from the work
        area.

        Args:
            right: A stick's deflection, from -1 to 1.
            up: Likewise.
            forward: Likewise.
            dt: For how many seconds.
        """
        position = self.world_from_seat.apply(np.array([right, up, -forward]) * _SPEED * dt)
        self._seat(Pose(np.clip(position, *(self._work + _RANGE)), self.world_from_seat.rotation))

    def step_round(self, steps: int) -> None:
        """Go round the work area by `steps` of 30°, to the right if positive. A jump causes less nausea than a smooth
        turn.
        """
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
    """Return a head's pose without its pitch and roll.

    The heading is that of the axis through the ears, which is still defined when the head looks straight down.

    Args:
        stage_from_head: The head's pose in the operator's room, whose y axis is up.
    """
    right: Array = stage_from_head.rotation[:, 0]
    return Pose(stage_from_head.position, rotation_from_vector([0, math.atan2(-right[2], right[0]), 0]))
