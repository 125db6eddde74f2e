"""From twists to target poses."""

import math

import numpy as np

from assist.engine import Situation
from robot.compiled import kernel
from robot.geometry.displacement import displacement, moved
from robot.geometry.pose import Array, Pose, norm
from robot.planning.ik import PATH_SLACK, PATH_TOLERANCE, TURN_WEIGHT

# How far a target may get ahead of the tool, in metres and radians. A stick's stays close, so that reversing acts
# at once. A tracked hand's goes wherever the hand does, and only what an engine adds to it is limited.
_STICK_LEAD = (0.04, 0.2)
_ASSISTED_HAND_LEAD = (0.25, 1.2)
_SETTLE_TIME = 0.4
_SAME_DIRECTION = math.cos(math.radians(30))
TWIST_WEIGHTS = np.repeat([1.0, TURN_WEIGHT], 3)
"""Multiplies a twist so that its translation and rotation compare as they do in the IK."""


class Steering:
    """Integrates each arm's twists into a target pose.

    A stick's target waits for a tool that is held back. A tracked hand's does not: it stays registered with the
    hand for as long as the clutch is held, so the tool is back where it was when the hand is.
    """

    def __init__(self) -> None:
        self._targets: dict[str, Pose] = {}
        self._idle: dict[str, float] = {}
        self._sliding: dict[str, bool] = {}
        self._pushing: dict[str, Array] = {}  # the direction in which a stick's tool was first held back

    def reset(self) -> None:
        """Start again from wherever the tools are."""
        self._targets.clear()

    def release(self, arm: str) -> None:
        """Start one arm again from wherever its tool is."""
        self._targets.pop(arm, None)

    def steer(self, situation: Situation, twists: dict[str, Array]) -> dict[str, Pose]:
        """Advance the targets by one tick.

        Args:
            situation: This tick.
            twists: For every arm, the world-frame twist to follow, shape (6,), in m/s and rad/s.

        Returns:
            The tool's target in the world for each arm that should move. An arm that should hold is left out.
        """
        for arm, tool in situation.tools.items():
            command, twist = situation.operator.arms[arm], np.asarray(twists[arm], dtype=float)
            tracked = command.pose is not None
            self._idle[arm] = (
                0.0 if tracked or twist.any() else self._idle.get(arm, _SETTLE_TIME) + situation.dt
            )
            # An idle target is dropped, or a blocked arm would start by itself when its way cleared.
            if not command.engage or self._idle[arm] >= _SETTLE_TIME:
                self._targets.pop(arm, None)
                continue
            target, step = self._targets.get(arm, tool), twist * situation.dt
            if not tracked:
                lead = _STICK_LEAD
                if arm in self._targets and self._turns_away(arm, tool, twist):
                    target = tool
            elif norm(twist) <= norm(command.twist):
                lead = (math.inf, math.inf)
            else:
                distance, angle = tool.distance_to(target.moved(command.twist * situation.dt))
                lead = (max(distance, _ASSISTED_HAND_LEAD[0]), max(angle, _ASSISTED_HAND_LEAD[1]))
            sliding = arm in self._targets and self._sliding[arm]
            advanced, self._sliding[arm] = _advanced(tool.matrix, target.matrix, step, *lead, sliding)
            self._targets[arm] = Pose.from_matrix(advanced)
        return dict(self._targets)

    def _turns_away(self, arm: str, tool: Pose, twist: Array) -> bool:
        """Whether a stick has left the direction in which its tool is held back, so that the old target is moot."""
        gaps = zip(
            displacement(tool.matrix, self._targets[arm].matrix, np.empty(6)), _STICK_LEAD, strict=True
        )
        if all(gap < 0.9 * lead for gap, lead in gaps):
            self._pushing.pop(arm, None)
        elif twist.any():
            direction = TWIST_WEIGHTS * twist / norm(TWIST_WEIGHTS * twist)
            return bool(direction @ self._pushing.setdefault(arm, direction) < _SAME_DIRECTION)
        return False


@kernel
def _advanced(
    tool: Array, target: Array, step: Array, max_distance: float, max_angle: float, sliding: bool
) -> tuple[Array, bool]:
    """Return the target after a step, drawn back if it is then too far ahead of the tool, and `sliding` anew.

    It is drawn back only along the step, so that the tool's small errors do not add up to a drift. Once the tool is
    further aside than `PATH_SLACK`, it is sliding along an obstacle or the operator has turned another way. Then
    the target is drawn sideways too, until the two are in line again.
    """
    lead, target = np.empty(6), moved(target, step)
    distance, angle = displacement(tool, target, lead)
    excess = 1.0 - 1.0 / max(1.0, distance / max_distance, angle / max_angle)
    if excess == 0.0:
        return target, sliding
    along, square = 0.0, 1e-30
    for row in range(6):
        weight = 1.0 if row < 3 else TURN_WEIGHT**2
        along, square = along + weight * lead[row] * step[row], square + weight * step[row] ** 2
    beyond, in_line = False, True
    for row in range(6):
        aside = abs(lead[row] - along / square * step[row])
        beyond |= aside > PATH_SLACK[row // 3]
        in_line &= aside < PATH_TOLERANCE[row // 3] / 2
    sliding = beyond or (sliding and not in_line)
    for row in range(6):
        lead[row] = -excess * (lead[row] if sliding else along / square * step[row])
    return moved(target, lead), sliding
