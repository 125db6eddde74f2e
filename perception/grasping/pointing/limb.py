"""Whether an arm could go to a suggestion now: from where it is, and with the other arm where that is."""

import numpy as np

from perception.grasping.pointing.suggestion import Refusal
from perception.grasping.workspace import Workspace
from robot.collision.model import Contact
from robot.geometry.pose import Array

_DEXTERITY = 0.045  # nearer a singularity than this, the damped solver crawls
_OTHER_ARM_ROOM = 0.015  # the elbow may arrive a little differently than foreseen


class Limb:
    """Takes stages of 4×4 tool poses, one row of each per attempt, and the joint angles of all arms."""

    def __init__(self, workspace: Workspace, arm: str) -> None:
        self._workspace, self._arm = workspace, arm

    def reaches(
        self, joints: Array, *stages: Array, carried: str | None = None, alone: bool = False
    ) -> Array:
        """Return which attempts get through every stage; if `alone`, as though the other arm were not there."""
        workspace, arm = self._workspace, self._arm
        span, alive = workspace.rig.joint_slices[arm], np.arange(len(stages[0]))
        rows = np.tile(joints, (len(alive), 1))
        for poses in stages:
            rows[:, span], good = workspace.follow(arm, rows[:, span], poses[alive], carried=carried)
            good[good] = workspace.reach[arm].dexterity(rows[good, span]) > _DEXTERITY
            if len(workspace.rig.arms) > 1 and not alone:
                good[good] = ~workspace.model.collides(rows[good], Contact.MUTUAL, _OTHER_ARM_ROOM)
            rows, alive = rows[good], alive[good]
        mask = np.zeros(len(stages[0]), dtype=bool)
        mask[alive] = True
        return mask

    def refusal(self, joints: Array, *stages: Array, carried: str | None = None) -> Refusal:
        """Return why no attempt gets through."""
        blocked = self.reaches(joints, *stages, carried=carried, alone=True).any()
        return Refusal("The other arm is in the way" if blocked else "Out of reach from here")
