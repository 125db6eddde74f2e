"""The way to the home posture. It is a proposal like an engine's, so it passes the guard."""

from collections.abc import Sequence

import numpy as np

from assist import Proposal
from robot.geometry.pose import Array, norm
from robot.guard.interlock import is_neutral
from robot.messages.cues import Cues
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Restraint
from robot.model.rig import Rig
from robot.planning.ik import LIMIT_BUFFER

HOMING_SPEED = 0.25
"""The highest share of the rig's speed limits."""

AT_HOME = "The arms are at home"

_ARRIVED = 0.002
_TREMOR = 0.1  # of a trigger that is being held
_PROGRESS, _PATIENCE = 0.005, 2.0  # radians nearer, within seconds


class Homing:
    """One trip to a home posture, along a straight line in joint space.

    The guard lets it slide along obstacles, but it plans no way around them.

    Args:
        rig: All its arms go.
        posture: The name of one of the rig's postures.

    Attributes:
        proposal: The joint targets, which the loop uses in place of the engine's proposal.
    """

    def __init__(self, rig: Rig, posture: str) -> None:
        self._goal = np.clip(
            rig.posture(posture)[: rig.dof], rig.lower + LIMIT_BUFFER, rig.upper - LIMIT_BUFFER
        )
        targets = {name: self._goal[span] for name, span in rig.joint_slices.items()}
        self.proposal = Proposal(targets, Cues(status="Going home. Any input stops the arms"))
        self._nearest, self._waited = np.inf, 0.0
        self._first: OperatorInput | None = None

    def end(
        self, reading: OperatorInput, joints: Array, restraints: Sequence[Restraint], dt: float
    ) -> str | None:
        """Return a sentence on why the arms should stop now, or None to go on. Call it once a tick.

        They stop on arriving, at any input, and after two seconds without progress.

        Args:
            reading: This tick's input.
            joints: The commanded angles of all arms, in radians, shape (dof,).
            restraints: What held the arms back in the last tick. The first is named if the way is blocked.
            dt: The length of the tick, in seconds.
        """
        self._first = self._first or reading
        if not is_neutral(reading) or _grip_changed(self._first, reading):
            return "A control was moved on the way home"
        if np.abs(self._goal - joints).max() < _ARRIVED:
            return AT_HOME
        self._waited += dt
        if (left := norm(self._goal - joints)) < self._nearest - _PROGRESS:
            self._nearest, self._waited = left, 0.0
        if self._waited < _PATIENCE:
            return None
        cause = f" ({restraints[0].reason})" if restraints else ""
        return f"The way home is blocked{cause}. Steer clear, then try again"


def _grip_changed(first: OperatorInput, reading: OperatorInput) -> bool:
    before = {name: arm.gripper for name, arm in first.arms.items() if arm.gripper is not None}
    return any(
        arm.gripper is not None and abs(arm.gripper - before.get(name, np.inf)) > _TREMOR
        for name, arm in reading.arms.items()
    )
